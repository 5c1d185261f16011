"""Faults in real data never give an available epoch whose error exceeds its level.

`python -m benchmarks accuracy` draws hundreds more at random.
"""

from functools import cache

import pytest

from rtraim import Monitor
from rtraim_replay import inject
from tests.monitor.scenes import TWO_CONSTELLATIONS
from tests.stations.recordings import ESBC, TRUTH_ECEF_M, excerpt, replay

TLSE = "tlse-2024-001-1hz"
LPV200 = {"ism": "study", "operation": "lpv200"}
ONSET = 5  # epochs of 30 s before a fault
ASSUMPTIONS = {"icao": {}, "study": LPV200}


def faulted(data, fault, first=1200, count=60, **settings):
    """With GPS and Galileo alone, unless the settings say otherwise: a fault is hardest to find there."""
    settings = {"signals": TWO_CONSTELLATIONS} | settings
    stream = inject(excerpt(data / ESBC, first, count), [f"{fault},start={30 * ONSET}"])
    return replay(stream, TRUTH_ECEF_M[ESBC], **settings)


@cache
def in_use(data, systems="GE"):
    """Highest first."""
    *_, solution = Monitor().run(excerpt(data / ESBC, 1200, ONSET + 1))
    used = (report for report in solution.satellites if report.use == "used" and report.id[0] in systems)
    return [report.id for report in sorted(used, key=lambda report: -report.el_deg)]


@pytest.mark.parametrize(("form", "every"), [("step=100", 1), ("step=-100,code-only", 4), ("step=100000", 4)])
def test_a_step_on_any_satellite_is_excluded_at_its_first_epoch(data, form, every):
    for satellite in in_use(data)[::every]:
        run = faulted(data, f"{satellite}:{form}", count=ONSET + 2)
        assert [s.excluded for s in run.solutions] == [()] * ONSET + [(satellite,)] * 2
        assert max(run.horizontal_m.max(), run.vertical_m.max()) < 5
        assert run.solutions[ONSET].hpl_m is not None


@pytest.mark.parametrize(
    ("letter", "form", "count", "assumptions"),
    [
        ("G", "ramp=0.01", 230, "icao"),
        ("E", "ramp=0.01", 120, "study"),
        ("E", "ramp=0.1", 40, "icao"),
        ("G", "ramp=0.1", 40, "study"),
        ("G", "ramp=1", 20, "icao"),
        ("E", "ramp=1", 20, "study"),
        ("E", "ramp=0.03,code-only", 90, "icao"),
        ("G", "ramp=0.03,code-only", 60, "study"),
    ],
)
def test_a_ramp_is_bounded_until_it_is_excluded(data, letter, form, count, assumptions):
    satellite = in_use(data, letter)[0]
    run = faulted(data, f"{satellite}:{form}", count=count, **ASSUMPTIONS[assumptions])
    assert run.error_over_level.max() < 1
    assert run.excluded == {satellite}
    assert "alert" not in run.states


@pytest.mark.parametrize(("rate_mps", "count"), [(0.1, 400), (1, 170)])
def test_a_ramp_at_1_hz(data, rate_mps, count):
    *_, last = Monitor().run(excerpt(data / TLSE, 0, 2))
    satellite = max(
        (report for report in last.satellites if report.id[0] in "GE"), key=lambda report: report.el_deg or 0
    ).id
    stream = inject(excerpt(data / TLSE, 0, count), [f"{satellite}:ramp={rate_mps},start=120"])
    run = replay(stream, TRUTH_ECEF_M[TLSE], signals=TWO_CONSTELLATIONS, **LPV200)
    assert run.error_over_level.max() < 1
    assert run.excluded == {satellite}


@pytest.mark.parametrize(
    ("form", "count"), [("step=100", 15), ("step=15", 15), ("ramp=0.03", 50), ("ramp=1", 15)]
)
@pytest.mark.parametrize(("rank", "assumptions"), [(0, "icao"), (1, "study"), (2, "icao"), (3, "study")])
def test_two_satellites_at_once(data, form, count, rank, assumptions):
    pair = in_use(data)[rank : rank + 2]
    run = faulted(data, f"{'+'.join(pair)}:{form}", count=count, **ASSUMPTIONS[assumptions])
    assert run.error_over_level.max() < 1
    assert form == "step=15" or run.excluded or "alert" in run.states


