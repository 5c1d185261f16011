"""From an epoch's measurements to its corrected ranges: select, smooth and correct."""

from collections.abc import Mapping
from typing import NamedTuple

from rtraim.config import Config
from rtraim.gnss.epoch import Epoch
from rtraim.positioning.navigation_store import NavigationStore
from rtraim.positioning.ranges import Ranges
from rtraim.positioning.selector import SignalSelector
from rtraim.positioning.smoothing import Smoother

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
        self.uncovered: frozenset[str] = frozenset()
        self._selector = SignalSelector(config, self.navigation)
        self._error_model = config.errors.model

    def measure(self, epoch: Epoch, step_s: float, time_problem: str | None) -> Measured:
        """Take in an epoch, `step_s` after the last unless something broke their rhythm."""
        selection = self._selector.pick(epoch)
        left_out, notes = self._selector.left_out, self._selector.notes
        if time_problem:
            notes += (f"{time_problem}; smoothing restarted",)
        if time_problem or selection is None:
            self.smoother.restart()
        if selection is None:
            return Measured(epoch, None, left_out, notes)
        smoothed = self.smoother.update(epoch, selection, step_s, self.uncovered)
        if smoothed.clock_stepped:
            notes += (CLOCK_STEP_NOTE,)
        ranges = Ranges.of(epoch, selection, smoothed, self._error_model, self.navigation.klobuchar)
        return Measured(epoch, ranges, left_out, notes)
