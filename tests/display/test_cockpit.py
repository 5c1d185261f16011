"""The cockpit with a clock that the test holds: what is shown, and until when."""

import json

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import structs

from rtraim.display.history import SLOTS, Point
from rtraim.display.panels import Acquisition
from rtraim.display.service import TotalRisk
from tests.display.bench import Bench, flying
from tests.display.samples import APPROACH, LNAV, SCENES, alert, on_final, risk, solution, status


@pytest.mark.parametrize(
    ("source", "gap_s", "step_s", "lifetime_s"),
    [
        ("live", 1, 1, 1.7),
        ("live", 0.05, 0.05, 1.7),
        ("live", 30, 30, 45),
        ("replay", 30, 30, 45),
        ("replay", 1, 30, 1.7),
        ("replay", 0.001, 30, 1.7),
        ("replay", 4, 1, 6),
    ],
)
def test_a_solution_lasts_as_long_as_the_pace_of_its_stream_warrants(source, gap_s, step_s, lifetime_s):
    bench = Bench()
    bench.stream(5 + int(0.5 / gap_s), gap_s, step_s, source=source)
    assert bench.mode(lifetime_s - 0.01) == "available"
    assert bench.frame(lifetime_s - 0.01).valid_s == pytest.approx(0.01, abs=1e-4)
    assert bench.frame().valid_s < 2  # the page notices a dead server at any pace
    late = bench.frame(lifetime_s + 0.01)
    assert (late.service.mode, late.solution) == ("no_data", None)


@pytest.mark.parametrize("source", ["live", "replay", "simulated"])
def test_a_backlog_is_never_shown_and_the_stream_after_it_is(source):
    bench = Bench()
    bench.stream(5, source=source)
    bench.now_s += 10
    assert set(bench.stream(10, 0.001, source=source)) == {"no_data"}
    assert bench.stream(2, source=source) == ["available"] * 2
    assert bench.mode(1.8) == "no_data"  # the stall has not lengthened the lifetime


def test_a_long_live_backlog_is_withheld_until_it_has_caught_up():
    bench = flying()
    bench.now_s += 100
    modes = bench.stream(101, 0.01)
    assert set(modes[:-2]) == {"no_data"}
    assert modes[-1] == "available"


def test_a_live_stream_that_stays_late_is_not_shown():
    bench = flying()
    bench.now_s += 8
    assert set(bench.stream(60)) == {"no_data"}
    assert bench.frame().service.detail == "Solutions are arriving 8 s late"
    bench.send("alert", alert("receiving again", kind="link_restored", severity="info"))
    assert bench.stream(3) == ["no_data", "available", "available"]


def test_a_sudden_delay_shortens_the_lifetime_and_a_small_lasting_one_does_not():
    bench = flying()
    assert bench.stream(1, 1.6) == ["available"]
    assert bench.frame().valid_s == pytest.approx(1.1, abs=0.01)
    bench.stream(1)
    assert bench.frame().valid_s == pytest.approx(1.7)


def test_a_drifting_clock_is_not_taken_for_delay():
    assert set(flying().stream(5000, 1.0005)) == {"available"}


def test_a_source_that_paused_is_shown_again():
    bench = flying()
    bench.send("solution", solution("no_data"))
    assert bench.frame().service.detail == "the receiver is silent"
    bench.now_s += 100
    assert bench.stream(3) == ["no_data", "available", "available"]


def test_a_restarted_node_is_shown_again():
    bench = flying()
    bench.now_s, bench.seq = 500, 0
    assert bench.stream(3) == ["no_data", "available", "available"]


def test_one_solution_sent_over_and_over_is_not_a_stream():
    bench = flying()
    for _ in range(10):
        bench.now_s += 1
        assert bench.send("solution", solution(seq=5, tow_s=5)) == "no_data"


def test_retained_solutions_and_other_topics_are_ignored():
    bench = Bench()
    for bench.now_s in range(5):
        message = solution(seq=bench.now_s, tow_s=bench.now_s)
        assert bench.send("solution", message, retained=True) == "no_data"
        assert bench.send("solution", message, node="other") == "no_data"
        assert bench.send("alert", message) == "no_data"


def test_an_offline_status_ends_the_service_at_once():
    bench = flying()
    assert bench.send("status", status(online=False, reason="stopped")) == "no_data"
    assert bench.frame().service.detail == "The node is offline: stopped"


def test_a_warning_whose_solution_was_lost_ends_the_service():
    bench = flying()
    bench.send("alert", alert("old", solution_seq=5))
    assert bench.mode(1) == "available"
    bench.send("alert", alert("new", 2, solution_seq=6))
    assert bench.mode(0.4) == "no_data"


