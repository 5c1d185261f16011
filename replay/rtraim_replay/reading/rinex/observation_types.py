"""From a header's observation types to the fields that the monitor can use."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rtraim.gnss.constellations import BEIDOU, CONSTELLATIONS

QUANTITIES = "CLDS"  # pseudorange, carrier, Doppler, C/N0
ALL_TYPES = "*"

# RINEX 2 does not say how a signal was tracked. The civil and the precise signal, where a band has both:
_RINEX2_PAIRS = {"G1": ("1C", "1W"), "G2": ("2X", "2W"), "R1": ("1C", "1P"), "R2": ("2C", "2P")}
# Version 2.12 has letters for the civil signals. BeiDou has no standard, and B1I is found as band 1 or 2.
_RINEX2_SIGNALS = {
    "GA": "1C",
    "GC": "2X",
    "RA": "1C",
    "RD": "2C",
    "C1": "2I",
    "C2": "2X",
    "C6": "6I",
    "C7": "7I",
}
_FIRST_WITH_B1C = 3.04


class Column(NamedTuple):
    """Where one field of a satellite's row goes."""

    field: int
    quantity: int  # in QUANTITIES
    signal: int  # in Layout.signals
    scale: int


class Layout(NamedTuple):
    """The fields that the monitor can use. A system whose types are unknown has no entry."""

    signals: tuple[str, ...]
    columns: dict[str, list[Column]]
    types: dict[str, list[str]]  # all of them, as written


def make_layout(types: dict[str, list[str]], scales: dict[tuple[str, str], int], version: float) -> Layout:
    """The layout for each constellation's types, and their scale factors by constellation and type."""
    usable = {system: list(_usable_fields(system, codes, version)) for system, codes in types.items()}
    signals = tuple(sorted({code[1:] for fields in usable.values() for _, code in fields}))
    columns = {
        system: [
            Column(
                field,
                QUANTITIES.index(code[0]),
                signals.index(code[1:]),
                scales.get((system, types[system][field]), scales.get((system, ALL_TYPES), 1)),
            )
            for field, code in fields
        ]
        for system, fields in usable.items()
    }
    return Layout(signals, columns, dict(types))


def _usable_fields(system: str, types: list[str], version: float) -> Iterator[tuple[int, str]]:
    codes = [_present_code(system, written, types, version) for written in types]
    for field, code in enumerate(codes):
        if code[0] in QUANTITIES and code[1:] in CONSTELLATIONS[system].signals and codes.count(code) == 1:
            yield field, code


def _present_code(system: str, written: str, types: Sequence[str], version: float) -> str:
    """The code that RINEX 4 has for a type."""
    if len(written) == 2:
        return _rinex2_code(system, written, types)
    may_be_b1i = written[1:] in ("1I", "1Q") or (written[1:] == "1X" and version < _FIRST_WITH_B1C)
    if system == BEIDOU.letter and may_be_b1i and not any(code[1] == "2" for code in types):
        return f"{written[0]}2{written[2]}"  # RINEX 3.02 has B1I as band 1
    return written


def _rinex2_code(system: str, written: str, types: Sequence[str]) -> str:
    quantity, band = written[0], written[1]
    if system + band not in _RINEX2_PAIRS:
        return quantity + _RINEX2_SIGNALS.get(system + band, band + "X")
    civil, precise = _RINEX2_PAIRS[system + band]
    if quantity in "CP":
        return "C" + (civil if quantity == "C" else precise)
    # Receivers take L1 from the civil code and L2 from the precise one, when they track those.
    from_civil = "C1" in types if band == "1" else "C2" in types and "P2" not in types
    return quantity + (civil if from_civil else precise)
