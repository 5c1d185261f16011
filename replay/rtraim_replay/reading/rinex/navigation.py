"""One navigation file as records, each with the time from which it applies."""

import math
import re
import statistics
import struct
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing

from rtraim.gnss.navigation import Ephemeris, InterSignalCorrections, Klobuchar, LeapSeconds
from rtraim.gnss.signals import GALILEO, GPS, SATELLITES
from rtraim.gnss.time import DAY_S, WEEK_S, nearest_week
from rtraim_replay.reading.rinex.ephemeris import (
    MAX_GROUP_DELAY_S,
    health_warning,
    make_ephemeris,
    settle_accuracies,
    transmission_s,
)
from rtraim_replay.reading.rinex.observation_header import BEIDOU_BEHIND_GPS_S
from rtraim_replay.reading.rinex.schedule import Timed
from rtraim_replay.reading.rinex.text import (
    DamageError,
    Group,
    RinexText,
    calendar_s,
    describe_unused,
    is_blank,
    labelled,
    record_start,
)

_RECORD_START = {
    2: record_start(rb"[ \d]\d(?: [ \d]\d){5} [ \d]\d\.\d|[A-Z][ \d]\d [ \d]{3}\d(?: [ \d]\d){5}"),
    3: record_start(rb"[A-Z][ \d]\d \d{4}(?: [ \d]\d){5}"),
    4: record_start(rb"> [A-Z]{3} [A-Z][ \d]{2} [A-Z][A-Z\d ]"),
}
_RINEX2_SYSTEMS = {"N": GPS, "E": GALILEO, "L": GALILEO, "G": "R", "H": "S", "J": "J"}
_EPHEMERIS_LINES, _CNAV_LINES, _KLOBUCHAR_LINES = 8, 9, 3
_MOST_LINES = {"R": 5, "S": 4}
_FIELD_WIDTH = 19
_FIELDS = struct.Struct(f"{_FIELD_WIDTH}s" * 4)
_BLANK_FIELD = b" " * _FIELD_WIDTH
_EXPONENT_LETTERS = bytes.maketrans(b"DdE", b"eee")
_NUMBER_CHARACTERS = b" +-.0123456789e"
_ISC, _CNAV_TRANSMISSION = slice(27, 31), 31
_ISC_UNAVAILABLE_S = 2.0**-23 * 0.9999  # the most negative value stands for "not available" (IS-GPS-705)
# Eight signed bits each, with the scale factors of IS-GPS-200, table 20-X.
_KLOBUCHAR_LIMITS = tuple(129 * 2.0**power for power in (-30, -27, -24, -24, 11, 14, 16, 16))
_HEADER_NUMBER = re.compile(r" *[-+]?\d*\.\d+[DdEe][-+]\d{2,3}")
_MAX_LEAP_SECONDS = 127
_MAX_UNSETTLED = 2000  # GPS ephemerides held back to see how their writer gives the accuracy


