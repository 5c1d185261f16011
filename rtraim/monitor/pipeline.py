"""The Monitor, and an epoch's way through it."""

import logging
from collections.abc import Iterable, Iterator

import numpy as np

from rtraim.config import Config
from rtraim.config.root import MONITOR_SECTIONS
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import Notice, ReceiverFix, ReceiverInterference, Record
from rtraim.gnss.time import LAST_TIME_S
from rtraim.integrity.fault_free import FaultFreeGeometry
from rtraim.integrity.methods import METHODS
from rtraim.interference import Finding, InterferenceMonitor, Observation
from rtraim.messages import Assumptions, Solution, Source
from rtraim.monitor.exclusion import Screening
from rtraim.monitor.extras import fault_free_geometry
from rtraim.monitor.fields import Geoid
from rtraim.monitor.geometry import Locator, Sighting
from rtraim.monitor.operations import Operations
from rtraim.monitor.plans import correlation_times_s
from rtraim.monitor.report import Reporter
from rtraim.monitor.subset_fix import SubsetFix
from rtraim.monitor.timeline import Step, Timeline
from rtraim.monitor.verdict import NO_TIME, Verdict, overriding_alert
from rtraim.positioning.navigation_store import NavigationStore
from rtraim.positioning.ranges import Ranges
from rtraim.positioning.selector import SignalSelector
from rtraim.positioning.smoothing import Smoother

CLOCK_STEP_NOTE = "the receiver's clock stepped by whole milliseconds; smoothing continues"

_log = logging.getLogger(__name__)


class Monitor:
    """Turns records into solutions. The same records always give the same solutions.

    `geoid(lat_deg, lon_deg)` gives the geoid's height for heights above sea level; failing that, the
    receiver's is used. Raises `InputError` at once for a config that needs too many fault modes, and never
    for data.
    """

    def __init__(
        self, config: Config | None = None, source: Source = "replay", geoid: Geoid | None = None
    ) -> None:
        self.config = config = config or Config()
        self._navigation = NavigationStore()
        self._timeline = Timeline(live=source == "live")
        self._selector = SignalSelector(config, self._navigation)
        self._smoother = Smoother(config.signals.smoothing_s, config.errors.multipath_correlation_s)
        self._locator = Locator(config.signals.mask_deg)
        self._operations = Operations(config, live=source == "live")
        self._interference = InterferenceMonitor(config) if config.interference.any else None
        self._reporter = Reporter(config, source, geoid)
        self._last: tuple[int, SubsetFix] | None = None

    def feed(self, record: Record) -> Solution | None:
        """Take in any record; an epoch gives a solution."""
        if isinstance(record, Epoch):
            return self._solve_safely(record)
        if self._interference:
            self._interference.take(record)
        if isinstance(record, ReceiverFix):
            self._reporter.receiver_fix = record
        elif not isinstance(record, Notice | ReceiverInterference):
            self._navigation.add(record)
        return None

    def run(self, records: Iterable[Record], lookahead: int = 1) -> Iterator[Solution]:
        """One solution for each epoch among the records. `lookahead` is accepted, and changes nothing."""
        for record in records:
            if solution := self.feed(record):
                yield solution

    def no_data(self, reason: str) -> Solution:
        """The solution to send while the source is silent. It has no time."""
        return self._reporter.bare(Verdict("no_data", "no_data", reason), self._timeline.interval_s)

    def assumptions(self) -> Assumptions:
        """What the levels rest on."""
        config, values = self.config, self.config.effective()
        return Assumptions(
            operation=config.operation,
            fallback=tuple(operation.name for operation in self._operations.fallbacks),
            ism=config.ism,
            method=config.integrity.method,
            threat_model=METHODS[config.integrity.method].threat_model,
            temporal=config.integrity.temporal,
            correlation_time_s=correlation_times_s(config)[0],
            error_model=config.errors.model,
            settings={section: values[section] for section in MONITOR_SECTIONS},
        )

    @property
    def geometry(self) -> FaultFreeGeometry | None:
        """The last solution's estimator and error model, if its tests passed."""
        return fault_free_geometry(*self._last) if self._last else None

    def _solve_safely(self, epoch: Epoch) -> Solution:
        self._last, time_s = None, float(epoch.time_s)
        if not 0 <= time_s < LAST_TIME_S:
            self._smoother.restart()
            return self._reporter.bare(NO_TIME, self._timeline.interval_s)
        try:
            with np.errstate(all="ignore"):  # a NaN fails every test and limit
                return self._solve(epoch)
        except Exception as error:
            _log.error("internal error at GPS time %s", time_s, exc_info=error)
            self._smoother.restart()
            self._locator.restart()
            verdict = Verdict("no_fix", "internal", f"internal error: {error!r}")
            return self._reporter.bare(verdict, self._timeline.interval_s, time_s, self._navigation.leap_s)

    def _solve(self, epoch: Epoch) -> Solution:
        """An epoch's way: select, smooth and correct; fix, test and exclude; protect; report."""
        step = self._timeline.advance(float(epoch.time_s))
        ranges, notes = self._corrected_ranges(epoch, step)
        unauthentic = self._interference.unauthentic if self._interference else frozenset()
        sighting = ranges and self._locator.sight(ranges, step, self._operations.excluded, unauthentic)

        screening = self._operations.screen(sighting, step)
        finding = self._look_for_interference(epoch, step, sighting, screening)
        service = self._operations.protect(screening, finding, overriding_alert(step, finding))

        solution = self._reporter.solution(
            epoch, step, self._navigation.leap_s, self._selector.left_out, service
        )
        solution.notes, solution.interference = notes, finding and finding.interference
        self._remember(solution, service.published.fix, service.failing, finding)
        return solution

    def _corrected_ranges(self, epoch: Epoch, step: Step) -> tuple[Ranges | None, tuple[str, ...]]:
        """None if no satellite can be used. Also the notes for the solution."""
        selection = self._selector.pick(epoch)
        notes = self._selector.notes
        if step.problem:
            notes += (f"{step.problem}; smoothing restarted",)
        if step.problem or not selection:
            self._smoother.restart()
        if not selection:
            return None, notes
        smoothed = self._smoother.update(epoch, selection, step.seconds)
        if smoothed.clock_stepped:
            notes += (CLOCK_STEP_NOTE,)
        model, ionosphere = self.config.errors.model, self._navigation.klobuchar
        return Ranges.of(epoch, selection, smoothed, model, ionosphere), notes

    def _look_for_interference(
        self, epoch: Epoch, step: Step, sighting: Sighting | None, screening: Screening
    ) -> Finding | None:
        if self._interference is None:
            return None
        ranges, view = (sighting.ranges, sighting.view) if sighting else (None, None)
        fix = screening.fix.least_squares if screening.fix else None
        excluded = tuple(sorted(screening.exclusions))
        observation = Observation(epoch, step.seconds, ranges, view, fix, screening.passed, excluded)
        return self._interference.assess(observation)

    def _remember(
        self, solution: Solution, fix: SubsetFix | None, failing: tuple[str, ...], finding: Finding | None
    ) -> None:
        """What this epoch passes on to the next."""
        self._locator.follow(fix.least_squares if fix else None)
        if failing:
            self._smoother.restart(failing)
        if fix and fix.passed and solution.state != "alert":
            self._timeline.trust()
            self._last = solution.seq, fix
        if finding and finding.suspect_since_s is not None:
            self._navigation.forget_since(finding.suspect_since_s)
            self._smoother.restart()
            self._operations.forget_exclusions()
