"""Least squares, plain separation and Ene's MHSS, against their textbook formulas written out directly."""

from itertools import combinations
from typing import get_args

import numpy as np
import pytest
from msgspec import structs
from scipy import optimize, stats

from rtraim.config.monitor import MethodName
from rtraim.integrity.araim.assessment import Plan
from rtraim.integrity.araim.modes import Priors
from rtraim.integrity.araim.subsets import Ranging
from rtraim.integrity.budget import VERTICAL_BUDGET
from rtraim.integrity.classical.least_squares import LeastSquares
from rtraim.integrity.classical.separation import Separation
from rtraim.integrity.classical.threshold_free import ThresholdFree
from rtraim.integrity.methods import METHODS

OTHERS = [LeastSquares, Separation, ThresholdFree]
SNAPSHOT = structs.replace(VERTICAL_BUDGET, phmi_vert=1e-7, p_thres=1e-8, fc_thres=0.0, n_es_integrity=1.0)


def case(counts=(6, 5), seed=1, p_sat=1e-4, p_const=1e-7, budget=SNAPSHOT, bias_m=0.3):
    rng, total = np.random.default_rng(seed), sum(counts)
    azimuth, elevation = np.arange(total) * 2.4, rng.uniform(0.1, 1.5, total)
    level = np.cos(elevation)
    line_of_sight = np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)])
    variance_m2 = rng.uniform(1, 3, total)
    errors_m = rng.normal(0, np.sqrt(variance_m2))
    members, systems = tuple(np.repeat(range(len(counts)), counts).tolist()), len(counts)
    priors = Priors(members, (p_sat,) * total, (0.0,) * total, (p_const,) * systems, (0.0,) * systems)
    return Ranging(line_of_sight, variance_m2, variance_m2, np.full(total, bias_m), errors_m), Plan(
        priors, budget
    )


def solve(ranging, plan, removed=()):
    """The geometry matrix, and the estimator of position and clocks."""
    geometry = np.column_stack([-ranging.line_of_sight, plan.priors.membership().T])
    root_weight = ranging.integrity_variance_m2**-0.5
    root_weight[list(removed)] = 0
    return geometry, np.linalg.pinv(geometry * root_weight[:, None]) * root_weight


def offset_and_sigma_m(ranging, plan, removed):
    up, all_in_view = (solve(ranging, plan, out)[1][2] for out in (removed, ()))
    offset_m = abs((up - all_in_view) @ ranging.residual_m) + np.abs(up) @ ranging.bias_m
    return offset_m, np.sqrt(up**2 @ ranging.integrity_variance_m2)


def test_every_method_that_a_config_can_name_has_a_threat_model():
    assert set(METHODS) == set(get_args(MethodName))
    assert METHODS["optimised"].threat_model == METHODS["mhss"].threat_model
    assert len({method.threat_model for method in METHODS.values()}) == len(METHODS) - 1


def test_least_squares_has_the_classical_slope_statistic_and_arp():
    ranging, plan = case()
    geometry, estimator = solve(ranging, plan)
    leftover = np.eye(11) - geometry @ estimator
    slopes_m = np.abs(estimator[:3]) * np.sqrt(ranging.integrity_variance_m2 / leftover.diagonal())
    threshold = stats.chi2.isf((3.9e-6 + 9e-8) / 25, 11 - 5)
    found = LeastSquares(ranging, plan)
    assert found.arp_m == pytest.approx(slopes_m.max(axis=1) * np.sqrt(threshold))
    assert found.chi_square() == pytest.approx(
        np.sum((leftover @ ranging.residual_m) ** 2 / ranging.integrity_variance_m2)
    )


@pytest.mark.parametrize("faults", [1, 2, 3])
def test_separation_spans_every_subsets_interval(faults):
    ranging, plan = case()
    subsets = [removed for size in range(faults + 1) for removed in combinations(range(11), size)]
    reach_m = max(np.dot(offset_and_sigma_m(ranging, plan, removed), (1, 5.3267)) for removed in subsets)
    found = Separation(ranging, plan._replace(separation_faults=faults)).protection()
    assert found.vpl_m == pytest.approx(reach_m, rel=1e-4)
    assert found.p_not_monitored == pytest.approx(stats.binom.sf(faults, 11, 1e-4) + 2e-7, rel=1e-6, abs=0)


def test_enes_two_levels_follow_their_equations():
    ranging, plan = case()
    modes = plan.modes
    offset_m, sigma_m = np.transpose(
        [offset_and_sigma_m(ranging, plan, np.flatnonzero(row)) for row in modes.removed]
    )
    allowed = 1e-7 * (1 - modes.p_not_monitored / 1.02e-7)

    def excess(level_m):
        return modes.p_instant @ stats.norm.sf(level_m, [offset_m, -offset_m], sigma_m).sum(axis=0) - allowed

    assert 0 <= ThresholdFree(ranging, plan).weighted_vpl_m() - optimize.brentq(excess, 0, 500) <= 0.005
    level_m = ThresholdFree(ranging, plan).protection().vpl_m
    assert modes.p_instant @ (2 * stats.norm.sf(level_m, offset_m, sigma_m)) <= allowed


def simulated_risk(method, vpl_m):
    """With a budget of 1e-2, where each satellite fails by whichever of some sizes misleads most."""
    budget = structs.replace(SNAPSHOT, phmi_vert=1e-2, p_thres=3e-3, pfa_vert=1e-3, n_es_continuity=1.0)
    ranging, plan = case(counts=(7,), p_sat=0.01, p_const=0.0, budget=budget, bias_m=0.0)
    noise_m = np.random.default_rng(2).normal(0, np.sqrt(ranging.integrity_variance_m2), (300, 7))
    up = solve(ranging, plan)[1][2]

    def misleading(fault_m):
        batch = Ranging(*(np.broadcast_to(a, (300, *a.shape)) for a in ranging[:4]), noise_m + fault_m)
        found = method(batch, plan)
        return np.mean((np.abs(batch.residual_m @ up) > vpl_m(found)) & found.passes())

    worst = [max(misleading(size_m * one) for size_m in (6, 12, 50)) for one in np.eye(7)]
    return 0.93 * misleading(0.0) + 0.01 * sum(worst)


@pytest.mark.parametrize("method", OTHERS)
def test_single_faults_keep_within_a_loosened_budget_unless_the_level_is_cut(method):
    whole, cut = (simulated_risk(method, lambda found, k=k: found.protection().vpl_m / k) for k in (1, 4))
    assert whole <= 1e-2 < cut


def test_the_weighted_sum_breaks_the_budget_which_is_why_it_never_protects():
    assert simulated_risk(ThresholdFree, ThresholdFree.weighted_vpl_m) > 2e-2


@pytest.mark.parametrize("method", OTHERS)
@pytest.mark.parametrize("counts", [(4,), (4, 1)])
def test_no_redundancy_gives_no_level(method, counts):
    assert np.isinf(method(*case(counts)).protection()[:2]).all()


@pytest.mark.parametrize("method", OTHERS)
def test_an_excluded_satellite_is_simply_absent_from_the_geometry(method):
    ranging, plan = case()
    found = method(ranging.take(np.arange(1, 11)), plan._replace(excluded=(0,))).protection()
    assert found.accuracy_sigma_m[2] == pytest.approx(offset_and_sigma_m(ranging, plan, (0,))[1])
    assert 5 * found.accuracy_sigma_m[2] < found.vpl_m < 100
