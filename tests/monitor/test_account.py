"""The account of unmonitored faults, in skies that change at once."""

import math
from itertools import combinations

import numpy as np
import pytest

from rtraim import Epoch, Monitor, load_config
from rtraim.integrity.araim.assessment import Problem
from rtraim.integrity.araim.optimised.account import Account, Prices, Quote, room_for_open_sky
from rtraim.monitor.plans import Planner
from rtraim_replay import Simulation
from tests.integrity.plain_account import sliding_periods, watch
from tests.monitor.scenes import NO_INTERFERENCE_CHECKS, Scene, only

PAIR_NOW, PAIR_HOUR = 1e-5 * 1e-5, 2e-5 * 2e-5  # of two GPS satellites
GPS_HOUR = 2e-8
BUT_PAIRS = np.arange(1 + 8 + 28) <= 8  # of the modes of eight satellites


def gps_sky(time_s, numbers):
    config = load_config(operation="npa")
    plan = Planner(config, config.operations()[0], 1.0).plan([len(numbers)])
    return Problem(time_s, (*(f"G{number:02d}" for number in numbers), "G"), None, None, plan)


def with_pairs_unmonitored(account, numbers, first_s, last_s):
    account.quote(gps_sky(first_s, numbers))
    account.enter(gps_sky(first_s, numbers), BUT_PAIRS, 9e-8)
    account.note_epoch(first_s)
    account.note_epoch(last_s)


@pytest.mark.parametrize(
    ("lasted_s", "now_s", "each"),
    [(1, 2, PAIR_NOW), (3600, 3601, PAIR_HOUR), (3600, 5400, (PAIR_NOW + PAIR_HOUR) / 2), (3600, 7201, 0.0)],
    ids=["briefly", "for the period", "for half of this period", "before this period"],
)
def test_a_satellite_that_has_set_costs_its_standing_faults_and_those_that_began(lasted_s, now_s, each):
    account = Account()
    with_pairs_unmonitored(account, range(1, 9), 0, lasted_s)
    spent = account.quote(gps_sky(now_s, range(2, 10))).lasting.total(BUT_PAIRS)
    assert spent == pytest.approx(GPS_HOUR + 28 * PAIR_HOUR + 7 * each, abs=1e-11)


def test_only_the_next_five_minutes_of_a_new_combination_fall_due():
    account = Account()
    with_pairs_unmonitored(account, range(1, 9), 0, 3600)
    quote = account.quote(gps_sky(3601, range(2, 10)))
    assert quote.lasting.total(BUT_PAIRS) - quote.due.total(BUT_PAIRS) == pytest.approx(
        7 * (PAIR_HOUR - PAIR_NOW) * 11 / 12
    )


def test_a_fault_that_is_never_monitored_falls_due_for_the_whole_period_at_once():
    assert Account().quote(gps_sky(0, range(1, 9))).due.unavoidable == pytest.approx(GPS_HOUR, abs=1e-11)


def test_a_small_sky_leaves_room_for_every_three_faults_of_a_full_one_that_turns_for_an_hour():
    constellations, satellites = [2e-8, 3e-4, 2e-4, 1.1e-4], [2e-5, 5e-5, 8e-5, 1.36e-4] * 10  # in an hour
    p_three = sum(map(math.prod, combinations(constellations + satellites, 3)))
    assert room_for_open_sky(gps_sky(0, range(1, 9)).plan) == pytest.approx(1.25**3 * p_three, rel=0.01)


def test_that_room_is_closed_to_listed_modes_and_open_to_a_sky_that_monitors_them_all():
    prices = Prices(8.9e-8, np.array([0.0, 1e-10]))
    monitored = np.array([[True, False], [True, True]])
    is_overdrawn = Quote(prices, prices, 9e-8).is_overdrawn(monitored, gps_sky(0, range(1, 9)).plan)
    assert is_overdrawn.tolist() == [True, False]


def test_a_reserve_is_a_ceiling_for_a_period_after_its_choice():
    account = Account()
    with_pairs_unmonitored(account, range(1, 9), 0, 100)
    ceilings = [account.quote(gps_sky(time_s, range(1, 9))).ceiling for time_s in (101, 3700, 3701)]
    assert ceilings == [9e-8, 9e-8, np.inf]


