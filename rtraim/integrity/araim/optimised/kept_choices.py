"""Keeping the choices from epoch to epoch while the geometry changes little."""

from collections.abc import Sequence

import numpy as np

from rtraim.arrays import stacked_fields
from rtraim.integrity.araim.assessment import Plan, Problem
from rtraim.integrity.araim.optimised.account import LONGEST_CHOICE_S, Account
from rtraim.integrity.araim.optimised.method import Choices, Coverage, choose, cover
from rtraim.integrity.araim.shares import share_by_prior
from rtraim.integrity.araim.subsets import Ranging

MOST_TURN = 0.03  # of any component of a line of sight: about four minutes of a satellite's motion
MOST_VARIANCE_CHANGE = 0.3
KEPT_PLANS = 32


class Design:
    """The choices for one geometry and plan. They are made when first needed, so that many can be at once."""

    def __init__(self, ranging: Ranging, plan: Plan, coverage: Coverage) -> None:
        self.ranging, self.plan, self.coverage = ranging, plan, coverage
        self.made: Choices | None = None

    @property
    def choices(self) -> Choices:
        self.made = self.made or choose(self.ranging, self.plan, self.coverage)
        return self.made


def choices_together(designs: Sequence[Design]) -> Choices:
    """Those of designs for one plan, as a batch."""
    wanting = [design for design in dict.fromkeys(designs) if not design.made]
    if len(wanting) > 1:
        rangings = stacked_fields([design.ranging for design in wanting])
        batch = choose(rangings, wanting[0].plan, stacked_fields([design.coverage for design in wanting]))
        for place, design in enumerate(wanting):
            design.made = batch.at(place)
    if len(set(designs)) == 1:
        return designs[0].choices
    return Choices.stacked([design.choices for design in designs])


class KeptChoices:
    """For one operation. When the choices are made anew depends on the all-in-view geometry alone."""

    def __init__(self) -> None:
        self._account = Account()
        self._kept: tuple[Problem, Coverage] | None = None
        self._designs: dict[Plan, Design] = {}

    def design_for(self, problem: Problem) -> Design:
        """The problems must come in the order of their epochs."""
        if self._kept is None or self._kept[1].overdrawn or _has_changed(self._kept[0], problem):
            self._kept, self._designs = (problem, self._cover(problem)), {}
        self._account.note_epoch(problem.time_s)
        if problem.plan not in self._designs:
            if len(self._designs) >= KEPT_PLANS:
                del self._designs[next(iter(self._designs))]
            in_use = np.delete(np.arange(len(problem.plan.priors.p_sat)), problem.plan.excluded)
            self._designs[problem.plan] = Design(problem.in_view.take(in_use), problem.plan, self._kept[1])
        return self._designs[problem.plan]

    def _cover(self, problem: Problem) -> Coverage:
        """A coverage that gives no level misleads nobody, and so is charged nothing."""
        plan = problem.plan
        if plan.excluded:
            plan = plan._replace(excluded=(), share=share_by_prior(plan.priors, ()))
        coverage = cover(problem.in_view, plan, self._account.quote(problem))
        if coverage.p_reserved < plan.budget.phmi and not coverage.overdrawn:
            self._account.enter(problem, coverage.monitored, float(coverage.p_reserved))
        return coverage


def _has_changed(then: Problem, now: Problem) -> bool:
    if (then.names, then.plan.priors) != (now.names, now.plan.priors):
        return True
    if not 0 <= now.time_s - then.time_s <= LONGEST_CHOICE_S:
        return True
    turn = np.abs(now.in_view.line_of_sight - then.in_view.line_of_sight).max()
    change = np.abs(now.in_view.integrity_variance_m2 / then.in_view.integrity_variance_m2 - 1).max()
    return not (turn <= MOST_TURN and change <= MOST_VARIANCE_CHANGE)
