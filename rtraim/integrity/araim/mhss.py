"""Multiple-hypothesis solution separation: the baseline ARAIM user algorithm.

Arrays over axes and modes have shape (..., 3, K), and mode 0 is the fault-free one.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri

from rtraim.arrays import BoolArray, FloatArray
from rtraim.integrity.araim.assessment import EAST, NORTH, UP, Plan, Protection, Risks
from rtraim.integrity.araim.levels import GAUSSIAN_TAIL, RiskCurve
from rtraim.integrity.araim.modes import CACHED_LISTS
from rtraim.integrity.araim.subsets import (
    Ranging,
    chi_square,
    geometry_matrix,
    over_satellites,
    solve_subsets,
)

# Removing a constellation's only satellite moves nothing: both separation and threshold are rounding noise.
ROUNDING_M = 1e-6


class _Allocation(NamedTuple):
    """What follows from the plan and from which subsets can be solved."""

    multiplier: FloatArray  # (..., 3, 1): K, of the thresholds
    p_not_monitored: FloatArray  # (...)
    allowed: FloatArray  # (..., 3)
    epoch_weight: FloatArray  # (..., 1, K)
    period_weight: FloatArray  # (..., 1, K)
    cap: FloatArray | None
    counts_for_emt: BoolArray  # (..., K)


class Mhss:
    """The tests and levels of one geometry, or of a batch that shares a plan."""

    def __init__(self, ranging: Ranging, plan: Plan) -> None:
        self.ranging, self.plan, self.modes = ranging, plan, plan.modes
        self.geometry = geometry_matrix(ranging.line_of_sight, self.modes.clocks)
        self.subsets = estimator, _, solvable = solve_subsets(
            self.geometry, ranging.integrity_variance_m2, self.modes.kept
        )
        difference = estimator - estimator[..., :1, :, :]
        if np.count_nonzero(solvable) == solvable.size:
            self._allocation = _usual_allocation(plan)
        else:
            self._allocation = _allocate(plan, solvable)
            difference *= solvable[..., None, None]
        self._difference = difference
        separation_m2 = over_satellites(difference * difference, ranging.accuracy_variance_m2)
        self.threshold_m = self._allocation.multiplier * np.sqrt(separation_m2)

    def passes(self) -> BoolArray:
        """Whether every separation is within its threshold, and the residuals pass the chi-square test."""
        residual_m = self.ranging.residual_m
        if residual_m is None:
            raise ValueError("the tests need residuals")
        excess_m = np.abs(over_satellites(self._difference, residual_m)) - self.threshold_m
        return (np.maximum.reduce(excess_m, (-2, -1)) <= ROUNDING_M) & self._fits(residual_m)

    def protection(self) -> Protection:
        """The levels, EMT and accuracy, and the risks if the plan has alert limits."""
        plan, allocation, subsets = self.plan, self._allocation, self.subsets
        offset_m, sigma_m = self.threshold_m + subsets.bias_m(self.ranging.bias_m), subsets.sigma_m()
        period = RiskCurve(
            offset_m, sigma_m, allocation.period_weight, plan.tail or GAUSSIAN_TAIL, allocation.cap
        )
        level_m = period.level_m(allocation.allowed)

        risks = None
        if plan.hal_m is not None:
            limit_m = _axis_limits_m(np.where(level_m < np.inf, level_m, 1.0), plan.hal_m, plan.val_m)
            epoch = RiskCurve(offset_m, sigma_m, allocation.epoch_weight)
            risks = Risks(epoch.risk(limit_m), period.risk(limit_m), allocation.allowed + 0 * limit_m)
            # The search stops just above the root, which must not fail a limit that the risk meets.
            met = (risks.period <= risks.allowed) & (level_m < np.inf)
            level_m = np.where(met, np.minimum(level_m, limit_m), level_m)

        emt_m = np.maximum.reduce(self.threshold_m[..., UP, :] * allocation.counts_for_emt, -1)
        accuracy_m = subsets.first_sigma_m(self.ranging.accuracy_variance_m2)
        return Protection(level_m, emt_m, accuracy_m, allocation.p_not_monitored + 0 * emt_m, risks)

    def _fits(self, residual_m: FloatArray) -> BoolArray:
        satellites, states = self.geometry.shape[-2:]
        limit = chi_square_limit(satellites - states, self.plan.budget.pfa_chi2)
        variance_m2 = self.ranging.accuracy_variance_m2
        fits = np.vecdot(residual_m, residual_m / variance_m2) <= limit
        if np.count_nonzero(fits) == fits.size:  # fitting can only lower the sum
            return fits
        return chi_square(self.geometry, variance_m2, residual_m, self.modes.kept[:1])[..., 0] <= limit


def _allocate(plan: Plan, solvable: BoolArray) -> _Allocation:
    budget, modes = plan.budget, plan.modes
    tests = np.maximum(solvable.sum(axis=-1) - 1, 1) * budget.n_es_continuity
    false_alert = np.array([budget.pfa_hor / 4, budget.pfa_hor / 4, budget.pfa_vert / 2])
    p_not_monitored = modes.p_left_out(solvable)
    left = plan.share * (1 - p_not_monitored / budget.phmi)

    p_instant, p_period = ((solvable * p)[..., None, :] for p in (modes.p_instant, modes.p_period))
    p_instant[..., 0] = 2.0  # a fault pushes one way; the fault-free error may go either
    p_period[..., 0] = 1.0  # the exceedance already counts both ways
    return _Allocation(
        multiplier=-ndtri(false_alert / tests[..., None])[..., None],
        p_not_monitored=p_not_monitored,
        allowed=left[..., None] * np.array(budget.phmi_by_axis),
        epoch_weight=p_instant,
        period_weight=p_period if plan.tail else p_instant * budget.n_es_integrity,
        cap=p_period if budget.cap_missed_detection and not plan.tail else None,
        counts_for_emt=solvable & (modes.p_instant >= budget.p_emt),
    )


@lru_cache(CACHED_LISTS, typed=True)
def _usual_allocation(plan: Plan) -> _Allocation:
    return _allocate(plan, np.ones(len(plan.modes.removed), dtype=bool))


@lru_cache
def chi_square_limit(redundancy: int, false_alert: float) -> float:
    """The chi-square test's threshold; with no redundancy there is nothing to test."""
    return float(chdtri(redundancy, false_alert)) if redundancy > 0 else np.inf


def _axis_limits_m(level_m: FloatArray, hal_m: float, val_m: float | None) -> FloatArray:
    """The alert limits by axis: the corner of the horizontal levels' box, moved onto the HAL circle."""
    limit_m = level_m * (hal_m / np.hypot(level_m[..., EAST], level_m[..., NORTH]))[..., None]
    limit_m[..., UP] = level_m[..., UP] if val_m is None else val_m
    return limit_m
