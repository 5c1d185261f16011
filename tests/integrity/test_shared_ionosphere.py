"""Single-frequency ranges whose ionosphere errors are correlated, drawn with no code of the method."""

import numpy as np
import pytest

from rtraim import Monitor, load_config
from rtraim.integrity.methods import METHODS
from rtraim.monitor.plans import Planner
from rtraim_replay import Simulation
from tests.integrity.plain_risk import random_skies

EARTH_M, SHELL_M, VERTICAL_SIGMA_M = 6378e3, 6728e3, 9.0
FOUR = (0, 10), (1, 9), (2, 9), (3, 8)
ONE_FREQUENCY = {"gps": "l1", "galileo": "e1", "beidou": "b1i", "glonass": "l1"}
RISK, FALSE_ALERT, DRAWS = 2e-3, 1e-3, 40_000


def single_frequency_sky(groups, seed, dual=0, **settings):
    """But for the first `dual` satellites."""
    config = load_config(operation="npa", signals=ONE_FREQUENCY, **settings)
    sky = random_skies(config, groups, 1, np.random.default_rng(seed))
    sight, integrity_m2, accuracy_m2, bias_m = (values[0] for values in sky[:4])
    sigma_m = VERTICAL_SIGMA_M / np.sqrt(1 - (EARTH_M / SHELL_M) ** 2 * (1 - sight[:, 2] ** 2))
    sigma_m[:dual] = 0.0
    sky = type(sky)(sight, integrity_m2 + sigma_m**2, accuracy_m2 + sigma_m**2, bias_m, None, sigma_m)
    return sky, Planner(config, config.operations()[0], 1.0).plan_for(groups, (), False)


def covariance_m2(sky, variance_m2, length_m):
    """By the great circles between the pierce points."""
    east, north, up = sky.line_of_sight.T
    angle, azimuth = (
        np.arccos(EARTH_M / SHELL_M * np.hypot(east, north)) - np.arcsin(up),
        np.arctan2(east, north),
    )
    cosine = np.outer(np.cos(angle), np.cos(angle))
    cosine += np.outer(np.sin(angle), np.sin(angle)) * np.cos(azimuth[:, None] - azimuth)
    shared_m2 = np.exp(-SHELL_M * np.arccos(np.minimum(cosine, 1)) / length_m)
    shared_m2 *= np.outer(sky.ionosphere_sigma_m, sky.ionosphere_sigma_m)
    np.fill_diagonal(shared_m2, variance_m2)
    return shared_m2


def independent(sky):
    return sky._replace(ionosphere_sigma_m=None)


def drawn_m(sky, variance_m2, length_m, seed=1):
    noise = np.random.default_rng(seed).standard_normal((DRAWS, len(variance_m2)))
    return noise @ np.linalg.cholesky(covariance_m2(sky, variance_m2, length_m)).T


def passing(assessment, errors_m):
    passes = []
    for part_m in np.array_split(errors_m, 20):
        assessment.ranging = assessment.ranging._replace(residual_m=part_m)
        passes.append(assessment.passes())
    return np.concatenate(passes)


def loosened(method, dual=0, **budget):
    integrity = {"method": method, "temporal": "snapshot", "exclusion": False}
    return single_frequency_sky(FOUR, 1, dual, integrity=integrity, budget=budget)


@pytest.mark.parametrize("length_m", [400e3, 1000e3])
@pytest.mark.parametrize("method", ["optimised", "mhss"])
def test_the_level_keeps_its_budget_and_would_not_for_independent_errors(method, length_m):
    sky, plan = loosened(method, phmi_hor=RISK, p_thres=RISK / 4)
    errors_m = drawn_m(sky, sky.integrity_variance_m2, length_m)

    def risk(assumed):
        assessment = METHODS[method].assess(assumed, plan)
        protection, (east, north, _) = assessment.protection(), assessment.estimator @ errors_m.T
        beyond_m = errors_m[np.hypot(east, north) > protection.hpl_m]
        assessment.ranging = assumed._replace(residual_m=beyond_m)
        return np.count_nonzero(assessment.passes()) / DRAWS if len(beyond_m) else 0.0

    assert risk(sky) <= RISK < risk(independent(sky))


