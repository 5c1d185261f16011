"""The published risk holds when a fault moves the height, and the troposphere follows it."""

import numpy as np
import pytest
from scipy.stats import norm

from rtraim import load_config
from rtraim.gnss.troposphere import obliquity, zenith_delay_m
from rtraim.integrity.araim.solution_separation import SolutionSeparation
from rtraim.integrity.araim.subsets import Ranging
from rtraim.integrity.methods import METHODS
from rtraim.monitor.plans import Planner
from tests.integrity.plain_risk import random_skies
from tests.monitor.scenes import Scene

AZIMUTH_RAD = np.radians([10, 95, 200, 270, 150])
LIMIT_SIGMAS = 3.0  # so that the risk can be counted


def sky(spread_deg):
    """Four satellites on nearly one cone, and a fifth overhead on which the height depends."""
    elevation_rad = np.radians([8, 8 + spread_deg, 8, 8 + spread_deg, 80])
    level = np.cos(elevation_rad)
    sight = np.stack([level * np.sin(AZIMUTH_RAD), level * np.cos(AZIMUTH_RAD), np.sin(elevation_rad)], -1)
    return Ranging(sight, np.ones(5), np.ones(5), np.zeros(5)), obliquity(elevation_rad)


@pytest.mark.parametrize("spread_deg", [0.4, 1.0, 3.0])
def test_the_subset_without_the_fault_errs_by_no_more_than_is_allowed_for(spread_deg):
    config = load_config(operation="enroute", integrity={"method": "mhss", "temporal": "snapshot"})
    plan, (ranging, slant) = Planner(config, config.operations()[0], 1.0).plan([5]), sky(spread_deg)
    method = METHODS["mhss"].assess(ranging, plan)
    mode = plan.modes.removed[:, 4].argmax()
    threshold_m, sigma_m = method.threshold_m[2, mode], method.risk_curve.sigma_m[2, mode]

    # The fault just passes its test, and the healthy ranges are corrected at the height that it gives.
    worst_m = 0.0
    for height_m in (-threshold_m - LIMIT_SIGMAS * sigma_m, threshold_m + LIMIT_SIGMAS * sigma_m):
        spoilt_m = slant * (zenith_delay_m(0.0, 0.0, 200) - zenith_delay_m(0.0, height_m, 200))
        worst_m = max(worst_m, abs(method.subsets.estimator[mode, 2] @ spoilt_m))
    assert norm.sf(LIMIT_SIGMAS - worst_m / sigma_m) > 1.05 * norm.sf(LIMIT_SIGMAS)  # it matters
    assert method.risk_curve.offset_m[2, mode] >= threshold_m + worst_m


def test_a_geometry_too_weak_to_linearise_has_no_level_and_an_ordinary_one_pays_little():
    config = load_config(operation="enroute", integrity={"method": "mhss"})
    plan = Planner(config, config.operations()[0], 1.0).plan([5])
    weak, ordinary = (
        [
            METHODS["mhss"].assess(sky(spread_deg)[0], plan._replace(linearised=on)).protection()
            for on in (0, 1)
        ]
        for spread_deg in (0.05, 35.0)
    )
    assert weak[0].vpl_m < weak[1].vpl_m == np.inf
    assert ordinary[0].vpl_m < ordinary[1].vpl_m < 1.01 * ordinary[0].vpl_m


@pytest.mark.parametrize("method", ["optimised", "mhss"])
def test_an_error_of_metres_is_charged_too(method):
    config = load_config(integrity={"method": method})
    plan = Planner(config, config.operations()[0], 1.0).plan([9, 7])
    ranging = random_skies(config, ((0, 9), (1, 7)), 1, np.random.default_rng(1))
    assessment = METHODS[method].assess(ranging, plan)
    vpl_m, slant = assessment.protection().vpl_m[0], obliquity(np.arcsin(ranging.line_of_sight[0, :, 2]))
    spoilt_m = slant * (zenith_delay_m(0.0, 0.0, 200) - zenith_delay_m(0.0, -vpl_m, 200))
    moved_m = np.abs(assessment.subsets.estimator[0, :, 2] @ spoilt_m)
    charged_m = (assessment.risk_curve.offset_m - assessment.threshold_m)[0, -1]
    monitored = assessment.allocation.monitored.reshape(-1)
    assert vpl_m < 50
    assert (charged_m >= moved_m)[monitored].all()


@pytest.mark.parametrize(("operation", "state"), [("npa", "available"), ("apv1", "unavailable")])
def test_a_height_with_no_bound_ends_only_vertical_service(monkeypatch, operation, state):
    """A rare mode with no bound can fit the horizontal budget and not the vertical one."""
    bounded = SolutionSeparation.protection

    def without_vpl(tests, limits_m=None):
        protection = bounded(tests, limits_m)
        return protection._replace(vpl_m=protection.vpl_m * np.inf)

    monkeypatch.setattr(SolutionSeparation, "protection", without_vpl)
    (solution,) = Scene(1, operation=operation).run()
    assert (solution.state, solution.vpl_m) == (state, None)
