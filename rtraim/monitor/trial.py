"""Putting fixes to the integrity tests. Those that share a plan go through as one batch."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rtraim.integrity.araim.assessment import Plan, Protection, Risks
from rtraim.integrity.araim.subsets import Ranging
from rtraim.integrity.methods import Method
from rtraim.monitor.plans import Planner
from rtraim.monitor.sky import Sky
from rtraim.positioning.least_squares import Fix

BATCH_COEFFICIENTS = 30_000  # fixes × subsets × satellites; it keeps a batch in the processor's cache


@dataclass(slots=True)
class Trial:
    """A fix under one operation's plan. It counts as failed until `run_trials` finds otherwise."""

    sky: Sky
    fix: Fix
    planner: Planner
    passed: bool = False
    protection: Protection | None = None

    @property
    def plan(self) -> Plan:
        sky, used = self.sky, self.fix.used
        excluded = () if used is sky.visible else tuple((~used[sky.visible]).nonzero()[0].tolist())
        return self.planner.plan(sky.counts, excluded, sky.uses_raw_code(self.fix))


def run_trials(trials: Sequence[Trial], method: Method, *, levels: bool = True) -> None:
    """Fill in whether each trial passes and, unless told not to, the protection of those that do."""
    for plan, batch in _batches(trials):
        rangings = zip(*[trial.sky.ranging(trial.fix) for trial in batch], strict=True)
        assessment = method.assess(Ranging(*map(np.array, rangings)), plan)
        passed = assessment.passes().tolist()
        protection = assessment.protection() if levels and any(passed) else None
        for index, trial in enumerate(batch):
            trial.passed = passed[index]
            trial.protection = _row(protection, index) if protection and trial.passed else None


def _batches(trials: Sequence[Trial]) -> Iterator[tuple[Plan, list[Trial]]]:
    by_plan = defaultdict(list)
    for trial in trials:
        if trial.fix.converged:
            by_plan[trial.plan].append(trial)
    for plan, group in by_plan.items():
        modes, satellites = plan.modes.removed.shape
        subsets = max(modes, math.comb(satellites, plan.separation_faults))
        size = max(BATCH_COEFFICIENTS // (subsets * satellites), 1)
        for start in range(0, len(group), size):
            yield plan, group[start : start + size]


def _row(batch: Protection, index: int) -> Protection:
    level_m, emt_m, accuracy_sigma_m, p_not_monitored, risks = batch
    risks = risks and Risks(risks.epoch[index], risks.period[index], risks.allowed[index])
    return Protection(level_m[index], emt_m[index], accuracy_sigma_m[index], p_not_monitored[index], risks)