@pytest.mark.parametrize("length_m", [150e3, 1000e3])
@pytest.mark.parametrize("dual", [0, 10])
def test_all_the_tests_together_keep_the_false_alert_budget(dual, length_m):
    third = FALSE_ALERT / 3
    sky, plan = loosened("optimised", dual, pfa_hor=third, pfa_vert=third, pfa_chi2=third, n_es_continuity=1)
    errors_m = drawn_m(sky, sky.accuracy_variance_m2, length_m)
    assert 1 - passing(METHODS["optimised"].assess(sky, plan), errors_m).mean() <= FALSE_ALERT


def test_rare_false_alerts_keep_their_budget_and_would_not_for_independent_errors():
    """GPS has two frequencies, so the position cannot absorb what the others share."""
    allowed, rounds = 1e-5, 100
    sky, plan = loosened("optimised", 10, pfa_hor=1e-12, pfa_vert=1e-12, pfa_chi2=allowed, n_es_continuity=1)
    variance_m2, large_m = sky.accuracy_variance_m2, []
    for seed in range(rounds):  # the rest cannot fail: the threshold is 74, and a fit only lowers the sum
        errors_m = drawn_m(sky, variance_m2, 200e3, seed)
        large_m.append(errors_m[(errors_m**2 / variance_m2).sum(axis=1) > 70])
    ours, theirs = (
        np.count_nonzero(~passing(METHODS["optimised"].assess(one, plan), np.concatenate(large_m)))
        for one in (sky, independent(sky))
    )
    assert 0 < ours <= allowed * rounds * DRAWS < theirs


@pytest.mark.parametrize("groups", [FOUR, ((0, 9), (1, 7)), ((0, 6),)], ids=["four", "two", "GPS"])
@pytest.mark.parametrize("method", ["optimised", "mhss"])
def test_every_sigma_holds_at_any_length_and_is_near_the_worst(method, groups):
    sky, plan = single_frequency_sky(groups, 2, integrity={"method": method})
    assessment = METHODS[method].assess(sky, plan)
    monitored, subsets = (
        assessment.allocation.monitored,
        assessment.axes.vectors @ assessment.subsets.estimator,
    )
    accuracy_m = assessment.protection().accuracy_sigma_m
    for claimed_m, along, variance_m2 in (
        (assessment.risk_curve.sigma_m.T[monitored], subsets[monitored], sky.integrity_variance_m2),
        (
            assessment.separation_sigma_m.T[monitored],
            (subsets - subsets[0])[monitored],
            sky.accuracy_variance_m2,
        ),
        (accuracy_m, assessment.estimator, sky.accuracy_variance_m2),
    ):
        each_m2 = [
            np.vecdot(along @ covariance_m2(sky, variance_m2, L), along) for L in np.geomspace(1e3, 1e9, 60)
        ]
        worst_m = np.sqrt(np.max(each_m2, axis=0))
        assert (worst_m <= claimed_m + 1e-9).all()
        assert (claimed_m <= 1.03 * worst_m + 1e-9).all()


@pytest.mark.parametrize("method", METHODS)
def test_every_methods_level_rises(method):
    sky, plan = single_frequency_sky(FOUR, 1, integrity={"method": method})
    sky = sky._replace(residual_m=np.zeros_like(sky.bias_m))
    ours_m, theirs_m = (
        METHODS[method].assess(one, plan).protection().hpl_m for one in (sky, independent(sky))
    )
    assert ours_m > 1.08 * theirs_m


def test_a_solutions_accuracy_and_fault_free_bounds_allow_for_it():
    monitor = Monitor(load_config(operation="npa", signals=ONE_FREQUENCY))
    (solution,) = monitor.run(Simulation(monitor.config, duration_s=1).records())
    sky, bounds = monitor._tested[1].ranging, monitor.geometry
    true_m2 = bounds.estimator @ covariance_m2(sky, sky.integrity_variance_m2, 1000e3) @ bounds.estimator.T
    independent_m2 = bounds.estimator**2 @ sky.integrity_variance_m2
    assert (1.3 * independent_m2[:2] < true_m2.diagonal()[:2]).all()
    assert (true_m2.diagonal()[:2] < (bounds.estimator**2 @ bounds.sigma_m**2)[:2]).all()
    assert solution.accuracy.east_m**2 > 1.3 * independent_m2[0]
