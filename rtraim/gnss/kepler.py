"""The broadcast orbit of GPS, Galileo and BeiDou (IS-GPS-200, 20.3.3.3.3 and tables 20-IV and 30-II)."""

import math

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.navigation import Ephemeris
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from rtraim.gnss.time import WEEK_S

_ANOMALY_TOLERANCE_RAD = 1e-13
_GEOSTATIONARY_TILT_RAD = math.radians(-5.0)  # of the frame in which D2's elements are given


def week_start_s(letter: str, time_s: float) -> float:
    """The GPS time at which a constellation's own week began. `omega0_rad` refers to it."""
    return time_s - (time_s - (CONSTELLATIONS[letter].behind_gps_s or 0.0)) % WEEK_S


def evaluate(e: Ephemeris, since_toe_s: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Earth-fixed positions in metres, shape (..., 3), and the clock's relativistic term in seconds."""
    constellation = CONSTELLATIONS[e.satellite[0]]
    root_mu = math.sqrt(constellation.gravitational_parameter_m3ps2)
    motion_radps = root_mu / e.sqrt_a**3 + e.delta_n_radps + e.delta_n_dot_radps2 / 2 * since_toe_s
    anomaly = _eccentric_anomaly_rad(e.m0_rad + motion_radps * since_toe_s, e.eccentricity)
    sin_anomaly, cos_anomaly = np.sin(anomaly), np.cos(anomaly)
    true_anomaly = np.arctan2(math.sqrt(1 - e.eccentricity**2) * sin_anomaly, cos_anomaly - e.eccentricity)

    latitude = true_anomaly + e.omega_rad
    sin2, cos2 = np.sin(2 * latitude), np.cos(2 * latitude)
    latitude += e.cus_rad * sin2 + e.cuc_rad * cos2
    a_m = e.sqrt_a**2 + e.a_dot_mps * since_toe_s
    radius_m = a_m * (1 - e.eccentricity * cos_anomaly) + e.crs_m * sin2 + e.crc_m * cos2
    inclination = e.i0_rad + e.idot_radps * since_toe_s + e.cis_rad * sin2 + e.cic_rad * cos2

    earth_radps = constellation.earth_rotation_radps
    node_at_toe = e.omega0_rad - earth_radps * (e.toe_s - week_start_s(constellation.letter, e.toe_s))
    x_m, across_m = radius_m * np.cos(latitude), radius_m * np.sin(latitude)
    y_m, z_m = across_m * np.cos(inclination), across_m * np.sin(inclination)
    if e.message == "D2":
        x_m, y_m = _turned(x_m, y_m, node_at_toe + e.omega_dot_radps * since_toe_s)
        y_m, z_m = _turned(y_m, z_m, -_GEOSTATIONARY_TILT_RAD)
        x_m, y_m = _turned(x_m, y_m, -earth_radps * since_toe_s)
    else:
        x_m, y_m = _turned(x_m, y_m, node_at_toe + (e.omega_dot_radps - earth_radps) * since_toe_s)
    relativity_s = -2 * root_mu * e.eccentricity * e.sqrt_a / SPEED_OF_LIGHT_MPS**2 * sin_anomaly
    return np.stack([x_m, y_m, z_m], axis=-1), relativity_s


def _eccentric_anomaly_rad(mean_anomaly: FloatArray, eccentricity: float) -> FloatArray:
    """Newton's method on Kepler's equation. Each step squares the error, so their number is known."""
    anomaly, error_rad = mean_anomaly, eccentricity
    while error_rad > _ANOMALY_TOLERANCE_RAD:
        residual = anomaly - eccentricity * np.sin(anomaly) - mean_anomaly
        anomaly = anomaly - residual / (1 - eccentricity * np.cos(anomaly))
        error_rad *= min(error_rad * eccentricity / (2 - 2 * eccentricity), 0.5)
    return anomaly


def _turned(x: FloatArray, y: FloatArray, angle_rad: float | FloatArray) -> tuple[FloatArray, FloatArray]:
    sin, cos = np.sin(angle_rad), np.cos(angle_rad)
    return x * cos - y * sin, x * sin + y * cos
