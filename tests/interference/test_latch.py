"""A suspicion ends when the spoofer has been seen to leave, and not before."""

import pytest

from rtraim import Monitor, load_config
from rtraim.config.interference import InterferenceChecks
from rtraim.interference.latch import MOST_JUMPS, PROBATION_S
from rtraim_replay import Simulation, inject
from tests.interference.tables import GPS_AND_GALILEO


@pytest.mark.parametrize(
    "attack",
    [
        "jump:distance=600",
        "jump:distance=600,on=G",
        "time:shift=0.00001",
        "repeater:distance=300",
        "drag:speed=3,power=6",
        "drag:speed=50",
        "jump:distance=600,on=G,power=6",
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
        [
            "jump:distance=22,start=22",
            "jump:distance=600,bearing=90,start=24,duration=2",
        ],  # another comes and goes
        ["jump:distance=22,start=22", "jump:distance=600,bearing=90,start=22,duration=2"],  # or came with it
        ["jump:distance=22,start=22", "repeater:distance=300,start=24,duration=2"],
        ["jump:distance=22,start=22", "time:shift=0.00001,start=24,duration=2"],
        ["drag:speed=50,start=22", "jump:distance=-150,start=25"],  # back where it was, but only for a moment
        [
            "jump:distance=22,start=22",
            "jam:start=23,duration=3",
            "jump:distance=-200,start=26",
        ],  # a loose fit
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
    assert outcome.suspected[5:59].all() and outcome.served[76] and not outcome.misleading.any()
    assert outcome.suspected[77] and "lost again" in outcome.solutions[77].reason


@pytest.mark.parametrize(
    "attacks",
    [
        [
            "jump:distance=600,start=22,duration=6",
            "jump:distance=80,bearing=90,start=24,duration=4",
        ],  # both at once
        ["jump:distance=600,start=22,duration=3", "jump:distance=80,bearing=90,start=24,duration=4"],
        [f"jump:distance=30,start={8 + second},duration={20 - second}" for second in range(18)],
        ["jump:distance=600,on=G,start=22,duration=6", "jump:distance=600,on=E,start=25,duration=3"],
        ["drag:speed=3,power=6,start=22,duration=4", "jam:start=25,duration=3"],  # it leaves in an outage
    ],
)
def test_it_ends_once_all_is_undone(fly, attacks):
    outcome = fly(62, *attacks)
    assert outcome.suspected[outcome.during(22, 27 + PROBATION_S)].all() and outcome.served[-1]


def test_a_spoofer_that_keeps_jumping_fills_no_memory():
    records = Simulation(load_config(**GPS_AND_GALILEO), duration_s=25).records()
    monitor = Monitor(load_config(**GPS_AND_GALILEO))
    list(monitor.run(inject(records, [f"jump:distance=30,start={second}" for second in range(2, 22)])))
    assert len(monitor.standing_anomalies) == MOST_JUMPS


def test_an_aircraft_may_turn_under_a_repeater(fly):
    outcome = fly(220, "repeater:distance=300,start=170,duration=8")
    turned_deg = outcome.solutions[179].velocity.track_deg - outcome.solutions[169].velocity.track_deg
    assert abs(turned_deg) > 10 and outcome.suspected[170] and outcome.served[-1]


@pytest.mark.parametrize(("speed", "is_over"), [(0.001, True), (0.3, False)])
def test_power_that_is_turned_down_is_answered_by_a_parked_receiver_that_stays_home(fly, speed, is_over):
    outcome = fly(
        95, f"drag:speed={speed},start=15", "time:rate=1e-15,power=6,start=22,duration=5", moving=False
    )
    assert outcome.suspected[22:85].all() and outcome.served[-1] == is_over


def test_an_outage_long_after_the_power_was_turned_down_answers_nothing(fly):
    attacks = (
        "drag:speed=3,start=22",
        "time:rate=1e-15,power=6,start=22,duration=5",
        "jam:start=40,duration=2",
    )
    assert fly(80, *attacks).suspected[22:].all()


def test_every_witness_from_before_must_be_back(fly):
    outcome = fly(80, "jump:distance=600,start=5,duration=3", "jam:on=R,start=6,duration=39", four=True)
    assert outcome.suspected[5:74].all() and outcome.served[-1]


@pytest.mark.parametrize(
    "others",
    [
        ["jam:on=C+R,start=3,duration=27"],  # no break in which the spoofer could have left
        ["jam:on=C+R,start=6,duration=6", "jam:start=9,duration=6"],  # too brief to know what it lacks
        [
            "R:step=900,start=3,duration=27",
            "jam:start=20,duration=10",
        ],  # a faulty constellation is not lacking
        ["jam:on=C,start=3,duration=27", "jam:on=R,start=3,duration=45", "jam:start=20,duration=10"],
    ],
)
def test_a_constellation_that_merely_comes_back_is_no_fresh_witness(fly, others):
    assert fly(70, "jump:distance=200,start=5", *others, four=True).suspected[5:].all()


FRESH_AT_30_S = (
    "jam:on=C+R,start=3,duration=27",
    "jump:distance=200,start=5,duration=20",
    "jam:start=20,duration=10",
)


def test_fresh_witnesses_end_nothing_until_the_others_agree_too(fly):
    outcome = fly(75, *FRESH_AT_30_S, "jam:on=E,start=35,duration=35", four=True)
    assert outcome.suspected[5:70].all() and outcome.served[-1]


def test_witnesses_that_ended_a_suspicion_may_be_lost_a_quarter_of_an_hour_later(fly):
    outcome = fly(1100, *FRESH_AT_30_S, "jam:on=C+R,start=1050", four=True, interval_s=2.5)
    assert outcome.suspected[outcome.during(5, 55)].all() and not outcome.suspected[outcome.during(70)].any()


def test_a_jump_does_not_end_a_loud_drag_off_that_goes_on(fly):
    attacks = (
        "drag:speed=3,start=22",
        "time:rate=1e-15,power=6,start=22,duration=10",
        "jump:distance=90,start=25",
    )
    assert fly(70, *attacks).suspected[22:].all()
    assert fly(70, *attacks[:2], "jump:distance=90,start=35").suspected[22:].all()
    assert fly(70, *attacks[:2], "jump:distance=90,start=25,duration=1").suspected[22:].all()


def test_with_every_check_off_nothing_is_reported(fly):
    checks = dict.fromkeys(InterferenceChecks.__struct_fields__, False)
    outcome = fly(8, "jump:distance=600,start=5", settings={"interference": checks})
    assert outcome.misleading[-1] and outcome.solutions[-1].interference is None
