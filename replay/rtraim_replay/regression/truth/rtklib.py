"""The layouts of RTKLIB's solution (.pos) files, and of UrbanNav's ground truth, which is like them."""

import re
from collections.abc import Sequence

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.gnss.frames import ecef_to_geodetic, enu_rotation
from rtraim_replay.regression.truth.cells import (
    Row,
    RowReader,
    geodetic,
    gps_seconds,
    moment,
    number,
    week_moment,
)

_SEPARATOR = re.compile(r"[\s,;]+")
_HEADER = re.compile(r"\s*%\s*(GPST|UTC|JST)[\s,;]+(latitude\(deg|latitude\(d'|x-ecef|e-baseline)")
_URBANNAV_HEADER = ["UTCTime", "Week", "GPSTime", "Latitude", "Longitude", "H-Ell"]


def pos_reader(header: str, preamble: Sequence[str]) -> RowReader | None:
    """The reader for the rows under this line, if it is RTKLIB's line of column names."""
    match = _HEADER.match(header)
    if not match:
        return None
    system, form = match.groups()
    if any(re.search("height=(Tokyo|WGS84/geodetic)", line) for line in preamble):
        raise ValueError("positions must be WGS84 with ellipsoidal heights: set out-height=ellipsoidal")
    width = 7 if form == "latitude(d'" else 3
    base = _base(preamble) if form == "e-baseline" else None

    def read(line: str) -> Row:
        day, clock, *position = _fields(line, 2 + width)
        reading = moment(f"{day} {clock}") if ":" in clock else week_moment(day, clock)
        if form.startswith("latitude"):
            return Row(gps_seconds(reading, system), geodetic(position))
        vector_m = np.array([number(part) for part in position])
        return Row(gps_seconds(reading, system), vector_m if base is None else base[0] + vector_m @ base[1])

    return read


def urbannav_reader(header: str) -> RowReader | None:
    """The reader for the rows under this line, if it is UrbanNav's line of column names."""

    def read(line: str) -> Row | None:
        if line.lstrip().startswith("(sec)"):
            return None
        _, week, seconds, *position = _fields(line, 10)
        return Row(gps_seconds(week_moment(week, seconds), "GPST"), geodetic(position))

    return read if header.split()[: len(_URBANNAV_HEADER)] == _URBANNAV_HEADER else None


def _fields(line: str, count: int) -> list[str]:
    """The first `count` fields. One more must follow, or the last could have been cut short."""
    fields = _SEPARATOR.split(line.strip(), count)
    if len(fields) <= count:
        raise ValueError("the row is cut short")
    return fields[:count]


def _base(preamble: Sequence[str]) -> tuple[FloatArray, FloatArray]:
    """The base station of a baseline, and its local axes."""
    for line in reversed(preamble):
        parts = _SEPARATOR.split(line.partition(":")[2].strip())
        if re.match(r"\s*%\s*ref pos", line) and len(parts) in (3, 7):
            ecef_m = geodetic(parts)
            return ecef_m, enu_rotation(*ecef_to_geodetic(ecef_m)[:2])
    raise ValueError("baselines need the '% ref pos' line above them")
