"""The way from arrivals to solutions: smooth, fix, test, exclude, report."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.config import Config
from rtraim.gnss.orbits import SatelliteStates
from rtraim.integrity.methods import METHODS
from rtraim.messages import Solution
from rtraim.monitor.exclusion import Excluder, Screening
from rtraim.monitor.intake import Arrival
from rtraim.monitor.report import Reporter
from rtraim.monitor.sky import Sky
from rtraim.monitor.trial import Trial, run_trials
from rtraim.positioning.preparation import satellite_states
from rtraim.positioning.ranges import Ranges
from rtraim.positioning.smoothing import Memory, Smoother

# A fix this far from where it started, which turns the sky by 0.2°, is no start for the next.
FARTHEST_START_M = 20_000.0
CLOCK_STEP_NOTE = "the receiver's clock stepped by whole milliseconds; smoothing continues"


class _Smoothed(NamedTuple):
    notes: tuple[str, ...]
    ranges: Ranges | None
    memory: Memory  # of the smoother, after this epoch


class _Located(NamedTuple):
    """An epoch that has a fix, if it can have one, and awaits its tests."""

    smoothed: _Smoothed
    sky: Sky | None
    trial: Trial | None
    next_start_m: FloatArray | None


class Solver:
    """Holds what one epoch's result passes to the next: the filters, the position and the exclusions."""

    def __init__(self, config: Config, reporter: Reporter) -> None:
        self._config, self._reporter, self._method = config, reporter, METHODS[config.integrity.method]
        self._smoother = Smoother(config.signals.smoothing_s, config.errors.multipath_correlation_s)
        self._excluder = Excluder(config)
        self._mask_rad = math.radians(config.signals.mask_deg)
        self._start_m: FloatArray | None = None

    def solve(self, arrivals: Sequence[Arrival]) -> Iterator[tuple[Solution, Trial | None]]:
        """Solve the first arrival, and each further one until an exclusion is made, upheld or lifted.

        All are fixed and tested together as if no such thing happened, which is much quicker. When it does,
        the work on the rest is dropped, so the solutions are those of one epoch at a time. An error, too,
        leaves all as it was after the last solution.
        """
        before = self._smoother.memory, self._start_m
        try:
            stretch = self._locate_and_test(arrivals)
        finally:
            self._smoother.memory, self._start_m = before
        for arrival, located in zip(arrivals, stretch, strict=True):
            solution, screening = self._conclude(arrival, located)
            self._smoother.memory, self._start_m = located.smoothed.memory, located.next_start_m
            intervened = bool(screening.readmitted or screening.failing)
            if intervened:
                self._start_m = _next_start_m(screening.trial)
                self._smoother.restart(screening.failing)
            yield solution, screening.trial
            if intervened:
                return

    def restart(self) -> None:
        """Forget the filters and the position. Exclusions stay."""
        self._smoother.restart()
        self._start_m = None

    @np.errstate(all="ignore")  # a NaN fails every test and limit
    def _locate_and_test(self, arrivals: Sequence[Arrival]) -> list[_Located]:
        """A step at a time for all the epochs, which keeps each step's code in the processor's cache."""
        states = iter(satellite_states([arrival.measured for arrival in arrivals if arrival.measured]))
        smoothed = [self._smooth(arrival, states) for arrival in arrivals]
        located = [self._locate(arrival, one) for arrival, one in zip(arrivals, smoothed, strict=True)]
        run_trials([one.trial for one in located if one.trial], self._method)
        return located

    def _smooth(self, arrival: Arrival, states: Iterator[SatelliteStates]) -> _Smoothed:
        if arrival.error:
            raise arrival.error
        measured, (step_s, problem) = arrival.measured, arrival.step
        notes = (f"{problem}; smoothing restarted",) if problem else ()
        if problem or not measured:
            self._smoother.restart()
        if not measured:
            return _Smoothed(notes, None, self._smoother.memory)
        smoothed = self._smoother.update(measured.epoch, measured.selection, step_s)
        ranges = measured.ranges(smoothed, next(states), self._config.errors.model)
        return _Smoothed(
            (CLOCK_STEP_NOTE,) if smoothed.clock_stepped else notes, ranges, self._smoother.memory
        )

    def _locate(self, arrival: Arrival, smoothed: _Smoothed) -> _Located:
        excluded, start_m = self._excluder.excluded, None if arrival.step.problem else self._start_m
        sky = smoothed.ranges and Sky(smoothed.ranges, start_m, self._mask_rad, excluded)
        fix = sky and sky.fix(sky.without(excluded))
        trial = Trial(sky, fix, arrival.planners[0]) if sky and fix else None
        self._start_m = _next_start_m(trial)
        return _Located(smoothed, sky, trial, self._start_m)

    @np.errstate(all="ignore")
    def _conclude(self, arrival: Arrival, located: _Located) -> tuple[Solution, Screening]:
        sky, screening = located.sky, Screening(None)
        if sky:
            screening = self._excluder.screen(sky, located.trial, arrival.planners[0], arrival.step.seconds)
        solution = self._reporter.solution(arrival, sky, screening.trial, self._excluder.excluded)
        solution.readmitted, solution.notes = screening.readmitted, located.smoothed.notes
        return solution, screening


def _next_start_m(trial: Trial | None) -> FloatArray | None:
    if trial is None or not trial.fix.converged:
        return None
    ecef_m = trial.fix.ecef_m
    return ecef_m if math.dist(ecef_m.tolist(), trial.sky.view.ecef_m.tolist()) < FARTHEST_START_M else None
