"""Numbers, times and positions as trajectory files spell them. Each raises ValueError with the cause."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from rtraim.arrays import FloatArray
from rtraim.gnss.frames import geodetic_to_ecef
from rtraim.gnss.time import GPS_EPOCH, WEEK_S, from_utc


class Row(NamedTuple):
    """GPS seconds and Earth-fixed metres. `note` tells of a fault that did not cost the row."""

    time_s: float
    ecef_m: FloatArray
    note: str = ""


RowReader = Callable[[str], Row | None]  # None for a line that holds no position

LEAST_RADIUS_M, GREATEST_RADIUS_M = 6.3e6, 6.5e6
MAX_WEEK = 9999
FIRST_YEAR, LAST_YEAR = 1980, 2200
_UNIX_EPOCH = datetime(1970, 1, 1)
_GROUPED = re.compile(r"[-+]?\d{1,3}(?:([,. '’])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.,]) ?[DdEe] ?(?=[-+]?\d+$)")
_GROUPED_WEEK = re.compile(r"^(\d)[,.](\d{3})$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[ T]+(\d\d?)(:\d\d:\d\d.*)")


def number(text: str) -> float:
    """A finite number, with any exponent after E or D. A lone point or comma is the decimal mark."""
    try:
        value = float(text)
    except ValueError:
        plain = " ".join(unicodedata.normalize("NFKC", text).replace("−", "-").split())
        plain = _FORTRAN_EXPONENT.sub("e", plain)
        grouped = _GROUPED.fullmatch(plain)
        if grouped and (grouped[1] not in ",." or sum(map(plain.count, ",.")) > 1):
            plain = plain.replace(grouped[1], "")
        try:
            value = float(plain.replace(",", "."))
        except ValueError:
            value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{text[:40]!r} is not a number")
    return value


def degrees(parts: Sequence[str]) -> float:
    """Degrees, or degrees, minutes and seconds. The sign of `-0 30 00` counts."""
    whole, *fractions = map(number, parts)
    if not all(0 <= fraction <= 60 for fraction in fractions):
        raise ValueError(f"{' '.join(parts)!r} is not degrees, minutes and seconds")
    return whole + math.copysign(sum(part / 60**n for n, part in enumerate(fractions, 1)), whole)


def moment(text: str) -> datetime:
    """A date and time with the year first, and a zone if it has one."""
    if match := _YEAR_FIRST.fullmatch(text.upper().removesuffix("UTC").strip()):
        year, month, day, hour, rest = match.groups()
        zone = "Z" if text.upper().endswith("UTC") else ""
        try:
            return datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}{rest}{zone}")
        except ValueError:
            pass
    raise ValueError(f"{text[:40]!r} is not a time such as 2021-05-17 02:33:13.5, with the year first")


def week_moment(week: str, seconds: str) -> datetime:
    """The calendar reading of a week number and the seconds into it."""
    weeks, tow_s = number(_GROUPED_WEEK.sub(r"\1\2", week)), number(seconds)
    if not (weeks.is_integer() and 0 <= weeks <= MAX_WEEK and 0 <= tow_s <= WEEK_S):
        raise ValueError(f"{week[:20]!r} and {seconds[:20]!r} are not a GPS week and seconds of the week")
    return GPS_EPOCH + timedelta(weeks=weeks, seconds=tow_s)


def unix_moment(text: str) -> datetime:
    """The reading in UTC of a count of seconds since 1970."""
    try:
        return _UNIX_EPOCH + timedelta(seconds=number(text))
    except OverflowError:
        raise ValueError(f"{text[:40]!r} is not a time in seconds since 1970") from None


def gps_seconds(reading: datetime, system: str) -> float:
    """GPS seconds for a clock reading in GPST, UTC or JST."""
    if not FIRST_YEAR <= reading.year <= LAST_YEAR:
        raise ValueError(f"the year {reading.year} is not from {FIRST_YEAR} to {LAST_YEAR}")
    if system != "GPST":
        return from_utc(reading - timedelta(hours=9) if system == "JST" else reading)
    if reading.utcoffset():
        raise ValueError("a GPS time cannot have a time zone")
    return (reading.replace(tzinfo=None) - GPS_EPOCH).total_seconds()


def geodetic(parts: Sequence[str]) -> FloatArray:
    """Earth-fixed metres for latitude, longitude and height: three numbers, or seven with minutes."""
    split = len(parts) // 2
    lat_deg, lon_deg = degrees(parts[:split]), degrees(parts[split:-1])
    if abs(lat_deg) > 90 or abs(lon_deg) > 360:
        raise ValueError(f"{lat_deg:g}, {lon_deg:g} is not a latitude and longitude in degrees")
    return geodetic_to_ecef(math.radians(lat_deg), math.radians(lon_deg), number(parts[-1]))


def near_earth(ecef_m: FloatArray) -> FloatArray:
    """The same point, if a receiver can be there."""
    radius_m = math.hypot(*ecef_m.tolist())
    if not LEAST_RADIUS_M < radius_m < GREATEST_RADIUS_M:
        raise ValueError(f"the point is {radius_m / 1000:.4g} km from the Earth's centre")
    return ecef_m
