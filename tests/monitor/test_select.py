"""Changing what a running monitor protects."""

import itertools

import pytest
from msgspec import structs

from rtraim import Epoch, InputError, Monitor, load_config
from rtraim.config.operations import LIMITS
from rtraim.errors import InputWarning
from rtraim.messages import Needle, solution_time_s
from rtraim.withdrawal import withdraw
from rtraim_replay import Simulation, Summary, inject, read_recording
from rtraim_replay.simulation.flight import ARRIVAL_S, CIRCUIT_S, FICTIONAL_RUNWAY
from rtraim_replay.simulation.simulator import DEFAULT_START_S
from tests.config.path_points import write_cifp
from tests.monitor.scenes import Scene, report

RUNWAY = structs.asdict(FICTIONAL_RUNWAY)
JUMP = "jump:distance=600,start=10"


def flown(config, records, changes):
    """`changes` has, by the number of the epoch that it comes before, what to do to the monitor."""
    monitor, solutions = Monitor(config), []
    for record in records:
        if isinstance(record, Epoch) and len(solutions) in changes:
            changes[len(solutions)](monitor)
        solutions += filter(None, [monitor.feed(record)])
    return solutions


def to(*arguments, **choices):
    return lambda monitor: monitor.select(*arguments, **choices)


def stream(seconds, *faults):
    return list(inject(Simulation(load_config(), duration_s=seconds).records(), faults))


@pytest.fixture(scope="module")
def real_minutes(data):
    records, epochs = [], 0
    for record in read_recording((data / "tlse-2024-001-1hz").glob("*_M[ON].*")):
        if (epochs := epochs + isinstance(record, Epoch)) > 50:
            break
        records.append(record)
    return records


@pytest.mark.parametrize(("before", "after"), [("enroute", "lpv200"), ("apv1", "npa"), ("apv2", "lp")])
def test_real_data_has_the_new_service_at_the_next_epoch(real_minutes, before, after):
    switched = flown(load_config(operation=before, ism="measured"), real_minutes, {40: to(after)})
    always = flown(load_config(operation=after, ism="measured"), real_minutes, {})
    assert [one.operation for one in switched] == [before] * 40 + [after] * 10
    for ours, theirs in zip(switched[40:], always[40:], strict=True):
        assert (ours.seq, ours.state, ours.hal_m, ours.val_m) == (
            theirs.seq,
            "available",
            theirs.hal_m,
            theirs.val_m,
        )
        assert ours.hpl_m == pytest.approx(theirs.hpl_m, rel=0.05)
        assert [one.sigma_m for one in ours.satellites] == pytest.approx(
            [one.sigma_m for one in theirs.satellites], abs=2e-3
        )


def test_an_exclusion_outlasts_every_switch_and_ends_on_time():
    config, records = (
        load_config(integrity={"readmit_after_s": 20}),
        stream(45, "G05:step=100,start=5,duration=5"),
    )
    switches = {12 + 2 * n: to(name) for n, name in enumerate([*LIMITS, "auto", "apv1"])}
    switched, plain = flown(config, records, switches), flown(config, records, {})
    assert [one.excluded for one in switched] == [one.excluded for one in plain]
    assert switched[20].excluded == ("G05",) and not switched[-1].excluded


def test_what_only_a_fallback_has_excluded_is_taken_over():
    monitor = Monitor(load_config(operation="apv2"))
    list(monitor.run(stream(5)))
    monitor._screener._last_fallback.excluder.adopt(["G05"])
    monitor.select("lpv200")
    assert monitor.state().exclusions == {"G05"}


@pytest.mark.parametrize(
    "change",
    [
        to("enroute"),
        to("auto", approach=RUNWAY),
        to(fallback="none"),
        lambda monitor: monitor.reconfigure(load_config(operation="npa")),
        lambda monitor: monitor.reconfigure(
            load_config(signals={"deselect": [f"G{n}" for n in range(1, 33)]})
        ),
    ],
)
def test_no_change_ends_a_suspicion(change):
    solutions = flown(load_config(), stream(25, JUMP), {15: change})
    assert {(one.state, one.cause, one.fallback) for one in solutions[10:]} == {("alert", "spoofing", None)}


