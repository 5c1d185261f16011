"""The parts of a solution message that describe the fix and the satellites."""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np

from rtraim.arrays import BoolArray, FloatArray
from rtraim.gnss.frames import azimuth_rad, ecef_to_geodetic, geodetic_to_ecef
from rtraim.gnss.records import ReceiverFix
from rtraim.messages import Position, ReceiverComparison, SatelliteReport, Velocity
from rtraim.monitor.plans import MAX_SATELLITES
from rtraim.monitor.sky import Sky
from rtraim.positioning.least_squares import Fix

LEAST_TRACK_SPEED_MPS = 0.5  # below this, Doppler noise turns the track at random
REMEMBERED_FIXES = 64
SAME_INSTANT_S = 1.0  # our fix is carried at most this far, by its velocity, to meet the receiver's
OLDEST_RECEIVER_FIX_S = 35.0


def position(ecef_m: FloatArray) -> Position:
    """The message form of an Earth-fixed position."""
    lat_rad, lon_rad, height_m = ecef_to_geodetic(ecef_m)
    x_m, y_m, z_m = ecef_m.tolist()
    return Position(math.degrees(lat_rad), math.degrees(lon_rad), height_m, (x_m, y_m, z_m))


def velocity(enu_mps: FloatArray) -> Velocity:
    """The message form of an east, north, up velocity."""
    east, north, up = enu_mps.tolist()
    speed = math.hypot(east, north)
    track_deg = math.degrees(math.atan2(east, north)) % 360 if speed >= LEAST_TRACK_SPEED_MPS else None
    return Velocity(east, north, up, speed, track_deg)


def unplaced_satellites(reasons: Mapping[str, str]) -> tuple[SatelliteReport, ...]:
    """Satellites that never reached the geometry."""
    return tuple(
        SatelliteReport(name, None, None, "unused", None, None, why) for name, why in reasons.items()
    )


def placed_satellites(sky: Sky, used: BoolArray, fix: Fix | None) -> tuple[SatelliteReport, ...]:
    """The selection's satellites. Without a converged fix there are no directions or residuals to give."""
    names = sky.ranges.selection.satellites
    if fix is None or not fix.converged:
        reports = [SatelliteReport(name, None, None, "used", None, None) for name in names]
    else:
        view = fix.view
        angles_deg = np.degrees((azimuth_rad(view.line_of_sight), view.elevation_rad))
        numbers = np.concatenate([angles_deg, (fix.residual_m, np.sqrt(view.integrity_variance_m2))]).round(3)
        reports = [
            SatelliteReport(name, az, el, "used", residual, sigma)
            for name, az, el, residual, sigma in zip(names, *numbers.tolist(), strict=True)
        ]
    for index in (~used).nonzero()[0].tolist():
        report = reports[index]
        if sky.visible[index]:
            report.use, report.reason = "excluded", "excluded as faulty"
        elif sky.above_mask[index]:
            report.use, report.reason = "unused", f"not among the {MAX_SATELLITES} highest"
        else:
            report.use, report.reason = "unused", "below the elevation mask"
    return tuple(reports)


class ReceiverComparer:
    """Matches the receiver's own fix, which may arrive before or after its epoch, with ours."""

    def __init__(self) -> None:
        self._ours: deque[tuple[float, Fix, FloatArray | None]] = deque(maxlen=REMEMBERED_FIXES)

    def compare(
        self, time_s: float, fix: Fix, enu_mps: FloatArray | None, theirs: ReceiverFix | None
    ) -> ReceiverComparison | None:
        """Note our fix; None unless the receiver has a recent one at an instant that we also solved."""
        self._ours.append((time_s, fix, enu_mps))
        if theirs is None or abs(time_s - theirs.time_s) > OLDEST_RECEIVER_FIX_S:
            return None
        then_s, then, then_mps = min(self._ours, key=lambda ours: abs(ours[0] - theirs.time_s))
        if abs(theirs.time_s - then_s) > SAME_INSTANT_S:
            return None
        moved_m = 0.0 if then_mps is None else then_mps @ then.view.rotation * (theirs.time_s - then_s)
        theirs_m = geodetic_to_ecef(
            math.radians(theirs.lat_deg), math.radians(theirs.lon_deg), theirs.height_m
        )
        distance_m = float(np.linalg.norm(then.ecef_m + moved_m - theirs_m))
        age_s = round(time_s - theirs.time_s, 3)
        return ReceiverComparison(theirs.lat_deg, theirs.lon_deg, theirs.height_m, distance_m, age_s)
