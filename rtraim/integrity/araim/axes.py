"""The axes along which separations are tested and errors are bounded. The last one is always up.

Values for each axis and mode have shape (..., A, K). Levels, limits and risks come as horizontal and
vertical, with shape (..., 2).
"""

import math
from typing import Protocol

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.integrity.araim.assessment import EAST, NORTH, UP
from rtraim.integrity.araim.levels import RiskCurve


class Levels(Protocol):
    """The protection levels of one risk curve."""

    level_m: FloatArray

    def risk(self, curve: RiskCurve, limit_m: FloatArray) -> FloatArray:
        """The bound on an error beyond these limits."""
        ...


class Axes(Protocol):
    vectors: FloatArray  # (A, 3): east, north and up of each

    def levels(self, curve: RiskCurve, allowed: FloatArray) -> Levels: ...


class EastNorthUp:
    """The baseline: east and north each get half the horizontal risk, and the HPL is their box's corner."""

    vectors = np.eye(3)

    def levels(self, curve: RiskCurve, allowed: FloatArray) -> Levels:
        return _BoxLevels(curve.level_m(allowed[..., (0, 0, 1)] * (0.5, 0.5, 1.0)))


class _BoxLevels:
    def __init__(self, axis_level_m: FloatArray) -> None:
        hpl_m = np.hypot(axis_level_m[..., EAST], axis_level_m[..., NORTH])
        self.level_m = np.stack([hpl_m, axis_level_m[..., UP]], axis=-1)
        self._axis_level_m = axis_level_m

    def risk(self, curve: RiskCurve, limit_m: FloatArray) -> FloatArray:
        """The box is scaled until its corner lies on the limit's circle."""
        box_m = np.where(self._axis_level_m < np.inf, self._axis_level_m, 1.0)
        box_m *= (limit_m[..., 0] / np.hypot(box_m[..., EAST], box_m[..., NORTH]))[..., None]
        box_m[..., UP] = limit_m[..., 1]
        return np.add.reduceat(curve.risk(box_m), (EAST, UP), axis=-1)


class Polygon:
    """Horizontal axes at even angles. An error outside the HPL circle is outside the inscribed polygon."""

    def __init__(self, horizontal_axes: int) -> None:
        azimuth_rad = np.arange(horizontal_axes) * math.pi / horizontal_axes
        self.vectors = np.zeros((horizontal_axes + 1, 3))
        self.vectors[:-1, EAST], self.vectors[:-1, NORTH] = np.sin(azimuth_rad), np.cos(azimuth_rad)
        self.vectors[-1, UP] = 1.0
        self.apothem = math.cos(math.pi / (2 * horizontal_axes))  # to a side, over the circle's radius

    def levels(self, curve: RiskCurve, allowed: FloatArray) -> Levels:
        return _PolygonLevels(self.apothem, curve, allowed)


class _PolygonLevels:
    def __init__(self, apothem: float, curve: RiskCurve, allowed: FloatArray) -> None:
        self._apothem = apothem
        side_m = curve.joined(slice(-1)).level_m(allowed[..., :1])
        vpl_m = curve.joined(slice(-1, None)).level_m(allowed[..., 1:])
        self.level_m = np.concatenate([side_m / apothem, vpl_m], axis=-1)

    def risk(self, curve: RiskCurve, limit_m: FloatArray) -> FloatArray:
        sides = curve.offset_m.shape[-2] - 1
        axis_limit_m = (limit_m * (self._apothem, 1.0)).repeat((sides, 1), axis=-1)
        return np.add.reduceat(curve.risk(axis_limit_m), (0, sides), axis=-1)


EAST_NORTH_UP = EastNorthUp()
