"""An epoch's way from its measurements to its solution."""

import logging
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from rtraim.config import Config
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import Notice, ReceiverFix, ReceiverInterference, Record
from rtraim.gnss.time import LAST_TIME_S
from rtraim.interference import Finding, Hearsay, InterferenceMonitor, Observation
from rtraim.messages import Solution, Source
from rtraim.monitor.context import Context
from rtraim.monitor.exclusion import Screening
from rtraim.monitor.fields import Geoid
from rtraim.monitor.geometry import Locator
from rtraim.monitor.operations import Operations, Service
from rtraim.monitor.report import Reporter
from rtraim.monitor.subset_fix import SubsetFix, SubsetFixes
from rtraim.monitor.timeline import Step, Timeline
from rtraim.monitor.verdict import NO_TIME, Verdict
from rtraim.positioning.navigation_store import NavigationStore
from rtraim.positioning.ranges import Ranges
from rtraim.positioning.selector import SignalSelector
from rtraim.positioning.smoothing import Smoothed, Smoother

CLOCK_STEP_NOTE = "the receiver's clock stepped by whole milliseconds; smoothing continues"

_log = logging.getLogger(__name__)


class Outcome(NamedTuple):
    solution: Solution
    trusted_fix: SubsetFix | None = None  # the published one, if its tests passed and there is no alert


# An epoch's steps, with a pause after each, where `lookahead` lets other epochs catch up. One pause gives the
# fix that is to be tested next.
Way = Generator[SubsetFix | None, None, Outcome]


