import html
import itertools
import pickle
import random
import re

import numpy as np
import pytest

from rtraim.config import Config, load_config
from rtraim.errors import InputError
from rtraim.gnss.records import Notice
from rtraim.messages import (
    AxisRisks,
    Diagnostics,
    Driver,
    Evidence,
    Interference,
    Raised,
    Risk,
    SatelliteReport,
)
from rtraim.monitor import Monitor
from rtraim_replay import Report, Simulation, Summary, inject
from rtraim_replay.regression.report import events
from rtraim_replay.regression.report.chart import LEFT, RIGHT
from rtraim_replay.regression.report.residuals import MOST_CHARTS
from rtraim_replay.regression.report.timeline import MAX_SLOTS, Timeline
from rtraim_replay.regression.truth import Trajectory
from tests.display.rig import chromium
from tests.replay.solutions import PLACE_M, START_S, TRUTH, fallback, no_data, solution

MARKUP = '<img src=x onerror="document.title=1">&amp;'
ALERT = {"state": "alert", "hpl_m": None, "vpl_m": None}
SPOOFED = ALERT | {
    "interference": Interference(spoofing="suspected", evidence=(Evidence("continuity", "a jump"),))
}
LOST = {"state": "unavailable", "hpl_m": 60.0}


@pytest.fixture
def write(tmp_path):
    def write(solutions, truth=TRUTH, config=None, inputs=(), path=tmp_path / "report.html", **options):
        config = config or Config()
        summary, report = Summary(config, truth), Report(config, truth)
        for name in inputs:
            summary.add_notice(Notice("warning", name))
        for each in solutions:
            summary.add(each)
            report.add(each)
        report.write(path, summary, Monitor(config).assumptions(), inputs, **options)
        return path.read_text(encoding="utf-8")

    return write


def drawn(page, style):
    return [steps for steps in re.findall(f'<path d="([^"]*)" class="{style}"', page) if steps]


def words(page):
    """Those of the banners."""
    return re.findall("<strong>(.*?)</strong>", page)


def section(page, title):
    return re.search(f"<h2>{title}</h2>(.*?)</section>", page, re.DOTALL)[1]


def text(markup):
    return html.unescape(" ".join(re.sub("<[^>]*>", " ", markup).split()))


def rows(markup):
    bodies = "".join(re.findall("<tbody>(.*?)</tbody>", markup))
    return [
        [text(cell) for cell in re.findall("<t[hd]>(.*?)</t[hd]>", row)] for row in bodies.split("</tr>")[:-1]
    ]


def clock(elapsed_s):
    return solution(elapsed_s).time_utc[11:19]


def sky(residuals_m, excluded=()):
    """The fields of a solution with these satellites."""
    reports = (
        SatelliteReport(name, 9.0, 50.0, "excluded" if name in excluded else "used", residual_m, 1.0)
        for name, residual_m in residuals_m.items()
    )
    return {"satellites": tuple(reports), "excluded": excluded}


@pytest.mark.parametrize(
    ("solutions", "truth", "expected"),
    [
        ([solution(0)], TRUTH, ["No interruption", "Levels held"]),
        ([solution(0, excluded=("G05",))], TRUTH, ["Fault excluded", "Levels held"]),
        ([solution(0), solution(1, **LOST)], TRUTH, ["Service interrupted", "Levels held"]),
        ([solution(0), solution(1, (99, 0, 0), **ALERT)], TRUTH, ["Alert", "Levels held"]),
        ([solution(0), solution(1, **SPOOFED)], TRUTH, ["Spoofing suspected", "Levels held"]),
        ([solution(0, (21, 0, 0)), solution(1, **SPOOFED)], TRUTH, ["Misleading", "Spoofing suspected"]),
        ([solution(0, (19, 0, 0), **LOST, fallback=fallback(18.0))], TRUTH, ["Misleading", "Fallback only"]),
        ([solution(0, (61, 0, 0), **LOST)], TRUTH, ["No service", "Misleading, but not marked available"]),
        ([solution(0)], None, ["No interruption", "Levels not checked"]),
        ([no_data()], TRUTH, ["No service", "Levels not checked"]),
        ([], None, ["Empty", "Levels not checked"]),
    ],
)
def test_the_page_leads_with_what_happened_and_the_marks_agree(write, solutions, truth, expected):
    page = write(solutions, truth)
    assert words(page) == expected
    assert bool(drawn(page, "dots misleading")) == ("Misleading" in expected)
    assert bool(drawn(page, "dots unbounded")) == ("Misleading, but not marked available" in expected)


