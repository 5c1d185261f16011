"""Levels and outages over time, at one place or along a route."""

from typing import NamedTuple

import numpy as np

from rtraim.arrays import FloatArray, IntArray
from rtraim.config import Operation
from rtraim.errors import InputError
from rtraim.gnss.frames import ecef_to_geodetic, enu_rotation
from rtraim.integrity.araim.assessment import UP
from rtraim.studies.availability import CAUSES, Levels, levels
from rtraim.studies.geometries import GEOMETRIES_AT_ONCE, Geometries, Places
from rtraim.studies.study import Study

LONGEST_LEG_RAD = 3.0  # beyond this, towards the antipode, the great circle is no longer clear


class Interval(NamedTuple):
    """From the last available sample to the next, since the true ends lie somewhere between samples."""

    start_s: float
    end_s: float
    causes: tuple[str, ...]


class Prediction(NamedTuple):
    """Arrays over the times. `by_operation` has the chosen operation, then each fallback."""

    study: Study
    times_s: FloatArray
    places: Places
    by_operation: list[tuple[Operation, Levels]]

    @property
    def operation(self) -> Operation:
        return self.by_operation[0][0]

    @property
    def levels(self) -> Levels:
        return self.by_operation[0][1]

    def service(self, index: int) -> str | None:
        """The first operation that is available at one sample."""
        return next((op.name for op, found in self.by_operation if found.cause[index] == 0), None)

    def outages(self) -> list[Interval]:
        """When the chosen operation is unavailable."""
        return outages(self.times_s, self.levels.cause)


def outages(times_s: FloatArray, cause: IntArray) -> list[Interval]:
    """`cause` has an index into CAUSES for each time."""
    edges = np.flatnonzero(np.diff(cause != 0, prepend=False, append=False)).reshape(-1, 2)
    return [
        Interval(
            float(times_s[max(first - 1, 0)]),
            float(times_s[min(after, len(times_s) - 1)]),
            tuple(filter(None, (CAUSES[index] for index in np.unique(cause[first:after])))),
        )
        for first, after in edges
    ]


def predict(study: Study, places: Places, times_s: FloatArray) -> Prediction:
    """For places that broadcast against the times."""
    places = Places(*(np.broadcast_to(values, times_s.shape) for values in places))
    operations, blocks = study.config.operations(), []
    for start in range(0, len(times_s), GEOMETRIES_AT_ONCE):
        part = slice(start, start + GEOMETRIES_AT_ONCE)
        geometries = Geometries(study, Places(*(values[part] for values in places)), times_s[part])
        blocks.append([levels(study, geometries, operation, start) for operation in operations])
    joined = [Levels(*map(np.concatenate, zip(*parts, strict=True))) for parts in zip(*blocks, strict=True)]
    return Prediction(study, times_s, places, list(zip(operations, joined, strict=True)))


def along_route(waypoint_s: FloatArray, waypoint_m: FloatArray, times_s: FloatArray) -> Places:
    """Great circles at constant speed between Earth-fixed waypoints, staying put beyond the ends."""
    progress = np.interp(times_s, waypoint_s, np.arange(len(waypoint_s)))
    before = progress.astype(np.intp)
    share = (progress - before)[:, None]
    needed, ends = np.unique([before, np.minimum(before + 1, len(waypoint_s) - 1)], return_inverse=True)
    lat_rad, lon_rad, height_m = np.array([ecef_to_geodetic(waypoint_m[index]) for index in needed]).T
    start, end = enu_rotation(lat_rad, lon_rad)[:, UP][ends.reshape(2, -1)]
    leg_rad = np.arccos(np.clip(np.vecdot(start, end), -1, 1))[:, None]
    if leg_rad.max() > LONGEST_LEG_RAD:
        raise InputError("two waypoints in a row are on opposite sides of the Earth: add one between them")
    up = sum(part * np.sinc(part * leg_rad / np.pi) * at for part, at in ((1 - share, start), (share, end)))
    x, y, z = np.transpose(up)
    return Places(
        np.degrees(np.arctan2(z, np.hypot(x, y))),
        np.degrees(np.arctan2(y, x)),
        np.interp(progress, needed, height_m),
    )