def test_limits_stay_with_the_operation_that_they_were_written_for():
    config = load_config(operation="enroute", fallback=["npa", "apv1"], limits={"hal_m": 7408})
    solutions = flown(config, stream(4), {1: to("LNAV"), 2: to("LPV-200"), 3: to("enroute")})
    assert [one.hal_m for one in solutions] == [7408, 556, 40, 7408]
    monitor = Monitor(config)
    for operation, fallback in [("terminal", ()), ("apv2", ("npa", "apv1")), ("rnp01", ("npa",))]:
        monitor.select(operation)
        assert monitor.assumptions().fallback == fallback


def test_the_fallbacks_follow_the_operation_unless_they_are_named():
    monitor = Monitor()
    monitor.select("lpv200")
    assert monitor.assumptions().fallback[:2] == ("apv1", "rnp01")
    monitor.select(fallback=["LNAV"])
    monitor.select("apv2")
    assert (monitor.assumptions().operation, monitor.assumptions().fallback) == ("apv2", ("npa",))


def test_the_classical_bounds_take_the_new_alert_limit():
    config = load_config(operation="enroute", integrity={"critical_biases": True})
    monitor = Monitor(config)
    monitor.select("rnp01")
    list(monitor.run(stream(2)))
    assert monitor.geometry.hal_m == 185


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (to("lpv"), "operation must be one of"),
        (to("npa", fallback="auto"), "fallback"),
        (to("npa", approach={"airport": "XSIM", "procedure": "R27"}), "needs approach.cifp"),
        (
            lambda monitor: monitor.reconfigure(load_config(operation="npa", ism="study")),
            "ism needs a restart",
        ),
        (
            lambda monitor: monitor.reconfigure(
                load_config(signals={"mask_deg": 9}, mqtt={"password": "hunter2"})
            ),
            "^a change of signals.mask_deg, mqtt.password needs a restart$",
        ),
        (
            lambda monitor: monitor.reconfigure(load_config(operation="npa", budget={"p_thres": 1e-19})),
            "combinations of up to",
        ),
    ],
)
def test_a_refused_change_changes_nothing(change, message):
    def refused(monitor):
        with pytest.raises(InputError, match=message):
            change(monitor)
        monitor.select()

    records = stream(4)
    assert flown(load_config(), records, {2: refused}) == flown(load_config(), records, {})


def test_the_approach_brings_its_operation_and_its_needles(tmp_path):
    config = load_config(approach={"cifp": write_cifp(tmp_path / "cifp")}, ism="measured")
    changes = {
        n: to(approach={"airport": "XSIM", "procedure": name})
        for n, name in enumerate(["R27-Y", "R27-Z"], 60)
    }
    *_, none, lpv, lp, cleared = flown(config, stream(63), changes | {62: to(approach={})})
    assert (none.operation, none.guidance, cleared.operation, cleared.guidance) == (
        "apv1",
        None,
        "apv1",
        None,
    )
    assert (lpv.operation, lpv.guidance.approach, lpv.guidance.vertical.flag) == (
        "lpv200",
        "XSIM R27-Y",
        None,
    )
    assert (lp.operation, lp.state, lp.val_m, lp.guidance.vertical.flag) == (
        "lp",
        "available",
        None,
        "no_glide_path",
    )
    assert abs(lp.guidance.lateral.deflection) < 0.3


def whole_flight(*faults, duration_s=ARRIVAL_S + CIRCUIT_S):
    config = load_config(operation="auto", approach=RUNWAY)
    simulation = Simulation(
        config,
        duration_s=duration_s,
        interval_s=2,
        start_s=DEFAULT_START_S - ARRIVAL_S,
        final_s=DEFAULT_START_S,
    )
    return config, simulation, list(inject(simulation.records(), faults))


