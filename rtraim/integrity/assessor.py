"""Assessing epoch after epoch: one at a time, or many at once with the same results."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from math import comb, inf
from typing import NamedTuple

from rtraim.arrays import BoolArray, FloatArray, stacked_fields
from rtraim.integrity.araim.assessment import AlertLimits, Assessment, Plan, Problem, Protection, Risks
from rtraim.integrity.araim.optimised import Design, KeptChoices, Optimised, choices_together
from rtraim.integrity.araim.solution_separation import SolutionSeparation
from rtraim.integrity.araim.subsets import Ranging
from rtraim.integrity.methods import Method

BATCH_COEFFICIENTS = 60_000  # of the subsets' estimators on one axis; this bounds the memory
REMEMBERED_ASSESSMENTS = 2  # with an exclusion, every other one is only tested


class Assessor:
    """For one operation's stream of epochs, which must come in order."""

    def __init__(self, method: Method) -> None:
        self._method, self._kept = method, KeptChoices() if method.assess is Optimised else None
        self._recent: deque[SolutionSeparation] = deque(maxlen=REMEMBERED_ASSESSMENTS)

    def assess(self, problem: Problem) -> Assessment:
        return self._assess(problem.in_use, problem.plan, self._designs_for([problem]))

    def assess_together(self, problems: Sequence[Problem]) -> list[Assessment]:
        """Those that share a plan are solved in batches."""
        designs = self._designs_for(problems)
        assessments: dict[int, Assessment] = {}
        for plan, members in self._batches(problems):
            rangings = stacked_fields([problems[index].in_use for index in members])
            whole = self._assess(rangings, plan, designs and [designs[index] for index in members])
            batch = _Batch.of(whole, plan)
            for place, index in enumerate(members):
                alone = partial(self._assess, problems[index].in_use, plan, designs[index : index + 1])
                assessments[index] = _Member(batch, place, alone)
        return [assessments[index] for index in range(len(problems))]

    def _batches(self, problems: Sequence[Problem]) -> Iterator[tuple[Plan, list[int]]]:
        """Each one's plan, and the places of its problems."""
        alike = defaultdict(list)
        for index, problem in enumerate(problems):
            alike[problem.plan].append(index)
        for plan, members in alike.items():
            modes, satellites = self._method.modes(plan).removed.shape
            subsets = max(modes, comb(satellites, plan.separation_faults))
            size = max(BATCH_COEFFICIENTS // (subsets * satellites), 1)
            yield from ((plan, members[first : first + size]) for first in range(0, len(members), size))

    def _designs_for(self, problems: Sequence[Problem]) -> list[Design]:
        """One for each, or none if the method keeps no choices."""
        return [self._kept.design_for(problem) for problem in problems] if self._kept else []

    def _assess(self, ranging: Ranging, plan: Plan, designs: list[Design]) -> Assessment:
        assessment = (
            Optimised(ranging, plan, kept=choices_together(designs))
            if designs
            else self._method.assess(ranging, plan)
        )
        if isinstance(assessment, SolutionSeparation):
            for earlier in self._recent:
                assessment.start_near(earlier)
            self._recent.append(assessment)
        return assessment


class _Batch(NamedTuple):
    """The results for several geometries. The protection is for the plan's own limits."""

    estimator: FloatArray
    passes: BoolArray
    limits_m: AlertLimits
    protection: Protection

    @classmethod
    def of(cls, whole: Assessment, plan: Plan) -> "_Batch":
        limits_m = plan.hal_m or inf, plan.val_m or inf
        return cls(whole.estimator.copy(), whole.passes(), limits_m, whole.protection(limits_m))


class _Member:
    """One geometry's part of a batch. For other limits it is assessed `alone`."""

    def __init__(self, batch: _Batch, place: int, alone: Callable[[], Assessment]) -> None:
        self._batch, self._place, self._assess_alone = batch, place, alone

    @property
    def estimator(self) -> FloatArray:
        return self._batch.estimator[self._place]

    def passes(self) -> BoolArray:
        return self._batch.passes[self._place]

    def protection(self, limits_m: AlertLimits | None = None) -> Protection:
        if limits_m != self._batch.limits_m:
            return self._alone.protection(limits_m)
        hpl_m, vpl_m, emt_m, accuracy_m, p_not_monitored, risks, overdrawn = self._batch.protection
        at = self._place
        own_risks = risks and Risks(risks.epoch[at], risks.period[at], risks.allowed[at])
        is_overdrawn = None if overdrawn is None else overdrawn[at]
        return Protection(
            hpl_m[at], vpl_m[at], emt_m[at], accuracy_m[at], p_not_monitored[at], own_risks, is_overdrawn
        )

    @cached_property
    def _alone(self) -> Assessment:
        return self._assess_alone()
