"""Keeping the choices from epoch to epoch while the geometry changes little."""

import numpy as np

from rtraim.integrity.araim.assessment import Plan, Problem
from rtraim.integrity.araim.modes import all_but
from rtraim.integrity.araim.optimised.account import LONGEST_CHOICE_S, Account
from rtraim.integrity.araim.optimised.method import Choices, Coverage, choose, cover

MOST_TURN = 0.03  # of any component of a line of sight: about four minutes of a satellite's motion
MOST_VARIANCE_CHANGE = 0.3
KEPT_PLANS = 32


class KeptChoices:
    """For one operation. When the choices are made anew depends on the all-in-view geometry alone."""

    def __init__(self) -> None:
        self._account = Account()
        self._kept: tuple[Problem, Coverage] | None = None
        self._choices: dict[Plan, Choices] = {}

    def update(self, problem: Problem) -> Choices:
        """Renew what no longer suits this problem, and charge the account. Epochs must come in order."""
        if self._kept is None or _is_outdated(*self._kept, problem):
            self._kept, self._choices = (problem, self._cover(problem)), {}
        self._account.note_epoch(problem.time_s)
        plan = problem.plan
        if plan not in self._choices:
            if len(self._choices) >= KEPT_PLANS:
                del self._choices[next(iter(self._choices))]
            in_use = all_but(len(plan.priors.p_sat), plan.excluded)
            self._choices[plan] = choose(problem.in_view.take(in_use), plan, self._kept[1])
        return self._choices[plan]

    def _cover(self, problem: Problem) -> Coverage:
        """A coverage that gives no level misleads nobody, and so is charged nothing."""
        coverage = cover(problem.in_view, problem.plan, self._account.quote(problem))
        if coverage.p_reserved < problem.plan.budget.phmi and not coverage.overdrawn:
            self._account.enter(problem, coverage.monitored, float(coverage.p_reserved))
        return coverage


def _is_outdated(then: Problem, coverage: Coverage, now: Problem) -> bool:
    """One that gives no level is tried anew at each epoch."""
    if coverage.overdrawn and now.time_s != then.time_s:
        return True
    if (then.names, then.plan.priors) != (now.names, now.plan.priors):
        return True
    if not 0 <= now.time_s - then.time_s <= LONGEST_CHOICE_S:
        return True
    turn = np.abs(now.in_view.line_of_sight - then.in_view.line_of_sight).max()
    change = np.abs(now.in_view.integrity_variance_m2 / then.in_view.integrity_variance_m2 - 1).max()
    return not (turn <= MOST_TURN and change <= MOST_VARIANCE_CHANGE)