@pytest.mark.parametrize(
    "changes",
    [
        {"state": "degraded"},
        {"state": None},
        {"schema": 2},
        {"node": "other"},
        {"operation": "cat3"},
        {"position": None},
        {"hpl_m": None},
        {"hpl_m": 40.1},
        {"hpl_m": -1.0},
        {"hpl_m": "14"},
        {"vpl_m": None},
        {"vpl_m": 35.1},
        {"gps_week": 10**400},
    ],
    ids=lambda changes: str(changes)[:24],
)
def test_a_doubtful_solution_ends_the_service_and_never_restores_it(changes):
    assert set(flying().stream(4, **changes)) == {"no_data"}


@pytest.mark.parametrize("payload", [b"", b"{", b"null", b"\xff", b"[" * 100_000, b" " * 300_000], ids=len)
def test_an_unreadable_message_ends_the_service(payload):
    assert flying().send("solution", payload) == "no_data"


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(), inner, max_size=2),
    max_leaves=3,
)


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.data())
def test_no_value_in_any_field_breaks_the_cockpit_or_hides_an_exceeded_limit(data):
    kind, message = data.draw(
        st.sampled_from(
            [("solution", solution("fallback", 6, 6)), ("status", status()), ("alert", alert("a"))]
        )
    )
    fields = part = msgspec.to_builtins(message)
    while isinstance(part[key := data.draw(st.sampled_from(sorted(part)))], dict) and part[key]:
        part = part[key]
    part[key] = data.draw(JSON_VALUES)
    bench = Bench(APPROACH)
    bench.stream(5, scene="unavailable")
    bench.now_s += 1
    assert bench.send(kind, json.dumps(fields).encode()) != "available"
    assert msgspec.json.encode(bench.frame())


def test_fields_of_a_later_version_are_passed_over():
    bench = flying()
    later = msgspec.to_builtins(status()) | {"new": 1}
    later["approach"]["new"] = 1
    bench.send("status", later)
    bench.send("alert", alert("news", kind="new"))
    bench.now_s += 1
    assert bench.send("solution", msgspec.to_builtins(solution(seq=6, tow_s=6)) | {"new": 1}) == "available"
    assert bench.frame().guidance.approach == APPROACH.name
    assert bench.frame().alerts[0].text == "news"


@pytest.mark.parametrize("elevation_m", [None, 400.0])
def test_an_approach_with_no_ellipsoidal_height_gives_no_needles(elevation_m):
    bench, message = flying(), msgspec.to_builtins(status())
    message["approach"] |= {"threshold_height_m": None, "threshold_elevation_m": elevation_m}
    assert (bench.send("status", message), bench.frame().guidance) == ("available", None)


def test_the_displays_own_approach_goes_before_the_nodes():
    own = structs.replace(APPROACH, name="own")
    bench = flying(own)
    bench.send("status", status())
    assert bench.frame().guidance.approach == own.name


@pytest.mark.parametrize(
    ("scene", "changes", "title"),
    [
        ("available", {}, "LPV-200"),
        ("available", {"operation": "apv1", "val_m": 50.0}, "APV-I"),
        ("available", {"operation": "apv2", "val_m": 20.0, "vpl_m": 19.0}, "APV-II"),
        ("available", {"operation": "rnp01", "hal_m": 185.0, "val_m": None}, "RNP 0.1"),
        ("available", {"operation": "npa", "hal_m": 556.0, "val_m": None}, "LNAV"),
        ("available", {"operation": "terminal", "hal_m": 1852.0, "val_m": None}, "TERMINAL"),
        ("available", {"operation": "enroute", "hal_m": 3704.0, "val_m": None}, "EN ROUTE"),
        ("available", {"val_m": 30.0}, "LPV-200"),
        ("available", {"val_m": 36.0}, "CUSTOM"),
        ("available", {"val_m": None}, "CUSTOM"),
        ("available", {"hal_m": 41.0}, "CUSTOM"),
        ("available", {"emt_m": 15.1}, "CUSTOM"),
        ("available", {"sigma_v_acc_m": 1.9}, "CUSTOM"),
        ("fallback", {}, "LNAV"),
        ("fallback", {"fallback": structs.replace(LNAV, state="unavailable")}, "LOSS OF INTEGRITY"),
        ("fallback", {"fallback": structs.replace(LNAV, hpl_m=557.0)}, "LOSS OF INTEGRITY"),
        ("fallback", {"fallback": structs.replace(LNAV, operation="new")}, "LOSS OF INTEGRITY"),
        ("alert", {"fallback": LNAV}, "INTEGRITY ALERT"),
    ],
)
def test_a_level_of_service_is_named_only_when_it_is_earned(scene, changes, title):
    bench = flying()
    bench.stream(1, scene=scene, **changes)
    assert bench.frame().service.title == title


