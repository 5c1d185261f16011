"""The method `optimised`: its choices, put into the shared tests and risk."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from rtraim.arrays import BoolArray, FloatArray, stacked
from rtraim.integrity.araim.assessment import Plan
from rtraim.integrity.araim.modes import FaultModes
from rtraim.integrity.araim.optimised.estimate import AXES
from rtraim.integrity.araim.optimised.grouped_modes import grouped_modes
from rtraim.integrity.araim.optimised.harm import modes_to_monitor
from rtraim.integrity.araim.optimised.tuning import Tuning
from rtraim.integrity.araim.solution_separation import Allocation, SolutionSeparation
from rtraim.integrity.araim.subsets import Ranging, Subsets, geometry_matrix, solve_subsets

ROUNDS = 2  # of moving the estimator


class Choices(NamedTuple):
    """They hold for any geometry of the same satellites, and are good for nearly the same one."""

    monitored: BoolArray  # (..., K): the all-in-view solution's choice of modes
    allocation: Allocation
    adjustment: FloatArray  # (..., 3, n): what the estimator adds to least squares
    multiplier: FloatArray  # (..., A, K): each threshold in sigmas

    @classmethod
    def stacked(cls, each: Sequence[Self]) -> Self:
        """Those of several geometries with one plan, as a batch."""
        monitored, allocations, adjustment, multiplier = zip(*each, strict=True)
        allocation = Allocation(*map(stacked, zip(*allocations, strict=True)))
        return cls(stacked(monitored), allocation, stacked(adjustment), stacked(multiplier))

    def at(self, place: int) -> Self:
        """Those of one geometry of a batch."""
        allocation = Allocation(*[None if values is None else values[place] for values in self.allocation])  # type: ignore[arg-type]
        return type(self)(self.monitored[place], allocation, self.adjustment[place], self.multiplier[place])


class Optimised(SolutionSeparation):
    """`monitored` is the all-in-view solution's choice of modes, which a plan with exclusions needs.

    `kept` are the choices of an earlier geometry with the same plan, to use instead of choosing again.
    """

    def __init__(
        self, ranging: Ranging, plan: Plan, monitored: BoolArray | None = None, kept: Choices | None = None
    ) -> None:
        modes = grouped_modes(plan.priors, plan.budget, plan.excluded)
        subsets = _solve(ranging, modes)
        choices = kept or _choose(ranging, plan, modes, subsets, monitored)
        self.monitored, allocation = choices.monitored, choices.allocation
        if np.count_nonzero(allocation.monitored & ~subsets.solvable):  # since the choices were made
            allocation = _allocate(plan, modes, self.monitored, allocation.monitored & subsets.solvable)
        adjustment = _without_response(choices.adjustment, subsets)
        adjusted = subsets.adjusted(adjustment, ranging.integrity_variance_m2)
        super().__init__(ranging, plan, adjusted, AXES, allocation, choices.multiplier)


def choose(ranging: Ranging, plan: Plan, monitored: BoolArray | None) -> Choices:
    """The choices of `Optimised`, without the rest of its work."""
    modes = grouped_modes(plan.priors, plan.budget, plan.excluded)
    return _choose(ranging, plan, modes, _solve(ranging, modes), monitored)


def all_in_view_modes(ranging: Ranging, plan: Plan) -> BoolArray:
    """The `monitored` of a plan with no exclusion, without the other choices."""
    modes = grouped_modes(plan.priors, plan.budget, ())
    return modes_to_monitor(ranging, plan, modes, _solve(ranging, modes))


def _solve(ranging: Ranging, modes: FaultModes) -> Subsets:
    geometry = geometry_matrix(ranging.line_of_sight, modes.clocks)
    return solve_subsets(geometry, ranging.integrity_variance_m2, modes.kept)


def _allocate(plan: Plan, modes: FaultModes, monitored: BoolArray, solvable: BoolArray) -> Allocation:
    return Allocation.of(plan, modes, monitored & solvable, modes.p_left_out(monitored), capped=True)


def _choose(
    ranging: Ranging, plan: Plan, modes: FaultModes, subsets: Subsets, monitored: BoolArray | None
) -> Choices:
    if monitored is None:
        if plan.excluded:
            raise ValueError("after an exclusion, the modes must be those chosen with all in view")
        monitored = modes_to_monitor(ranging, plan, modes, subsets)
    allocation = _allocate(plan, modes, monitored, subsets.solvable)
    tuning = Tuning(ranging, plan, subsets, allocation)
    tuning.share_false_alerts()
    for _ in range(ROUNDS):
        tuning.move_estimator()
        tuning.share_false_alerts()
    return Choices(monitored, allocation, tuning.adjustment, tuning.multiplier)


def _without_response(adjustment: FloatArray, subsets: Subsets) -> FloatArray:
    """Less the response to the position that it has gained as the satellites moved."""
    return adjustment - (adjustment @ subsets.geometry[..., :3]) @ subsets.estimator[..., 0, :, :]