class NavigationFile:
    """`records` reads the file; faults gather in `text`."""

    def __init__(self, text: RinexText) -> None:
        self._text = text
        self._version = int(text.identity.version)
        self._skipped: Counter[str] = Counter()
        self._header: tuple[int, list[bytes]] = (0, [])
        self._transmissions_s = array("d")
        self._unsettled: list[Ephemeris] = []

    def records(self) -> Iterator[Timed]:
        with closing(self._text.groups(_RECORD_START[self._version])) as groups:
            for group in groups:
                if group.is_header:
                    yield from self._end_of_part()
                    self._header = group.number, self._text.header_lines(group)
                    continue
                try:
                    yield from self._read_rinex4(group) if self._version == 4 else self._read(group)
                except DamageError as error:
                    cut = "the file is cut off or damaged: " if group.is_last else ""
                    self._text.damage(group.number, f"{cut}{error}")
                if len(self._unsettled) >= _MAX_UNSETTLED:
                    yield from self._settle()
        yield from self._end_of_part()
        for what, count in sorted(self._skipped.items()):
            self._text.skipped(f"navigation records of {what}", count)

    def _read(self, group: Group) -> Iterable[Timed]:
        if group.first[:1].isalpha():
            satellite, indent = _satellite(group.first[:3]), 4
        else:
            satellite, indent = (
                _satellite(_RINEX2_SYSTEMS[self._text.identity.letter].encode() + group.first[:2]),
                3,
            )
        if satellite in SATELLITES:
            return self._ephemeris(satellite, self._own_lines(group, _EPHEMERIS_LINES), indent)
        self._skipped[describe_unused(satellite)] += 1
        # A record of ours whose first line is damaged would hide here.
        body = list(filter(bytes.strip, group.body))
        if len(body) >= _MOST_LINES.get(satellite[0], _EPHEMERIS_LINES):
            raise DamageError("lines after this record belong to none")
        return []

    def _read_rinex4(self, group: Group) -> Iterable[Timed]:
        kind, satellite, message = (
            group.first[2:5],
            _satellite(group.first[6:9]),
            group.first[10:14].decode("latin-1"),
        )
        record = Group(group.number + 1, b"", group.body)
        if (kind, satellite[0], message) == (b"ION", GPS, "LNAV"):
            time_s, values = _numbers(self._own_lines(record, _KLOBUCHAR_LINES), 4)
            return [(time_s, make_klobuchar(values[:8]))]
        if kind != b"EPH" or satellite not in SATELLITES or message == "CNV2":
            ours = kind != b"EPH" or satellite in SATELLITES
            self._skipped["other messages" if ours else describe_unused(satellite)] += 1
            for line in filter(_RECORD_START[3].match, group.body):
                if kind != b"EPH" or _satellite(line[:3]) != satellite:
                    raise DamageError("the lines of another record follow this one")
            return []
        lines = self._own_lines(record, _CNAV_LINES if message == "CNAV" else _EPHEMERIS_LINES)
        if _satellite(lines[0][:3]) != satellite:
            raise DamageError("the record names two satellites")
        if message == "CNAV":
            return [_inter_signal_corrections(satellite, *_numbers(lines, 4))]
        return self._ephemeris(satellite, lines, 4, message)

    def _own_lines(self, group: Group, count: int) -> list[bytes]:
        """The lines of a record, less any that are left of a next one whose start is damaged."""
        lines = list(filter(bytes.strip, [group.first, *group.body]))
        if len(lines) == count - 1 and group.body and is_blank(group.body[-1]):
            lines.append(b"")  # the last line holds nothing that must be given
        if len(lines) == count:
            return lines
        # A few more indented lines could be the end of another record, joined to the start of this.
        if len(lines) < count or (len(lines) < 2 * count - 1 and is_blank(lines[count][:3])):
            raise DamageError(f"the record has {len(lines)} lines where {count} are due")
        self._text.stray(group.number + count, lines[count:])
        return lines[:count]

    def _ephemeris(
        self, satellite: str, lines: list[bytes], indent: int, message: str = ""
    ) -> Iterator[Timed]:
        toc_s, values = _numbers(lines, indent)
        try:
            ephemeris = make_ephemeris(satellite, toc_s, values)
        except DamageError as error:
            yield from health_warning(satellite, toc_s, values)
            raise DamageError(f"{satellite}: {error}") from None
        if message not in ("", ephemeris.message):
            raise DamageError(f"{satellite}: the record is {ephemeris.message}, but is headed {message!r}")
        self._transmissions_s.append(ephemeris.transmit_s)
        if satellite[0] == GPS:
            self._unsettled.append(ephemeris)
        else:
            yield ephemeris.transmit_s, ephemeris

    def _settle(self) -> list[Timed]:
        settled, self._unsettled = settle_accuracies(self._unsettled), []
        return [(ephemeris.transmit_s, ephemeris) for ephemeris in settled]

    def _end_of_part(self) -> Iterator[Timed]:
        """A header has no date: it applies from the first of its records, stale ones apart."""
        yield from self._settle()
        (number, lines), times_s = self._header, self._transmissions_s
        self._transmissions_s = array("d")
        if not times_s:
            return
        from_s = max(min(times_s), statistics.median_low(times_s) // DAY_S * DAY_S)
        try:
            yield from _header_leap_seconds(lines, from_s, max(times_s))
        except DamageError as error:
            self._text.damage(number, error)
        try:
            yield from _header_klobuchar(lines, from_s)
        except DamageError as error:
            self._text.damage(number, error)


def _satellite(id_: bytes) -> str:
    return id_.decode("ascii", "replace").replace(" ", "0")


def _numbers(lines: list[bytes], indent: int) -> tuple[float, list[float]]:
    """The time on a record's first line and the numbers after it, NaN where blank.

    Each number must end in its field's last column, which a character more or less anywhere upsets.
    """
    first, *others = lines
    time_s = calendar_s(first[indent - 1 : indent + _FIELD_WIDTH].split())
    rows = [_BLANK_FIELD + first[indent + _FIELD_WIDTH :], *(line[indent:] for line in others)]
    text = b"".join([row.rstrip().ljust(_FIELDS.size) for row in rows]).translate(_EXPONENT_LETTERS)
    try:
        if (
            len(text) != len(rows) * _FIELDS.size
            or text.translate(None, _NUMBER_CHARACTERS)
            or not is_blank(b"".join([line[:indent] for line in others]))
        ):
            raise ValueError
        fields = [field for row in _FIELDS.iter_unpack(text) for field in row]
        if text[_FIELD_WIDTH - 1 :: _FIELD_WIDTH].count(b" ") != fields.count(_BLANK_FIELD):
            raise ValueError
        return time_s, [math.nan if field == _BLANK_FIELD else float(field) for field in fields[1:]]
    except ValueError:
        raise DamageError("a number is malformed, cut off or out of place") from None


def _inter_signal_corrections(satellite: str, toc_s: float, values: list[float]) -> Timed:
    if any(MAX_GROUP_DELAY_S < abs(value) < 1e8 for value in values[_ISC]):  # 0.9999e9 is unknown
        raise DamageError(f"{satellite}: an inter-signal correction is impossible")
    delays_s = [value if abs(value) < _ISC_UNAVAILABLE_S else None for value in values[_ISC]]
    from_s = transmission_s(values[_CNAV_TRANSMISSION], toc_s) or toc_s
    return from_s, InterSignalCorrections(satellite, *delays_s)


def make_klobuchar(values: Sequence[float]) -> Klobuchar:
    """From four alphas and four betas. Raises `DamageError`."""
    if len(values) != 8 or not all(
        abs(v) <= limit for v, limit in zip(values, _KLOBUCHAR_LIMITS, strict=True)
    ):
        raise DamageError("the GPS ionosphere terms are incomplete or impossible")
    a0, a1, a2, a3, b0, b1, b2, b3 = map(float, values)
    return Klobuchar((a0, a1, a2, a3), (b0, b1, b2, b3))


def _header_klobuchar(lines: list[bytes], from_s: float) -> list[Timed]:
    corrections = labelled(lines, b"IONOSPHERIC CORR")
    rows = [
        [row[5:53] for row in corrections if row.startswith(name)]
        + [row[2:50] for row in labelled(lines, label)]
        for name, label in (("GPSA", b"ION ALPHA"), ("GPSB", b"ION BETA"))
    ]
    fields = [found[0][at : at + 12] for found in rows if found for at in range(0, 48, 12)]
    numbers = [
        field.encode().translate(_EXPONENT_LETTERS) for field in fields if _HEADER_NUMBER.fullmatch(field)
    ]
    values = list(map(float, numbers))
    if len(values) == len(fields) and not any(values):
        return []  # absent, or zeros from a receiver that had not heard them yet
    return [(from_s, make_klobuchar(values))]


def _header_leap_seconds(lines: list[bytes], from_s: float, until_s: float) -> Iterator[Timed]:
    for row in labelled(lines, b"LEAP SECONDS")[:1]:
        fields = [row[at : at + 6].strip() or "0" for at in range(0, 24, 6)]
        if not all(map(str.isdigit, fields)) or max(map(int, fields[:2])) > _MAX_LEAP_SECONDS:
            raise DamageError("LEAP SECONDS is unreadable")
        count, next_count, week, day = map(int, fields)
        if row[24:27] == "BDS":
            yield from_s, LeapSeconds(count + BEIDOU_BEHIND_GPS_S)
        elif count:
            yield from_s, LeapSeconds(count)
            change_s = nearest_week(week % 256, 256, from_s) * WEEK_S + day * DAY_S + next_count
            if abs(next_count - count) == 1 and from_s - DAY_S < change_s <= until_s:
                yield max(from_s + 1, change_s), LeapSeconds(next_count)
