"""The lines of an observation file, sorted into epochs and into a row for each satellite."""

import functools
import re
from collections import Counter
from collections.abc import Generator, Sequence
from contextlib import closing
from itertools import compress
from operator import itemgetter
from typing import NamedTuple

from rtraim.gnss.constellations import CONSTELLATIONS, GPS, SATELLITES
from rtraim_replay.reading.rinex.crinex import SKIP_COMMENT
from rtraim_replay.reading.rinex.observation_header import ObservationHeader
from rtraim_replay.reading.rinex.observation_types import Layout
from rtraim_replay.reading.rinex.text import (
    DamageError,
    Group,
    RecordStart,
    RinexText,
    calendar_s,
    describe_unused,
    is_blank,
)

POWER_FAILURE, CYCLE_SLIP_RECORDS = 1, 6  # epoch flags; those between them are events
ID_WIDTH = 3
LONG_LINES = b"\n"  # stands before each line of a RINEX 2 row, if any is too long to be joined by its columns
_RINEX2_LINE_WIDTH, _RINEX2_FIELDS_A_LINE = 80, 5
_RINEX2_IDS_START, _RINEX2_IDS_WIDTH, _RINEX2_IDS_A_LINE = 32, 36, 12

# An epoch line gives a time, which an event may lack, a flag and a count.
_TIME = rb"(?: [ \d]\d){5}\.(?:[ \d]{7}|0*)"
_FREE_TIME = rb"(?:\d{4}|\d\d?)(?: +\d\d?){5}(?:[.,]\d*)?"
_FLAG_AND_COUNT = rb"([0-6])( {1,4}\d{1,3}|\d\d\d)"
_RINEX3_EPOCH = RecordStart.of(
    rb" {0,3}>(?: {0,3}(\d{4}%b) {1,5}| +)%b(?![\d.])" % (_TIME, _FLAG_AND_COUNT),
    rb" *> *(%b) +%b(?![\d.])" % (_FREE_TIME, _FLAG_AND_COUNT),
    mark=b">",
)
_RINEX2_EPOCH = RecordStart.of(
    rb"(?: ([ \d]\d%b) {1,5}| {28})%b" % (_TIME, _FLAG_AND_COUNT),
    rb" {0,4}(%b) +%b" % (_FREE_TIME, _FLAG_AND_COUNT),
)
_RINEX2_IDS = re.compile(rb"(?:[A-Z ][ \d]\d)* *")
_RINEX2_FREE_IDS = re.compile(rb" *((?:[A-Z][ \d]\d *)+)(?:[-+]?\d?\.\d+ *)?")  # and the clock's offset
_SATELLITE_ID = re.compile(rb"[A-Z][ \d]\d")
_RINEX2_VALUES = re.compile(rb"(?:(?:[ \d+-]{10}\.\d{3}| {14})[ \d]{2})*")
_id_of_row = itemgetter(slice(ID_WIDTH))
_HEADER_LABEL = re.compile(rb".{56,200}[A-Z]{3}")


class Frame(NamedTuple):
    """One epoch, not yet converted. A row is a satellite's id and its fields, as RINEX 3 writes them."""

    time_s: float
    layout: Layout
    satellites: tuple[str, ...]
    rows: list[bytes]
    line_numbers: Sequence[int]  # of the rows
    lock_lost: bool
    doubtful: bool  # the lines did not add up, so one bad row discredits all


class _Rows(NamedTuple):
    rows: list[bytes]
    line_numbers: Sequence[int]
    doubtful: bool = False


class _Selection(NamedTuple):
    satellites: tuple[str, ...]
    is_ours: tuple[bool, ...]  # for each row
    skipped: tuple[tuple[str, int], ...]
    faults: tuple[tuple[int, str], ...]


@functools.lru_cache(maxsize=1024)
def _name(id_: bytes) -> tuple[str | None, str | None]:
    """The name of a satellite of ours, or words for another; neither if the id is none."""
    if not _SATELLITE_ID.fullmatch(id_):
        return None, None
    name = id_.decode().replace(" ", "0")
    return (name, None) if name in SATELLITES else (None, f"observations of {describe_unused(name)}")


@functools.lru_cache(maxsize=16)
def _select(ids: tuple[bytes, ...]) -> _Selection:
    """Which rows are ours. The same satellites come epoch after epoch."""
    names = list(map(_name, ids))
    counts = Counter([name for name, _ in names])
    ours = [name if counts[name] == 1 else None for name, _ in names]
    faults = tuple(
        (place, f"{name} appears twice" if name else "not a satellite's observations")
        for place, (name, other) in enumerate(names)
        if not (ours[place] or other)
    )
    skipped = Counter([other for _, other in names if other])
    return _Selection(tuple(filter(None, ours)), tuple(map(bool, ours)), tuple(skipped.items()), faults)


