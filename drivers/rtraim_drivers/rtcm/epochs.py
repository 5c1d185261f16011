"""Gathers the MSM messages of one instant."""

from collections import Counter
from typing import NamedTuple

from rtraim_drivers.rtcm.msm import GLONASS_FAMILY, WEEK_MS, Msm
from rtraim_drivers.tracking import TrackedSignal

MAX_MESSAGES = 64  # in one epoch; more than that and the closing message is not waited for
LATE_MS = 1000  # an unclosed epoch is dropped once the next is overdue by more than this
LONGEST_INTERVAL_MS = 30_000


class UndatedEpoch(NamedTuple):
    """The measurements of one time of week. `mistimed` counts messages left out for another time."""

    station: int
    tow_s: float
    cells: list[TrackedSignal]
    mistimed: int


class EpochGatherer:
    """Closes an epoch on the multiple-message bit, of whichever constellation comes last."""

    def __init__(self) -> None:
        self._open: list[Msm] = []
        self._last_tow_ms: int | None = None
        self._interval_ms = 0

    def add(self, message: Msm) -> list[UndatedEpoch]:
        dated = (one.tow_ms for one in (message, *self._open) if one.dayless_ms is None)
        near_tow_ms = next(dated, self._last_tow_ms)
        *self._open, message = (one.on_day_of(near_tow_ms) for one in (*self._open, message))
        epochs = []
        if any(_is_from_another_epoch(other, message) for other in self._open):  # the closing one was lost
            newer = [other for other in self._open if _are_simultaneous(other, message)]
            self._open = [other for other in self._open if not _are_simultaneous(other, message)]
            epochs += [epoch for epoch in self.close() if not self._is_stale(epoch, message)]
            self._open = newer
        self._open.append(message)
        if not message.more_follow or len(self._open) >= MAX_MESSAGES:
            epochs += self.close()
        return epochs

    def close(self) -> list[UndatedEpoch]:
        """The open epoch, if it has measurements of use."""
        messages, self._open = self._open, []
        timed = [(m.family, m.tow_ms) for m in messages if m.cells and m.tow_ms is not None]
        # GLONASS's time rests on a count of leap seconds, so it dates an epoch only when it is alone.
        times_ms = [ms for family, ms in timed if family != GLONASS_FAMILY] or [ms for _, ms in timed]
        if not times_ms:
            return []
        votes = Counter(tow_ms for _, tow_ms in {(message.family, message.tow_ms) for message in messages})
        tow_ms = max(times_ms, key=lambda tow_ms: (votes[tow_ms], -self._step_ms(tow_ms)))
        self._interval_ms, self._last_tow_ms = self._step_ms(tow_ms), tow_ms
        cells = [cell for message in messages if message.tow_ms == tow_ms for cell in message.cells]
        mistimed = sum(1 for message in messages if message.cells and message.tow_ms != tow_ms)
        return [UndatedEpoch(messages[0].station, tow_ms / 1000, cells, mistimed)]

    def _is_stale(self, epoch: UndatedEpoch, message: Msm) -> bool:
        """An epoch that an outage cut short must not come out as new when the stream resumes."""
        late_ms = 0 if message.tow_ms is None else (message.tow_ms - 1000 * epoch.tow_s) % WEEK_MS
        return late_ms > min(self._interval_ms, LONGEST_INTERVAL_MS) + LATE_MS

    def _step_ms(self, tow_ms: int) -> int:
        """Where constellations disagree evenly, the time that follows the last one soonest wins."""
        return 0 if self._last_tow_ms is None else (tow_ms - self._last_tow_ms - 1) % WEEK_MS


def _are_simultaneous(one: Msm, other: Msm) -> bool:
    return (one.station, one.tow_ms) == (other.station, other.tow_ms)


def _is_from_another_epoch(one: Msm, other: Msm) -> bool:
    return one.station != other.station or (one.family == other.family and one.tow_ms != other.tow_ms)
