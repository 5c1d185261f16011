"""Strings of bits, counted from the most significant, as the format counts them."""

from typing import NamedTuple, Self


class Bits(NamedTuple):
    value: int
    size: int

    @classmethod
    def of(cls, data: bytes) -> Self:
        return cls(int.from_bytes(data), 8 * len(data))

    @classmethod
    def join(cls, *parts: tuple[int, int]) -> Self:
        """From values and their widths, end to end."""
        value = size = 0
        for part, width in parts:
            value, size = value << width | part, size + width
        return cls(value, size)

    def at(self, first: int, width: int) -> int:
        return self.value >> self.size - first - width & (1 << width) - 1

    def fields(self, *widths: int) -> list[int]:
        """The first few, one after the other."""
        return [self.at(sum(widths[:place]), width) for place, width in enumerate(widths)]

    def to_bytes(self) -> bytes:
        """Padded with zeros at the end."""
        return (self.value << -self.size % 8).to_bytes((self.size + 7) // 8)
