"""An almanac: coarse orbits, good for weeks, that say where satellites will be but not for a fix."""

import math
from typing import Self

import numpy as np
from msgspec import Struct, structs

from rtraim.gnss import kepler
from rtraim.gnss.constellations import CONSTELLATIONS, GLONASS
from rtraim.gnss.glonass_fields import tb_at
from rtraim.gnss.navigation import URA_UPPER_M, AnyEphemeris, Ephemeris, GlonassEphemeris, NavigationMessage
from rtraim.gnss.runge_kutta import EARTH_RADIUS_M, J2
from rtraim.gnss.time import leap_seconds

USUAL_SISA_M = 3.12  # index 107, which healthy Galileo satellites broadcast
# By constellation: the usual message, and the accuracy that healthy satellites state in it.
_USUAL: dict[str, tuple[NavigationMessage, float]] = {
    "G": ("LNAV", URA_UPPER_M[0]),
    "E": ("FNAV", USUAL_SISA_M),
    "C": ("D1", URA_UPPER_M[0]),
    "R": ("FDMA", 4.0),
}
_MU_M3PS2 = GLONASS.gravitational_parameter_m3ps2


class AlmanacEntry(Struct, frozen=True, kw_only=True):
    """One satellite's Keplerian elements at the time of applicability, `toa_s`."""

    satellite: str
    toa_s: float
    sqrt_a: float  # √m
    i0_rad: float
    omega0_rad: float  # at the start of toa's week, in the constellation's own time
    m0_rad: float
    eccentricity: float = 0.0
    omega_rad: float = 0.0
    omega_dot_radps: float = 0.0
    health: int = 0
    accuracy_m: float | None = None  # None: what healthy satellites usually broadcast
    delta_n_radps: float = 0.0
    channel: int = 0  # GLONASS's

    @classmethod
    def from_state(cls, state: GlonassEphemeris) -> Self:
        """The mean elements of a GLONASS state vector, which lasts for minutes where they last for weeks."""
        position_m = np.array(state.position_m)
        velocity_mps = state.velocity_mps + np.cross([0.0, 0.0, GLONASS.earth_rotation_radps], position_m)
        radius_m, momentum = math.hypot(*position_m), np.cross(position_m, velocity_mps)
        pole = momentum / np.linalg.norm(momentum)
        node_rad = math.atan2(pole[0], -pole[1])
        to_node = np.array([math.cos(node_rad), math.sin(node_rad), 0.0])
        in_plane = np.array([to_node, np.cross(pole, to_node)])
        latitude_rad = math.atan2(*(in_plane @ position_m)[::-1])
        to_perigee = in_plane @ (np.cross(velocity_mps, momentum) / _MU_M3PS2 - position_m / radius_m)
        eccentricity, omega_rad = math.hypot(*to_perigee), math.atan2(*to_perigee[::-1])
        true_anomaly = latitude_rad - omega_rad
        anomaly = math.atan2(
            math.sqrt(1 - eccentricity**2) * math.sin(true_anomaly), eccentricity + math.cos(true_anomaly)
        )
        # Take out what oblateness adds to the semi-major axis, or the satellite would drift along its orbit.
        a_m, sin2_i = 1 / (2 / radius_m - math.hypot(*velocity_mps) ** 2 / _MU_M3PS2), 1 - pole[2] ** 2
        a_m *= 1 - _oblateness(a_m) * (1.5 * sin2_i * math.cos(2 * latitude_rad) + 1.5 - 2.25 * sin2_i)
        into_week_s = state.toe_s - kepler.week_start_s(GLONASS.letter, state.toe_s)
        return cls(
            satellite=state.satellite, toa_s=state.toe_s, sqrt_a=math.sqrt(a_m), i0_rad=math.acos(pole[2]),
            omega0_rad=node_rad + GLONASS.earth_rotation_radps * into_week_s,
            m0_rad=anomaly - eccentricity * math.sin(anomaly), eccentricity=eccentricity, omega_rad=omega_rad,
            health=state.health, accuracy_m=state.accuracy_m, channel=state.channel,
        ).with_oblateness()  # fmt: skip

    def with_oblateness(self) -> Self:
        """With the drift of node and phase that J2 gives a near-circular orbit of this mean radius."""
        rate_radps, cos_i = _oblateness(self.sqrt_a**2) * self._motion_radps, math.cos(self.i0_rad)
        node_radps = -1.5 * rate_radps * cos_i
        phase_radps = 0.375 * rate_radps * (3 * cos_i**2 - 1) - node_radps * cos_i
        return structs.replace(self, omega_dot_radps=node_radps, delta_n_radps=phase_radps)

    def ephemeris(self, toe_s: float) -> Ephemeris:
        """The same orbit, referred to `toe_s`, with a perfect clock. It holds at any time."""
        letter, elapsed_s = self.satellite[0], toe_s - self.toa_s
        message, usual_accuracy_m = _USUAL[letter]
        between_weeks_s = kepler.week_start_s(letter, toe_s) - kepler.week_start_s(letter, self.toa_s)
        earth_rad = CONSTELLATIONS[letter].earth_rotation_radps * between_weeks_s
        node_rad = self.omega0_rad + self.omega_dot_radps * elapsed_s - earth_rad
        anomaly_rad = self.m0_rad + (self._motion_radps + self.delta_n_radps) * elapsed_s
        return Ephemeris(
            satellite=self.satellite, message=message, issue=0,
            transmit_s=toe_s, toe_s=toe_s, toc_s=toe_s, af0_s=0.0, af1=0.0, af2_per_s=0.0,
            sqrt_a=self.sqrt_a, eccentricity=self.eccentricity, omega_rad=self.omega_rad,
            m0_rad=math.remainder(anomaly_rad, math.tau), delta_n_radps=self.delta_n_radps,
            omega0_rad=math.remainder(node_rad, math.tau), omega_dot_radps=self.omega_dot_radps,
            i0_rad=self.i0_rad, idot_radps=0.0,
            cuc_rad=0.0, cus_rad=0.0, crc_m=0.0, crs_m=0.0, cic_rad=0.0, cis_rad=0.0,
            accuracy_m=self.accuracy_m or usual_accuracy_m, health=self.health,
        )  # fmt: skip

    def broadcast(self, toe_s: float) -> AnyEphemeris:
        """As `ephemeris`, but in the form that the satellite would send: for GLONASS, a state vector.

        The state vectors of a circular orbit join up to centimetres when they are integrated.
        """
        if self.satellite[0] != GLONASS.letter:
            return self.ephemeris(toe_s)
        a_m = self.sqrt_a**2
        swing = _oblateness(a_m) * math.sin(self.i0_rad) ** 2  # J2's, twice in each revolution
        orbit = structs.replace(
            self.with_oblateness().ephemeris(toe_s), crc_m=swing * a_m / 4, cus_rad=swing / 8
        )
        (before_m, position_m, after_m), _ = kepler.evaluate(orbit, np.array([-0.05, 0.0, 0.05]))
        return GlonassEphemeris(
            satellite=self.satellite, issue=tb_at(toe_s - leap_seconds(toe_s)), transmit_s=toe_s,
            toe_s=toe_s, channel=self.channel, position_m=tuple(position_m.tolist()),
            velocity_mps=tuple(((after_m - before_m) / 0.1).tolist()), acceleration_mps2=(0.0, 0.0, 0.0),
            af0_s=0.0, af1=0.0, accuracy_m=orbit.accuracy_m, health=self.health, l2_delay_s=0.0,
        )  # fmt: skip

    @property
    def _motion_radps(self) -> float:
        return math.sqrt(CONSTELLATIONS[self.satellite[0]].gravitational_parameter_m3ps2) / self.sqrt_a**3


def _oblateness(a_m: float) -> float:
    return J2 * (EARTH_RADIUS_M / a_m) ** 2
