"""Telling new records from those that a receiver only gives again."""

import math

from msgspec.structs import replace

from rtraim.gnss.navigation import AnyEphemeris, Health, why_unhealthy
from rtraim.gnss.records import NavigationData, ReceiverFix, Record, Repeat

REPEAT_S = 25.0  # a little under a frame, so that the monitor can have any data again within one
SAME_INSTANT_S = 0.005  # GGA gives the time to a hundredth of a second
_WithHealth = AnyEphemeris | Health


class RepeatFilter:
    """Satellites repeat their data all the time. This passes on what is new, and now and then a repeat.

    A warning always passes, and so does what follows it: the monitor waits for that, changed or not.
    """

    def __init__(self) -> None:
        self._passed: dict[object, tuple[NavigationData, float]] = {}  # the last of each kind, and when
        self._warned_s: dict[str | None, float] = {}  # by satellite
        self._fix_time_s = -math.inf

    def sift(self, record: Record, now_s: float) -> Record | None:
        """The record, a `Repeat` of it, or nothing."""
        if isinstance(record, ReceiverFix):  # it may come in two protocols
            before_s, self._fix_time_s = self._fix_time_s, record.time_s
            return record if abs(record.time_s - before_s) > SAME_INSTANT_S else None
        if not isinstance(record, NavigationData):
            return record
        satellite, content = getattr(record, "satellite", None), record
        if isinstance(record, _WithHealth):
            content = replace(record, transmit_s=0.0)
            if why_unhealthy(record):
                self._warned_s[satellite] = now_s
        key = type(record), satellite, getattr(record, "message", None)
        last, then_s = self._passed.get(key, (None, -math.inf))
        is_awaited = then_s < now_s and then_s <= self._warned_s.get(satellite, -math.inf) <= now_s
        if content == last and abs(now_s - then_s) < REPEAT_S and not is_awaited:
            return None
        self._passed[key] = content, now_s
        return Repeat(record) if content == last else record