def test_a_truth_that_covers_only_the_spoofing_is_not_asked_for_again(write):
    truth = Trajectory(START_S + np.array([5.0, 6.0]), np.array([PLACE_M, PLACE_M]))
    run = [solution(n) if n < 4 else solution(n, (1300, 0, 0), **SPOOFED) for n in range(9)]
    page = write(run, truth)
    assert f"Spoofing suspected From {clock(4)}: a jump." in text(page)
    assert "--truth" not in page and "error reached 1,300 m there" in page
    assert "--truth" in write(run, None)


def test_the_error_beside_a_level_is_that_in_service(write):
    run = [solution(n, (1, 0, 2)) for n in range(10)] + [
        solution(n, (500, 0, 90), **SPOOFED) for n in (10, 11)
    ]
    run += [solution(12, (0, 0, 25), **LOST, fallback=fallback(19.0))]  # a horizontal service
    tiles = text(re.search('class="tiles">(.*?)<nav>', write(run))[1])
    assert "HPL in service 20.0 m error 1.0 m" in tiles and "VPL in service 30.0 m error 2.0 m" in tiles


def test_the_table_of_outcomes_counts_the_misleading_epochs_as_the_verdict_does(write):
    cases = [
        solution(0),
        solution(1, **LOST),
        solution(2, (0, 0, 31), **LOST, fallback=fallback(99.0)),  # the VPL, while the fallback holds
        solution(3, (61, 0, 31), **LOST),  # both axes of one epoch
        solution(4, (19, 0, 0), **LOST, fallback=fallback(18.0)),  # only the fallback's level
        solution(5, (21, 0, 51)),
        solution(6, (99, 0, 0), **ALERT),
    ]
    page = write(cases)
    assert "in 4 of 6 epochs checked. In 2, that level was marked available, for APV-I or LNAV." in page
    assert rows(section(page, "Errors against levels"))[:5] == [
        ["Within the level, not marked available", "1", "2", "1"],
        ["Within the level, marked available", "2", "1", "1"],
        ["Misleading, not marked available", "1", "2", "2"],
        ["Misleading, marked available", "2", "1", "2"],
        ["Of those, beyond the alert limit too", "0", "1", "1"],
    ]


def flicker(losses):
    """A loss of service at every other epoch, and then one for good."""
    run = [solution(n, **LOST, reason=f"loss {n}") if n % 2 else solution(n) for n in range(2 * losses + 1)]
    return run + [solution(2 * losses + n, **LOST, reason="for good") for n in range(1, 31)]


def test_every_loss_of_service_is_listed_and_the_last_is_in_sight(write):
    in_sight, listed = section(write(flicker(100)), "Events").split("<details>")
    assert [row[0] for row in rows(listed)] == [clock(n) for n in range(1, 202, 2)]
    assert rows(in_sight) == [
        [clock(1), "No service", "1 s", "loss 1"],
        [clock(201), "No service", "30 s, to the end", "for good"],
    ]


def test_more_losses_than_rows_share_them_and_none_is_dropped(write, monkeypatch):
    monkeypatch.setattr(events, "MOST_OUTAGES", 10)
    page = write([*flicker(100), solution(231)])
    *shared, last = rows(section(page, "Events").split("<details>")[1])
    assert len(shared) == 9 and last == [clock(201), "No service", "30 s", "for good"]
    counts = [int(re.match(r"(\d+) times", row[2])[1]) for row in shared]
    starts = itertools.accumulate([1, *(2 * count for count in counts[:-1])])
    assert sum(counts) == 100 and [row[0] for row in shared] == [clock(n) for n in starts]
    assert "101 times, 2 min 10 s in all" in page and "130 (56.0%), 101 times" in page  # as in the summary