def test_auto_follows_a_flight_and_its_go_around():
    config, simulation, records = whole_flight()
    solutions, summary = flown(config, records, {200: to(fallback="npa")}), Summary(config, simulation.truth)
    for solution in solutions:
        summary.add(solution)
    legs = [
        (key, list(own)) for key, own in itertools.groupby(solutions, lambda one: (one.phase, one.operation))
    ]
    final = ("approach", "apv1")
    assert [key for key, _ in legs] == [("enroute",) * 2, ("terminal",) * 2, final, ("terminal",) * 2, final]
    assert [round(own[0].guidance.distance_m / 1852) for _, own in legs[:3]] == [33, 30, 10]
    assert (summary.availability, summary.misleading) == (1, 0)
    assert "En route or Terminal or APV-I available 100.0%" in summary.lines()[0]
    assert {one.guidance.lateral.flag for one in legs[1][1]} == {"no_approach_service"}
    on_final = [one for one in legs[2][1] if solution_time_s(one) < DEFAULT_START_S + 79]
    assert {(one.guidance.lateral.flag, one.guidance.vertical.flag) for one in on_final} == {(None, None)}


def test_a_spoofer_cannot_move_the_phase():
    config, _, records = whole_flight("jump:distance=50000,bearing=280,start=10", duration_s=40)
    solutions = list(Monitor(config).run(records))
    assert {(one.phase, one.cause, one.guidance.lateral.flag) for one in solutions[5:]} == {
        ("enroute", "spoofing", "no_integrity")
    }


def test_auto_takes_the_phase_of_the_last_position_at_once():
    solutions = flown(load_config(operation="enroute", approach=RUNWAY), stream(3), {2: to("auto")})
    assert [(one.phase, one.operation) for one in solutions[1:]] == [(None, "enroute"), ("approach", "apv1")]


def test_a_deselected_satellite_is_left_out_and_can_come_back():
    def deselect(*names):
        return lambda monitor: monitor.reconfigure(load_config(signals={"deselect": names}))

    solutions = flown(
        load_config(signals={"deselect": "g5, E1"}), stream(60), {2: deselect("G02"), 4: deselect()}
    )
    assert [report(solutions[n], "G05").reason == "deselected in the config" for n in (1, 2)] == [True, False]
    assert [report(solutions[n], "G02").use for n in (1, 2, 3, -1)] == ["used", "unused", "unused", "used"]
    assert {one.state for one in solutions} == {"available"}
    with pytest.raises(InputError, match="deselect must list satellites"):
        load_config(signals={"deselect": ["GPS5"]})


def test_a_threshold_that_cannot_be_placed_costs_only_the_guidance():
    elevated = RUNWAY | {"threshold_height_m": None, "threshold_elevation_m": 5.0}
    scene = Scene(2)
    with pytest.warns(InputWarning, match="no guidance"):
        monitor = Monitor(
            structs.replace(load_config(approach=elevated, geoid="off"), signals=scene.config.signals)
        )
    assert [(one.hpl_m > 0, one.guidance) for one in monitor.run(scene.navigation + scene.epochs)] == [
        (True, None)
    ] * 2


def test_a_change_of_settings_does_not_end_a_landing():
    config = load_config(operation="auto", approach=RUNWAY)
    records = Simulation(config, duration_s=100, interval_s=5).records()
    last = flown(config, records, {18: to(fallback="npa")})[-1]
    assert (last.guidance.lateral.flag, last.phase) == ("past_threshold", "approach")


def test_what_the_final_could_not_have_is_refused_while_still_en_route():
    with pytest.raises(InputError, match="combinations of up to"):
        Monitor().reconfigure(load_config(operation="auto", approach=RUNWAY, budget={"p_thres": 1e-19}))


def test_a_withdrawn_solution_has_no_needles():
    *_, solution = flown(load_config(approach=RUNWAY), stream(2), {})
    assert solution.guidance.lateral.flag is None
    withdraw(solution, "late", "late")
    assert solution.guidance.lateral == solution.guidance.vertical == Needle("no_integrity")
