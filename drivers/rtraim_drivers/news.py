"""Satellites repeat their data all the time. This passes on what is news, and now and then a repeat."""

import math
from collections import defaultdict

from msgspec.structs import replace

from rtraim.gnss.navigation import AnyEphemeris, Health, why_unhealthy
from rtraim.gnss.records import NavigationData, ReceiverFix, Record, Repeat

REPEAT_S = 25.0  # a little under a frame, so that the monitor can have any data again within one
SAME_INSTANT_S = 0.005  # GGA gives the time to a hundredth of a second


class NewsFilter:
    """A warning always passes, since the monitor needs to know when it was last heard."""

    def __init__(self) -> None:
        # What last passed, and when: by satellite, then by kind and message.
        self._passed: dict[str | None, dict[object, tuple[NavigationData, float]]] = defaultdict(dict)
        self._fix_time_s = -math.inf

    def sift(self, record: Record, now_s: float) -> Record | None:
        """The record, a `Repeat` of it, or nothing."""
        if isinstance(record, ReceiverFix):  # it may come in two protocols
            before_s, self._fix_time_s = self._fix_time_s, record.time_s
            return record if abs(record.time_s - before_s) > SAME_INSTANT_S else None
        if not isinstance(record, NavigationData):
            return record
        passed = self._passed[getattr(record, "satellite", None)]
        key = type(record), getattr(record, "message", None)
        content = record
        if isinstance(record, AnyEphemeris | Health):
            content = replace(record, transmit_s=0.0)
            if why_unhealthy(record):  # whatever follows a warning is awaited, even if it has not changed
                passed.update({other: (last, -math.inf) for other, (last, _) in passed.items()})
        last, then_s = passed.get(key, (None, -math.inf))
        if content == last and abs(now_s - then_s) < REPEAT_S:
            return None
        passed[key] = content, now_s
        return Repeat(record) if content == last else record
