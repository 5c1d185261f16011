"""Trajectories in CSV, whose columns are found by name."""

import csv
import re
from collections.abc import Callable
from datetime import datetime, timedelta

import numpy as np

from rtraim.arrays import FloatArray
from rtraim_replay.regression.truth.cells import RowReader, geodetic, gps_seconds, moment, number, week_moment

COLUMNS_HELP = "time_utc or gps_week and gps_tow_s; and lat_deg, lon_deg and height_m, or x_m, y_m and z_m"
_UNIX_EPOCH = datetime(1970, 1, 1)
# Spellings of each column, in lower case with nothing but letters. Only metres and degrees match.
_NAMES = {
    "week": "(gps)?week",
    "tow": "(gps)?(tow|sow|timeofweek|secondsofweek)(s|sec)?",
    "gpst": "gpst|gpstime|timegpst?",
    "utc": "utc|utctime|(date)?time(stamp)?utc",
    "unix": "(unix|posix)(time)?s?",
    "time": "(date)?time(stamp)?",
    **{axis: f"(ecef)?{axis}(ecef)?m?" for axis in "xyz"},
    "lat": "lat(itude)?(deg(rees)?)?",
    "lon": "(lng|lon|long|longitude)(deg(rees)?)?",
    "height": "(h|(ell(ipsoid(al)?)?)?height|hell|hae)m?",
    "altitude": "alt(itude)?m?",
}


def _zoned_s(text: str) -> float:
    reading = moment(text)
    if reading.tzinfo is None:
        raise ValueError(f"{text!r} may be UTC or GPS time: name the column time_utc or gpst")
    return gps_seconds(reading, "UTC")


# In order of preference.
_TIMES: dict[tuple[str, ...], Callable[..., float]] = {
    ("week", "tow"): lambda week, seconds: gps_seconds(week_moment(week, seconds), "GPST"),
    ("gpst",): lambda text: gps_seconds(moment(text), "GPST"),
    ("utc",): lambda text: gps_seconds(moment(text), "UTC"),
    ("unix",): lambda text: gps_seconds(_UNIX_EPOCH + timedelta(seconds=number(text)), "UTC"),
    ("time",): _zoned_s,
}
_POSITIONS: dict[tuple[str, ...], Callable[[list[str]], FloatArray]] = {
    ("x", "y", "z"): lambda cells: np.array([number(cell) for cell in cells]),
    ("lat", "lon", "height"): geodetic,
}


def csv_reader(header: str) -> RowReader | None:
    """The reader for the rows under this line, if it names the columns of a position."""
    delimiter = max(",;\t|", key=header.count)
    names = _cells(header, delimiter)
    columns = _columns(names)
    position = next((key for key in _POSITIONS if columns.keys() >= set(key)), None)
    time = next((key for key in _TIMES if columns.keys() >= set(key)), None)
    if position is None:
        if columns.keys() >= {"lat", "lon", "altitude"}:
            raise ValueError("an altitude may be above sea level: name the column height_m if ellipsoidal")
        return None
    if time is None:
        raise ValueError(f"no time column; the columns needed are {COLUMNS_HELP}")
    needed = max(columns[name] for name in time + position) + 1

    def read(line: str) -> tuple[float, FloatArray] | None:
        cells = _cells(line, delimiter)
        if cells == names or not any(cells):
            return None
        if len(cells) < needed or any(cells[len(names) :]):
            raise ValueError(f"the row has {len(cells)} cells, and the header {len(names)}")
        place = [cells[columns[name]] for name in position]
        if not any(place):
            return None
        return _TIMES[time](*(cells[columns[name]] for name in time)), _POSITIONS[position](place)

    return read


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error as error:
        raise ValueError(str(error)) from None


def _columns(names: list[str]) -> dict[str, int]:
    """Where each known column first appears."""
    columns: dict[str, int] = {}
    for index, name in enumerate(names):
        letters = re.sub("[^a-z]", "", name.lower())
        for column, spellings in _NAMES.items():
            if re.fullmatch(spellings, letters):
                columns.setdefault(column, index)
    return columns
