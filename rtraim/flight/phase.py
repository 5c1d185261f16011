"""The phase of a flight, from where it is. Each phase is left by wider bounds than it is entered by."""

from typing import NamedTuple

from rtraim.flight.guidance import OUTBOUND_DEG, SECTOR_DEG
from rtraim.flight.path import MIN_FLYING_SPEED_MPS, FinalPath, Offset
from rtraim.messages import Phase, Position, Velocity
from rtraim.units import NAUTICAL_MILE_M

ENTER_TERMINAL_M, LEAVE_TERMINAL_M = 30 * NAUTICAL_MILE_M, 31 * NAUTICAL_MILE_M  # FAA AIM 1-1-17


class _Final(NamedTuple):
    """The most that still counts as being on final."""

    to_go_m: float
    off_course_deg: float
    above_path_m: float
    off_track_deg: float
    least_speed_mps: float  # for the track to count
    includes_runway: bool


# Our own choice: a final is joined within 10 NM, on an intercept of 30° or less.
ENTER_FINAL = _Final(10 * NAUTICAL_MILE_M, 10.0, 600.0, 45.0, MIN_FLYING_SPEED_MPS / 3, False)
LEAVE_FINAL = _Final(12 * NAUTICAL_MILE_M, SECTOR_DEG, 900.0, OUTBOUND_DEG, MIN_FLYING_SPEED_MPS, True)


def next_phase(before: Phase, path: FinalPath, position: Position, velocity: Velocity | None) -> Phase:
    offset = path.offset(position)
    if _is_within(LEAVE_FINAL if before == "approach" else ENTER_FINAL, path, offset, velocity):
        return "approach"
    reach_m = ENTER_TERMINAL_M if before == "enroute" else LEAVE_TERMINAL_M
    return "terminal" if offset.distance_m <= reach_m else "enroute"


def _is_within(final: _Final, path: FinalPath, offset: Offset, velocity: Velocity | None) -> bool:
    nearest_m = -path.approach.lateral_origin_m if final.includes_runway else 0.0
    return (
        nearest_m <= offset.to_go_m
        and offset.distance_m <= final.to_go_m
        and path.off_course_deg(offset) <= final.off_course_deg
        and offset.up_m - path.height_m(offset) <= final.above_path_m
        and path.off_track_deg(velocity, final.least_speed_mps) <= final.off_track_deg
    )
