"""The way in from en route: through the terminal area, onto the course, and down to the circuit's final."""

import math

from rtraim.units import NAUTICAL_MILE_M

ARRIVAL_S = 450.0  # from 33 NM out to the top of the circuit's final
CRUISE_MPS = 140.0
_SLOWING_S = 240.0  # from cruise to the speed of the approach
_LEVEL_FROM_M, _LEVELLING_M = 8 * NAUTICAL_MILE_M, 2000.0  # the glide path is met from below
_JOINED_AT_M, _TURNING_M = 11 * NAUTICAL_MILE_M, 6000.0
_INTERCEPT_RAD = math.radians(20.0)


def arrival_offset_m(before_s: float, final_m: float, final_mps: float) -> tuple[float, float, float]:
    """To go, left of the course, and the distance at which the glide path has the aircraft's height.

    That is `before_s` ahead of the final, which begins `final_m` out and is flown at `final_mps`.
    """
    to_go_m = final_m + final_mps * before_s + (CRUISE_MPS - final_mps) * _ramp(before_s, _SLOWING_S)
    left_m = math.tan(_INTERCEPT_RAD) * _ramp(to_go_m - _JOINED_AT_M, _TURNING_M)
    return to_go_m, left_m, to_go_m - _ramp(to_go_m - _LEVEL_FROM_M, _LEVELLING_M)


def _ramp(value: float, bend: float) -> float:
    """Zero below zero, and then a slope that grows evenly to 1 at `bend`."""
    return max(value, 0.0) ** 2 / (2 * bend) if value < bend else value - bend / 2
