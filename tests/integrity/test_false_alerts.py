"""All the tests together keep to the period's false-alert budget, however fast the data come."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import chi2

from rtraim.integrity.araim.assessment import Period
from rtraim.integrity.araim.false_alerts import CHI_SQUARE_SHARE, chi_square_limit, period_chi_square_limit
from rtraim.integrity.araim.levels import GAUSSIAN_TAIL
from rtraim.integrity.methods import METHODS
from rtraim.integrity.period.first_passage import vertical_first_passage
from rtraim.monitor.plans import Planner
from tests.integrity.plain_risk import WholeRisk

GROUPS = ((0, 9), (1, 7))


def thresholds(interval_s, **settings):
    """The plan, and each separation test's threshold in sigmas."""
    risk = WholeRisk(GROUPS, 1, 0, **settings)
    plan = Planner(risk.config, risk.config.operations()[0], interval_s).plan_for(GROUPS, (), False)
    method = METHODS[risk.config.integrity.method].assess(risk.skies, plan)
    tested = method.threshold_m > 0
    return plan, method.threshold_m[tested] / method.separation_sigma_m[tested]


@pytest.mark.parametrize("method", ["optimised", "mhss"])
@pytest.mark.parametrize(("operation", "interval_s"), [("apv1", 1.0), ("apv1", 0.05), ("npa", 1.0)])
def test_by_exact_first_passage(method, operation, interval_s):
    plan, sigmas = thresholds(interval_s, operation=operation, integrity={"method": method})
    a, steps, budget = plan.period.correlation, plan.period.steps, plan.budget.pfa_vert + plan.budget.pfa_hor
    grid = np.linspace(sigmas.min(), sigmas.max(), 6)
    exact = [vertical_first_passage(1.0, 0.0, k, a, steps) + 2 * GAUSSIAN_TAIL(k) for k in grid]
    separations = np.exp(np.interp(sigmas, grid, np.log(exact))).sum()
    assert 0.7 * budget < separations <= (1 - CHI_SQUARE_SHARE) * budget
    assert chi_square_limit(11, plan) >= period_chi_square_limit(11, CHI_SQUARE_SHARE * budget, plan.period)


def test_fixed_keeps_the_baselines_thresholds_at_any_rate():
    slow, fast = (thresholds(s, integrity={"method": "mhss", "temporal": "fixed"}) for s in (30.0, 0.05))
    assert slow[1] == pytest.approx(fast[1])
    assert chi_square_limit(11, fast[0]) == pytest.approx(chi2.isf(1e-8, 11))


@pytest.mark.parametrize("steps", [10, 600])
def test_the_chi_square_threshold_holds_over_a_period_by_monte_carlo(steps):
    a, allowed, redundancy = math.exp(-1.5 / steps), 0.05, 4
    drive = np.random.default_rng(steps).normal(size=(1500, redundancy, steps + 1))
    drive[..., 1:] *= math.sqrt(1 - a * a)
    worst = (lfilter([1], [1, -a], drive) ** 2).sum(axis=1).max(axis=-1)
    limit = period_chi_square_limit(redundancy, allowed, Period(GAUSSIAN_TAIL, a, steps))
    assert np.mean(worst > limit) <= allowed < np.mean(worst > limit * (2 / 3) ** 2)
    assert np.mean(worst > chi2.isf(allowed, redundancy)) > 3 * allowed  # one epoch's threshold would not do
