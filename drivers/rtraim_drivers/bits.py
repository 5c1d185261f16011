"""Big-endian bit fields, as navigation messages and RTCM 3 pack them."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from rtraim_drivers.stream import BadFrame

Values = dict[str, float]


class BitReader:
    """Reads the `size` bits of `value` in order, highest first. Raises `BadFrame` past the end."""

    def __init__(self, value: int, size: int) -> None:
        self._value = value
        self.remaining = size

    def unsigned(self, width: int) -> int:
        self.remaining -= width
        if self.remaining < 0:
            raise BadFrame("it is too short for its content")
        return self._value >> self.remaining & ((1 << width) - 1)

    def signed(self, width: int) -> int:
        sign = 1 << width - 1
        return (self.unsigned(width) ^ sign) - sign

    def unsigned_list(self, width: int, count: int) -> list[int]:
        block, mask = self.unsigned(width * count), (1 << width) - 1
        return [block >> shift & mask for shift in range(width * (count - 1), -1, -width)]

    def signed_list(self, width: int, count: int) -> list[int]:
        sign = 1 << width - 1
        return [(raw ^ sign) - sign for raw in self.unsigned_list(width, count)]


class Field(NamedTuple):
    """A value is its bits times `scale`."""

    width: int
    scale: float = 1
    signed: bool = False
    sign_and_magnitude: bool = False  # as GLONASS has it; others use two's complement


class Layout:
    """A message's fields in order: names from `fields`, and numbers for runs of bits to pass over."""

    def __init__(self, fields: Mapping[str, Field], order: str) -> None:
        self._fields: list[tuple[str, int, Field]] = []  # each with the number of bits after it
        self.size = 0
        for name in reversed(order.split()):
            if not name.isdigit():
                self._fields.insert(0, (name, self.size, fields[name]))
            self.size += int(name) if name.isdigit() else fields[name].width

    def unpack(self, bits: BitReader) -> Values:
        block, values = bits.unsigned(self.size), {}
        for name, shift, (width, scale, signed, sign_and_magnitude) in self._fields:
            raw = block >> shift & (1 << width) - 1
            if signed and raw >> width - 1:
                raw = (1 << width - 1) - raw if sign_and_magnitude else raw - (1 << width)
            values[name] = raw * scale
        return values

    def pack(self, values: Mapping[str, float]) -> int:
        """`size` bits, with zeros for those passed over. Raises `ValueError` if a value does not fit."""
        packed = 0
        for name, shift, (width, scale, signed, sign_and_magnitude) in self._fields:
            raw, half = round(values[name] / scale), 1 << width - 1
            if raw not in (range(sign_and_magnitude - half, half) if signed else range(2 * half)):
                raise ValueError(f"{name} = {values[name]} does not fit in its {width} bits")
            if raw < 0:
                raw = half - raw if sign_and_magnitude else raw + 2 * half
            packed |= raw << shift
        return packed


def join_words(words: Iterable[int], width: int = 32) -> int:
    """The low `width` bits of each word, end to end."""
    bits, mask = 0, (1 << width) - 1
    for word in words:
        bits = bits << width | word & mask
    return bits
