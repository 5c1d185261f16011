"""Trajectories in CSV, whose columns are found by name."""

import csv
import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import TypeVar

import numpy as np

from rtraim.arrays import FloatArray
from rtraim_replay.regression.truth.cells import (
    Row,
    RowReader,
    geodetic,
    gps_seconds,
    moment,
    near_earth,
    number,
    unix_moment,
    week_moment,
)

COLUMNS_HELP = "time_utc or gps_week and gps_tow_s; and lat_deg, lon_deg and height_m, or x_m, y_m and z_m"
MAX_LINES_IN_A_CELL = 20
_OPENS_A_QUOTE = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")*$')
_CLOSES_A_QUOTE = re.compile(r'(?:[^"]|"")*" *(?:$|[,;\t|])')
_Value = TypeVar("_Value")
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
    ("unix",): lambda text: gps_seconds(unix_moment(text), "UTC"),
    ("time",): _zoned_s,
}
_POSITIONS: dict[tuple[str, ...], Callable[..., FloatArray]] = {
    ("x", "y", "z"): lambda *cells: near_earth(np.array([number(cell) for cell in cells])),
    ("lat", "lon", "height"): lambda *cells: near_earth(geodetic(cells)),
}


def whole_rows(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Join the lines of a quoted cell. A quote that is never closed swallows nothing."""
    ahead: deque[tuple[int, str]] = deque()
    while numbered := ahead.popleft() if ahead else next(lines, None):
        line_number, row = numbered
        while row.count('"') % 2 and _OPENS_A_QUOTE.search(row):
            ahead.extend(islice(lines, MAX_LINES_IN_A_CELL - len(ahead)))
            end = next((n for n, (_, line) in enumerate(ahead) if '"' in line.replace('""', "")), None)
            if end is None or not _CLOSES_A_QUOTE.match(ahead[end][1]):
                break
            row = " ".join([row, *(ahead.popleft()[1] for _ in range(end + 1))])
        yield line_number, row


def csv_reader(header: str, line_number: int) -> RowReader | None:
    """The reader for the rows under this line, if it names the columns of a position."""
    table = _Table(header, line_number)
    if not table.positions:
        if table.columns.keys() >= {"lat", "lon", "altitude"}:
            raise ValueError("an altitude may be above sea level: name the column height_m if ellipsoidal")
        return None
    if not table.times:
        raise ValueError(f"no time column; the columns needed are {COLUMNS_HELP}")
    return table.read


class _Table:
    """A file may give the time or the position in two ways. Then a bad cell does not cost its row."""

    def __init__(self, header: str, line_number: int) -> None:
        self._header_line = line_number
        self._delimiter = max(",;\t|", key=header.count)
        self._names = _cells(header, self._delimiter)
        self.columns = _columns(self._names)
        self.times = {key: parse for key, parse in _TIMES.items() if self.columns.keys() >= set(key)}
        self.positions = {key: parse for key, parse in _POSITIONS.items() if self.columns.keys() >= set(key)}

    def read(self, line: str) -> Row | None:
        cells = _cells(line, self._delimiter)
        if cells == self._names or not any(cells):
            return None
        place = [self.columns[name] for name in next(iter(self.positions))]
        needed = max(*place, *(self.columns[name] for name in next(iter(self.times)))) + 1
        has_more = any(cells[len(self._names) :])
        # Unquoted decimal commas make more cells too, and then no coordinate has a point.
        if len(cells) < needed or (
            has_more and self._delimiter == "," and not all("." in cells[index] for index in place)
        ):
            raise ValueError(f"the row has {len(cells)} cells, and the header {len(self._names)}")
        cells += [""] * (len(self._names) - len(cells))
        if not any(cells[self.columns[name]] for key in self.positions for name in key):
            return None
        notes = [f"it has more cells than line {self._header_line} has names"] * has_more
        time_s = self._first_readable(self.times, cells, notes)
        return Row(time_s, self._first_readable(self.positions, cells, notes), "; ".join(notes))

    def _first_readable(
        self, ways: Mapping[tuple[str, ...], Callable[..., _Value]], cells: list[str], notes: list[str]
    ) -> _Value:
        faults: list[str] = []
        for key, parse in ways.items():
            indices = [self.columns[name] for name in key]
            try:
                value = parse(*(cells[index] for index in indices))
            except (ValueError, OverflowError) as error:
                faults.append(f"{error}, in {', '.join(self._names[index] for index in indices)}")
            else:
                notes += faults[:1]
                return value
        raise ValueError(faults[0])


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
