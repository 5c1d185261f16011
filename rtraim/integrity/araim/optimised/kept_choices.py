"""Keeping the choices from epoch to epoch while the geometry changes little."""

import numpy as np

from rtraim.arrays import BoolArray
from rtraim.integrity.araim.assessment import Plan
from rtraim.integrity.araim.modes import Priors
from rtraim.integrity.araim.optimised.method import Choices, all_in_view_modes, choose
from rtraim.integrity.araim.shares import share_by_prior
from rtraim.integrity.araim.subsets import Ranging

MOST_TURN = 0.03  # of any component of a line of sight: about four minutes of a satellite's motion
MOST_VARIANCE_CHANGE = 0.3
KEPT_PLANS = 32


class KeptChoices:
    """For one operation. When the choices are made anew depends on the all-in-view geometry alone."""

    def __init__(self) -> None:
        self._priors: Priors | None = None
        self._in_view: Ranging | None = None
        self._monitored: BoolArray | None = None
        self._choices: dict[Plan, Choices] = {}

    def choices_for(self, in_view: Ranging, ranging: Ranging, plan: Plan) -> Choices:
        """`in_view` has the excluded satellites too, and `ranging` has not."""
        if self._has_changed(in_view, plan.priors):
            self._priors, self._in_view, self._monitored, self._choices = plan.priors, in_view, None, {}
        if kept := self._choices.get(plan):
            return kept
        if self._monitored is None and plan.excluded:
            all_in_view = plan._replace(excluded=(), share=share_by_prior(plan.priors, ()))
            self._monitored = all_in_view_modes(in_view, all_in_view)
        if len(self._choices) >= KEPT_PLANS:
            del self._choices[next(iter(self._choices))]
        choices = self._choices[plan] = choose(ranging, plan, self._monitored)
        self._monitored = choices.monitored
        return choices

    def _has_changed(self, in_view: Ranging, priors: Priors) -> bool:
        then = self._in_view
        if then is None or priors != self._priors:
            return True
        turn = np.abs(in_view.line_of_sight - then.line_of_sight).max()
        change = np.abs(in_view.integrity_variance_m2 / then.integrity_variance_m2 - 1).max()
        return not (turn <= MOST_TURN and change <= MOST_VARIANCE_CHANGE)
