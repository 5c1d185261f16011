"""Which fault modes to leave unmonitored: the rare ones that would raise the levels most."""

import numpy as np

from rtraim.arrays import BoolArray, FloatArray
from rtraim.integrity.araim.assessment import Plan
from rtraim.integrity.araim.levels import GAUSSIAN_TAIL
from rtraim.integrity.araim.modes import FaultModes
from rtraim.integrity.araim.optimised.estimate import FAR_BELOW_M, by_axis, estimate
from rtraim.integrity.araim.optimised.tuning import Tuning
from rtraim.integrity.araim.solution_separation import Allocation
from rtraim.integrity.araim.subsets import Ranging, Subsets

TUNED_SHARE = 0.9  # roughly what the later choices leave of a level


def modes_to_monitor(ranging: Ranging, plan: Plan, modes: FaultModes, subsets: Subsets) -> BoolArray:
    """Shape (..., K), for the all-in-view geometry. The same choice must serve every set of exclusions."""
    budget, solvable = plan.budget, subsets.solvable
    p_left_out = modes.p_left_out(solvable)
    allocation = Allocation.of(plan, modes, solvable, p_left_out, capped=True)
    terms = Tuning(ranging, plan, subsets, allocation)
    needed_m = terms.needed_m()
    room = (budget.p_thres - p_left_out)[..., None]
    optional = solvable & (modes.p_period <= room)
    optional[..., 0] = False
    unavoidable_m = np.where(optional[..., None, :], FAR_BELOW_M, needed_m)
    level_m = by_axis(TUNED_SHARE * estimate(unavoidable_m, terms.decay_m).level_m)

    # Monitored, a mode spends its probability times its chance of a miss, out of one level's share.
    # Unmonitored, it spends its probability, out of the whole budget.
    matters = _levels_that_matter(plan)
    tail = plan.period.exceedance if plan.period else GAUSSIAN_TAIL
    miss = tail(terms.sigmas + (level_m - needed_m) / terms.sigma_m)
    miss = np.minimum(miss * allocation.period_weight / (modes.p_period + 1e-300), 1.0)
    by_level = matters * budget.phmi / (plan.share * np.array([budget.phmi_hor, budget.phmi_vert]))
    optional &= (miss * by_axis(by_level)).sum(axis=-2) > matters.sum()

    harm = np.where(optional, (needed_m / level_m * by_axis(matters)).max(axis=-2), -np.inf)
    order = np.argsort(-harm, axis=-1, kind="stable")
    left_out = np.empty_like(optional)
    np.put_along_axis(left_out, order, np.cumsum(modes.p_period[order], axis=-1) <= room, axis=-1)
    return solvable & ~(left_out & optional)


def _levels_that_matter(plan: Plan) -> FloatArray:
    """1 or 0, for the horizontal and the vertical one."""
    vertical = plan.val_m is not None or plan.budget.phmi_vert > plan.budget.phmi_hor
    return np.array([1.0, vertical])
