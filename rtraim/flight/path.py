"""The path of a straight final approach, and a position as seen from it."""

import math
from typing import NamedTuple

import numpy as np

from rtraim.config.approach import Approach
from rtraim.gnss.frames import azimuth_rad, enu_rotation, geodetic_to_ecef
from rtraim.messages import Position, Velocity

MEAN_EARTH_RADIUS_M = 6_371_000.0
MIN_FLYING_SPEED_MPS = 15.0  # a slower track says nothing about the way that the pilot faces


class Offset(NamedTuple):
    """From the threshold, in its level plane."""

    to_go_m: float  # before it
    right_m: float  # of the course
    up_m: float

    @property
    def distance_m(self) -> float:
        """Over the ground."""
        across_m = math.hypot(self.to_go_m, self.right_m)
        return MEAN_EARTH_RADIUS_M * math.atan2(across_m, MEAN_EARTH_RADIUS_M + self.up_m)


class FinalPath:
    """For an approach whose threshold is on the ellipsoid."""

    def __init__(self, approach: Approach) -> None:
        self.approach = approach
        lat_rad, lon_rad = math.radians(approach.threshold_lat_deg), math.radians(approach.threshold_lon_deg)
        self._threshold_m = geodetic_to_ecef(lat_rad, lon_rad, approach.ellipsoidal_height_m)
        sin, cos = math.sin(math.radians(approach.course_deg)), math.cos(math.radians(approach.course_deg))
        self._axes = np.array([[-sin, -cos, 0], [cos, -sin, 0], [0, 0, 1]]) @ enu_rotation(lat_rad, lon_rad)

    def offset(self, position: Position) -> Offset:
        return Offset(*self._axes.dot(position.ecef_m - self._threshold_m).tolist())

    def bearing_deg(self, position: Position) -> float:
        """True, from there to the threshold."""
        rotation = enu_rotation(math.radians(position.lat_deg), math.radians(position.lon_deg))
        return math.degrees(azimuth_rad(rotation.dot(self._threshold_m - position.ecef_m)))

    def height_m(self, offset: Offset) -> float:
        """Of the glide path, a straight line through the crossing height, over the threshold's plane."""
        slope = math.tan(math.radians(self.approach.glide_path_deg))
        return self.approach.crossing_height_m + offset.to_go_m * slope

    def off_course_deg(self, offset: Offset) -> float:
        """Either way, as seen from the lateral origin, like a localizer's."""
        return abs(math.degrees(math.atan2(offset.right_m, offset.to_go_m + self.approach.lateral_origin_m)))

    def off_track_deg(
        self, velocity: Velocity | None, least_speed_mps: float = MIN_FLYING_SPEED_MPS
    ) -> float:
        """Between the track and the course, either way; 0 if there is no track at that speed."""
        if velocity is None or velocity.track_deg is None or velocity.ground_speed_mps < least_speed_mps:
            return 0.0
        return abs(math.remainder(velocity.track_deg - self.approach.course_deg, 360))
