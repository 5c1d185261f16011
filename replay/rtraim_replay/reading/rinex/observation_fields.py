"""The fixed-width fields of many satellite rows, checked and converted at once."""

import re
from typing import NamedTuple

import numpy as np

from rtraim.arrays import BoolArray, ByteArray, FloatArray
from rtraim.gnss.epoch import HALF_CYCLE_UNRESOLVED, LOCK_LOST
from rtraim_replay.reading.rinex.observation_frames import ID_WIDTH
from rtraim_replay.reading.rinex.observation_header import QUANTITIES, Layout

# A field is F14.3, a loss-of-lock digit and a signal strength digit.
FIELD_WIDTH = 16
_POINT, _LOCK = 10, 14
_DECIMALS = slice(_POINT + 1, _LOCK)
_ZERO = re.compile(rb" *[-+]?(0+\.?0*|\.0+) *")
_CARRIER = QUANTITIES.index("L")
# A pseudorange, carrier, Doppler or C/N0 whose size is outside these has slid in from another column.
_LEAST = np.array([1e6, 0, 0, 0])
_GREATEST = np.array([1e9, np.inf, 1e6, 1e4])


class Table(NamedTuple):
    """Converted rows. One that is not `readable` holds nothing of use."""

    values: FloatArray  # (quantity, row, signal)
    lock_flags: ByteArray  # (row, signal)
    readable: BoolArray  # (row,)


def convert(rows: list[bytes], layout: Layout) -> Table:
    """Blank and zero become NaN. A row is readable only if each field in use has the exact format."""
    shape = len(rows), len(layout.signals)
    table = Table(
        np.full((len(QUANTITIES), *shape), np.nan), np.zeros(shape, np.uint8), np.zeros(len(rows), bool)
    )
    # One field more than any system has shows whether a row runs on.
    width = ID_WIDTH + FIELD_WIDTH * (max(layout.field_counts.values(), default=0) + 1)
    text = np.frombuffer(b"".join([row[:width].ljust(width) for row in rows]), np.uint8).reshape(-1, width)
    for system, columns in layout.columns.items():
        (places,) = np.nonzero(text[:, 0] == ord(system))
        fields = text[places, ID_WIDTH:].view(f"V{FIELD_WIDTH}")
        field, quantity, signal, scale = np.array(columns, np.intp).reshape(-1, 4).T
        values, flags, valid = _parse(fields.T[field].view(np.uint8).reshape(-1, FIELD_WIDTH))
        by_column = len(columns), len(places)
        values = values.reshape(by_column) / scale[:, None]
        sizes = np.abs(values)
        plausible = ~((sizes < _LEAST[quantity, None]) | (sizes > _GREATEST[quantity, None]))
        beyond = text[places, ID_WIDTH + FIELD_WIDTH * layout.field_counts[system] :]
        table.readable[places] = (valid.reshape(by_column) & plausible).all(0) & (beyond <= ord(" ")).all(1)
        table.values[quantity[:, None], places, signal[:, None]] = values
        carriers = quantity == _CARRIER
        table.lock_flags[places, signal[carriers, None]] = flags.reshape(by_column)[carriers]
    return table


def _parse(fields: ByteArray) -> tuple[FloatArray, ByteArray, BoolArray]:
    """The value, lock flags and validity of each field, given as shape (n, FIELD_WIDTH)."""
    characters = np.ascontiguousarray(fields.T)
    digits = characters - np.uint8(ord("0"))
    is_digit, is_space = digits < 10, characters == ord(" ")
    digits *= is_digit
    whole = characters[:_POINT]
    is_minus = whole == ord("-")
    is_number = (
        (is_space[:_POINT] | is_digit[:_POINT] | is_minus | (whole == ord("+"))).all(0)
        & (is_space[: _POINT - 1] | is_digit[1:_POINT]).all(0)  # only digits follow a sign or a digit
        & (characters[_POINT] == ord("."))
        & is_digit[_DECIMALS].all(0)
    )
    valid = is_number | is_space[:_LOCK].all(0)
    for odd in np.flatnonzero(~valid):
        valid[odd] = _ZERO.fullmatch(fields[odd, :_LOCK].tobytes()) is not None
    valid &= (is_digit[_LOCK:] | is_space[_LOCK:]).all(0)

    thousandths = _integer(digits[:5]) * 1e8 + _integer([*digits[5:_POINT], *digits[_DECIMALS]])
    values = thousandths / np.where(is_minus.any(0), -1000.0, 1000.0)
    values[thousandths == 0] = np.nan
    return values, digits[_LOCK] & np.uint8(LOCK_LOST | HALF_CYCLE_UNRESOLVED), valid


def _integer(digits: ByteArray | list[ByteArray]) -> np.ndarray:
    """Up to nine rows of digits, most significant first, as numbers."""
    number = digits[0].astype(np.int32)
    for digit in digits[1:]:
        number *= 10
        number += digit
    return number
