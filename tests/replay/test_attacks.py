"""An attack must give the false position that it names, as seen by a monitor that does not look for it."""

import numpy as np
import pytest

from rtraim import Epoch, Monitor, load_config
from rtraim.config.interference import InterferenceChecks
from rtraim.errors import InputError
from rtraim.gnss.epoch import LOCK_LOST
from rtraim.gnss.frames import enu_offset_m
from rtraim_replay import Simulation, inject
from rtraim_replay.simulation.attacks import Attack
from rtraim_replay.simulation.inject import parse_fault

CHECKS_OFF = dict.fromkeys(InterferenceChecks.__struct_fields__, False)
CONFIG = load_config(operation="npa", interference=CHECKS_OFF)
SIMULATION = Simulation(CONFIG, duration_s=8, error_scale=0)


@pytest.fixture(scope="module")
def clean():
    return list(SIMULATION.records())


def epochs(records):
    return [record for record in records if isinstance(record, Epoch)]


def last_solution(clean, spec):
    """With its error in east, north and up. The false signals must agree with each other."""
    *_, solution = Monitor(CONFIG).run(inject(clean, [spec]))
    assert not solution.excluded
    # A time shift keeps the true time's atmosphere, which costs up to a metre at the horizon.
    assert max(abs(report.residual_m) for report in solution.satellites if report.use == "used") < 1
    true_m = SIMULATION.truth.at(epochs(clean)[-1].time_s)
    return solution, enu_offset_m(np.array(solution.position.ecef_m), true_m)


@pytest.mark.parametrize(
    ("spec", "attack"),
    [
        ("jump:distance=500,bearing=90", Attack("jump", distance_m=500, bearing_deg=90)),
        (
            " Drag : speed=0.5, climb=-90, on=gps+E, jam=20, power=3, start=60",
            Attack("drag", ("G", "E"), speed_mps=0.5, climb_deg=-90, jam_s=20, power_db=3, start_s=60),
        ),
        ("time:shift=-1e-6,rate=1e-8", Attack("time", shift_s=-1e-6, shift_rate=1e-8)),
        ("repeater", Attack("repeater")),
        ("jam:loss=12,on=R,duration=9", Attack("jam", ("R",), loss_db=12, duration_s=9)),
    ],
)  # fmt: skip
def test_attacks_are_read_and_written_back(spec, attack):
    assert parse_fault(spec) == attack == parse_fault(str(attack))


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("jump:start=5", "give a distance="),
        ("drag:distance=5", "'distance=5' is not one of speed="),
        ("time:", "give a shift="),
        ("time:shift=3600", "within ±600"),
        ("jump:distance=1km", "no unit"),
        ("jump:distance=5,on=G05", "whole constellations"),
        ("jump:distance=5,jam=-1", "negative"),
        ("spoof:distance=5", "the attacks are jump, drag"),
    ],
)
def test_a_bad_attack_names_the_cause(spec, cause):
    with pytest.raises(InputError, match=cause):
        parse_fault(spec)


@pytest.mark.parametrize(("rate", "shift_s"), [(10, 70), (200, 600), (-1e5, -600)])
def test_a_growing_time_shift_stops_at_the_limit_of_a_fixed_one(clean, rate, shift_s):
    last = epochs(inject(clean, [f"time:rate={rate}"]))[-1]
    assert last.time_s - epochs(clean)[-1].time_s == shift_s


def test_a_jump_moves_the_position_and_not_the_velocity(clean):
    solution, error_m = last_solution(clean, "jump:distance=5000,bearing=90,start=3")
    *_, undisturbed = Monitor(CONFIG).run(clean)
    assert error_m == pytest.approx([5000, 0, 0], abs=0.5)
    assert solution.velocity.east_mps == pytest.approx(undisturbed.velocity.east_mps, abs=0.1)


def test_a_drag_moves_the_doppler_too(clean):
    solution, error_m = last_solution(clean, "drag:speed=2,climb=90,start=3")
    *_, undisturbed = Monitor(CONFIG).run(clean)
    assert error_m == pytest.approx([0, 0, 8], abs=0.2)
    assert solution.velocity.up_mps - undisturbed.velocity.up_mps == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("shift_s", [3e-6, -0.0123456, 30])
def test_a_time_shift_leaves_the_position(clean, shift_s):
    _, error_m = last_solution(clean, f"time:shift={shift_s},start=3")
    assert error_m == pytest.approx([0, 0, 0], abs=0.5)
    shifted = epochs(inject(clean, [f"time:shift={shift_s},start=3"]))
    assert shifted[3].time_s - epochs(clean)[3].time_s == pytest.approx(round(shift_s, 3), abs=1e-6)


def test_a_repeater_holds_the_position_at_its_antenna(clean):
    solution, _ = last_solution(clean, "repeater:distance=300,start=3")
    start_m = SIMULATION.truth.at(epochs(clean)[3].time_s)
    assert enu_offset_m(np.array(solution.position.ecef_m), start_m) == pytest.approx([0, 300, 0], abs=0.5)
    assert solution.velocity.ground_speed_mps < 0.05


def test_jamming_first_drowns_the_targets_and_they_return_stronger_with_lock_lost(clean):
    before, after = epochs(clean), epochs(inject(clean, ["jump:distance=100,on=G,jam=2,power=7,start=3"]))
    assert [any(name[0] == "G" for name in epoch.satellites) for epoch in after[:4]] == [1, 0, 0, 1]
    gps = np.array([name[0] == "G" for name in after[3].satellites])
    column = after[3].signals.index("1C")
    assert (after[3].cn0_dbhz - before[3].cn0_dbhz)[gps, column] == pytest.approx(7)
    assert (after[3].lock_flags[gps, column] == LOCK_LOST).all() and not after[4].lock_flags.any()
    np.testing.assert_array_equal(after[3].pseudorange_m[~gps], before[3].pseudorange_m[~gps])


def test_partial_jamming_loses_only_the_weak_signals(clean):
    before, after = epochs(clean)[0], epochs(inject(clean, ["jam:loss=18"]))[0]
    strong = np.nanmax(before.cn0_dbhz, axis=1) >= 43
    assert 0 < len(after.satellites) == strong.sum() < len(strong)


def test_an_attack_that_touches_nothing_warns(clean):
    *_, notice = inject(clean, ["jump:distance=100,start=60"])
    assert "attack jump:distance=100,start=60 touched no measurement: the data ends" in notice.text
