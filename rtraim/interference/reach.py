"""Each trusted fix against the last, which needs no satellite in common and so spans any outage."""

import math
from typing import NamedTuple

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.interference import aircraft
from rtraim.positioning.least_squares import Fix, solve_velocity
from rtraim.positioning.ranges import Ranges

# Fixes that pass their tests are out by up to 250 m in the recorded city streets.
FIX_MARGIN_M = 500.0
VELOCITY_MARGIN_MPS = 10.0
LEAST_REDUNDANCY = 3  # with fewer spare satellites, a fix in a street can pass and be a kilometre out


class TrustedFix(NamedTuple):
    ranges: Ranges
    fix: Fix

    def velocity_mps(self) -> FloatArray | None:
        """Earth-fixed."""
        local_mps = solve_velocity(self.ranges, self.fix)
        return None if local_mps is None else local_mps @ self.fix.view.rotation


def is_well_tested(fix: Fix, constellations: int) -> bool:
    return bool(np.count_nonzero(fix.used) - 3 - constellations >= LEAST_REDUNDANCY)


def beyond_reach(last: TrustedFix, now: TrustedFix) -> tuple[FloatArray, float] | None:
    """The Earth-fixed jump and its tolerance, if no aircraft could have gone from one fix to the other."""
    seconds = now.ranges.time_s - last.ranges.time_s
    distance_m = math.dist(now.fix.ecef_m.tolist(), last.fix.ecef_m.tolist())
    if distance_m <= FIX_MARGIN_M:
        return None
    jump_m, allowed_m = now.fix.ecef_m - last.fix.ecef_m, aircraft.MOST_SPEED_MPS * seconds
    manoeuvre_m = aircraft.strayed_m(seconds) + VELOCITY_MARGIN_MPS * seconds
    if manoeuvre_m < allowed_m:
        first_mps, last_mps = last.velocity_mps(), now.velocity_mps()
        if first_mps is not None and last_mps is not None:
            jump_m, allowed_m = jump_m - (first_mps + last_mps) / 2 * seconds, manoeuvre_m
    allowed_m += FIX_MARGIN_M
    return (jump_m, allowed_m) if np.linalg.norm(jump_m) > allowed_m else None
