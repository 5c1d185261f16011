"""Times, durations, places and outages as the study commands' flags spell them."""

import math
import re
from collections.abc import Callable
from datetime import UTC, datetime, time
from typing import Any

import click

from rtraim.gnss.constellations import SATELLITES
from rtraim.gnss.time import DAY_S, GPS_EPOCH, from_utc
from rtraim.monitor.verdict import HIGHEST_HEIGHT_M, LOWEST_HEIGHT_M
from rtraim.studies.fleet import Outage
from rtraim.studies.grid import Region
from rtraim.studies.study import PARAMETERS

LAST_YEAR = 2200
LONGEST_DURATION_S = 3660 * DAY_S
_UNITS_S = {"d": DAY_S, "h": 3600, "min": 60, "m": 60, "s": 1}
_DURATION_PART = r"([0-9]+(?:\.[0-9]*)?|\.[0-9]+) *(d|h|min|m|s) *"


class _Parsed(click.ParamType):  # type: ignore[type-arg]
    """A flag's value, read by a function that raises ValueError."""

    def __init__(self, name: str, parse: Callable[[str], object], example: str) -> None:
        self.name, self._parse, self._example = name, parse, example

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value.strip()) if isinstance(value, str) else value
        except (ValueError, OverflowError):
            self.fail(f"{value!r} is not {self._example}", param, ctx)


def this_minute_s() -> float:
    """Its start, in GPS seconds."""
    return from_utc(datetime.now(UTC).replace(second=0, microsecond=0))


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError


def _time_s(text: str) -> float:
    text = text.upper().removesuffix("UTC").strip()
    if text == "NOW":
        return this_minute_s()
    if re.match("[0-9]{2}:", text):
        reading = time.fromisoformat(text)
        return from_utc(datetime.combine(datetime.now(reading.tzinfo or UTC), reading))
    moment = datetime.fromisoformat(text)
    _require(GPS_EPOCH.year < moment.year <= LAST_YEAR)
    return from_utc(moment)


def _duration_s(text: str) -> float:
    text = "0s" if text == "0" else text.lower()
    _require(len(text) < 40 and bool(re.fullmatch(f"({_DURATION_PART})+", text)))
    seconds: float = sum(float(count) * _UNITS_S[unit] for count, unit in re.findall(_DURATION_PART, text))
    _require(seconds <= LONGEST_DURATION_S)
    return seconds


def _numbers(text: str) -> list[float]:
    numbers = [float(part) for part in text.replace("−", "-").split(",")]
    _require(all(map(math.isfinite, numbers)))
    return numbers


def _place(text: str) -> tuple[float, float, float]:
    numbers = _numbers(text)
    lat_deg, lon_deg, height_m = [*numbers, 0.0] if len(numbers) == 2 else numbers
    _require(
        abs(lat_deg) <= 90 and -180 <= lon_deg <= 360 and LOWEST_HEIGHT_M <= height_m <= HIGHEST_HEIGHT_M
    )
    return lat_deg, lon_deg, height_m


def _region(text: str) -> Region:
    south, north, west, east = _numbers(text)
    return Region(south, north, west, east)


def _outage(text: str) -> Outage:
    name, *window = (part.strip() for part in text.upper().split(","))
    start, end = window or ("", "")
    satellite = f"{name[:1]}{int(name[1:]):02d}"
    outage = Outage(satellite, _time_s(start) if start else -math.inf, _time_s(end) if end else math.inf)
    _require(satellite in SATELLITES and outage.start_s <= outage.end_s)
    return outage


def _sweep(text: str) -> tuple[str, list[float]]:
    name, values = text.lower().replace("_", "-").split("=")
    _require(name in PARAMETERS)
    return name, _numbers(values)


TIME = _Parsed("TIME", _time_s, "a time such as 2025-04-03T14:00, 14:00 or now")
DURATION = _Parsed("DURATION", _duration_s, "a duration with its unit, such as 30s, 5min, 1h30min or 3d")
PLACE = _Parsed("LAT,LON[,HEIGHT]", _place, "degrees north, degrees east and metres, such as 55.5,8.5,60")
REGION = _Parsed("S,N,W,E", _region, "four bounds in degrees, such as 30,70,-15,40")
OUTAGE = _Parsed(
    "SAT[,START,END]", _outage, "an outage such as G05, or G05,2025-04-03T14:00,2025-04-03T20:00"
)
SWEEP = _Parsed("NAME=V,V,...", _sweep, f"a sweep such as ura=1,2,3, of one of {', '.join(PARAMETERS)}")
