"""Raw logs that overlap in time, joined so that each epoch comes once."""

import math
from collections.abc import Iterable, Iterator

from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import NavigationRecord, Notice, Record, Repeat
from rtraim_replay.reading.rinex.replay import ORDINARY_STEP_S, SAME_EPOCH_S


class OverlapFilter:
    """Leaves out the start of each log, as far as the earlier logs reach.

    Time that jumps back later within a log is what the receiver said, and is passed on.
    """

    def __init__(self) -> None:
        self._reached_s = -math.inf
        self._last_s: float | None = None
        self._transmitted_s: dict[tuple[object, ...], float] = {}

    def continuation(self, name: str, first_s: float | None, records: Iterable[Record]) -> Iterator[Record]:
        """What is new in the next log, whose first epoch is at `first_s`."""
        joining = first_s is not None and self._last_s is not None
        at_own_epochs, repeats = False, 0  # a decoder may still hold epochs of the log before
        for record in records:
            if isinstance(record, Epoch):
                at_own_epochs |= first_s is not None and abs(record.time_s - first_s) < SAME_EPOCH_S
                if joining and record.time_s <= self._reached_s + SAME_EPOCH_S:
                    repeats += 1
                    continue
                joining &= not at_own_epochs
                self._reach(record.time_s)
            elif self._is_stale(record) and joining:
                continue
            yield record
        if repeats:
            yield Notice("warning", f"{name}: {repeats:,} epochs left out: earlier files reach past them")

    def _reach(self, time_s: float) -> None:
        if self._last_s is None or time_s - self._last_s < ORDINARY_STEP_S:
            self._reached_s = max(self._reached_s, time_s)
        self._last_s = time_s

    def _is_stale(self, record: Record) -> bool:
        """Whether a later word has been passed on. An old `healthy` must not undo a newer warning."""
        if isinstance(record, Repeat):
            record = record.data
        if not isinstance(record, NavigationRecord):
            time_s = getattr(record, "time_s", None)
            return time_s is not None and time_s < self._reached_s - SAME_EPOCH_S
        transmit_s = getattr(record, "transmit_s", None)
        if transmit_s is None:
            return False
        kind = getattr(record, "satellite", None), getattr(record, "message", None)
        latest_s = self._transmitted_s[kind] = max(transmit_s, self._transmitted_s.get(kind, -math.inf))
        return transmit_s < latest_s
