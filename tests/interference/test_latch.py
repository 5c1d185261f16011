"""A suspicion ends when the spoofer has been seen to leave, and not before."""

import pytest

from rtraim.config.interference import InterferenceChecks
from rtraim.interference.latch import PROBATION_S


@pytest.mark.parametrize(
    "attack",
    [
        "jump:distance=600",
        "jump:distance=600,on=G",
        "time:shift=0.00001",
        "repeater:distance=300",
        "drag:speed=3,power=6",
    ],
)
def test_service_returns_after_the_probation(fly, attack):
    outcome = fly(62, f"{attack},start=22,duration=6")
    assert outcome.suspected[outcome.during(22, 27 + PROBATION_S)].all() and not outcome.suspected[:22].any()
    assert all(s.state == "alert" and s.fallback is None for s in outcome.solutions[22:57])
    assert outcome.served[-1] and not outcome.solutions[-1].excluded and not outcome.misleading.any()


@pytest.mark.parametrize(
    "attacks",
    [
        ["jump:distance=600,start=22"],
        ["jump:distance=600,start=22", "jump:distance=-550,start=25"],  # most of the way back
        ["jump:distance=600,start=22", "jam:start=24,duration=2"],
        ["jump:distance=600,on=G,start=22", "jump:distance=600,on=E,start=25"],  # one after the other
        ["jump:distance=600,on=G,start=22", "jam:on=E,start=25"],  # the witness is silenced
        ["drag:speed=3,start=22", "time:rate=1e-15,power=6,start=22,duration=5"],  # the power is turned down
    ],
)
def test_it_holds_while_the_spoofer_stays(fly, attacks):
    outcome = fly(62, *attacks)
    assert (outcome.suspected == outcome.during(22)).all()


def test_constellations_that_the_spoofer_lacked_clear_it_for_as_long_as_they_stay(fly):
    """The jump back is hidden in an outage, so only the fresh witnesses can tell."""
    first = (
        "jam:on=C+R,start=3,duration=27",
        "jump:distance=200,start=5,duration=20",
        "jam:start=20,duration=10",
    )
    outcome = fly(80, *first, "jam:on=C+R,start=77", four=True)
    assert outcome.suspected[5:60].all() and outcome.served[76] and not outcome.misleading.any()
    assert outcome.suspected[77] and "lost again" in outcome.solutions[77].reason


def test_with_every_check_off_nothing_is_reported(fly):
    checks = dict.fromkeys(InterferenceChecks.__struct_fields__, False)
    outcome = fly(8, "jump:distance=600,start=5", settings={"interference": checks})
    assert outcome.misleading[-1] and outcome.solutions[-1].interference is None