class Framer:
    """Reads one observation file as far as its frames."""

    def __init__(self, text: RinexText) -> None:
        self.header = ObservationHeader(text)
        self.skipped: Counter[str] = Counter()
        self._text = text
        self._miscounts, self._has_told_of_miscounts = 0, False  # of epochs in a row
        self._is_rinex2 = text.identity.version < 3
        # The constellation of a RINEX 2 satellite that has no letter.
        self._unnamed = (
            text.identity.system if text.identity.system in CONSTELLATIONS else GPS.letter
        ).encode()
        self._epoch_line = _RINEX2_EPOCH if self._is_rinex2 else _RINEX3_EPOCH

    def frames(self) -> Generator[Frame, None, None]:
        held = None  # until the next record shows that it can be trusted
        with closing(self._text.groups(self._epoch_line)) as groups:
            for group in groups:
                if self._text.identity.compact and any(SKIP_COMMENT in line for line in group.body[-2:]):
                    held = None
                    self._text.damage(group.number, "CRINEX is out of step; the epoch before is left out")
                    continue
                if held:
                    yield held
                try:
                    held = self._read(group)
                except DamageError as error:
                    held, cause = None, f"the file is cut off: {error}" if group.is_last else error
                    self._text.damage(group.number, cause)
        if held:
            yield held

    def _read(self, group: Group) -> Frame | None:
        if group.is_header:
            self.header.update(group.number + 1, self._text.header_lines(group))
            return None
        time, *flag_and_count, rest = self._epoch_line.split(group.first)
        flag, count = map(int, flag_and_count)
        if flag == CYCLE_SLIP_RECORDS:
            self.skipped["cycle slip records (flag 6)"] += count
            return None
        if flag > POWER_FAILURE:
            self._read_event(group)
            return None
        if not time:
            raise DamageError("the epoch has no time")
        time_s = self.header.time_system.gps_time_s(calendar_s(time.split()))
        layout = self.header.layout  # header lines after the rows may change it
        found = self._rinex2_rows(group, count, rest) if self._is_rinex2 else self._rinex3_rows(group, count)
        selection = _select(tuple(map(_id_of_row, found.rows)))
        if selection.faults and not self._is_rinex2:
            found = found._replace(rows=[row.lstrip(b" ") for row in found.rows])
            selection = _select(tuple(map(_id_of_row, found.rows)))
        if selection.faults and found.doubtful:
            raise DamageError(f"the epoch does not have the {count} satellites that it announces")
        for place, cause in selection.faults:
            self._text.damage(found.line_numbers[place], cause)
        for what, rows_skipped in selection.skipped:
            self.skipped[what] += rows_skipped
        rows = list(compress(found.rows, selection.is_ours))
        numbers = list(compress(found.line_numbers, selection.is_ours))
        lock_lost = flag == POWER_FAILURE
        return Frame(time_s, layout, selection.satellites, rows, numbers, lock_lost, found.doubtful)

    def _read_event(self, group: Group) -> None:
        """Its lines are known by their labels, so that a wrong count of them costs nothing."""
        self.header.update(group.number + 1, group.body)
        self._text.stray(
            group.number + 1, [b"" if _HEADER_LABEL.match(line) else line for line in group.body]
        )

    def _report_stray(self, number: int, lines: list[bytes]) -> None:
        """Header lines among them still count, since the damage may be to their event's first line."""
        if any(map(_HEADER_LABEL.match, lines)):
            self.header.update(number, lines)
        self._text.stray(number, lines)

    def _rinex3_rows(self, group: Group, count: int) -> _Rows:
        first = group.number + 1
        if len(group.body) == count and not (group.is_last and count and len(group.body[-1]) <= ID_WIDTH):
            self._miscounts = 0
            return _Rows(group.body, range(first, first + count))
        if self._is_miscounted_by_habit(group):
            return _Rows(group.body, range(first, first + len(group.body)))
        rows: dict[bytes, int] = {}  # a line that is merely repeated counts once
        end = 0
        while len(rows) < count and end < len(group.body):
            line = group.body[end]
            if _SATELLITE_ID.match(line) and not _HEADER_LABEL.match(line):
                rows.setdefault(line, first + end)
            elif line.startswith(b">") or _HEADER_LABEL.match(line):
                break
            else:
                self._text.stray(first + end, [line])
            end += 1
        self._report_stray(first + end, group.body[end:])
        if len(rows) < count:
            # With more lines gone, the rest could belong to a later epoch.
            cause = f"the epoch has {len(rows)} of its {count} satellites"
            if group.is_last or len(rows) < count - 1:
                raise DamageError(cause)
            self._text.damage(group.number, cause)
        if len({row[:ID_WIDTH] for row in rows}) < len(rows):
            raise DamageError("the lines of two epochs run together")
        return _Rows(list(rows), list(rows.values()))

    def _is_miscounted_by_habit(self, group: Group) -> bool:
        """One epoch with other rows than it announces has lost lines. A run of them has been edited."""
        ids = {line[:ID_WIDTH] for line in group.body}
        is_sound = len(ids) == len(group.body) and all(map(_SATELLITE_ID.fullmatch, ids))
        self._miscounts = self._miscounts + 1 if is_sound else 0
        if self._miscounts > 1 and not self._has_told_of_miscounts:
            self._has_told_of_miscounts = True
            self._text.warn(
                "the epochs miscount their satellites; the rows are read as they stand", group.number
            )
        return self._miscounts > 1

    def _rinex2_rows(self, group: Group, count: int, first_ids: bytes) -> _Rows:
        field_count = len(self.header.layout.types.get(GPS.letter, ()))
        if not field_count:
            raise DamageError("the observation types are not known")
        lines_a_row = -(-field_count // _RINEX2_FIELDS_A_LINE)
        id_lines = max(0, count - 1) // _RINEX2_IDS_A_LINE
        expected = id_lines + count * lines_a_row
        doubtful = len(group.body) != expected
        body = self._fit_rinex2(group, id_lines, expected, lines_a_row) if doubtful else group.body
        ids = _rinex2_ids(first_ids) + b"".join(
            _rinex2_ids(line, _RINEX2_IDS_START) for line in body[:id_lines]
        )
        if not is_blank(ids[count * ID_WIDTH :]):
            raise DamageError(f"the epoch lists more than its {count} satellites")
        lines = [line.rstrip().ljust(_RINEX2_LINE_WIDTH) for line in body[id_lines:]]
        joint = LONG_LINES if sum(map(len, lines)) > len(lines) * _RINEX2_LINE_WIDTH else b""
        rows = [
            joint.join(
                [
                    self._named(ids[at * ID_WIDTH : (at + 1) * ID_WIDTH]),
                    *lines[at * lines_a_row : (at + 1) * lines_a_row],
                ]
            )
            for at in range(count)
        ]
        first = group.number + 1 + id_lines
        return _Rows(rows, range(first, first + count * lines_a_row, lines_a_row), doubtful)

    def _named(self, id_: bytes) -> bytes:
        return self._unnamed + id_[1:] if id_.startswith(b" ") else id_

    def _fit_rinex2(self, group: Group, id_lines: int, expected: int, lines_a_row: int) -> list[bytes]:
        """Rows have no names and blank lines may be data, so only a plain excess of lines can be undone."""
        body = group.body
        filled = [line for line in body if not is_blank(line)]
        if len(body) > expected and len(filled) == expected:
            body = filled
        elif len(body) >= 2 * expected and all(map(is_blank, body[::2])):
            body = body[1::2]
        elif group.is_last and expected - lines_a_row < len(body) < expected:
            self._text.warn("the last satellite lacks lines: the file is cut off, or they were blank")
            body = body + [b""] * (expected - len(body))
        surplus = [line for line in body[expected:] if not is_blank(line)]
        self._report_stray(group.number + 1 + expected, body[expected:])
        if (
            len(body) < expected
            or not all(map(_has_rinex2_values, body[id_lines:expected]))
            or (surplus and _has_rinex2_values(surplus[0]))
        ):
            raise DamageError(f"the epoch has {len(group.body)} lines where {expected} are due")
        return body[:expected]


def row_lines(row: bytes, types: list[str]) -> list[tuple[bytes, list[str]]]:
    """The lines of the file that a row was made of, without its id, and the types on each."""
    text = row[ID_WIDTH:]
    if text.startswith(LONG_LINES):
        lines = text.split(LONG_LINES)[1:]
    elif all(len(code) == 2 for code in types):
        lines = [text[at : at + _RINEX2_LINE_WIDTH] for at in range(0, len(text), _RINEX2_LINE_WIDTH)]
    else:
        return [(text, types)]
    firsts = range(0, len(types), _RINEX2_FIELDS_A_LINE)
    return [
        (line, types[at : at + _RINEX2_FIELDS_A_LINE])
        for line, at in zip(lines + [b""] * len(firsts), firsts, strict=False)
    ]


def _rinex2_ids(line: bytes, start: int = 0) -> bytes:
    """Twelve ids or blanks, from their columns or else from wherever they stand."""
    ids = line[start : start + _RINEX2_IDS_WIDTH]
    if not (_RINEX2_IDS.fullmatch(ids) and is_blank(line[:start])) and (
        free := _RINEX2_FREE_IDS.fullmatch(line)
    ):
        ids = b"".join(_SATELLITE_ID.findall(free[1]))
    return ids.ljust(_RINEX2_IDS_WIDTH)


def _has_rinex2_values(line: bytes) -> bool:
    return _RINEX2_VALUES.fullmatch(line.rstrip().ljust(_RINEX2_LINE_WIDTH)) is not None
