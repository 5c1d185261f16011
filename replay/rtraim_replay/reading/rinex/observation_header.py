"""What the header, and any later event record, says about reading the observations."""

import re
from contextlib import suppress
from typing import NamedTuple

from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim_replay.reading.rinex.observation_types import ALL_TYPES, make_layout
from rtraim_replay.reading.rinex.text import DamageError, RinexText, labelled
from rtraim_replay.reading.rinex.time_systems import LeapHeader, TimeSystem

_SCALE_FACTORS = ("1", "10", "100", "1000")
_STATION_LABELS = {b"MARKER NAME": 4, b"REC # / TYPE / VERS": 40}  # and the columns that identify
_RECORD_START = re.compile(r" *([A-Z](?= )|) *(?=\d)")  # a system, but for RINEX 2, and then a number
_GAP_IN_TYPES = re.compile(r"[A-Z]\d[A-Z]  {3,}[A-Z]\d[A-Z]|[A-Z]\d {9,}[A-Z]\d")
_TYPES_A_LINE = {2: 9, 3: 13}  # by the length of a type
_UNKNOWN_TYPE = "?"

Station = dict[bytes, str]  # the marker and the receiver, by header label


class _Record(NamedTuple):
    """A header line with its continuation lines."""

    number: int
    system: str  # empty in RINEX 2, where one list serves all
    lines: list[str]

    @property
    def fields(self) -> list[str]:
        return " ".join(self.lines).split()


class ObservationHeader:
    """The header as it stands at the present point of the file."""

    def __init__(self, text: RinexText) -> None:
        self._text = text
        self._types: dict[str, list[str]] = {}
        self._scales: dict[tuple[str, str], int] = {}
        self.time_system = TimeSystem.of(text.identity.system)  # unless TIME OF FIRST OBS names another
        self.station: Station = {}
        self.layout = make_layout({}, {}, text.identity.version)
        self.unused_types: set[str] = set()
        self.short_lists: set[str] = set()  # the systems that list fewer types than they announce

    def update(self, number: int, lines: list[bytes]) -> None:
        """Take in header lines, of which the first has this number."""
        if labelled(lines, b"END OF HEADER"):
            self._types, self._scales = {}, {}
        for label, read in (
            (b"SYS / # / OBS TYPES", self._read_types),
            (b"# / TYPES OF OBSERV", self._read_types),
            (b"SYS / SCALE FACTOR", self._read_scale),
            (b"OBS SCALE FACTOR", self._read_scale),
        ):
            for record in _records(number, lines, label):
                systems = [system for system in CONSTELLATIONS if record.system in ("", system)]
                name = label.decode() + (
                    f" for {CONSTELLATIONS[record.system].name}" if len(systems) == 1 else ""
                )
                try:
                    if systems:
                        read(record, systems, name)
                except DamageError as error:
                    self._types = {key: codes for key, codes in self._types.items() if key not in systems}
                    self._text.damage(record.number, f"{name} {error}")
        self._read_time_system(lines)
        for label, width in _STATION_LABELS.items():
            for content in labelled(lines, label):
                self.station[label] = content[:width].strip().upper()
        if (layout := make_layout(self._types, self._scales, self._text.identity.version)) != self.layout:
            self.layout = layout
        self._note_unused_types()

    def _read_types(self, record: _Record, systems: list[str], name: str) -> None:
        """The list counts for more than its announced length, unless a type is missing from within it."""
        announced, *codes = record.fields
        if not announced.isdigit() or not codes or any(len(code) not in _TYPES_A_LINE for code in codes):
            raise DamageError("is unreadable")
        missing, a_line = int(announced) - len(codes), _TYPES_A_LINE[len(codes[-1])]
        if missing > 0 and (
            any(map(_GAP_IN_TYPES.search, record.lines)) or (missing >= a_line and len(codes) % a_line)
        ):
            raise DamageError("does not list as many types as it says")
        if missing:
            self._text.warn(
                f"{name} announces {announced} types and lists {len(codes)}, which are read", record.number
            )
        self.short_lists -= set(systems)
        if 0 < missing <= a_line and not len(codes) % a_line:  # the last line is lost
            codes += [_UNKNOWN_TYPE * len(codes[-1])] * missing
        elif missing > 0:
            self.short_lists |= set(systems)
        self._types |= dict.fromkeys(systems, codes)

    def _read_scale(self, record: _Record, systems: list[str], _: str) -> None:
        factor, *rest = record.fields
        codes = [field for field in rest if not field.isdigit()]
        if factor not in _SCALE_FACTORS or sum(int(field) for field in rest if field.isdigit()) > len(codes):
            raise DamageError("is unreadable")
        if not codes:
            self._scales = {key: value for key, value in self._scales.items() if key[0] not in systems}
        self._scales |= {(system, code): int(factor) for system in systems for code in codes or [ALL_TYPES]}

    def _read_time_system(self, lines: list[bytes]) -> None:
        for content in labelled(lines, b"TIME OF FIRST OBS"):
            if name := re.search("[A-Z]{3}", content.upper()):
                self.time_system = TimeSystem.named(name[0], self._text.source, self.time_system.leap)
        with suppress(DamageError):  # the built-in table stands in
            self.time_system = self.time_system._replace(leap=LeapHeader.read(lines) or self.time_system.leap)

    def _note_unused_types(self) -> None:
        used = {
            (system, self._types[system][column.field])
            for system, columns in self.layout.columns.items()
            for column in columns
        }
        listed = {(system, code) for system, codes in self._types.items() for code in codes}
        if self._text.identity.version < 3:
            self.unused_types |= {code for _, code in listed} - {code for _, code in used}
        else:
            self.unused_types |= {f"{system} {code}" for system, code in listed - used}


def _records(number: int, lines: list[bytes], label: bytes) -> list[_Record]:
    records: list[_Record] = []
    for at, line in enumerate(lines, number):
        for content in labelled([line], label) if label in line else ():
            if start := _RECORD_START.match(content):
                records.append(_Record(at, start[1], [content[start.end() :]]))
            elif content[0].isalpha() and not (records and content[:6].strip() == records[-1].system):
                records.append(_Record(at, content[0], [_UNKNOWN_TYPE, content[1:]]))  # it has no number
            elif records:
                records[-1].lines.append(content[1:])
    return records