class Pipeline:
    """All that one epoch leaves for the next.

    An epoch is *quiet* if none of its steps changes what an earlier step will do for the next epoch.
    `quiet_epochs` counts those in a row, and falls to 0 in the step where an epoch turns out not to be.
    """

    def __init__(self, config: Config, source: Source, geoid: Geoid | None) -> None:
        self.quiet_epochs = 0
        self.operations = Operations(config, live=source == "live")
        self._error_model = config.errors.model
        self._navigation = NavigationStore()
        self._receiver_fix: ReceiverFix | None = None
        self._timeline = Timeline(live=source == "live")
        self._selector = SignalSelector(config, self._navigation)
        self._smoother = Smoother(config.signals.smoothing_s, config.errors.multipath_correlation_s)
        self._uncovered: frozenset[str] = frozenset()  # by any fault mode, at the last epoch
        self._locator = Locator(config.signals.mask_deg)
        self._interference = InterferenceMonitor(config) if config.interference.any else None
        self._reporter = Reporter(config, source, geoid)

    def take(self, record: Record) -> None:
        """Take in a record that is not an epoch."""
        if self._interference:
            self._interference.take(record)
        if isinstance(record, ReceiverFix):
            self._receiver_fix = record
        elif not isinstance(record, Epoch | Notice | ReceiverInterference):
            self._navigation.add(record)

    def no_data(self, reason: str) -> Solution:
        return self._reporter.bare(Verdict("no_data", "no_data", reason), self._timeline.interval_s)

    def solve(self, epoch: Epoch) -> Outcome:
        """Go the whole way with no pause. An internal error costs only this epoch."""
        way = self.way(epoch)
        try:
            with np.errstate(all="ignore"):  # a NaN fails every test and limit
                while True:
                    next(way)
        except StopIteration as end:
            return end.value
        except Exception as error:
            time_s = float(epoch.time_s)
            _log.error("internal error at GPS time %s", time_s, exc_info=error)
            self._locator.restart()
            return self._give_up(Verdict("no_fix", "internal", f"internal error: {error!r}"), time_s)

    def way(self, epoch: Epoch) -> Way:
        """Select, smooth and correct; fix, test and exclude; look for interference; protect; report."""
        if not 0 <= epoch.time_s < LAST_TIME_S:
            return self._give_up(NO_TIME, None)
        self.quiet_epochs += 1
        step, context = self._timeline.advance(float(epoch.time_s)), self._select(epoch)
        yield None
        smoothed = self._smooth(epoch, step, context)
        ranges = self._correct(epoch, context, smoothed)
        fixes, fix = self._fix(ranges, step, context) if ranges else (None, None)
        yield fix
        screening = self._test_and_exclude(fixes, fix, step)
        yield None
        finding = self._look_for_interference(epoch, step, context, screening)
        yield None
        service = self.operations.protect(screening, step, finding)
        self._feed_back(service, finding)
        self._note_uncovered(fix, screening, service)
        yield None
        solution = self._reporter.solution(epoch, step, context, service)
        solution.notes, solution.interference = (
            _notes(step, context, smoothed),
            finding and finding.interference,
        )
        return self._conclude(solution, service.published.fix)

    def _select(self, epoch: Epoch) -> Context:
        selector, navigation = self._selector, self._navigation
        selection = selector.pick(epoch)
        hearsay = self._interference.hearsay(epoch.time_s) if self._interference else Hearsay()
        return Context(
            selection, selector.left_out, selector.notes,
            navigation.klobuchar, navigation.leap_s, self._receiver_fix, hearsay,
        )  # fmt: skip

    def _smooth(self, epoch: Epoch, step: Step, context: Context) -> Smoothed | None:
        if step.problem or not context.selection:
            self._smoother.restart()
        selection = context.selection
        return self._smoother.update(epoch, selection, step.seconds, self._uncovered) if selection else None

    def _correct(self, epoch: Epoch, context: Context, smoothed: Smoothed | None) -> Ranges | None:
        if not (context.selection and smoothed):
            return None
        return Ranges.of(epoch, context.selection, smoothed, self._error_model, context.klobuchar)

    def _fix(self, ranges: Ranges, step: Step, context: Context) -> tuple[SubsetFixes, SubsetFix | None]:
        """The fixes for any exclusions, and the one for those that stand, where the next epoch starts."""
        excluded = self.operations.excluded
        sighting = self._locator.sight(ranges, step, excluded, context.hearsay.unauthentic)
        fixes = self.operations.fixes(sighting, step)
        fix = fixes.without(fixes.geometry.bearing(excluded))
        self._locator.follow(sighting, fix.least_squares if fix else None)
        self._uncovered = fixes.geometry.uncovered(excluded)
        if fix is None or fix.exclusions:
            self.quiet_epochs = 0
        return fixes, fix

    def _test_and_exclude(self, fixes: SubsetFixes | None, first: SubsetFix | None, step: Step) -> Screening:
        if fixes is None:
            self.quiet_epochs = 0
            self._locator.restart()
            return Screening()
        screening = self.operations.screen(fixes, step)
        if not screening.passed or screening.fix is not first:
            self.quiet_epochs = 0
            fix = screening.fix
            self._locator.follow(fixes.geometry.sighting, fix.least_squares if fix else None)
        return screening

    def _look_for_interference(
        self, epoch: Epoch, step: Step, context: Context, screening: Screening
    ) -> Finding | None:
        if self._interference is None:
            return None
        geometry = screening.geometry
        ranges, view = (geometry.ranges, geometry.view) if geometry else (None, None)
        fix = screening.fix.least_squares if screening.fix else None
        excluded, reported = tuple(sorted(screening.exclusions)), context.hearsay.signs
        observation = Observation(
            epoch, step.seconds, ranges, view, fix, screening.passed, excluded, reported
        )
        return self._interference.assess(observation)

    def _feed_back(self, service: Service, finding: Finding | None) -> None:
        """Drop what a fault or a spoofer has spoilt."""
        if service.failing:
            self.quiet_epochs = 0
            self._smoother.restart(service.failing)
        if finding and finding.suspect_since_s is not None:
            self.quiet_epochs = 0
            self._navigation.forget_since(finding.suspect_since_s)
            self._smoother.restart()
            self.operations.forget_exclusions()

    def _note_uncovered(self, first: SubsetFix | None, chosen: Screening, service: Service) -> None:
        """Add to those of the first fix what the tests have excluded, and what the fallback leaves out."""
        for screening in (chosen, service.lesser):
            if screening and screening.geometry and screening.fix is not first:
                uncovered = screening.geometry.uncovered(screening.exclusions)
                if first is None or not uncovered <= first.geometry.uncovered(first.exclusions):
                    self._uncovered |= uncovered
                    self.quiet_epochs = 0

    def _conclude(self, solution: Solution, fix: SubsetFix | None) -> Outcome:
        if not (fix and fix.passed and solution.state != "alert"):
            return Outcome(solution)
        self._timeline.trust()
        return Outcome(solution, fix)

    def _give_up(self, verdict: Verdict, time_s: float | None) -> Outcome:
        self.quiet_epochs = 0
        self._smoother.restart()
        return Outcome(
            self._reporter.bare(verdict, self._timeline.interval_s, time_s, self._navigation.leap_s)
        )


def _notes(step: Step, context: Context, smoothed: Smoothed | None) -> tuple[str, ...]:
    notes = context.notes
    if step.problem:
        notes += (f"{step.problem}; smoothing restarted",)
    if smoothed and smoothed.clock_stepped:
        notes += (CLOCK_STEP_NOTE,)
    return notes
