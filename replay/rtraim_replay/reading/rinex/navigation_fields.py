"""The numbers of a navigation record, on or off their columns.

A number in its own columns is read in any spelling. One that is off them is read unless it looks like the
result of a character lost or gained: spelt unlike the rest of its record, or moved by the width of a sign.
"""

import math
import re
import struct
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from rtraim.gnss.fortran import NUMBER, UNREADABLE, read_number

FIELD_WIDTH, FIELDS_A_LINE = 19, 4
_FIELDS = struct.Struct(f"{FIELD_WIDTH}s" * FIELDS_A_LINE)
_BLANK_FIELD = b" " * FIELD_WIDTH
_EXPONENT_LETTERS = bytes.maketrans(b"DdE", b"eee")
_NUMBER_CHARACTERS = b" +-.0123456789e"
_TOKEN = re.compile(rb"%b(?![^ \d+-])|[^ ]+" % NUMBER.pattern)
_TO_SHAPE = bytes.maketrans(b"0123456789-", b"9999999999+")
_MOST_SHAPES = 3  # in a record whose writer has one format


class _Line(NamedTuple):
    text: bytes
    indent: int  # the columns before its first field


def read_fields(after_time: bytes, body: Sequence[bytes], indent: int) -> list[float]:
    """From the rest of a record's first line and its other lines. Blank is NaN, and junk `UNREADABLE`."""
    try:
        return _read_standard(after_time, body, indent)
    except ValueError:
        pass
    lines = [_Line(_BLANK_FIELD + after_time, 0), *(_Line(text, indent) for text in body)]
    in_columns = list(map(_read_in_columns, lines))
    shapes = Counter(_shape(token) for line in lines for token in _TOKEN.findall(line.text))
    is_habit = in_columns.count(None) > 1
    rows = [
        row or _read_off_columns(line, shapes, is_habit) for row, line in zip(in_columns, lines, strict=True)
    ]
    return [value for row in rows for value in row][1:]


def _read_standard(after_time: bytes, body: Sequence[bytes], indent: int) -> list[float]:
    """The quick way, for a record that keeps to the format. Raises `ValueError` for any other."""
    rows = [line[indent:].rstrip().ljust(_FIELDS.size) for line in body]
    text = after_time.rstrip().ljust(_FIELDS.size - FIELD_WIDTH) + b"".join(rows)
    text, count = text.translate(_EXPONENT_LETTERS), FIELDS_A_LINE * (1 + len(body)) - 1
    if (
        len(text) != count * FIELD_WIDTH
        or text.translate(None, _NUMBER_CHARACTERS)
        or b"".join([line[:indent] for line in body]).strip()
    ):
        raise ValueError
    fields = struct.unpack(f"{FIELD_WIDTH}s" * count, text)
    if text[FIELD_WIDTH - 1 :: FIELD_WIDTH].count(b" ") != fields.count(_BLANK_FIELD):
        raise ValueError
    return [math.nan if field.isspace() else float(field) for field in fields]


def _read_in_columns(line: _Line) -> list[float] | None:
    """None unless each field is blank or ends in its last column, and none spills into the next."""
    text = line.text[line.indent :].rstrip().ljust(_FIELDS.size)
    if len(text) > _FIELDS.size or line.text[: line.indent].strip():
        return None
    fields = _FIELDS.unpack(text)
    values = list(map(read_number, fields))
    for field, value in zip(fields, values, strict=True):
        if (field.endswith(b" ") and field != _BLANK_FIELD) or (value == UNREADABLE and field[:1].isdigit()):
            return None
    return values


def _read_off_columns(line: _Line, shapes: Counter[bytes], is_habit: bool) -> list[float]:
    """From the first number that may be damaged, the rest of the line is `UNREADABLE`."""
    tokens = list(_TOKEN.finditer(line.text))
    slots = [(sum(token.span()) // 2 - line.indent) // FIELD_WIDTH for token in tokens]
    first_slot = 0 if line.indent else 1
    is_crowded = slots != sorted(set(slots)) or min(slots, default=first_slot) < first_slot
    if is_crowded or len(tokens) == FIELDS_A_LINE - first_slot:
        slots = list(range(first_slot, first_slot + len(tokens)))
    shifts = [
        token.end() - line.indent - (slot + 1) * FIELD_WIDTH
        for token, slot in zip(tokens, slots, strict=True)
    ]

    values, shift_before = [math.nan] * FIELDS_A_LINE, 0
    for at, (token, slot, shift) in enumerate(zip(tokens, slots, shifts, strict=True)):
        if slot >= FIELDS_A_LINE:
            break
        value = read_number(token[0])
        columns_hold = 0 in shifts[at:] or len(line.text) == line.indent + _FIELDS.size
        if not (columns_hold and len(token[0]) - FIELD_WIDTH <= shift <= 0):
            is_odd = shapes[_shape(token[0])] == 1 and len(shapes) <= _MOST_SHAPES
            moved_by_a_sign = shift - shift_before == (1 if token[0].startswith(b"-") else -1)
            if value == UNREADABLE:
                is_in_doubt = is_crowded or not is_habit
            else:
                is_in_doubt = is_odd or (moved_by_a_sign and not is_habit)
            if is_in_doubt:
                return values[:slot] + [UNREADABLE] * (FIELDS_A_LINE - slot)
            shift_before = shift
        values[slot] = value
    return values


def _shape(token: bytes) -> bytes:
    return token.lstrip(b"+-").translate(_TO_SHAPE)
