"""The lateral and vertical needles of a straight final approach."""

import math

from msgspec import Struct

from rtraim.config.approach import Approach
from rtraim.config.operations import LIMITS
from rtraim.display.service import Annunciation, Level
from rtraim.gnss.frames import enu_offset_m, geodetic_to_ecef
from rtraim.messages import Position, Solution

NAUTICAL_MILE_M = 1852.0

# Lateral full scale: 350 ft at the threshold and at most 0.3 NM (FAA AIM 1-1-18), with the usual 2° splay.
THRESHOLD_FULL_SCALE_M = 106.68
MAX_LATERAL_FULL_SCALE_M = 0.3 * NAUTICAL_MILE_M
LATERAL_SPLAY_RAD = math.radians(2)

# Vertical full scale: a quarter of the glide path angle, within two linear limits (after RTCA DO-229).
GLIDE_PATH_SHARE = 0.25
MIN_VERTICAL_FULL_SCALE_M = 15.0
MAX_VERTICAL_FULL_SCALE_M = 150.0

# Guidance is given in a sector like a localizer's, seen from the apex of the splay.
SECTOR_RAD = math.radians(35)
MAX_RANGE_M = 25 * NAUTICAL_MILE_M
MIN_FLYING_SPEED_MPS = 15.0  # a slower track says nothing about the way that the pilot faces


class Needle(Struct):
    """Either a flag that says why there is no guidance, or where the path lies from the aircraft.

    Positive is right, or up: fly to the needle. The deflection is ±1 at full scale and stops there.
    """

    flag: str | None = None
    deflection: float | None = None
    path_m: float | None = None
    full_scale_m: float | None = None


class Guidance(Struct):
    approach: Approach
    lateral: Needle
    vertical: Needle
    distance_m: float | None = None  # over the ground, to the threshold


def guidance(approach: Approach, solution: Solution | None, service: Annunciation) -> Guidance:
    """Each needle needs a service in force whose limits suit an approach."""
    if not service.in_force or solution is None or solution.position is None:
        return _flagged(approach, "NO INTEGRITY")
    to_go_m, right_m, up_m = _runway_frame_m(approach, solution.position)
    distance_m = math.hypot(to_go_m, right_m)
    if not _limit_within(service.horizontal, LIMITS["npa"].hal_m):
        return _flagged(approach, "NO APPROACH SERVICE", distance_m)
    if flag := _outside(to_go_m, right_m, up_m) or _reversed(approach, solution):
        return _flagged(approach, flag, distance_m)

    splay_m = THRESHOLD_FULL_SCALE_M + to_go_m * math.tan(LATERAL_SPLAY_RAD)
    lateral = _needle(-right_m, min(splay_m, MAX_LATERAL_FULL_SCALE_M))
    if service.vertical_protected and _limit_within(service.vertical, LIMITS["apv1"].val_m):
        return Guidance(approach, lateral, _vertical_needle(approach, to_go_m, up_m), distance_m)
    return Guidance(approach, lateral, Needle("LATERAL ONLY"), distance_m)


def _flagged(approach: Approach, flag: str, distance_m: float | None = None) -> Guidance:
    return Guidance(approach, Needle(flag), Needle(flag), distance_m)


def _limit_within(level: Level | None, most_m: float | None) -> bool:
    return level is not None and Level(level.limit_m, most_m).is_met()


def _runway_frame_m(approach: Approach, position: Position) -> tuple[float, float, float]:
    """Before the threshold, right of the course, and above the threshold's level plane."""
    threshold_m = geodetic_to_ecef(
        math.radians(approach.threshold_lat_deg),
        math.radians(approach.threshold_lon_deg),
        approach.ellipsoidal_height_m,
    )
    aircraft_m = geodetic_to_ecef(
        math.radians(position.lat_deg), math.radians(position.lon_deg), position.height_m
    )
    east_m, north_m, up_m = enu_offset_m(aircraft_m, threshold_m).tolist()
    sin, cos = math.sin(math.radians(approach.course_deg)), math.cos(math.radians(approach.course_deg))
    return -(east_m * sin + north_m * cos), east_m * cos - north_m * sin, up_m


def _outside(to_go_m: float, right_m: float, up_m: float) -> str | None:
    from_apex_m = to_go_m + THRESHOLD_FULL_SCALE_M / math.tan(LATERAL_SPLAY_RAD)
    if math.hypot(to_go_m, right_m, up_m) > MAX_RANGE_M:
        return "OFF APPROACH"
    if to_go_m < 0:
        return "PAST THRESHOLD"
    return "OFF APPROACH" if abs(math.atan2(right_m, from_apex_m)) > SECTOR_RAD else None


def _reversed(approach: Approach, solution: Solution) -> str | None:
    """Flying away from the runway, "fly to the needle" would lead away from the course."""
    velocity = solution.velocity
    if velocity is None or velocity.track_deg is None or velocity.ground_speed_mps < MIN_FLYING_SPEED_MPS:
        return None
    return "OUTBOUND" if math.cos(math.radians(velocity.track_deg - approach.course_deg)) < 0 else None


def _vertical_needle(approach: Approach, to_go_m: float, up_m: float) -> Needle:
    """The path is a straight line through the crossing height; its angles start where it meets the runway."""
    angle_rad = math.radians(approach.glide_path_deg)
    path_m = approach.crossing_height_m + to_go_m * math.tan(angle_rad)
    angular_m = path_m / math.tan(angle_rad) * math.tan(GLIDE_PATH_SHARE * angle_rad)
    return _needle(path_m - up_m, min(max(angular_m, MIN_VERTICAL_FULL_SCALE_M), MAX_VERTICAL_FULL_SCALE_M))


def _needle(path_m: float, full_scale_m: float) -> Needle:
    return Needle(None, min(max(path_m / full_scale_m, -1.0), 1.0), path_m, full_scale_m)
