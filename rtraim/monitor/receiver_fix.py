"""Comparing the receiver's own fix with ours."""

import math
from collections import deque

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.gnss.frames import geodetic_to_ecef
from rtraim.gnss.records import ReceiverFix
from rtraim.messages import ReceiverComparison
from rtraim.monitor.subset_fix import SubsetFix

REMEMBERED_FIXES = 64
SAME_INSTANT_S = 1.0  # our fix is carried at most this far, by its velocity, to meet the receiver's
OLDEST_RECEIVER_FIX_S = 35.0


class ReceiverComparer:
    """Matches the receiver's latest fix, which may arrive before or after its epoch, with ours."""

    def __init__(self) -> None:
        self.theirs: ReceiverFix | None = None
        self._ours: deque[tuple[float, FloatArray, FloatArray]] = deque(maxlen=REMEMBERED_FIXES)

    def compare(self, fix: SubsetFix | None) -> ReceiverComparison | None:
        """Note our fix; None unless the receiver has a recent one at an instant that we also solved."""
        if fix is None or not fix.least_squares.converged:
            return None
        time_s, theirs, enu_mps = float(fix.geometry.ranges.time_s), self.theirs, fix.enu_mps
        velocity_mps = np.zeros(3) if enu_mps is None else enu_mps @ fix.least_squares.view.rotation
        self._ours.append((time_s, fix.ecef_m, velocity_mps))
        if theirs is None or abs(time_s - theirs.time_s) > OLDEST_RECEIVER_FIX_S:
            return None
        then_s, ecef_m, velocity_mps = min(self._ours, key=lambda ours: abs(ours[0] - theirs.time_s))
        if abs(theirs.time_s - then_s) > SAME_INSTANT_S:
            return None
        distance_m = float(np.linalg.norm(ecef_m + velocity_mps * (theirs.time_s - then_s) - ecef_of(theirs)))
        age_s = round(time_s - theirs.time_s, 3)
        return ReceiverComparison(theirs.lat_deg, theirs.lon_deg, theirs.height_m, distance_m, age_s)


def ecef_of(fix: ReceiverFix) -> FloatArray:
    return geodetic_to_ecef(math.radians(fix.lat_deg), math.radians(fix.lon_deg), fix.height_m)
