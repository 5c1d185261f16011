"""From the signals that a receiver reports, with their lock times, to an epoch with `lock_flags`."""

import math
from collections.abc import Sequence

from msgspec import Struct

from rtraim.gnss.epoch import HALF_CYCLE_UNRESOLVED, LOCK_LOST, Epoch, Measurement


class Lock(Struct, frozen=True):
    """A carrier's state. It has been tracked for between `least_s` and `most_s` (inf at full scale)."""

    least_s: float
    most_s: float
    half_cycle_unresolved: bool
    half_cycle_subtracted: bool = False


class TrackedSignal(Struct, frozen=True):
    """One signal of one satellite. NaN means absent, and with no carrier the lock has no meaning."""

    satellite: str
    signal: str
    pseudorange_m: float
    carrier_cycles: float
    doppler_hz: float
    cn0_dbhz: float
    lock: Lock


class LockHistory:
    """The last state of each carrier, by satellite and exact signal code."""

    def __init__(self) -> None:
        self._last: dict[tuple[str, str], tuple[float, Lock]] = {}

    def epoch(self, time_s: float, signals: Sequence[TrackedSignal]) -> Epoch:
        """Call once for each instant, in their order."""
        measurements = [
            Measurement(
                s.satellite,
                s.signal,
                s.pseudorange_m,
                s.carrier_cycles,
                s.doppler_hz,
                s.cn0_dbhz,
                self._flags(s, time_s),
            )
            for s in signals
        ]
        return Epoch.from_measurements(time_s, measurements)

    def _flags(self, tracked: TrackedSignal, time_s: float) -> int:
        """Lock is lost if its time fell or cannot span the time since, or if the half cycle changed."""
        if math.isnan(tracked.carrier_cycles):
            return 0
        lock, carrier = tracked.lock, (tracked.satellite, tracked.signal)
        flags = HALF_CYCLE_UNRESOLVED if lock.half_cycle_unresolved else 0
        last, self._last[carrier] = self._last.get(carrier), (time_s, lock)
        if last is None:
            return flags | LOCK_LOST
        then_s, before = last
        lost = (
            lock.least_s < before.least_s
            or lock.most_s < before.least_s + time_s - then_s
            or lock.half_cycle_unresolved != before.half_cycle_unresolved
            or lock.half_cycle_subtracted != before.half_cycle_subtracted
        )
        return flags | LOCK_LOST if lost else flags