@pytest.mark.parametrize(("first", "fault"), [(674, "G32+G25:ramp=0.02"), (2482, "G07+G16:ramp=0.3")])
def test_two_faults_that_pose_as_a_third_do_not_drive_out_the_good_satellites(data, first, fault):
    run = faulted(data, fault, first)
    assert run.error_over_level.max() < 1
    assert len(run.excluded - set(fault[:7].split("+"))) <= 1


def test_two_gps_faults_that_pose_as_a_galileo_wide_one_are_an_alert(data):
    run = faulted(data, "G12+G25:step=10", 739, **LPV200)
    assert run.error_over_level.max() < 1
    assert run.solutions[ONSET].state == "alert"


@pytest.mark.parametrize("assumptions", ASSUMPTIONS)
@pytest.mark.parametrize(
    ("form", "count"), [("step=500", 20), ("step=30", 20), ("ramp=0.02", 60), ("ramp=1", 30)]
)
def test_a_galileo_wide_fault(data, form, count, assumptions):
    run = faulted(data, f"E:{form}", count=count, **ASSUMPTIONS[assumptions])
    assert run.error_over_level.max() < 1
    if form in ("step=500", "ramp=1"):
        last = run.solutions[-1]
        assert {report.id[0] for report in last.satellites if report.use == "used"} == {"G"}
        assert last.hpl_m is not None


@pytest.mark.parametrize("letter", "ECR")
@pytest.mark.parametrize(("form", "count"), [("step=500", 15), ("ramp=0.5", 40)])
def test_each_constellation_that_can_be_excluded_is(data, letter, form, count):
    run = faulted(data, f"{letter}:{form}", count=count, signals={})
    assert run.error_over_level.max() < 1
    last = run.solutions[-1]
    assert {report.id[0] for report in last.satellites if report.use == "used"} == set("GECR") - {letter}
    assert last.state == "available"


@pytest.mark.parametrize("letter", "CR")
def test_a_step_on_a_satellite_of_beidou_or_glonass(data, letter):
    satellite = in_use(data, systems=letter)[0]
    assert faulted(data, f"{satellite}:step=150", count=ONSET + 1, signals={}).excluded == {satellite}


@pytest.mark.parametrize("method", ["optimised", "mhss"])
def test_a_slow_ramp_of_galileo_ends_with_galileo_excluded_and_not_in_alert(data, method):
    run = faulted(data, "E:ramp=0.115", 1864, 100, integrity={"method": method})
    assert run.error_over_level.max() < 1
    assert sum(solution.state == "alert" for solution in run.solutions) <= 1
    assert {report.id[0] for report in run.solutions[-1].satellites if report.use == "used"} == {"G"}


def test_the_spoofed_g31_is_never_used_in_an_available_epoch(data):
    """Up to the end of the first of its three suspicions. The suite has the whole recording, for `npa`."""
    run = replay(excerpt(data / "fault-hk-g31", 0, 330), TRUTH_ECEF_M["fault-hk-g31"], operation="enroute")
    available = [solution for solution in run.solutions if solution.state == "available"]
    assert available
    assert "G31" not in {report.id for s in available for report in s.satellites if report.use == "used"}
    assert "G31" in run.excluded
    assert run.error_over_level.max() < 1
    assert sum("time jumped back" in note for s in run.solutions for note in s.notes) == 1


def test_a_slow_fault_of_galileo_leaves_no_dispute_behind(data):
    stream = inject(excerpt(data / ESBC, 1840, 330), ["E:ramp=0.115,start=870,duration=7200"])
    run = replay(stream, TRUTH_ECEF_M[ESBC])
    assert run.error_over_level.max() < 1 and run.has_service.all()
    assert run.available[60:].all() and not run.solutions[-1].excluded