def test_suspected_spoofing_is_named_and_leaves_no_service_whatever_the_state_says():
    bench = flying()
    suspected = SCENES["spoofing"]["interference"]
    for scene in ("spoofing", "available", "fallback"):
        assert bench.stream(1, scene=scene, interference=suspected) == ["alert"]
        assert (bench.frame().service.title, bench.frame().track) == ("SPOOFING", [])
    assert bench.stream(1, scene="jamming") == ["available"]


def test_the_risk_shown_is_the_total():
    bench = flying()
    assert bench.frame().service.risk == TotalRisk(
        150.0, pytest.approx(5.9063e-8, abs=0), 1e-7, pytest.approx(6.3e-11, abs=0)
    )
    bench.stream(1, scene="fallback")
    assert bench.frame().service.risk == TotalRisk(3600.0, 2e-8, 1e-7, 1e-26)


def test_a_service_with_no_risk_figures_shows_none():
    bench = flying()
    assert bench.stream(1, risk=None) == ["available"]
    assert bench.frame().service.risk is None


def test_the_total_risk_of_the_first_release_is_added_up_where_its_parts_are_known():
    def without_total(parts):
        return structs.replace(parts, total=None, total_budget=None)

    bench = flying()
    bench.send("status", status())
    bench.stream(1, risk=without_total(risk(1e-9)), p_not_monitored=4e-8)
    assert bench.frame().service.risk == TotalRisk(
        150.0, pytest.approx(4.1003e-8, abs=0), pytest.approx(1e-7), pytest.approx(1.003e-9, abs=1e-15)
    )
    bench.stream(1, scene="fallback", fallback=structs.replace(LNAV, risk=without_total(LNAV.risk)))
    assert bench.frame().service.risk.total is None


def test_progress_is_shown_only_before_the_first_fix():
    bench = Bench()
    bench.stream(2, scene="acquiring")
    assert bench.frame().acquisition == Acquisition(heard=6, ephemerides=2, awaited=3)
    bench.stream(1)
    bench.stream(1, scene="acquiring")
    assert (bench.frame().acquisition, bench.frame().service.headline) == (None, "NO POSITION")


def test_the_track_lies_behind_and_leaves_out_withheld_positions():
    bench = Bench()
    for scene, to_go_m in (("available", 400), ("available", 300), ("alert", 200), ("unavailable", 100)):
        bench.stream(1, scene=scene, position=on_final(to_go_m))
    behind, here = bench.frame().track
    assert (behind.east_m, behind.north_m) == pytest.approx((-173.2, -100), abs=0.1)  # the course is 060
    assert (behind.protected, here) == (True, Point(0, 0, False))


def test_other_nodes_are_offered_while_they_are_online_and_this_one_is_not():
    bench = Bench()
    for name in ("b", "a", "gone"):
        bench.send("status", status(node=name), node=name, retained=True)
    bench.send("status", status(node="gone", online=False), node="gone")
    bench.send("status", status(node="forged"), node="c")
    assert (bench.frame().other_nodes, bench.frame(after_s=8).other_nodes) == (["a", "b"], [])
    bench.stream(1, scene="no_data")
    assert bench.frame().other_nodes == []


def test_the_text_of_an_exception_stays_off_the_banner():
    bench = flying()
    bench.stream(1, scene="no_fix", cause="internal", reason="internal error: LinAlgError('Singular matrix')")
    assert bench.frame().service.detail.startswith("An error in rtraim")


def test_the_log_names_levels_of_service_unless_the_limits_are_custom():
    bench = flying()
    bench.send("alert", alert("lpv200 unavailable; npa is available"))
    assert bench.frame().alerts[0].text == "LPV-200 unavailable; LNAV is available"
    bench.stream(1, val_m=99.0)
    bench.send("alert", alert("lpv200 available", 2))
    assert bench.frame().alerts[0].text.startswith("lpv200")


def test_the_log_is_bounded_and_has_no_repeats():
    bench = flying()
    for seq in range(200):
        bench.send("alert", alert(f"text {seq // 2}", seq // 2))
    assert [(entry.text, entry.count) for entry in bench.frame().alerts] == [
        (f"text {99 - n}", 1) for n in range(30)
    ]


def test_the_trace_is_bounded_and_keeps_the_worst_of_each_second():
    bench = Bench()
    bench.stream(1000, 0.2, 0.2)
    bench.stream(1, 0.2, 0.2, scene="unavailable")
    bench.stream(9, 0.2, 0.2)
    samples = bench.frame().trace.samples
    assert len(samples) == SLOTS
    assert [sample.vpl_m for sample in samples if sample.mode != "available"] == [41.3]
