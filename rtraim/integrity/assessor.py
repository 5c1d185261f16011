"""Assessing epoch after epoch: one at a time, or many at once with the same results."""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from rtraim.arrays import BoolArray, FloatArray
from rtraim.integrity.araim.assessment import AlertLimits, Assessment, Plan, Protection, Risks
from rtraim.integrity.araim.solution_separation import SolutionSeparation
from rtraim.integrity.araim.subsets import Ranging
from rtraim.integrity.methods import Method

REMEMBERED_ASSESSMENTS = 2  # with an exclusion, every other one is only tested

_Assess = Callable[[Ranging, Plan], Assessment]


class Problem(NamedTuple):
    """One epoch's geometry and plan."""

    in_view: Ranging  # with the excluded satellites
    in_use: Ranging  # without them
    plan: Plan


class Assessor:
    """For one operation's stream of epochs, which must come in order."""

    def __init__(self, method: Method) -> None:
        self._assess, self._kept = method.assess, method.keeper() if method.keeper else None
        self._recent: deque[SolutionSeparation] = deque(maxlen=REMEMBERED_ASSESSMENTS)

    def assess(self, problem: Problem) -> Assessment:
        return self._started(self._method_for(problem)(problem.in_use, problem.plan))

    def assess_together(self, problems: Sequence[Problem]) -> list[Assessment]:
        """Those that share a plan and the method's choices are solved as one batch."""
        alike: dict[tuple[_Assess, Plan], list[int]] = defaultdict(list)
        for index, problem in enumerate(problems):
            alike[self._method_for(problem), problem.plan].append(index)
        assessments: dict[int, Assessment] = {}
        for (assess, plan), members in alike.items():
            rangings = [problems[index].in_use for index in members]
            whole = self._started(assess(Ranging(*map(np.array, zip(*rangings, strict=True))), plan))
            batch = _Batch(whole, assess, rangings, plan)
            assessments |= {index: _Member(batch, place) for place, index in enumerate(members)}
        return [assessments[index] for index in range(len(problems))]

    def _started(self, assessment: Assessment) -> Assessment:
        if isinstance(assessment, SolutionSeparation):
            for earlier in self._recent:
                assessment.start_near(earlier)
            self._recent.append(assessment)
        return assessment

    def _method_for(self, problem: Problem) -> _Assess:
        return self._kept.choices_for(*problem).assess if self._kept else self._assess


class _Batch:
    """The tests of several geometries, and their protection at the plan's own limits."""

    def __init__(self, whole: Assessment, assess: _Assess, rangings: list[Ranging], plan: Plan) -> None:
        self._assess, self._rangings, self._plan = assess, rangings, plan
        self.limits_m = plan.hal_m or inf, plan.val_m or inf
        self.estimator, self.passes = whole.estimator.copy(), whole.passes()
        self.protection = whole.protection(self.limits_m)

    def alone(self, place: int) -> Assessment:
        return self._assess(self._rangings[place], self._plan)


class _Member:
    """One geometry's part of a batch."""

    def __init__(self, batch: _Batch, place: int) -> None:
        self._batch, self._place = batch, place

    @property
    def estimator(self) -> FloatArray:
        return self._batch.estimator[self._place]

    def passes(self) -> BoolArray:
        return self._batch.passes[self._place]

    def protection(self, limits_m: AlertLimits | None = None) -> Protection:
        if limits_m != self._batch.limits_m:
            return self._alone.protection(limits_m)
        hpl_m, vpl_m, emt_m, accuracy_m, p_not_monitored, risks = self._batch.protection
        at = self._place
        own_risks = risks and Risks(risks.epoch[at], risks.period[at], risks.allowed[at])
        return Protection(hpl_m[at], vpl_m[at], emt_m[at], accuracy_m[at], p_not_monitored[at], own_risks)

    @cached_property
    def _alone(self) -> Assessment:
        return self._batch.alone(self._place)