@pytest.mark.parametrize("wild_s", [-1e6, 1e6])
def test_one_wild_time_tag_empties_nothing(wild_s):
    plain, disturbed = Account(), Account()
    for account in (plain, disturbed):
        with_pairs_unmonitored(account, range(1, 9), 0, 600)
    with_pairs_unmonitored(disturbed, range(5, 13), wild_s, wild_s)
    assert (
        len(
            {account.quote(gps_sky(602, range(13, 21))).lasting.unavoidable for account in (plain, disturbed)}
        )
        == 1
    )


def four_constellations(seconds, **settings):
    config = load_config(fallback=[], interference=NO_INTERFERENCE_CHECKS, **settings)
    records = list(Simulation(config, duration_s=seconds, interval_s=5, moving=False).records())
    epochs = [record for record in records if isinstance(record, Epoch)]
    return config, [record for record in records if not isinstance(record, Epoch)], epochs


@pytest.mark.parametrize("operation", ["npa", "apv1"])
def test_satellites_that_come_and_go_at_random_are_paid_for(operation):
    config, navigation, epochs = four_constellations(600, operation=operation)
    rng = np.random.default_rng(1)
    flickering = [only(e, [name for name in e.satellites if rng.random() < 0.6]) for e in epochs]
    watched = watch(config, navigation + flickering)
    periods = sliding_periods(watched, config.operations()[0].limits.period_s)
    assert len(watched) > len(epochs) / 2
    assert (periods.uncovered <= periods.least_published).all()


def test_a_cold_start_that_finds_gps_last_has_room_for_it():
    config, navigation, epochs = four_constellations(30)
    without = [only(e, [name for name in e.satellites if name[0] in "EC"]) for e in epochs[:2]]
    solutions = list(Monitor(config).run(navigation + without + epochs[2:]))
    assert solutions[0].hpl_m and {solution.state for solution in solutions[3:]} == {"available"}


def test_a_sky_that_the_account_cannot_pay_for_has_no_level_until_the_period_has_passed():
    config, navigation, epochs = four_constellations(200)
    weak = [
        n
        for letter, count in zip("GEC", (3, 9, 9), strict=True)
        for n in [s for s in epochs[0].satellites if s[0] == letter][:count]
    ]
    later = [only(epoch, [name for name in weak if name in epoch.satellites]) for epoch in epochs[2:]]
    assert next(Monitor(config).run(navigation + later)).hpl_m  # with no past, it has one

    solutions = list(Monitor(config).run(navigation + epochs[:2] + later))
    assert [solution.hpl_m is None for solution in solutions] == [False] * 2 + [True] * 30 + [False] * 8
    assert (solutions[2].cause, "the last 150 s" in solutions[2].reason) == ("redundancy", True)


def test_a_mode_that_would_end_every_service_may_have_the_rest_of_the_account():
    config, navigation, epochs = four_constellations(10, operation="enroute")
    weak = ["G05", "G15", "G19", "G24", "E04", "C25", "C33", "R07", "R18", "R24"]
    stream = [*navigation, epochs[0], only(epochs[1], weak)]
    assert [solution.state for solution in Monitor(config).run(stream)] == ["available"] * 2
    watched = watch(config, stream)
    periods = sliding_periods(watched, 3600)
    assert (periods.uncovered <= periods.least_published).all()


def test_a_fault_of_gps_counts_in_the_emt_though_its_prior_is_just_the_limit():
    scene = Scene(1, operation="lpv200", ism="study", signals={"galileo": "off"})
    monitor = Monitor(scene.config)
    (solution,) = monitor.run(scene.navigation + scene.epochs)
    tests = monitor._tested[1].assessment
    one_out = np.count_nonzero(~tests.subsets.estimator.any(axis=1), axis=1) == 1
    assert one_out.sum() == sum(report.use == "used" for report in solution.satellites)
    assert solution.emt_m == tests.threshold_m[-1, one_out].max() > 3


def test_room_for_the_turning_sky_refuses_no_config_that_could_do_without_it():
    support = {"p_sat": 3e-4}
    config = load_config(gps=support, galileo=support, signals={"beidou": "off", "glonass": "off"})
    assert Monitor(config, "live").assumptions().operation == "apv1"