def test_silence_gaps_restarts_and_changes_of_operation_are_events(write):
    def live(elapsed_s, run, **changes):
        return solution(elapsed_s, run=run, source="live", **changes)

    silent = no_data()
    silent.run = "a"
    terminal = {"operation": "terminal", "hal_m": 1852.0, "val_m": None, "vpl_m": None, "hpl_m": 90.0}
    page = write(
        [silent, live(0, "a"), silent, silent, live(11, "a"), live(72, "b", **terminal), live(73, "b")]
    )
    assert rows(section(page, "Events")) == [
        ["the start", "No service No data", "", "silent"],
        [clock(1), "No service No data", "10 s", "silent"],
        [clock(12), "No data", "1 min", "no epoch"],
        [clock(72), "Change of operation Restart", "", "from APV-I to Terminal; another run begins"],
        [clock(73), "Change of operation", "", "from Terminal to APV-I"],
    ]
    assert drawn(page, "area no_data")


def test_each_epoch_is_held_to_the_limits_of_its_own_operation(write):
    terminal = {"operation": "terminal", "hal_m": 1852.0, "val_m": None, "vpl_m": None, "hpl_m": 90.0}
    page = write(
        [solution(n, (95, 0, 0), **terminal) for n in range(5)] + [solution(n) for n in range(5, 10)]
    )
    assert "HAL 1852 m" in page and "HAL 40 m" in page
    assert re.fullmatch(r"M0,(\S+) 500,\1M500,(\S+) 1000,\2", drawn(page, "line dashed limit")[0])
    assert [row[-1] for row in rows(section(page, "Errors against levels"))[:5]] == ["0", "5", "0", "5", "0"]


@pytest.mark.parametrize("wild", [LOST | {"hpl_m": 400e3}, ALERT | {"error_m": (0, 0, 400e3)}])
def test_one_wild_value_changes_no_scale(write, wild):
    calm = write(solution(n) for n in range(50))
    page = write(solution(n, **wild) if n == 25 else solution(n) for n in range(50))
    ticks = [re.findall(r">([\d.]+ k?m)</text>", each) for each in (calm, page)]
    assert ticks[0] == ticks[1] != [] and "reaches 400 km" in page and "reaches" not in calm


def test_what_was_in_service_is_never_off_the_scale(write):
    page = write(solution(n, (9000, 0, 0)) if n == 25 else solution(n) for n in range(50))
    assert "reaches" not in page and ">10 km</text>" in page


def test_residuals_are_drawn_around_an_exclusion(write):
    def epoch(n):
        ramp_m = max(n - 180, 0) * 2.0
        return solution(n, **sky({"G05": ramp_m, "G07": -0.5, "E11": 0.5}, ("G05",) * (n >= 200)))

    part = section(write(map(epoch, range(300))), "Residuals")
    assert re.findall("<h3>(.*?)</h3>", part) == [f"{clock(200)} · Exclusion of G05"]
    assert sorted(re.findall("<title>(.*?)</title>", part)) == ["E11", "G05", "G07"]
    assert rows(part)[0] == ["G05", "excluded", "40.0 m", "1.0 m", "100 m"] and "G05 2 others" in text(part)
    (line,) = drawn(part, "line named0")
    heights = [float(point.split(",")[1]) for point in line.split()]
    assert len(heights) == 91 and len(set(heights[:41])) == 1 and heights[41] < heights[40]
    assert drawn(part, "line dashed total")[0].startswith(f"M{line.split()[60].split(',')[0]},")


def test_fast_data_is_thinned_so_that_a_chart_spans_the_minute_before(write):
    run = (
        solution(n / 10, interval_s=0.1, **sky({"G05": -n / 10}, ("G05",) * (n > 704))) for n in range(1100)
    )
    part = section(write(run), "Residuals")
    assert len(drawn(part, "line named0")[0].split()) == 91
    assert rows(part) == [["G05", "excluded", "-70.5 m", "1.0 m", "-100 m"]]


def test_many_exclusions_do_not_crowd_out_a_late_alert(write):
    def epoch(n):
        out = ("G05",) * (n % 40 == 1 and n < 400)
        return solution(n, **sky({"G05": 1.0}, out), **(ALERT if n == 450 else {}))

    headings = re.findall("<h3>(.*?)</h3>", section(write(map(epoch, range(460))), "Residuals"))
    assert len(headings) == MOST_CHARTS and headings[-1] == f"{clock(450)} · Alert"
    assert headings[0] == f"{clock(1)} · Exclusion of G05"


