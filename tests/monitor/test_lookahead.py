"""Reading ahead must change no solution, whatever interrupts the quiet."""

import dataclasses
import math

import pytest

from rtraim import Epoch, Monitor
from rtraim.gnss.navigation import Health, LeapSeconds
from rtraim.gnss.records import ReceiverFix, ReceiverInterference
from rtraim.monitor import monitor as monitor_module
from rtraim.monitor.pipeline import Pipeline
from rtraim.monitor.state_copy import state_copy
from rtraim_replay import inject
from tests.monitor.scenes import Scene, only, shifted

ALL_FOUR = {"beidou": "auto", "glonass": "auto"}


@pytest.fixture
def batches(monkeypatch):
    """Whether each batch that was tried was kept."""
    kept, solve_together = [], monitor_module.solve_together

    def noted(*arguments):
        result = solve_together(*arguments)
        kept.append(result is not None)
        return result

    monkeypatch.setattr(monitor_module, "solve_together", noted)
    return kept


def same_either_way(config, records, lookahead=16):
    def results(lookahead):
        monitor = Monitor(config)
        for solution in monitor.run(records, lookahead):
            geometry = monitor.geometry
            yield solution, geometry and (geometry.seq, geometry.estimator.tolist())

    one_by_one = list(results(1))
    assert list(results(lookahead)) == one_by_one
    return [solution for solution, _ in one_by_one]


@pytest.mark.parametrize("method", ["optimised", "mhss", "least-squares", "separation", "ene"])
def test_through_faults_and_a_lost_sky(method, batches):
    scene = Scene(170, operation="apv2", fallback="npa", integrity={"readmit_after_s": 5, "method": method})
    first, second, *_ = scene.highest()
    epochs = [*scene.epochs[:20], Health(second, "LNAV", scene.epochs[20].time_s, 63), *scene.epochs[25:]]
    epochs[80] = only(epochs[80], [first])
    epochs[100] = dataclasses.replace(epochs[100], time_s=math.nan)
    faults = (
        f"{first}:ramp=20,start=40,duration=10",
        "E:step=900,start=130,duration=3",
        "G:step=900,start=165",
    )
    solutions = same_either_way(scene.config, list(inject(scene.navigation + epochs, faults)))
    assert method == "ene" or (any(s.readmitted for s in solutions) and solutions[-1].state == "alert")
    assert set(batches) == {True, False}


@pytest.mark.parametrize("attack", ["jump:distance=50,power=8", "jump:distance=500", "drag:speed=1,on=G"])
def test_through_a_suspicion_and_its_end(attack, batches):
    scene = Scene(130, signals=ALL_FOUR)
    records = list(inject(scene.navigation + scene.epochs, [f"{attack},start=40,duration=25"]))
    solutions = same_either_way(scene.config, records)
    assert "spoofing" in {solution.cause for solution in solutions}
    assert solutions[-1].state == "available"
    assert set(batches) == {True, False}


def test_each_other_record_counts_from_its_own_place(batches):
    scene = Scene(60)
    forged, time_s = scene.highest("E")[0], scene.epochs[45].time_s
    records = [LeapSeconds(18), *scene.epochs]
    records[46:46] = [ReceiverFix(time_s, 48.0, 11.0, 500.0)]
    records[40:40] = [ReceiverInterference(time_s, jamming=True, failed_authentication=(forged,))]
    records[21:21] = [LeapSeconds(19)]
    solutions = same_either_way(scene.config, scene.navigation + records)
    assert [solution.interference.spoofing for solution in solutions[19:21]] == ["none", "indicated"]
    assert [solution.interference.jamming for solution in solutions[38:40]] == ["none", "indicated"]
    assert [solution.receiver is None for solution in solutions[44:46]] == [True, False]
    assert all(batches) and batches


def test_with_a_fallback_that_has_satellites_and_a_fault_of_its_own(batches):
    scene = Scene(90, operation="apv2", limits={"val_m": 1})
    single = scene.highest()[-3:]
    second_signals = [signal for signal in scene.epochs[0].signals if signal[0] != "1"]
    epochs = scene.epochs
    for name in single:
        for signal in second_signals:
            epochs = [shifted(epoch, "pseudorange_m", math.nan, name, signal) for epoch in epochs]
    records = list(inject(scene.navigation + epochs, [f"{single[0]}:step=400,start=50,duration=5"]))
    solutions = same_either_way(scene.config, records)
    assert {(solution.state, solution.fallback.state) for solution in solutions} == {
        ("unavailable", "available")
    }
    assert set(batches) == {True, False}


def test_a_live_monitor_does_not_wait_for_later_epochs():
    scene, taken = Scene(30), []

    def source():
        for record in scene.navigation + scene.epochs:
            taken.append(isinstance(record, Epoch))
            yield record

    assert [sum(taken) for _ in Monitor(scene.config, "live").run(source(), 100)] == list(range(1, 31))


def test_what_a_copy_of_the_pipeline_goes_through_leaves_the_original_alone():
    scene = Scene(120, signals=ALL_FOUR, operation="apv2", limits={"val_m": 1})
    pipeline, untouched = (Pipeline(scene.config, "replay", None) for _ in range(2))
    for each in (pipeline, untouched):
        for record in scene.navigation:
            each.take(record)
        for epoch in scene.epochs[:35]:
            each.solve(epoch)
    trial = state_copy(pipeline)
    troubles = (
        f"{scene.highest()[0]}:step=300,start=40,duration=5",
        "jump:distance=500,power=6,start=60,duration=9",
    )
    trial.take(Health(scene.highest()[1], "LNAV", scene.epochs[35].time_s, 63))
    for record in inject(scene.navigation + scene.epochs, troubles):
        if isinstance(record, Epoch) and record.time_s >= scene.epochs[35].time_s:
            trial.solve(record)
    later = [shifted(epoch, "pseudorange_m", 0.1) for epoch in scene.epochs[35:70]]
    assert [pipeline.solve(epoch).solution for epoch in later] == [
        untouched.solve(epoch).solution for epoch in later
    ]
