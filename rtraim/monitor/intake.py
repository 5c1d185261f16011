"""Taking in records: all that is settled about an epoch before anything is solved."""

from functools import lru_cache
from typing import NamedTuple

from rtraim.config import Config
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import Notice, ReceiverFix, ReceiverInterference, Record
from rtraim.gnss.time import LAST_TIME_S
from rtraim.monitor.plans import Planner
from rtraim.monitor.timeline import Step, Timeline
from rtraim.positioning.navigation_store import NavigationStore
from rtraim.positioning.preparation import Measured
from rtraim.positioning.selector import SignalSelector

REMEMBERED_INTERVALS = 8
# An epoch that comes within this share of the interval may begin a faster rhythm, which is not yet known.
EARLY_SHARE = 0.9


class Arrival(NamedTuple):
    """An epoch, with what was known when it came. Later records do not change it."""

    time_s: float | None  # None if the time tag is no time at all
    step: Step
    interval_s: float | None
    planners: tuple[Planner, ...]  # of the operation, then of each fallback
    leap_s: int | None
    receiver_fix: ReceiverFix | None
    left_out: dict[str, str]
    measured: Measured | None  # None if no satellite can be used
    error: Exception | None = None


class Intake:
    """Holds the navigation data, the choice of signals and the rhythm of the epochs."""

    def __init__(self, config: Config, *, live: bool = False) -> None:
        @lru_cache(REMEMBERED_INTERVALS)
        def planners(interval_s: float | None) -> tuple[Planner, ...]:
            return tuple(Planner(config, operation, interval_s) for operation in config.operations())

        for planner in planners(None):
            planner.refuse_too_many_modes(live=live)
        self._planners = planners
        self._navigation = NavigationStore()
        self._picker = SignalSelector(config, self._navigation)
        self._timeline = Timeline()
        self._receiver_fix: ReceiverFix | None = None

    @property
    def interval_s(self) -> float | None:
        """The usual time between epochs, once there have been two."""
        return self._timeline.interval_s

    def take(self, record: Record) -> Arrival | None:
        """Take in any record; an epoch gives an arrival."""
        if isinstance(record, Epoch):
            return self._arrival(record)
        if isinstance(record, ReceiverFix):
            self._receiver_fix = record
        elif not isinstance(record, Notice | ReceiverInterference):
            self._navigation.add(record)
        return None

    def _arrival(self, epoch: Epoch) -> Arrival:
        known, time_s = (self._navigation.leap_s, self._receiver_fix), float(epoch.time_s)
        if not 0 <= time_s < LAST_TIME_S:
            return Arrival(None, Step(0.0), self.interval_s, self._planners(None), *known, {}, None)
        try:
            step, selection = self._timeline.advance(time_s), self._picker.pick(epoch)
            measured = selection and Measured(epoch, selection, self._navigation.klobuchar)
            early = 0 < step.seconds < EARLY_SHARE * (self.interval_s or 0.0)
            planners = self._planners(None if early else self.interval_s)
            return Arrival(time_s, step, self.interval_s, planners, *known, self._picker.left_out, measured)
        except Exception as error:
            return Arrival(time_s, Step(0.0), self.interval_s, self._planners(None), *known, {}, None, error)
