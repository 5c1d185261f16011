"""Navigation records, held compactly and handed out as the time of the observations passes."""

import itertools
import math
import struct
import tempfile
import weakref
from array import array
from collections.abc import Iterable, Iterator
from typing import get_args

import numpy as np
from msgspec import msgpack

from rtraim.errors import InputError
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.navigation import STANDARD_FIT_INTERVAL_S, AnyEphemeris, Health, InterSignalCorrections
from rtraim.gnss.records import NavigationData, Notice, Record
from rtraim.gnss.time import to_calendar

MAX_RECORDS = 1_000_000  # four months of merged files
_IN_MEMORY_BYTES = 1 << 22  # beyond this, records wait in a temporary file
_KINDS = get_args(NavigationData)
_DECODERS = [msgpack.Decoder(kind) for kind in _KINDS]
_KIND_AND_SIZE = struct.Struct("BH")

Timed = tuple[float, NavigationData]  # with the time from which it was known


def _describe_span(first_s: float, last_s: float) -> str:
    """Two GPS times, to the minute."""
    return f"{to_calendar(first_s):%Y-%m-%d %H:%M} to {to_calendar(last_s):%Y-%m-%d %H:%M}"


class Schedule:
    """Each record is in force over a span of time.

    For an ephemeris that is from its transmission or the start of its validity until it expires. Any
    other record holds until the next of its kind, and the first of a kind from the beginning.
    """

    def __init__(self, records: Iterable[Timed], name: str) -> None:
        self.name = name
        self._store = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._store.close)
        validities_s: set[tuple[float, float]] = set()
        offsets, starts_s, ends_s = array("q"), array("d"), array("d")
        places_by_kind: dict[object, list[int]] = {}
        for place, (from_s, record) in enumerate(records):
            if place == MAX_RECORDS:
                raise InputError(f"{name}: more than the limit of {MAX_RECORDS:,} navigation records")
            start_s, end_s = from_s, math.inf
            if isinstance(record, AnyEphemeris):
                validities_s.add(record.validity_s)
                start_s, end_s = _in_force_s(record)
            elif isinstance(record, Health):
                end_s = from_s + STANDARD_FIT_INTERVAL_S
            else:
                kind = record.satellite if isinstance(record, InterSignalCorrections) else type(record)
                places_by_kind.setdefault(kind, []).append(place)
            offsets.append(self._keep(record))
            starts_s.append(start_s)
            ends_s.append(end_s)
        for places in places_by_kind.values():
            places.sort(key=starts_s.__getitem__)
            for place, successor in itertools.pairwise(places):
                ends_s[place] = math.nextafter(starts_s[successor], -math.inf)
            starts_s[places[0]] = -math.inf
        order = np.argsort(starts_s, kind="stable")
        self._offsets, self._starts_s, self._ends_s = (
            np.asarray(a)[order] for a in (offsets, starts_s, ends_s)
        )
        self._covered_s = _join(validities_s)

    @property
    def has_ephemerides(self) -> bool:
        return bool(self._covered_s)

    @property
    def _coverage(self) -> str:
        """When the ephemerides are valid, in words."""
        spans = self._covered_s
        if len(spans) > 3:
            return f"parts of {_describe_span(spans[0][0], spans[-1][1])}"
        return " and ".join(_describe_span(*span) for span in spans)

    def covers(self, time_s: float) -> bool:
        """Whether any ephemeris is valid at this time."""
        return any(start_s <= time_s <= end_s for start_s, end_s in self._covered_s)

    def require_coverage(self, times_s: Iterable[float]) -> None:
        """Raise `InputError`, with both dates, unless there is an ephemeris for one of these times."""
        first_s, last_s = math.inf, -math.inf
        for time_s in times_s:
            if self.covers(time_s):
                return
            first_s, last_s = min(first_s, time_s), max(last_s, time_s)
        raise InputError(
            f"{self.name}: the navigation data is for {self._coverage},"
            f" but the observations are from {_describe_span(first_s, last_s)}"
        )

    def __iter__(self) -> Iterator[NavigationData]:
        """Every record, in time order."""
        return map(self._load, self._offsets)

    def interleave(self, records: Iterable[Record]) -> Iterator[Record]:
        """Put before each epoch the records that are in force at its time and were not at the last one's.

        When time jumps back, all that are in force come again.
        """
        before_s, next_start_s, was_covered = math.inf, -math.inf, True
        for record in records:
            if isinstance(record, Epoch):
                time_s = record.time_s
                if not before_s <= time_s < next_start_s:
                    begun = np.searchsorted(self._starts_s, time_s, side="right")
                    yield from self._newly_in_force(int(begun), time_s, before_s)
                    next_start_s = float(self._starts_s[begun]) if begun < len(self._starts_s) else math.inf
                before_s, is_covered = time_s, self.covers(time_s)
                if was_covered and not is_covered:
                    yield Notice(
                        "warning",
                        f"{self.name}: no ephemeris for the observations of"
                        f" {to_calendar(time_s):%Y-%m-%d %H:%M}; the navigation data is for {self._coverage}",
                    )
                was_covered = is_covered
            yield record

    def _newly_in_force(self, begun: int, time_s: float, before_s: float) -> Iterator[NavigationData]:
        starts_s, ends_s = self._starts_s[:begun], self._ends_s[:begun]
        is_new = (starts_s > before_s) | (time_s < before_s)
        return map(self._load, self._offsets[:begun][is_new & (ends_s >= time_s)])

    def _keep(self, record: NavigationData) -> int:
        data, offset = msgpack.encode(record), self._store.tell()
        try:
            self._store.write(_KIND_AND_SIZE.pack(_KINDS.index(type(record)), len(data)) + data)
        except OSError as error:
            raise InputError(f"{self.name}: no room for a temporary file: {error.strerror}") from error
        return offset

    def _load(self, offset: int) -> NavigationData:
        self._store.seek(offset)
        kind, size = _KIND_AND_SIZE.unpack(self._store.read(_KIND_AND_SIZE.size))
        return _DECODERS[kind].decode(self._store.read(size))


def _in_force_s(ephemeris: AnyEphemeris) -> tuple[float, float]:
    start_s, end_s = ephemeris.validity_s
    if ephemeris.health:  # the warning counts even if the orbit it came with has expired
        end_s = max(end_s, ephemeris.transmit_s + STANDARD_FIT_INTERVAL_S)
    return min(start_s, ephemeris.transmit_s), end_s


def _join(spans: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined
