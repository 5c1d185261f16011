"""Where the antenna has been, for the map."""

from collections import deque
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from rtraim.gnss.frames import enu_rotation
from rtraim.messages import Position

POINTS = 180
MIN_STEP_S = 1.0


class Point(Struct, array_like=True):
    """An earlier position, seen from the present one."""

    east_m: float
    north_m: float
    protected: bool


class _Fix(NamedTuple):
    second: int
    ecef_m: tuple[float, float, float]
    protected: bool


class Track:
    """One position for each second, or each epoch of slower data."""

    def __init__(self) -> None:
        self._fixes: deque[_Fix] = deque(maxlen=POINTS)

    def add(self, time_s: float, position: Position, protected: bool) -> None:
        """Time that steps back starts the track again."""
        fix = _Fix(round(time_s / MIN_STEP_S), position.ecef_m, protected)
        if self._fixes and fix.second < self._fixes[-1].second:
            self._fixes.clear()
        if not self._fixes or fix.second > self._fixes[-1].second:
            self._fixes.append(fix)

    def seen_from(self, position: Position) -> list[Point]:
        """Oldest first, to the centimetre."""
        if not self._fixes:
            return []
        rotation = enu_rotation(np.radians(position.lat_deg), np.radians(position.lon_deg))
        offsets_m = (np.array([fix.ecef_m for fix in self._fixes]) - position.ecef_m) @ rotation.T
        return [
            Point(east_m, north_m, fix.protected)
            for (east_m, north_m, _), fix in zip(offsets_m.round(2).tolist(), self._fixes, strict=True)
        ]
