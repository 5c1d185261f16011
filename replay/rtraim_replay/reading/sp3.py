"""Precise orbits and clocks in SP3, versions a to d (Hilla, The Extended Standard Product 3 format)."""

import math
import re
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from rtraim.errors import InputError
from rtraim.gnss.constellations import SATELLITES
from rtraim.gnss.fortran import read_number
from rtraim.gnss.records import Notice
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from rtraim.gnss.time import from_calendar
from rtraim.input_files import PathLike, Source, listed, sources
from rtraim_replay.reading.identity import SP3, identify
from rtraim_replay.reading.lines import numbered_lines
from rtraim_replay.reading.rinex.time_systems import TimeSystem

MAX_LINES = 500_000  # of a file: two weeks of 120 satellites at 5 minutes
MAX_BYTES = 100_000_000  # unpacked: that many lines in UTF-16
MAX_DAMAGED_LINES = 100
NO_CLOCK_US = 999_999.0  # an absent clock is written as 999999.999999, and an absent position as zeros
LEAST_RADIUS_M, MOST_RADIUS_M = 1.5e7, 5e7
_FIELDS = [slice(start, start + 14) for start in (4, 18, 32, 46)]  # x, y and z in km, and the clock in µs
_FLAGS = slice(74, 80)  # a clock event, a predicted clock, a manoeuvre, a predicted orbit
_TIME_SYSTEMS = {
    **dict.fromkeys(("GPS", "GAL", "QZS", "IRN", "ccc"), TimeSystem()),  # versions a and b write ccc
    **dict.fromkeys(("GLO", "UTC"), TimeSystem.of("R")),
    "BDT": TimeSystem.of("C"),
    "TAI": TimeSystem(-19.0),
}
_EPOCH = re.compile(r"\*\s*(\d{4})" + r"\s+(\d{1,2})" * 4 + r"\s+(\d{0,2}[.,]\d*)\s*")


class PreciseState(NamedTuple):
    """Of the centre of mass. The clock lacks the periodic relativistic term."""

    position_m: tuple[float, float, float]
    clock_m: float


class PreciseOrbits(NamedTuple):
    states: dict[float, dict[str, PreciseState]]  # by GPS time, then by satellite
    notices: list[Notice]


def read_precise_orbits(paths: PathLike | Iterable[PathLike]) -> PreciseOrbits | None:
    """The SP3 files among these, or None. A state that is absent, predicted or flagged is left out."""
    found = [one for path in listed(paths) for one in sources(path) if identify(one).description == SP3]
    orbits = PreciseOrbits({}, [])
    for source in sorted(found, key=str):
        _read(source, orbits)
    return orbits if found else None


def _read(source: Source, orbits: PreciseOrbits) -> None:
    time_system, states, damage, count, has_ended = None, None, [], 0, False
    lines = list(islice(numbered_lines(source, MAX_BYTES), MAX_LINES + 1))
    if len(lines) > MAX_LINES:
        raise InputError(f"{source}: more than the limit of {MAX_LINES:,} lines")
    for number, line in lines:
        has_ended = line.startswith("EOF")
        try:
            if line.startswith("%c") and time_system is None:
                time_system = _time_system(line, source)
            elif line.startswith("*"):
                states = None  # so that the records of an unreadable epoch are not given to the one before
                states = orbits.states.setdefault((time_system or TimeSystem()).gps_time_s(_time_s(line)), {})
            elif line.startswith("P") and states is not None and (state := _state(line)):
                states[state[0]], count = state[1], count + 1
        except InputError:
            raise
        except ValueError as error:
            damage.append(f"{source}: line {number}: {error}")
            if len(damage) > MAX_DAMAGED_LINES:
                raise InputError(f"{damage[0]}, and so are over {MAX_DAMAGED_LINES} other lines") from None
    if not count:
        raise InputError(damage[0] if damage else f"{source}: no satellite has both a position and a clock")
    orbits.notices.extend(Notice("damage", text) for text in damage)
    if not has_ended:
        orbits.notices.append(Notice("warning", f"{source}: it has no EOF line, and may be cut off"))


def _time_system(line: str, source: Source) -> TimeSystem:
    name = line[9:12]
    if name not in _TIME_SYSTEMS:
        raise InputError(f"{source}: unknown time system {name!r} in the first %c line")
    return _TIME_SYSTEMS[name]


def _time_s(line: str) -> float:
    match = _EPOCH.fullmatch(line)
    year, month, day, hour, minute = map(int, match.groups()[:5]) if match else (0,) * 5
    second = read_number(match[6].encode()) if match else math.nan
    if not (year >= 1980 and 1 <= month <= 12 and hour < 24 and minute < 60 and second <= 60):
        raise ValueError("the epoch is unreadable")
    return from_calendar(year, month, day, hour, minute, second)


def _state(line: str) -> tuple[str, PreciseState] | None:
    """Version a has no letter before a GPS satellite's number."""
    letter, number = line[1:2].strip() or "G", line[2:4].replace(" ", "0")
    x_km, y_km, z_km, clock_us = (read_number(line[field].encode()) for field in _FIELDS)
    is_cut_off = len(line) < _FIELDS[-1].stop and not math.isnan(clock_us)
    if not (number.isdigit() and math.isfinite(x_km + y_km + z_km)) or math.isinf(clock_us) or is_cut_off:
        raise ValueError("the record is unreadable")
    if letter + number not in SATELLITES or not abs(clock_us) < NO_CLOCK_US or line[_FLAGS].strip():
        return None
    if 0 in (x_km, y_km, z_km):
        return None
    position_m = 1000 * x_km, 1000 * y_km, 1000 * z_km
    if not LEAST_RADIUS_M < math.hypot(*position_m) < MOST_RADIUS_M:
        raise ValueError("the position is in no navigation satellite's orbit")
    return letter + number, PreciseState(position_m, clock_us * 1e-6 * SPEED_OF_LIGHT_MPS)