def test_what_drove_the_levels(write):
    def driven(n, hpl_m, *mode):
        why = Diagnostics(Driver(mode, 1e-5, 0.9, hpl_m / 2), ionosphere_share=0.9 * (n == 0))
        return solution(n, hpl_m=hpl_m, diagnostics=why)

    run = [driven(0, 10.0, "G05"), driven(1, 16.0, "G05"), driven(2, 12.0, "G05")]
    run[2].hpl_m, run[2].raised = 39.0, Raised(12.0, 30.0, "continuity", "a small jump")
    page = write([*run, driven(3, 30.0, "E", "G07")])
    part = section(page, "What drove the levels")
    assert rows(part) == [
        ["G05", "75.0%", "16.0 m", "8.0 m", clock(1)],
        ["Galileo and G07", "25.0%", "30.0 m", "15.0 m", clock(3)],
    ]
    lanes = re.findall(r'class="end">(.*?)</text>', part)
    assert lanes == ["1 satellite", "Constellation", "Ionosphere", "Interference"]
    assert rows(section(page, "Events")) == [[clock(2), "Levels raised", "1 s", "a small jump"]]


def test_a_readmission_is_an_event(write):
    page = write([solution(0), solution(1, readmitted=("G05",))])
    assert rows(section(page, "Events")) == [[clock(1), "Readmission", "", "G05"]]


def troubled(count):
    """A run in which everything flickers, under a crowded sky."""
    chance = random.Random(1)
    names = [f"{letter}{number:02d}" for letter in "GEC" for number in range(1, 13)]
    for n in range(count):
        out = (chance.choice(names),)
        reports = tuple(
            SatelliteReport(
                name, 7.0 * k % 90, 40.0 + k % 5, "excluded" if name in out else "used", k / 9, 1.0
            )
            for k, name in enumerate(names)
        )
        changes = chance.choice([{}, LOST, ALERT, SPOOFED, LOST | {"fallback": fallback(99.0)}])
        yield solution(n, excluded=out, satellites=reports, reason=f"reason {n} " * 5, **changes)


def test_memory_does_not_grow_with_a_troubled_run(monkeypatch):
    monkeypatch.setattr(events, "MOST_OUTAGES", 100)
    report, sizes = Report(None, TRUTH), {}
    for n, each in enumerate(troubled(4500), 1):
        report.add(each)
        if n in (1125, 4500):  # the time slots are as full at both
            sizes[n] = len(pickle.dumps(report))
    assert sizes[4500] < 1.1 * sizes[1125]


def test_a_partial_page_says_so_first_and_can_fail_but_not_pass(write):
    page = write([solution(0)], complete=False)
    assert "<title>Partial" in page and "<h1>Partial" in page
    assert words(page) == ["Partial", "No interruption", "Checked in part"]
    assert "verdict good" not in page
    assert "<strong>Misleading</strong>" in write([solution(0, (21, 0, 0))], complete=False)
    assert "Partial" not in write([solution(0)])


def test_a_long_run_makes_a_small_page_that_still_shows_its_one_bad_epoch(write):
    odd = {2000: {"error_m": (0, 0, 77.0)}, 6000: ALERT}
    page = write(solution(n, **odd.get(n, {})) for n in range(8000))
    assert len(page) < 200_000 and "77.00 m" in page and solution(2000).time_utc in page
    for style, share in (("dots misleading", 0.25), ("area alert", 0.75)):
        x = float(re.match(r"M([\d.]+)", drawn(page, style)[0])[1])
        assert x == pytest.approx(LEFT + share * (RIGHT - LEFT), abs=2)


def test_slots_keep_extremes_and_gaps():
    timeline = Timeline()
    for time_s in (*range(5000), *range(6000, 9000)):
        timeline.add(time_s, 1.0, set(), {"level": 99.0 if time_s == 1234 else 1.0})
    assert len(timeline.slots) <= MAX_SLOTS and timeline.greatest("level") == 99
    assert [(run[0].start_s, run[-1].end_s) for run in timeline.stretches("level")] == [
        (0, 5000),
        (6000, 9000),
    ]


