"""What a spoofer of every constellation must keep smooth, and what honest receivers do not."""

import dataclasses

import numpy as np
import pytest

from rtraim import Epoch
from rtraim.gnss.epoch import LOCK_LOST
from rtraim_replay import inject
from tests.interference.trials import epochs

EVERY_RANGE = "+".join(f"{letter}{number}" for letter in "GE" for number in range(1, 33))


def each_epoch(change):
    """An edit of the records. `change` gets an epoch and its number, and gives an epoch or None."""

    def edit(records):
        numbers = {id(epoch): number for number, epoch in enumerate(epochs(records))}
        changed = (change(r, numbers[id(r)]) if isinstance(r, Epoch) else r for r in records)
        return list(filter(None, changed))

    return edit


def without_doppler(epoch, _):
    return dataclasses.replace(epoch, doppler_hz=epoch.doppler_hz * np.nan)


@pytest.mark.parametrize(
    ("attack", "words", "options"),
    [
        ("jump:distance=12", "position jumped by 12 m", {}),
        ("jump:distance=20,climb=-90", "position jumped by 20 m", {}),
        ("jump:distance=2000000", "position jumped by", {}),
        ("jump:distance=1000,jam=5", "position jumped by", {}),
        ("jump:distance=50", "position jumped by", {"edit": each_epoch(without_doppler)}),
        ("jump:distance=40,jam=8", "position jumped by", {"moving": False}),
        ("repeater:distance=0", "velocity changed by 70 m/s", {"interval_s": 0.1}),
        ("time:shift=0.000002", "time stepped by 2 µs", {}),
    ],
)
def test_a_break_is_caught_at_its_first_epoch(fly, attack, words, options):
    start_s = 12 * options.get("interval_s", 1)
    outcome = fly(start_s * 1.25, f"{attack},start={start_s:g}", **options)
    assert outcome.caught_after_s(start_s) == pytest.approx(0) and words in outcome.solutions[-1].reason
    assert not outcome.misleading.any()


def test_a_parked_receiver_s_jump_is_caught_at_30_s_between_epochs(fly):
    outcome = fly(300, "jump:distance=50,start=240", moving=False, interval_s=30)
    assert outcome.caught_after_s(240) == 0


@pytest.mark.parametrize("jump", ["distance=50", "distance=2000,climb=90", "distance=100,jam=60"])
def test_with_no_doppler_a_parked_receiver_s_jump_is_covered_until_the_next_epoch_shows_it(fly, jump):
    attack, edit = f"jump:{jump},start=240,duration=120", each_epoch(without_doppler)
    outcome = fly(600, attack, moving=False, interval_s=30, edit=edit)
    assert outcome.caught_after_s(240) == 30 and not outcome.misleading.any()
    assert outcome.served[-1]


@pytest.mark.parametrize("speed_mps", [0.7, 20])
def test_with_no_doppler_a_parked_receiver_may_set_off(fly, speed_mps):
    journey, edit = f"drag:speed={speed_mps},start=240", each_epoch(without_doppler)
    outcome = fly(450, journey, moving=False, interval_s=30, edit=edit)
    levels_m = [solution.hpl_m for solution in outcome.solutions]
    assert not outcome.count("spoofing") and max(levels_m[11:]) < 1.1 * levels_m[7]


def test_a_satellite_may_blink_while_a_jump_is_in_doubt(fly):
    def blink(epoch, number):
        pseudorange_m = epoch.pseudorange_m.copy()
        pseudorange_m[0] *= np.nan if number == 10 else 1.0
        return dataclasses.replace(epoch, pseudorange_m=pseudorange_m)

    before, during, after = fly(12, "jump:distance=12,start=10", edit=each_epoch(blink)).solutions[9:]
    assert during.hpl_m > before.hpl_m + 12 and after.state == "available"


def test_ranges_that_slide_past_their_doppler_are_caught(fly):
    def drag_all_but_doppler(records):
        dragged = inject(records, ["drag:speed=2,start=2"])
        pairs = zip(dragged, records, strict=True)
        return [dataclasses.replace(d, doppler_hz=r.doppler_hz) if epochs([r]) else r for d, r in pairs]

    outcome = fly(25, edit=drag_all_but_doppler, moving=False)
    assert "from where the Doppler takes it" in outcome.solutions[-1].reason


@pytest.mark.parametrize(
    "attack", ["time:shift=0.00001,on=E", "time:rate=0.0000003", "time:shift=0.00001,jam=3"]
)
def test_a_step_of_the_time_that_a_receiver_could_make_is_only_a_caution(fly, attack):
    outcome = fly(15, f"{attack},start=12")
    assert outcome.solutions[12].interference.spoofing == "indicated" and not outcome.suspected.any()


@pytest.mark.parametrize("interval_s", [5, 30])
def test_an_aircraft_s_turns_raise_nothing(fly, interval_s):
    assert not fly(400, interval_s=interval_s).count("spoofing")


@pytest.mark.parametrize("step", ["step=299792.458", "step=-599584.916,code-only"])
def test_millisecond_steps_of_the_clock_raise_nothing(fly, step):
    assert not fly(15, f"{EVERY_RANGE}:{step},start=10").count("spoofing")


def test_a_gap_in_a_turn_and_a_restart_with_a_new_clock_raise_nothing(fly):
    def restart(epoch, number):
        flags = np.full_like(epoch.lock_flags, LOCK_LOST * (number == 34))
        return None if 24 <= number < 34 else dataclasses.replace(epoch, lock_flags=flags)

    outcome = fly(200, "time:shift=0.0003,start=170", edit=each_epoch(restart), interval_s=5)
    assert not outcome.count("spoofing") and outcome.served[-1]
