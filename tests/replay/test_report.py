import html
import re

import pytest

from rtraim.config import Config, load_config
from rtraim.errors import InputError
from rtraim.gnss.records import Notice
from rtraim.messages import AxisRisks, Evidence, Interference, Risk, SatelliteReport
from rtraim.monitor import Monitor
from rtraim_replay import Report, Simulation, Summary, inject
from rtraim_replay.regression.report.chart import LEFT, RIGHT
from rtraim_replay.regression.report.stanford import Stanford
from rtraim_replay.regression.report.timeline import MAX_SLOTS, Timeline
from tests.replay.solutions import TRUTH, fallback, no_data, solution

MARKUP = '<img src=x onerror="document.title=1">&amp;'
ALERT = {"state": "alert", "hpl_m": None, "vpl_m": None}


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


@pytest.mark.parametrize(
    ("solutions", "truth", "verdict"),
    [
        ([solution(0), solution(1, (99, 0, 0), **ALERT)], TRUTH, "Levels held"),
        ([solution(0, (21, 0, 0))], TRUTH, "Misleading"),
        ([solution(0, (19, 0, 0), state="unavailable", fallback=fallback(18.0))], TRUTH, "Misleading"),
        ([solution(0, (21, 0, 0), state="unavailable")], TRUTH, "Level exceeded"),
        ([solution(0)], None, "Not checked"),
        ([solution(0, state="no_fix", position=None, hpl_m=None, vpl_m=None)], TRUTH, "Not checked"),
        ([no_data()], TRUTH, "Not checked"),
        ([], None, "Not checked"),
    ],
)
def test_the_verdict_and_the_marks_agree(write, solutions, truth, verdict):
    page = write(solutions, truth)
    assert f"<strong>{verdict}</strong>" in page
    assert bool(drawn(page, "dots misleading")) == (verdict in ("Misleading", "Level exceeded"))


def test_a_partial_page_says_so_first_and_can_fail_but_not_pass(write):
    page = write([solution(0)], complete=False)
    assert "<title>Partial" in page and "<h1>Partial" in page
    assert re.findall("<strong>(.*?)</strong>", page) == ["Partial", "Checked in part"]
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


def test_stanford_regions():
    diagram = Stanford("vertical", 50)
    cases = {(50, 50): "protected", (55, 60): "withheld", (61, 60): "unbounded", (31, 30): "misled"}
    for (error_m, level_m), region in (cases | {(1e9, 30): "hazardous"}).items():
        diagram.add(error_m, level_m)
        assert diagram.regions[region] == 1


def test_a_path_that_cannot_be_written_is_named(write, tmp_path):
    with pytest.raises(InputError, match="absent"):
        write([], path=tmp_path / "absent" / "report.html")


def test_in_a_browser_the_page_is_whole_fetches_nothing_and_shows_text_as_text(write, program, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    config = load_config(node=MARKUP)
    simulation = Simulation(config, duration_s=40)
    faults = ["G05:step=100,start=10", "G+E:step=300,start=30"]
    solutions = list(Monitor(config, "simulated").run(inject(simulation.records(), faults)))
    solutions[30].reason = MARKUP
    write(solutions, simulation.truth, config, [MARKUP])
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=program("chromium")).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        assert requests == [page.url] and page.locator("img, script").count() == 0
        assert page.inner_text("body").count(MARKUP) == 5
        assert page.inner_text(".badge") == "SIMULATED"
        assert page.locator("svg[role=img]").evaluate_all("all => all.map(svg => svg.ariaLabel)") == [
            "States over time", "Horizontal: HPL and error", "Vertical: VPL and error",
            "Horizontal Stanford diagram", "Vertical Stanford diagram", "Risk in 150 s", "Mean C/N0",
            "Sky plot",
        ]  # fmt: skip
        assert page.locator("text.excluded").all_text_contents() == ["G05"]
        assert page.locator("path.alert").first.bounding_box()["width"] > 100
        for width in (768, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            boxes = page.locator("svg text:visible").evaluate_all(
                "all => all.map(t => t.getBoundingClientRect())"
            )
            assert all(0 <= box["left"] < box["right"] <= width and box["height"] >= 10 for box in boxes)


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
    others = "area fallback npa", "area spoofing suspected", "dots small beidou", "dots small glonass"
    assert [style for style in (*(f"line {name}" for name in lines), *others) if not drawn(page, style)] == []
    assert MARKUP not in page and page.count(html.escape(MARKUP)) == 3  # event, interference and summary