def test_time_that_jumps_back_is_drawn_as_time_into_the_run(write):
    assert "times are elapsed" in write(solution(n % 50) for n in range(100))
    assert "times are elapsed" not in write(solution(n) for n in range(100))


def test_a_path_that_cannot_be_written_is_named(write, tmp_path):
    with pytest.raises(InputError, match="absent"):
        write([], path=tmp_path / "absent" / "report.html")


@pytest.fixture(scope="module")
def browser(program):
    with chromium(program("chromium")) as running:
        yield running


@pytest.fixture
def show(browser, tmp_path):
    """`show(width)` opens the page that was written, and returns it with the addresses that it asked for."""

    def show(width):
        page, requests = browser.new_page(viewport={"width": width, "height": 800}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        return page, requests

    return show


def boxes(page, selector):
    return page.locator(selector).evaluate_all("all => all.map(one => one.getBoundingClientRect())")


def test_in_a_browser_the_page_is_whole_fetches_nothing_and_shows_text_as_text(write, show):
    config = load_config(node=MARKUP)
    simulation = Simulation(config, duration_s=40)
    faults = ["G05:step=100,start=10", "G+E:step=300,start=30"]
    solutions = list(Monitor(config, "simulated").run(inject(simulation.records(), faults)))
    solutions[30].reason = MARKUP
    write(solutions, simulation.truth, config, [MARKUP])
    page, requests = show(1280)
    assert requests == [page.url] and page.locator("img, script").count() == 0
    assert page.inner_text("body").count(MARKUP) >= 5
    assert page.inner_text(".badge") == "SIMULATED"
    assert page.locator("svg[role=img]").evaluate_all("all => all.map(svg => svg.ariaLabel)") == [
        "States over time", "Horizontal: HPL and error", "Vertical: VPL and error", "Range residuals",
        "Range residuals", "Horizontal Stanford diagram", "Vertical Stanford diagram", "Drivers of the HPL",
        "Drivers of the VPL", "Risk in 150 s", "Mean C/N0", "Sky plot",
    ]  # fmt: skip
    assert page.locator("text.excluded").all_text_contents() == ["G05"]
    assert page.locator("path.alert").first.bounding_box()["width"] > 100
    page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
    for width in (768, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        words = boxes(page, "svg text:visible")
        assert all(0 <= box["left"] < box["right"] <= width and box["height"] >= 10 for box in words)


def test_on_a_phone_a_troubled_run_has_short_events_and_no_name_over_another(write, show):
    write(troubled(400))
    page, _ = show(360)
    assert page.locator("#events").bounding_box()["height"] < 1600
    names = boxes(page, "#sky svg text")
    for a, b in itertools.combinations(names, 2):
        assert min(a["right"], b["right"]) <= max(a["left"], b["left"]) or (
            min(a["bottom"], b["bottom"]) <= max(a["top"], b["top"])
        )
    assert len(names) > 12 and len(set(re.findall(r"[GEC]\d\d", page.inner_text("#sky")))) == 36


def test_services_interference_the_total_risk_and_all_constellations_are_drawn(write):
    heard = tuple(SatelliteReport(f"{c}07", 9.0, 50.0, "used", 0.0, 1.0, None, 40.0) for c in "GECR")
    risk = Risk(150.0, *[AxisRisks(1e-25, 1e-25)] * 3, 6e-8, 1e-7)
    found = Interference(spoofing="suspected", evidence=(Evidence("power", MARKUP),))
    page = write(
        [
            *(solution(n, satellites=heard, risk=risk) for n in (0, 1)),
            *(solution(n, state="unavailable", fallback=fallback(99.0)) for n in (2, 3)),
            solution(4, interference=found, **ALERT),
        ]
    )
    lines = "total", "dashed total", "fallback", "gps", "galileo", "beidou", "glonass"
    others = "area fallback", "area spoofing suspected", "dots small beidou", "dots small glonass"
    assert [style for style in (*(f"line {name}" for name in lines), *others) if not drawn(page, style)] == []
    assert MARKUP not in page and page.count(html.escape(MARKUP)) == 3  # banner, event and interference
