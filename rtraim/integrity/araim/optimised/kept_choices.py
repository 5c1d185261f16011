"""Keeping the choices from epoch to epoch while the geometry changes little."""

from collections.abc import Sequence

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


class Design:
    """The choices for one geometry and plan. They are made when first needed, so that many can be at once."""

    def __init__(self, ranging: Ranging, plan: Plan, monitored: BoolArray | None) -> None:
        self.ranging, self.plan, self.monitored = ranging, plan, monitored
        self.made: Choices | None = None

    @property
    def choices(self) -> Choices:
        self.made = self.made or choose(self.ranging, self.plan, self.monitored)
        return self.made


def choices_together(designs: Sequence[Design]) -> Choices:
    """Those of designs for one plan, as a batch."""
    wanting = [design for design in dict.fromkeys(designs) if not design.made and design.monitored is None]
    if len(wanting) > 1:
        batch = choose(Ranging.stacked([design.ranging for design in wanting]), wanting[0].plan, None)
        for place, design in enumerate(wanting):
            design.made = batch.at(place)
    if len(set(designs)) == 1:
        return designs[0].choices
    return Choices.stacked([design.choices for design in designs])


class KeptChoices:
    """For one operation. When the choices are made anew depends on the all-in-view geometry alone."""

    def __init__(self) -> None:
        self._priors: Priors | None = None
        self._in_view: Ranging | None = None
        self._monitored: BoolArray | None = None
        self._designs: dict[Plan, Design] = {}

    def design_for(self, in_view: Ranging, ranging: Ranging, plan: Plan) -> Design:
        """`in_view` has the excluded satellites too, and `ranging` has not."""
        if self._has_changed(in_view, plan.priors):
            self._priors, self._in_view, self._monitored, self._designs = plan.priors, in_view, None, {}
        if kept := self._designs.get(plan):
            return kept
        if self._monitored is None and self._designs:
            self._monitored = next(iter(self._designs.values())).choices.monitored
        elif self._monitored is None and plan.excluded:
            all_in_view = plan._replace(excluded=(), share=share_by_prior(plan.priors, ()))
            self._monitored = all_in_view_modes(in_view, all_in_view)
        if len(self._designs) >= KEPT_PLANS:
            del self._designs[next(iter(self._designs))]
        design = self._designs[plan] = Design(ranging, plan, self._monitored)
        return design

    def _has_changed(self, in_view: Ranging, priors: Priors) -> bool:
        then = self._in_view
        if then is None or priors != self._priors:
            return True
        turn = np.abs(in_view.line_of_sight - then.line_of_sight).max()
        change = np.abs(in_view.integrity_variance_m2 / then.integrity_variance_m2 - 1).max()
        return not (turn <= MOST_TURN and change <= MOST_VARIANCE_CHANGE)
