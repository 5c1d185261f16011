"""From an epoch's measurements to its corrected ranges: select, smooth and correct."""

from collections.abc import Mapping
from typing import NamedTuple

from rtraim.config import Config
from rtraim.gnss.epoch import Epoch
from rtraim.positioning.doppler import DopplerSigns
from rtraim.positioning.navigation_store import NavigationStore
from rtraim.positioning.ranges import Ranges
from rtraim.positioning.receiver_errors import ReceiverErrors
from rtraim.positioning.selector import SignalSelector
from rtraim.positioning.smoothing import Smoother
from rtraim.positioning.timeline import Step

CLOCK_STEP_NOTE = "the receiver's clock stepped by whole milliseconds; smoothing continues"


class Measured(NamedTuple):
    epoch: Epoch
    ranges: Ranges | None  # None if no satellite can be used
    left_out: Mapping[str, str]  # why each other satellite has none
    notes: tuple[str, ...]


class Preprocessor:
    """`uncovered` are the satellites that no fault mode covered at the last epoch."""

    def __init__(self, config: Config) -> None:
        self.navigation = NavigationStore()
        self.smoother = Smoother(config.signals.smoothing_s, config.errors.multipath_correlation_s)
        self.doppler = DopplerSigns()
        self.uncovered: frozenset[str] = frozenset()
        self.selector = SignalSelector(config, self.navigation)
        self._receiver_errors = ReceiverErrors(config.errors)
        self.last_ranges: Ranges | None = None

    def measure(self, epoch: Epoch, step: Step) -> Measured:
        before, self.last_ranges = self.last_ranges if step.seconds else None, None
        selection = self.selector.pick(epoch)
        left_out, notes = self.selector.left_out, self.selector.notes
        if step.problem:
            notes += (f"{step.problem}; smoothing restarted",)
        if step.problem or selection is None:
            self.smoother.restart()
        if selection is None:
            return Measured(epoch, None, left_out, notes)
        smoothed = self.smoother.update(epoch, selection, step.seconds, self.uncovered)
        if smoothed.clock_stepped:
            notes += (CLOCK_STEP_NOTE,)
        self.last_ranges = Ranges.of(
            epoch, selection, smoothed, self._receiver_errors, self.navigation.klobuchar
        )
        ranges, doppler_notes = self.doppler.corrected(self.last_ranges, before)
        return Measured(epoch, ranges, left_out, notes + doppler_notes)
