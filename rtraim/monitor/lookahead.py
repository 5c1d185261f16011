"""Solving a stretch of quiet epochs together, with the same results in about half the time.

One epoch's arrays are so small that the overhead of Python and numpy dominates. Here every epoch takes a
step before any takes the next, which keeps that step's code in the processor's caches, and their tests and
levels are computed as batches. That is right only if all the epochs are quiet, so it is done on a copy of
the pipeline, which is thrown away if one is not.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import Record
from rtraim.monitor.pipeline import Outcome, Pipeline, Way
from rtraim.monitor.state_copy import state_copy
from rtraim.monitor.subset_fix import SubsetFix

SHORTEST_BATCH = 8  # epochs; fewer would not repay the copy
MOST_RECORDS = 20_000  # for a log whose epochs cease


class Stretches:
    """Divides the records into lists. None is longer than the quiet before it, which bounds the waste."""

    def __init__(self, records: Iterable[Record], most_epochs: int) -> None:
        self.quiet_epochs = 0
        self.is_worth_batching = False  # the last list
        self._records, self._most_epochs = records, most_epochs

    def __iter__(self) -> Iterator[list[Record]]:
        stretch: list[Record] = []
        epochs = 0
        try:
            for record in self._records:
                stretch.append(record)
                epochs += isinstance(record, Epoch)
                wanted = min(self.quiet_epochs, self._most_epochs)
                self.is_worth_batching = epochs >= SHORTEST_BATCH
                if epochs >= wanted or wanted < SHORTEST_BATCH or len(stretch) >= MOST_RECORDS:
                    yield stretch
                    stretch, epochs = [], 0
        except Exception:
            yield stretch  # what came before a source's error is not lost
            raise
        yield stretch


def solve_together(before: Pipeline, records: list[Record]) -> tuple[Pipeline, list[Outcome]] | None:
    """The pipeline after these records, and their outcomes; None unless every epoch was quiet."""
    pipeline = state_copy(before)
    try:
        with np.errstate(all="ignore"):
            return pipeline, _in_step(pipeline, records)
    except Exception:  # an internal error too, which is reported when its epoch is solved alone
        return None


class _NotQuiet(Exception):
    pass


def _in_step(pipeline: Pipeline, records: list[Record]) -> list[Outcome]:
    ways: list[Way] = []
    outcomes: list[Outcome] = []

    def take_a_step(way: Way) -> SubsetFix | None:
        try:
            return next(way)
        except StopIteration as end:
            outcomes.append(end.value)
            return None
        finally:
            if not pipeline.quiet_epochs:
                raise _NotQuiet

    for record in records:
        if isinstance(record, Epoch):
            ways.append(pipeline.way(record))
            take_a_step(ways[-1])
        else:
            pipeline.take(record)
    while len(outcomes) < len(ways):
        _test_together([fix for fix in map(take_a_step, ways) if fix and fix.least_squares.converged])
    return outcomes


def _test_together(fixes: list[SubsetFix]) -> None:
    if fixes:
        assessments = fixes[0].assessor.assess_together([fix.problem for fix in fixes])
        for fix, assessment in zip(fixes, assessments, strict=True):
            fix.assessment = assessment
