"""GLONASS's broadcast orbit: its state vector, integrated in the Earth-fixed frame."""

import math

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.gnss.constellations import GLONASS
from rtraim.gnss.navigation import GlonassEphemeris
from rtraim.gnss.time import DAY_S

# PZ-90
EARTH_RADIUS_M = 6_378_136.0
J2 = 1.0826257e-3
_MU_M3PS2 = GLONASS.gravitational_parameter_m3ps2
_EARTH_RADPS = GLONASS.earth_rotation_radps
_OBLATENESS_M2 = 1.5 * J2 * EARTH_RADIUS_M**2

MAX_STEP_S = 90.0
MAX_REACH_S = DAY_S  # by then the error is kilometres, and mean elements do better

Vector = tuple[float, float, float]
State = tuple[float, float, float, float, float, float]  # position in m, velocity in m/s


def integrate(ephemeris: GlonassEphemeris, since_toe_s: FloatArray) -> FloatArray:
    """Earth-fixed positions in metres, shape (n, 3), at times in rising order."""
    if max(-since_toe_s[0], since_toe_s[-1]) > MAX_REACH_S:
        raise ValueError(f"{ephemeris.satellite}: a state vector says nothing of times over a day away")
    times_s = since_toe_s.tolist()
    before = _follow(ephemeris, [time_s for time_s in reversed(times_s) if time_s < 0])
    after = _follow(ephemeris, [time_s for time_s in times_s if time_s >= 0])
    return np.array(before[::-1] + after)


def _follow(ephemeris: GlonassEphemeris, times_s: list[float]) -> list[Vector]:
    """The positions at times that lead away from toe."""
    state, reached_s, positions_m = ephemeris.position_m + ephemeris.velocity_mps, 0.0, []
    for time_s in times_s:
        steps = math.ceil(abs(time_s - reached_s) / MAX_STEP_S)
        for _ in range(steps):
            state = _step(state, (time_s - reached_s) / steps, ephemeris.acceleration_mps2)
        reached_s = time_s
        positions_m.append(state[:3])
    return positions_m


def _step(state: State, step_s: float, lunisolar_mps2: Vector) -> State:
    """The classical fourth-order method."""
    k1 = _rates(state, lunisolar_mps2)
    k2 = _rates(_moved(state, k1, step_s / 2), lunisolar_mps2)
    k3 = _rates(_moved(state, k2, step_s / 2), lunisolar_mps2)
    k4 = _rates(_moved(state, k3, step_s), lunisolar_mps2)
    return _moved(_moved(state, _moved(k1, k4, 1.0), step_s / 6), _moved(k2, k3, 1.0), step_s / 3)


def _moved(state: State, rates: State, step_s: float) -> State:
    x, y, z, vx, vy, vz = state
    dx, dy, dz, ax, ay, az = rates
    return (
        x + dx * step_s, y + dy * step_s, z + dz * step_s,
        vx + ax * step_s, vy + ay * step_s, vz + az * step_s,
    )  # fmt: skip


def _rates(state: State, lunisolar_mps2: Vector) -> State:
    """Gravity with the Earth's oblateness, the centrifugal and Coriolis terms, and the Sun and Moon."""
    x, y, z, vx, vy, vz = state
    radius_m2 = x * x + y * y + z * z
    central = -_MU_M3PS2 / (radius_m2 * math.sqrt(radius_m2))
    oblate = central * _OBLATENESS_M2 / radius_m2
    gravity = central + oblate * (1.0 - 5.0 * z * z / radius_m2)
    equatorial = gravity + _EARTH_RADPS * _EARTH_RADPS
    return (
        vx,
        vy,
        vz,
        equatorial * x + 2.0 * _EARTH_RADPS * vy + lunisolar_mps2[0],
        equatorial * y - 2.0 * _EARTH_RADPS * vx + lunisolar_mps2[1],
        (gravity + 2.0 * oblate) * z + lunisolar_mps2[2],
    )
