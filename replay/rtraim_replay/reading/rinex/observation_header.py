"""What the header, and any later event record, says about reading the observations."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

from rtraim.errors import InputError
from rtraim.gnss.signals import GPS, USABLE_SIGNALS
from rtraim.gnss.time import leap_seconds
from rtraim_replay.reading.rinex.text import SYSTEM_NAMES, DamageError, RinexText, labelled

QUANTITIES = "CLDS"  # pseudorange, carrier, Doppler, C/N0
BEIDOU_BEHIND_GPS_S = 14
# Seconds to add for GPS time; None for UTC. Galileo, QZSS and NavIC time are steered to within nanoseconds.
_TIME_SYSTEMS = {
    "GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "BDT": BEIDOU_BEHIND_GPS_S, "BDS": BEIDOU_BEHIND_GPS_S,
    "GLO": None, "UTC": None,
}  # fmt: skip
_SCALE_FACTORS = ("1", "10", "100", "1000")
_STATION_LABELS = {b"MARKER NAME": 4, b"REC # / TYPE / VERS": 40}  # and the columns that identify
_ALL_TYPES = "*"
_RINEX2_SYSTEM = " "  # one list of types serves every system

Station = dict[bytes, str]  # the marker and the receiver, by header label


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
    field_counts: dict[str, int]


class TimeSystem(NamedTuple):
    """How the time tags of a file become GPS time."""

    offset_s: int | None = 0  # None for UTC
    leap_s: int | None = None  # from the header

    @classmethod
    def named(cls, name: str, source: object) -> Self:
        if name not in _TIME_SYSTEMS:
            raise InputError(f"{source}: unknown time system {name} in TIME OF FIRST OBS")
        return cls(_TIME_SYSTEMS[name])

    def gps_time_s(self, written_s: float) -> float:
        if self.offset_s is not None:
            return written_s + self.offset_s
        return written_s + leap_seconds(written_s + leap_seconds(written_s), self.leap_s)


def _rinex3_code(system: str, code: str, codes: Sequence[str]) -> str:
    """The RINEX 3 code for a RINEX 2 type, which does not say how the signal was tracked."""
    quantity, band = code[0], code[1:]
    if system != GPS or band not in ("1", "2"):
        return quantity + band + "X"
    civil = band + ("C" if band == "1" else "X")
    if quantity == "P":
        return f"C{band}W"
    if quantity == "C":
        return "C" + civil
    # Receivers take L1 from the C/A code and L2 from P(Y), when they track those.
    from_civil = "C1" in codes if band == "1" else "C2" in codes and "P2" not in codes
    return quantity + (civil if from_civil else band + "W")


def make_layout(types: dict[str, list[str]], scales: dict[tuple[str, str], int]) -> Layout:
    """The layout for each system's RINEX 2 or 3 types, and their scale factors by system and type."""
    usable = {
        system: list(_usable_fields(system, codes))
        for system, codes in types.items()
        if system in USABLE_SIGNALS
    }
    signals = tuple(sorted({code[1:] for fields in usable.values() for _, code in fields}))
    columns = {
        system: [
            Column(
                field,
                QUANTITIES.index(code[0]),
                signals.index(code[1:]),
                scales.get((system, types[system][field]), scales.get((system, _ALL_TYPES), 1)),
            )
            for field, code in fields
        ]
        for system, fields in usable.items()
    }
    return Layout(signals, columns, {system: len(types[system]) for system in usable})


def _usable_fields(system: str, codes: list[str]) -> Iterator[tuple[int, str]]:
    for field, written in enumerate(codes):
        code = _rinex3_code(system, written, codes) if len(written) == 2 else written
        if code[0] in QUANTITIES and code[1:] in USABLE_SIGNALS[system] and codes.count(written) == 1:
            yield field, code


class ObservationHeader:
    """The header as it stands at the present point of the file."""

    def __init__(self, text: RinexText) -> None:
        self._text = text
        self._types: dict[str, list[str]] = {}
        self._scales: dict[tuple[str, str], int] = {}
        self.time_system = TimeSystem()
        self.station: Station = {}
        self.layout = make_layout({}, {})
        self.unused_types: set[str] = set()

    def update(self, number: int, lines: list[bytes]) -> None:
        """Take in header lines that start at this line number."""
        if labelled(lines, b"END OF HEADER"):
            self._types, self._scales = {}, {}
        for label, read in (
            (b"SYS / # / OBS TYPES", self._read_types),
            (b"# / TYPES OF OBSERV", self._read_types),
            (b"SYS / SCALE FACTOR", self._read_scale),
            (b"OBS SCALE FACTOR", self._read_scale),
        ):
            for system, fields in _continued(labelled(lines, label)):
                for each in USABLE_SIGNALS if system == _RINEX2_SYSTEM else USABLE_SIGNALS.keys() & {system}:
                    try:
                        read(each, fields)
                    except DamageError as error:
                        self._types.pop(each, None)
                        self._text.damage(number, f"{label.decode()} for {SYSTEM_NAMES[each]} {error}")
        self._read_time_system(lines)
        for label, width in _STATION_LABELS.items():
            for content in labelled(lines, label):
                self.station[label] = content[:width].strip().upper()
        if (layout := make_layout(self._types, self._scales)) != self.layout:
            self.layout = layout
        for system, codes in self._types.items():
            used = {column.field for column in layout.columns[system]}
            self.unused_types |= {f"{system} {code}" for at, code in enumerate(codes) if at not in used}

    def _read_types(self, system: str, fields: list[str]) -> None:
        count, *codes = fields or [""]
        if not count.isdigit() or int(count) != len(codes) or any(len(code) not in (2, 3) for code in codes):
            raise DamageError("does not list as many types as it says")
        self._types[system] = codes

    def _read_scale(self, system: str, fields: list[str]) -> None:
        factor, *rest = fields or [""]
        codes = [field for field in rest if not field.isdigit()]
        if factor not in _SCALE_FACTORS or sum(int(field) for field in rest if field.isdigit()) != len(codes):
            raise DamageError("is unreadable")
        if not codes:
            self._scales = {key: value for key, value in self._scales.items() if key[0] != system}
        self._scales.update({(system, code): int(factor) for code in codes or [_ALL_TYPES]})

    def _read_time_system(self, lines: list[bytes]) -> None:
        for content in labelled(lines, b"TIME OF FIRST OBS"):
            name = re.sub("[^A-Z]", "", content[43:].upper()) or "GPS"
            self.time_system = TimeSystem.named(name, self._text.source)
        for content in labelled(lines, b"LEAP SECONDS"):
            if content[:6].strip().isdigit() and content[24:27] != "BDS":
                self.time_system = self.time_system._replace(leap_s=int(content[:6]))


def _continued(contents: list[str]) -> list[tuple[str, list[str]]]:
    """The system letter and the fields of each header record, joined with its continuation lines."""
    records: list[tuple[str, list[str]]] = []
    for content in contents:
        if content[:6].strip():
            records.append((content[0], content[1:].split()))
        elif records:
            records[-1][1].extend(content.split())
    return records
