"""Klobuchar's ionosphere (IS-GPS-200, 20.3.3.5.2.5) and its MOPS variance (DO-229, J.2.3)."""

import math

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.gnss.navigation import Klobuchar
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from rtraim.gnss.time import DAY_S

NIGHT_DELAY_S = 5e-9
PEAK_LOCAL_TIME_S = 50_400.0
SHORTEST_PERIOD_S = 72_000.0
EARTH_RADIUS_M = 6_378_136.3
SHELL_HEIGHT_M = 350e3
# Vertical error within 20°, within 55° and beyond 55° of the geomagnetic equator.
TROPICAL_SIGMA_M, MIDDLE_SIGMA_M, POLAR_SIGMA_M = 9.0, 4.5, 6.0
_ZONE_EDGES_SEMICIRCLES = np.array([20, 55]) / 180
_ZONE_SIGMAS_M = np.array([TROPICAL_SIGMA_M, MIDDLE_SIGMA_M, POLAR_SIGMA_M])
UNCORRECTED_SHARE = 0.2


def klobuchar(
    model: Klobuchar,
    time_s: float | FloatArray,
    lat_rad: float | FloatArray,
    lon_rad: float | FloatArray,
    azimuth_rad: FloatArray,
    elevation_rad: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """The L1 delay of each satellite and the sigma of what remains after removing it, in metres."""
    # The specification works in semicircles.
    elevation = np.maximum(elevation_rad, 0.0) / math.pi
    earth_angle = 0.0137 / (elevation + 0.11) - 0.022
    pierce_lat = np.minimum(np.maximum(lat_rad / math.pi + earth_angle * np.cos(azimuth_rad), -0.416), 0.416)
    pierce_lon = lon_rad / math.pi + earth_angle * np.sin(azimuth_rad) / np.cos(pierce_lat * math.pi)
    magnetic_lat = pierce_lat + 0.064 * np.cos((pierce_lon - 1.617) * math.pi)
    local_time_s = (DAY_S / 2 * pierce_lon + time_s) % DAY_S
    amplitude_s = np.maximum(_cubic(model.alpha, magnetic_lat), 0.0)
    period_s = np.maximum(_cubic(model.beta, magnetic_lat), SHORTEST_PERIOD_S)
    phase_squared = (math.tau * (local_time_s - PEAK_LOCAL_TIME_S) / period_s) ** 2
    day_s = amplitude_s * (1 - phase_squared / 2 + phase_squared**2 / 24) * (phase_squared < 1.57**2)
    delay_m = SPEED_OF_LIGHT_MPS * (1 + 16 * (0.53 - elevation) ** 3) * (NIGHT_DELAY_S + day_s)

    vertical_m = _ZONE_SIGMAS_M[_ZONE_EDGES_SEMICIRCLES.searchsorted(np.abs(magnetic_lat))]
    return delay_m, np.maximum(UNCORRECTED_SHARE * delay_m, shell_obliquity(elevation_rad) * vertical_m)


def _cubic(coefficients: tuple[float, float, float, float], x: FloatArray) -> FloatArray:
    constant, linear, square, cube = coefficients
    return constant + x * (linear + x * (square + x * cube))


def shell_obliquity(elevation_rad: FloatArray) -> FloatArray:
    """Slant over vertical delay for a thin shell."""
    return 1 / np.sqrt(1 - (EARTH_RADIUS_M * np.cos(elevation_rad) / (EARTH_RADIUS_M + SHELL_HEIGHT_M)) ** 2)


def pierce_points_m(line_of_sight: FloatArray) -> FloatArray:
    """Where each path crosses the shell, as east, north and up from an antenna on the ground."""
    up_m = EARTH_RADIUS_M * line_of_sight[..., 2:]
    return line_of_sight * (np.sqrt(up_m**2 + SHELL_HEIGHT_M * (2 * EARTH_RADIUS_M + SHELL_HEIGHT_M)) - up_m)
