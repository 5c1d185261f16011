"""The places and times that a sweep covers."""

import math
from typing import NamedTuple

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.errors import InputError

MAX_PLACES = 1_100_000  # the world at 0.25°
MAX_TIMES = 1_000_000  # eleven days at 1 Hz
_ROUNDING = 1e-9


class Region(NamedTuple):
    """Bounds in degrees. An east edge below the west one lies across the antimeridian."""

    south: float = -90.0
    north: float = 90.0
    west: float = -180.0
    east: float = 180.0


WORLD = Region()


class Grid:
    """Every multiple of a step inside a region, less the poles. Places run west to east, then northward."""

    def __init__(self, step_deg: float, region: Region = WORLD) -> None:
        south, north, west, east = region
        east += 360 * (east < west)
        if not (-90 <= south < north <= 90 and -180 <= west <= 180 and 0 < east - west <= 360):
            raise InputError("a region is SOUTH,NORTH,WEST,EAST in degrees, with south below north")
        if not step_deg > 0 or (north - south) * (east - west) > MAX_PLACES * step_deg**2:
            raise InputError(f"a grid of {step_deg:g}° has more than the limit of {MAX_PLACES:,} places")
        lat_deg, lon_deg = _multiples(step_deg, south, north), _multiples(step_deg, west, east)
        self.lat_deg, self.lon_deg = lat_deg[np.abs(lat_deg) < 90], lon_deg[lon_deg < west + 360]
        if not len(self):
            raise InputError(f"no point of a {step_deg:g}° grid lies in the region: make the grid finer")
        self.region = Region(south, north, west, east)

    def __len__(self) -> int:
        return len(self.lat_deg) * len(self.lon_deg)

    def places_deg(self) -> tuple[FloatArray, FloatArray]:
        """The latitude and longitude of each place."""
        return np.repeat(self.lat_deg, len(self.lon_deg)), np.tile(self.lon_deg, len(self.lat_deg))

    def edges_deg(self) -> tuple[FloatArray, FloatArray]:
        """The borders of the cells, each of which is the part of the region nearest to its place."""
        south, north, west, east = self.region
        return _edges(self.lat_deg, south, north), _edges(self.lon_deg, west, east)

    def area_shares(self) -> FloatArray:
        """Each cell's part of the region's area."""
        lat_deg, lon_deg = self.edges_deg()
        widths = np.ones(len(self.lon_deg)) if self.wraps else np.diff(lon_deg)
        areas = np.outer(np.diff(np.sin(np.radians(lat_deg))), widths).ravel()
        return areas / areas.sum()

    @property
    def wraps(self) -> bool:
        """Whether the region goes all the way round."""
        return self.region.east - self.region.west == 360


def time_steps(start_s: float, duration_s: float, step_s: float, include_end: bool = False) -> FloatArray:
    """Evenly spaced times. A period to be averaged leaves out its end; a window to be checked has it."""
    if not step_s > 0 or not 0 <= duration_s <= MAX_TIMES * step_s:
        raise InputError(f"{duration_s:g} s in steps of {step_s:g} s is not 1 to {MAX_TIMES:,} times")
    offsets_s = np.arange(math.ceil(duration_s / step_s - _ROUNDING)) * step_s
    return start_s + (np.append(offsets_s, duration_s) if include_end or not len(offsets_s) else offsets_s)


def _multiples(step: float, low: float, high: float) -> FloatArray:
    counts = np.arange(math.ceil(low / step - _ROUNDING), math.floor(high / step + _ROUNDING) + 1)
    return np.round(counts * float(step), 9)


def _edges(centres: FloatArray, low: float, high: float) -> FloatArray:
    return np.concatenate([[low], (centres[1:] + centres[:-1]) / 2, [high]])
