"""A satellite's row that does not keep to the format F14.3, read field by field.

A field in the exact format proves that the columns hold up to it, so those before it are read in any
spelling. What follows the last such field is respelt or has moved. One row of that kind may have lost or
gained a character, so the number at which it departs is trusted only if several rows depart alike.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from rtraim.gnss.epoch import LOCK_LOST
from rtraim.gnss.fortran import UNREADABLE, read_number

# A field is F14.3, a loss-of-lock digit and a signal strength digit.
FIELD_WIDTH, VALUE_WIDTH, POINT = 16, 14, 10
HABIT_ROWS = 3

_EXACT = re.compile(rb" *[-+]?\d*[.,]\d{3}")
_MOVED = re.compile(rb"([-+]?\d*[.,]\d{3})(\d*)")  # and the digits after its decimals
_DECIMALS = re.compile(rb"[.,](\d*)")
_BEFORE_NEXT_SATELLITE = re.compile(rb"(?:.{16})*?(?:.{14,15})?(?=[A-Z][ \d]\d  )")
_ID_RUNS_ON = re.compile(rb"\d ")  # the satellite's number has gained a digit
_WHOLE_PSEUDORANGE = re.compile(rb"\d{8}[.,]\d{3}")  # with a digit more or less, it would be ten times off
_MAX_STEP = 5  # columns, by which a field may have moved against the one before

Departure = tuple[str, int, int]  # the kind, the field at which it starts, and by how many columns


class Field(NamedTuple):
    value: float = math.nan  # or `UNREADABLE`
    lock: int = 0


class Reading(NamedTuple):
    """One line's fields, if its departure from the columns is a habit of the file and if it is not."""

    departure: Departure | None
    as_habit: list[Field]
    alone: list[Field]

    def fields(self, departures: Counter[Departure | None]) -> list[Field]:
        return self.as_habit if departures[self.departure] >= HABIT_ROWS else self.alone


_LOST = Field(UNREADABLE)


def read_line(line: bytes, types: Sequence[str]) -> Reading:
    """`line` starts with the first of the fields that have these types."""
    if joined := _BEFORE_NEXT_SATELLITE.match(line):  # a line end is lost
        line = joined[0]
    line = line.rstrip()
    cells = [line[at : at + FIELD_WIDTH] for at in range(0, len(line), FIELD_WIDTH)]
    # How many fields are known to hold their columns.
    held = max((at + 1 for at, cell in enumerate(cells) if _is_exact(cell)), default=0)
    in_place = list(map(_in_place, cells))
    if held > len(types):  # a field too many, but which?
        reading = Reading(("runs on", 0, 0), in_place, [_LOST] * len(types))
    elif not held and _ID_RUNS_ON.match(line):
        reading = _lost_from(0, in_place, types)
    elif held == len(cells):
        reading = Reading(None, in_place, in_place)
    else:
        reading = _moved(line, held, in_place, types) or _respelt(cells, held, in_place)
    as_habit, alone = ((fields + [Field()] * len(types))[: len(types)] for fields in reading[1:])
    return Reading(reading.departure, as_habit, alone)


def _is_exact(cell: bytes) -> bool:
    return _EXACT.fullmatch(cell.ljust(VALUE_WIDTH), 0, VALUE_WIDTH) is not None


def _in_place(cell: bytes) -> Field:
    return Field(read_number(cell[:VALUE_WIDTH]), _lock(cell[VALUE_WIDTH : VALUE_WIDTH + 1]))


def _lock(character: bytes) -> int:
    return int(character) if character.isdigit() else LOCK_LOST if character.strip() else 0


def _respelt(cells: list[bytes], held: int, in_place: list[Field]) -> Reading:
    """A lone last number may be cut short. A whole line that reads well is no accident."""
    as_habit = list(in_place)
    if len(cells[-1]) < VALUE_WIDTH and not _DECIMALS.search(cells[-1]) and in_place[-1].value:
        as_habit[-1] = _LOST
    numbers = [at for at in range(held, len(cells)) if 0 < abs(as_habit[at].value) < UNREADABLE]
    alone = list(as_habit)
    is_aligned = all(cells[at][VALUE_WIDTH - 1 : VALUE_WIDTH].strip() for at in numbers)
    if held or len(numbers) == 1 or not is_aligned or _has_junk(as_habit):
        for at in numbers:
            alone[at] = _LOST
    if held and cells[held][:1].isdigit() and cells[held - 1][VALUE_WIDTH : VALUE_WIDTH + 1].isdigit():
        alone[held - 1] = _LOST  # it may have gained a decimal, which pushed its flags along
    return Reading(("respelt", 0, 0), as_habit, alone)


def _moved(line: bytes, held: int, in_place: list[Field], types: Sequence[str]) -> Reading | None:
    """The reading in which the remaining numbers have three decimals and other columns, if that fits."""
    start = held * FIELD_WIDTH
    decimals = list(map(len, _DECIMALS.findall(line, start)))
    reads_in_place = not _has_junk(in_place[held:])
    if not decimals or (reads_in_place and not _may_have_three_decimals(decimals)):
        return None
    as_habit = in_place[:held] + [Field()] * (len(types) - held)
    alone, departure, shift, end = list(as_habit), None, 0, start
    for match in _MOVED.finditer(line, start):
        slot = round((match.end(1) - VALUE_WIDTH - shift) / FIELD_WIDTH)
        step = match.end(1) - VALUE_WIDTH - shift - slot * FIELD_WIDTH
        if abs(step) > _MAX_STEP or not held <= slot < len(types):
            return None if reads_in_place else _lost_from(held, in_place, types)
        as_habit[slot] = alone[slot] = Field(read_number(match[1]), _lock(match[2][:1]))
        if between := line[end : match.start()].rstrip(b" "):
            if reads_in_place and not step:
                return None
            is_touching = end + len(between) > min(slot * FIELD_WIDTH + shift, match.start() - 1)
            for at in range(round((end - shift) / FIELD_WIDTH), slot + is_touching):
                as_habit[at] = alone[at] = _LOST
        is_whole = types[slot][0] in "CP" and len(match[2]) < 3 and _WHOLE_PSEUDORANGE.fullmatch(match[1])
        if step and (between or not is_whole):
            alone[slot] = _LOST
        if departure is None and held and _may_have_slipped(line[start - 2 : start], step):
            alone[held - 1] = _LOST
        departure = departure or ("moved", slot, step)
        shift, end = shift + step, match.end(1) + 2
    if departure is None or line[end:].strip():
        return None if reads_in_place or departure is None else _lost_from(held, in_place, types)
    return Reading(departure, as_habit, alone)


def _may_have_slipped(flags: bytes, step: int) -> bool:
    """Whether a field that looks exact may have pushed a decimal into its flags, or drawn one from them."""
    return flags[:1].isdigit() and (step > 0 or not flags[1:].isdigit())


def _may_have_three_decimals(digits_after_points: list[int]) -> bool:
    """Flags add digits, but not to every field. The first number may be the damaged one."""
    first, *others = digits_after_points
    return min(others) >= 3 and min(first, *others) <= 3 if others else first >= 3


def _has_junk(fields: list[Field]) -> bool:
    return any(field.value == UNREADABLE for field in fields)


def _lost_from(held: int, in_place: list[Field], types: Sequence[str]) -> Reading:
    fields = in_place[: max(held - 1, 0)] + [_LOST] * len(types)
    return Reading(None, fields, fields)
