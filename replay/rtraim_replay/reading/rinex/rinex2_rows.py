"""The rows of an epoch in RINEX 2, where the ids come first and each satellite may have several lines."""

import re

from rtraim.gnss.constellations import CONSTELLATIONS, GPS
from rtraim_replay.reading.rinex.rows import ID_WIDTH, SATELLITE_ID, RowFinder, Rows
from rtraim_replay.reading.rinex.text import DamageError, Group, is_blank

LONG_LINES = b"\n"  # stands before each line of a RINEX 2 row, if any is too long to be joined by its columns
_LINE_WIDTH, _FIELDS_A_LINE = 80, 5
_IDS_START, _IDS_WIDTH, _IDS_A_LINE = 32, 36, 12
_IDS = re.compile(rb"(?:[A-Z ][ \d]\d)* *")
_FREE_IDS = re.compile(rb" *((?:[A-Z][ \d]\d *)+)(?:[-+]?\d?\.\d+ *)?")  # and the clock's offset
_VALUES = re.compile(rb"(?:(?:[ \d+-]{10}\.\d{3}| {14})[ \d]{2})*")


class Rinex2Rows(RowFinder):
    def find(self, group: Group, count: int, after_count: bytes) -> Rows:
        field_count = len(self._header.layout.types.get(GPS.letter, ()))
        if not field_count:
            raise DamageError("the observation types are not known")
        lines_a_row = -(-field_count // _FIELDS_A_LINE)
        id_lines = max(0, count - 1) // _IDS_A_LINE
        expected = id_lines + count * lines_a_row
        doubtful = len(group.body) != expected
        body = self._fitted(group, id_lines, expected, lines_a_row) if doubtful else group.body
        ids = _ids(after_count) + b"".join(_ids(line, _IDS_START) for line in body[:id_lines])
        if not is_blank(ids[count * ID_WIDTH :]):
            raise DamageError(f"the epoch lists more than its {count} satellites")
        lines = [line.rstrip().ljust(_LINE_WIDTH) for line in body[id_lines:]]
        joint = LONG_LINES if sum(map(len, lines)) > len(lines) * _LINE_WIDTH else b""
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
        return Rows(rows, range(first, first + count * lines_a_row, lines_a_row), doubtful)

    def _named(self, id_: bytes) -> bytes:
        """An id with no letter is of the header's one constellation, or else of GPS."""
        if not id_.startswith(b" "):
            return id_
        system = self._text.identity.system
        return (system if system in CONSTELLATIONS else GPS.letter).encode() + id_[1:]

    def _fitted(self, group: Group, id_lines: int, expected: int, lines_a_row: int) -> list[bytes]:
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
            or not all(map(_has_values, body[id_lines:expected]))
            or (surplus and _has_values(surplus[0]))
        ):
            raise DamageError(f"the epoch has {len(group.body)} lines where {expected} are due")
        return body[:expected]


def row_lines(row: bytes, types: list[str]) -> list[tuple[bytes, list[str]]]:
    """The lines of the file that a row was made of, without its id, and the types on each."""
    text = row[ID_WIDTH:]
    if text.startswith(LONG_LINES):
        lines = text.split(LONG_LINES)[1:]
    elif all(len(code) == 2 for code in types):
        lines = [text[at : at + _LINE_WIDTH] for at in range(0, len(text), _LINE_WIDTH)]
    else:
        return [(text, types)]
    firsts = range(0, len(types), _FIELDS_A_LINE)
    return [
        (line, types[at : at + _FIELDS_A_LINE])
        for line, at in zip(lines + [b""] * len(firsts), firsts, strict=False)
    ]


def _ids(line: bytes, start: int = 0) -> bytes:
    """Twelve ids or blanks, from their columns or else from wherever they stand."""
    ids = line[start : start + _IDS_WIDTH]
    if not (_IDS.fullmatch(ids) and is_blank(line[:start])) and (free := _FREE_IDS.fullmatch(line)):
        ids = b"".join(SATELLITE_ID.findall(free[1]))
    return ids.ljust(_IDS_WIDTH)


def _has_values(line: bytes) -> bool:
    return _VALUES.fullmatch(line.rstrip().ljust(_LINE_WIDTH)) is not None
