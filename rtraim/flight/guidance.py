"""The lateral and vertical needles of a straight final approach, for solutions and for the display."""

import math
from typing import NamedTuple

from msgspec import structs

from rtraim.config.operations import LIMITS
from rtraim.flight.path import FinalPath, Offset
from rtraim.messages import Guidance, Needle, Position, Velocity
from rtraim.units import NAUTICAL_MILE_M

MAX_LATERAL_FULL_SCALE_M = 0.3 * NAUTICAL_MILE_M  # FAA AIM 1-1-18

# Vertical full scale: a quarter of the glide path angle, within two linear limits (after RTCA DO-229).
GLIDE_PATH_SHARE = 0.25
MIN_VERTICAL_FULL_SCALE_M = 15.0
MAX_VERTICAL_FULL_SCALE_M = 150.0

# Guidance is given in a sector like a localizer's.
SECTOR_DEG = 35.0
MAX_RANGE_M = 25 * NAUTICAL_MILE_M
OUTBOUND_DEG = 90.0  # beyond this, "fly to the needle" would lead away from the course

NO_INTEGRITY, LATERAL_ONLY = "no_integrity", "lateral_only"


class InForce(NamedTuple):
    """The alert limits of the service that is available."""

    hal_m: float
    val_m: float | None


def guidance(
    path: FinalPath, position: Position | None, velocity: Velocity | None, service: InForce | None
) -> Guidance:
    """Each needle needs a service whose limits suit an approach."""
    approach = path.approach
    glide_path_deg = approach.glide_path_deg if approach.has_glide_path else None
    heading = approach.name, approach.course_deg, glide_path_deg
    if service is None or position is None:
        return Guidance(*heading, Needle(NO_INTEGRITY), Needle(NO_INTEGRITY))
    offset = path.offset(position)
    if flag := _why_no_course(path, offset, velocity, service):
        lateral = vertical = Needle(flag)
    else:
        lateral, vertical = _lateral(path, offset), _vertical(path, offset, service)
    return Guidance(*heading, lateral, vertical, offset.distance_m, path.bearing_deg(position))


def without_integrity(given: Guidance) -> Guidance:
    """For a solution whose service has been taken away."""
    flagged = Needle(NO_INTEGRITY)
    return structs.replace(given, lateral=flagged, vertical=flagged, distance_m=None, bearing_deg=None)


def _why_no_course(
    path: FinalPath, offset: Offset, velocity: Velocity | None, service: InForce
) -> str | None:
    if service.hal_m > LIMITS["npa"].hal_m:
        return "no_approach_service"
    if math.hypot(*offset) > MAX_RANGE_M:
        return "off_approach"
    if offset.to_go_m < 0:
        return "past_threshold"
    if path.off_course_deg(offset) > SECTOR_DEG:
        return "off_approach"
    return "outbound" if path.off_track_deg(velocity) > OUTBOUND_DEG else None


def _lateral(path: FinalPath, offset: Offset) -> Needle:
    """Full scale is the course width at the threshold, and narrows to nothing at the lateral origin."""
    angular_m = path.approach.course_width_m * (1 + offset.to_go_m / path.approach.lateral_origin_m)
    return _needle(-offset.right_m, min(angular_m, MAX_LATERAL_FULL_SCALE_M))


def _vertical(path: FinalPath, offset: Offset, service: InForce) -> Needle:
    """Its angles start where the glide path meets the runway."""
    approach = path.approach
    if not approach.has_glide_path:
        return Needle("no_glide_path")
    if service.val_m is None or service.val_m > (approach.val_m or LIMITS["apv1"].val_m or 0.0):
        return Needle(LATERAL_ONLY)
    angle_rad, path_m = math.radians(approach.glide_path_deg), path.height_m(offset)
    angular_m = path_m / math.tan(angle_rad) * math.tan(GLIDE_PATH_SHARE * angle_rad)
    full_scale_m = min(max(angular_m, MIN_VERTICAL_FULL_SCALE_M), MAX_VERTICAL_FULL_SCALE_M)
    return _needle(path_m - offset.up_m, full_scale_m)


def _needle(path_m: float, full_scale_m: float) -> Needle:
    return Needle(None, min(max(path_m / full_scale_m, -1.0), 1.0), path_m, full_scale_m)
