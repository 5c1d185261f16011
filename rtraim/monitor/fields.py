"""The parts of a solution message that describe the fix."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.gnss.frames import ecef_to_geodetic, geodetic_to_ecef
from rtraim.gnss.records import ReceiverFix
from rtraim.messages import Position, ReceiverComparison, Velocity

LEAST_TRACK_SPEED_MPS = 0.5  # below this, Doppler noise turns the track at random
REMEMBERED_FIXES = 64
SAME_INSTANT_S = 1.0  # our fix is carried at most this far, by its velocity, to meet the receiver's
OLDEST_RECEIVER_FIX_S = 35.0
SAME_GEOID_M = 10_000.0  # over this distance the geoid changes by a few decimetres

# The geoid's height above the ellipsoid, in metres, at a latitude and longitude in degrees.
Geoid = Callable[[float, float], float | None]


class SeaLevel:
    """Takes the geoid's height from a grid, or else from the receiver while that is near."""

    def __init__(self, geoid: Geoid | None) -> None:
        self._geoid = geoid

    def position(self, ecef_m: FloatArray, theirs: ReceiverFix | None) -> Position:
        """The message form of an Earth-fixed position."""
        lat_rad, lon_rad, height_m = ecef_to_geodetic(ecef_m)
        lat_deg, lon_deg = math.degrees(lat_rad), math.degrees(lon_rad)
        separation_m = self._geoid(lat_deg, lon_deg) if self._geoid else None
        if separation_m is None and theirs and theirs.geoid_separation_m is not None:
            apart_m = math.dist(_ecef_m(theirs).tolist(), ecef_m.tolist())
            separation_m = theirs.geoid_separation_m if apart_m <= SAME_GEOID_M else None
        x_m, y_m, z_m = ecef_m.tolist()
        height_msl_m = None if separation_m is None else height_m - separation_m
        return Position(lat_deg, lon_deg, height_m, (x_m, y_m, z_m), height_msl_m, separation_m)


def velocity(enu_mps: FloatArray) -> Velocity:
    """The message form of an east, north, up velocity."""
    east, north, up = enu_mps.tolist()
    speed = math.hypot(east, north)
    track_deg = math.degrees(math.atan2(east, north)) % 360 if speed >= LEAST_TRACK_SPEED_MPS else None
    return Velocity(east, north, up, speed, track_deg)


class _OurFix(NamedTuple):
    time_s: float
    ecef_m: FloatArray
    rotation: FloatArray
    enu_mps: FloatArray | None


class ReceiverComparer:
    """Matches the receiver's own fix, which may arrive before or after its epoch, with ours."""

    def __init__(self) -> None:
        self._ours: deque[_OurFix] = deque(maxlen=REMEMBERED_FIXES)

    def compare(
        self,
        time_s: float,
        ecef_m: FloatArray,
        rotation: FloatArray,
        enu_mps: FloatArray | None,
        theirs: ReceiverFix | None,
    ) -> ReceiverComparison | None:
        """Note our fix; None unless the receiver has a recent one at an instant that we also solved."""
        self._ours.append(_OurFix(time_s, ecef_m, rotation, enu_mps))
        if theirs is None or abs(time_s - theirs.time_s) > OLDEST_RECEIVER_FIX_S:
            return None
        then = min(self._ours, key=lambda ours: abs(ours.time_s - theirs.time_s))
        if abs(theirs.time_s - then.time_s) > SAME_INSTANT_S:
            return None
        moved_m = (
            0.0 if then.enu_mps is None else then.enu_mps @ then.rotation * (theirs.time_s - then.time_s)
        )
        distance_m = float(np.linalg.norm(then.ecef_m + moved_m - _ecef_m(theirs)))
        age_s = round(time_s - theirs.time_s, 3)
        return ReceiverComparison(theirs.lat_deg, theirs.lon_deg, theirs.height_m, distance_m, age_s)


def _ecef_m(fix: ReceiverFix) -> FloatArray:
    return geodetic_to_ecef(math.radians(fix.lat_deg), math.radians(fix.lon_deg), fix.height_m)
