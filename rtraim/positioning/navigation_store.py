"""The navigation data heard so far, and which ephemeris may be used for which signals."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from operator import attrgetter
from typing import NamedTuple, TypeVar

from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.navigation import (
    AnyEphemeris,
    Ephemeris,
    Health,
    InterSignalCorrections,
    Klobuchar,
    LeapSeconds,
)
from rtraim.gnss.records import NavigationRecord
from rtraim.gnss.signals import GALILEO, GPS

# The oldest record makes way once a satellite has this many. Until the first epoch many more are kept,
# so that a whole navigation file can be loaded.
KEPT_RECORDS = 24
KEPT_RECORDS_AT_START = 4096
TIME_TAG_SLACK_S = 30.0  # a message may be tagged up to one frame after the epoch that follows it
STALE_HEALTH_S = 4 * 3600.0  # a message that has not been heard for this long no longer overrules another

# The messages whose clock suits L1 combined with each band ("1" is L1 alone), best first.
SUITABLE_MESSAGES: dict[str, dict[str, tuple[str, ...]]] = {
    GPS: {"1": ("LNAV",), "2": ("LNAV",), "5": ("LNAV",)},
    GALILEO: {"1": ("INAV", "FNAV"), "5": ("FNAV", "INAV"), "7": ("INAV",)},
}

NO_EPHEMERIS = "no ephemeris"
OUT_OF_DATE = "no ephemeris valid at this time"
UNHEALTHY = "flagged unhealthy"
NO_ACCURACY = "no accuracy prediction"

_Record = TypeVar("_Record", Ephemeris, Health)
_IN_ORDER = attrgetter("transmit_s", "health")  # of two at one time, the unhealthy one counts


class SatelliteNavigation(NamedTuple):
    """For each band of `SUITABLE_MESSAGES`, the ephemeris to use or the reason that there is none."""

    by_band: dict[str, Ephemeris | str]
    corrections: InterSignalCorrections | None
    by_combination: dict[str, AnyEphemeris | str]  # by the combination's name
    unhealthy_bands: frozenset[str] = frozenset()  # marked unhealthy while the satellite itself is healthy


class NavigationStore:
    """Records may come early or twice: each counts from its own transmission time."""

    def __init__(self) -> None:
        self.klobuchar: Klobuchar | None = None
        self.leap_s: int | None = None
        self._ephemerides: dict[str, dict[Hashable, Ephemeris]] = defaultdict(dict)
        self._health: dict[str, dict[str, dict[Hashable, Health]]] = defaultdict(dict)  # by message too
        self._corrections: dict[str, InterSignalCorrections] = {}
        self._answers: dict[str, tuple[float, float, SatelliteNavigation]] = {}
        self._room = KEPT_RECORDS_AT_START
        self._now_s = -math.inf

    def add(self, record: NavigationRecord) -> None:
        """Take in one record."""
        if isinstance(record, Klobuchar):
            self.klobuchar = record
        elif isinstance(record, LeapSeconds):
            self.leap_s = record.count
        else:
            self._answers.pop(record.satellite, None)
            if isinstance(record, InterSignalCorrections):
                self._corrections[record.satellite] = record
            elif isinstance(record, Health):
                words = self._health[record.satellite].setdefault(record.message, {})
                self._keep(words, _IN_ORDER(record), record)
            elif isinstance(record, Ephemeris):
                # A repeat takes the first copy's place, but not early: that would delay a warning.
                due_s = record.transmit_s if record.transmit_s > self._now_s + TIME_TAG_SLACK_S else None
                key = record.message, record.toe_s, record.issue, record.health, record.accuracy_m, due_s
                self._keep(self._ephemerides[record.satellite], key, record)

    def lookup(self, satellite: str, time_s: float) -> SatelliteNavigation:
        """What may be used for a GPS or Galileo satellite at this time."""
        known, self._now_s = self._answers.get(satellite), time_s
        if known is None or not known[0] <= time_s < known[1]:
            self._room = KEPT_RECORDS
            known = self._answers[satellite] = time_s, *self._answer(satellite, time_s)
        return known[2]

    def _keep(self, records: dict[Hashable, _Record], key: Hashable, record: _Record) -> None:
        records.pop(key, None)
        records[key] = record
        if len(records) > self._room:
            del records[next(iter(records))]

    def _answer(self, satellite: str, time_s: float) -> tuple[float, SatelliteNavigation]:
        """The time until which the answer holds, and the answer."""
        ephemerides, heard_by_s = self._ephemerides[satellite].values(), time_s + TIME_TAG_SLACK_S
        changes_s = [math.inf]
        newest = _newest_sent(ephemerides, heard_by_s, changes_s)
        heard = (word for by_time in self._health[satellite].values() for word in by_time.values())
        words = _newest_sent(heard, heard_by_s, changes_s)
        valid: dict[str, list[Ephemeris]] = defaultdict(list)
        for ephemeris in ephemerides:
            start_s, end_s = ephemeris.validity_s
            if time_s < start_s:
                changes_s.append(start_s)
            elif time_s <= end_s:
                changes_s.append(end_s)
                valid[ephemeris.message].append(ephemeris)

        suitable = SUITABLE_MESSAGES[satellite[0]]
        if _flagged([*newest.values(), *words.values()]):
            by_band: dict[str, Ephemeris | str] = dict.fromkeys(suitable, UNHEALTHY)
        else:
            usable = {m: _usable(_best(choices, heard_by_s), newest.get(m)) for m, choices in valid.items()}
            by_band = {band: _first(usable, messages, ephemerides) for band, messages in suitable.items()}
        combinations = CONSTELLATIONS[satellite[0]].combinations
        by_combination: dict[str, AnyEphemeris | str] = {c.name: by_band[c.bands[-1]] for c in combinations}
        return min(changes_s), SatelliteNavigation(by_band, self._corrections.get(satellite), by_combination)


def _newest_sent(records: Iterable[_Record], heard_by_s: float, changes_s: list[float]) -> dict[str, _Record]:
    """The last record of each message so far. The times of those still to come join `changes_s`."""
    newest: dict[str, _Record] = {}
    for record in sorted(records, key=_IN_ORDER):
        if record.transmit_s > heard_by_s:
            changes_s.append(record.transmit_s - TIME_TAG_SLACK_S)
            break
        newest[record.message] = record
    return newest


def _first(
    usable: dict[str, Ephemeris | str], messages: tuple[str, ...], known: Iterable[Ephemeris]
) -> Ephemeris | str:
    for message in messages:
        if message in usable:
            return usable[message]
    return OUT_OF_DATE if any(ephemeris.message in messages for ephemeris in known) else NO_EPHEMERIS


def _flagged(records: Iterable[Ephemeris | Health]) -> bool:
    """Whether the newest health word of any message is set."""
    in_order = sorted(records, key=_IN_ORDER)
    newest = {record.message: record for record in in_order}
    return any(r.health and r.transmit_s > in_order[-1].transmit_s - STALE_HEALTH_S for r in newest.values())


def _best(valid: list[Ephemeris], heard_by_s: float) -> Ephemeris:
    """The newest that has been sent; failing that the next, which a file may hold ahead of time."""
    sent = [ephemeris for ephemeris in reversed(valid) if ephemeris.transmit_s <= heard_by_s]
    if not sent:
        return min(valid, key=lambda e: e.transmit_s)
    return max(
        sent, key=lambda e: (e.transmit_s, e.toe_s) if e.message == "LNAV" else (e.toe_s, e.transmit_s)
    )


def _usable(ephemeris: Ephemeris, newest: Ephemeris | None) -> Ephemeris | str:
    if ephemeris.health:
        return UNHEALTHY
    if ephemeris.accuracy_m is None or (newest is not None and newest.accuracy_m is None):
        return NO_ACCURACY
    return ephemeris
