"""The axes along which separations are tested and errors are bounded. The last one is always up.

Values for each axis and mode have shape (..., A, K). Levels, limits and risks come as horizontal and
vertical, with shape (..., 2).
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.integrity.araim.assessment import EAST, NORTH, UP
from rtraim.integrity.araim.levels import RiskCurve, newton_level_m, searched_level_m

_LEVEL_OF_ENU, _FIRST_OF_ENU, _SHARE_OF_ENU = (
    np.array([0, 0, 1]),
    np.array([EAST, UP]),
    np.array([0.5, 0.5, 1]),
)


class Levels(NamedTuple):
    """The protection levels, and the bound that goes with them on an error beyond any other limits."""

    level_m: FloatArray
    reach_m: FloatArray  # (..., A): what they allow along each axis
    risk: Callable[[RiskCurve, FloatArray], FloatArray]


class Axes(Protocol):
    vectors: FloatArray  # (A, 3): east, north and up of each

    def levels(self, curve: RiskCurve, allowed: FloatArray) -> Levels: ...


class EastNorthUp:
    """Blanch 2015: east and north each get half the horizontal risk, and HPL = √(PL_east² + PL_north²)."""

    vectors = np.eye(3)

    def levels(self, curve: RiskCurve, allowed: FloatArray) -> Levels:
        box_m = curve.level_m(allowed.take(_LEVEL_OF_ENU, axis=-1) * _SHARE_OF_ENU)
        level_m = box_m[..., NORTH:].copy()
        level_m[..., 0] = np.hypot(box_m[..., EAST], box_m[..., NORTH])
        return Levels(level_m, box_m, partial(_box_risk, box_m, level_m))


def _box_risk(box_m: FloatArray, level_m: FloatArray, curve: RiskCurve, limit_m: FloatArray) -> FloatArray:
    """The levels' box is scaled until its corner lies on the limit's circle."""
    shape = np.divide(box_m, level_m.take(_LEVEL_OF_ENU, axis=-1), np.ones_like(box_m), where=box_m < np.inf)
    return np.add.reduceat(curve.risk(shape * limit_m.take(_LEVEL_OF_ENU, axis=-1)), _FIRST_OF_ENU, axis=-1)


class Polygon:
    """Horizontal axes at even angles. An error outside the HPL circle is outside the inscribed polygon."""

    def __init__(self, horizontal_axes: int) -> None:
        azimuth_rad = np.arange(horizontal_axes) * math.pi / horizontal_axes
        self.vectors = np.zeros((horizontal_axes + 1, 3))
        self.vectors[:-1, EAST], self.vectors[:-1, NORTH] = np.sin(azimuth_rad), np.cos(azimuth_rad)
        self.vectors[-1, UP] = 1.0
        self.level_of_axis = np.array([0] * horizontal_axes + [1])  # horizontal or vertical
        self.first_axes = np.array([0, horizontal_axes])  # of each level
        self._reach = np.array(
            [math.cos(math.pi / (2 * horizontal_axes)), 1.0]
        )  # to a side, for a level of 1

    def levels(self, curve: RiskCurve, allowed: FloatArray) -> Levels:
        alone_m = curve.least_level_m(allowed.take(self.level_of_axis, axis=-1))
        near_m = np.maximum.reduceat(alone_m, self.first_axes, axis=-1) / self._reach
        level_m = newton_level_m(partial(self.risk, curve), near_m, allowed)
        left = np.logical_or.reduce(np.isinf(level_m) & (allowed > 0), -1)
        if np.count_nonzero(left):
            its_allowed = np.broadcast_to(allowed, level_m.shape)[left]
            level_m[left] = searched_level_m(partial(self.risk, curve.rows(left)), its_allowed)
        return Levels(level_m, self._along_axes(level_m), self.risk)

    def risk(self, curve: RiskCurve, limit_m: FloatArray) -> FloatArray:
        return np.add.reduceat(curve.risk(self._along_axes(limit_m)), self.first_axes, axis=-1)

    def _along_axes(self, limit_m: FloatArray) -> FloatArray:
        return (limit_m * self._reach).take(self.level_of_axis, axis=-1)


EAST_NORTH_UP = EastNorthUp()
