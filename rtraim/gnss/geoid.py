"""The geoid, which is sea level continued under the land, from a grid in NOAA's GTX format.

Height above sea level is the ellipsoidal height less the geoid's separation from the ellipsoid.
"""

import math
import os
import struct
from pathlib import Path
from typing import NamedTuple

from rtraim.errors import InputError

SYSTEM_GRID = Path("/usr/share/proj/egm96_15.gtx")  # EGM96, from Debian's package proj-data
NO_DATA_M = -88.8888  # GTX's mark for a point that the model does not cover
LARGEST_SEPARATION_M = 120.0  # the real geoid lies between -107 and +86 m

_HEADER = struct.Struct(">4d2i")
_VALUE = struct.Struct(">f")
_FINEST_STEP_DEG = 1e-6
_EDGE_CELLS = 1e-6  # a point on the grid's edge may round to just outside it
_OTHER_FORMATS = {
    (b"II*\0", b"MM\0*", b"II+\0"): "a GeoTIFF; convert it with `gdal_translate -of GTX`",
    (b"\x1f\x8b", b"PK\3\4", b"BZh"): "compressed; unpack it",
}


class _Header(NamedTuple):
    """The values follow it row by row from the south, each row from the west."""

    south_deg: float
    west_deg: float
    lat_step_deg: float
    lon_step_deg: float
    rows: int
    columns: int

    @property
    def is_plausible(self) -> bool:
        return (
            min(self.rows, self.columns) >= 2
            and min(self.lat_step_deg, self.lon_step_deg) >= _FINEST_STEP_DEG
            and self.lon_step_deg * (self.columns - 1) <= 361
            and -91 <= self.south_deg <= 91 - self.lat_step_deg * (self.rows - 1)
            and abs(self.west_deg) <= 360
        )

    @property
    def circles_the_earth(self) -> bool:
        return self.columns * self.lon_step_deg > 360 - self.lon_step_deg / 2


class GeoidGrid:
    """Call it with a latitude and longitude in degrees for the separation in metres.

    The result is None where the grid has no value. Only the four points around the last position are kept
    in memory. Raises `InputError` at once for a file that is no GTX grid, and never afterwards.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._header = _read_header(self.path)
        self._cell: tuple[int, int] | None = None
        self._corners_m: list[float] | None = None

    def __call__(self, lat_deg: float, lon_deg: float) -> float | None:
        grid = self._header
        north = (lat_deg - grid.south_deg) / grid.lat_step_deg
        east = (lon_deg - grid.west_deg) % 360 / grid.lon_step_deg
        cells_north, cells_east = grid.rows - 1, grid.columns - (not grid.circles_the_earth)
        if not (-_EDGE_CELLS <= north <= cells_north + _EDGE_CELLS and east <= cells_east + _EDGE_CELLS):
            return None
        row, column = min(int(north), cells_north - 1), min(int(east), cells_east - 1)
        if (row, column) != self._cell:
            self._cell, self._corners_m = (row, column), self._read_corners_m(row, column)
        if self._corners_m is None:
            return None
        south_west_m, south_east_m, north_west_m, north_east_m = self._corners_m
        southern_m = south_west_m + (east - column) * (south_east_m - south_west_m)
        northern_m = north_west_m + (east - column) * (north_east_m - north_west_m)
        return southern_m + (north - row) * (northern_m - southern_m)

    def _read_corners_m(self, row: int, column: int) -> list[float] | None:
        columns = self._header.columns
        corners_m: list[float] = []
        try:
            with self.path.open("rb", buffering=0) as file:
                for up, right in ((0, 0), (0, 1), (1, 0), (1, 1)):
                    file.seek(
                        _HEADER.size + _VALUE.size * ((row + up) * columns + (column + right) % columns)
                    )
                    corners_m += _VALUE.unpack(file.read(_VALUE.size))
        except (OSError, struct.error):  # removed or cut short since the start
            return None
        return corners_m if all(map(_is_a_separation, corners_m)) else None


def open_geoid(setting: str = "auto") -> GeoidGrid | None:
    """The grid of the config's `geoid`: a path, `auto` for the system's if there is one, or `off`."""
    if setting == "off" or (setting == "auto" and not SYSTEM_GRID.is_file()):
        return None
    return GeoidGrid(SYSTEM_GRID if setting == "auto" else setting)


def _is_a_separation(value_m: float) -> bool:
    return abs(value_m) <= LARGEST_SEPARATION_M and not math.isclose(value_m, NO_DATA_M, abs_tol=1e-5)


def _read_header(path: Path) -> _Header:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: the geoid grid must be a file")
        with path.open("rb") as file:
            start, size = file.read(_HEADER.size), os.fstat(file.fileno()).st_size
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: the geoid grid cannot be read: {getattr(error, 'strerror', error)}"
        ) from None
    for marks, advice in _OTHER_FORMATS.items():
        if start.startswith(marks):
            raise InputError(f"{path}: the geoid grid is {advice}")
    header = _Header(*_HEADER.unpack(start.ljust(_HEADER.size, b"\0")))
    if not header.is_plausible:
        raise InputError(f"{path}: not a geoid grid in the GTX format, such as egm96_15.gtx")
    expected = _HEADER.size + _VALUE.size * header.rows * header.columns
    if size != expected:
        raise InputError(f"{path}: the geoid grid is damaged: it has {size:,} bytes instead of {expected:,}")
    return header
