"""Broadcast orbits and clocks, for any mix of constellations.

An ephemeris is evaluated once for each hour of its use, and that arc is kept as a polynomial. An epoch
then costs one matrix product, whichever model each satellite follows.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from rtraim.arrays import FloatArray
from rtraim.gnss import kepler, runge_kutta
from rtraim.gnss.navigation import AnyEphemeris, GlonassEphemeris
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS

ARC_S = 3600.0  # arc 0 is centred on toe
_TERMS = 12  # good to 0.3 mm at twice the eccentricity of Galileo's two stray satellites
_NODES = chebyshev.chebpts1(_TERMS) / 2  # in arcs from the centre
# From values at the nodes to the coefficients of their polynomial, and of its rate per second.
_TO_VALUE = np.linalg.inv(polynomial.polyvander(_NODES, _TERMS - 1))
_TO_RATE = np.vstack([polynomial.polyder(_TO_VALUE) / ARC_S, np.zeros(_TERMS)])


class SatelliteStates(NamedTuple):
    """Earth-fixed at the time of transmission. Clocks hold the relativistic term but no group delay."""

    position_m: FloatArray  # (n, 3)
    velocity_mps: FloatArray  # (n, 3)
    clock_m: FloatArray  # (n,), to add to a pseudorange
    clock_rate_mps: FloatArray  # (n,)


class Orbits:
    """One or more ephemerides, evaluated together. Validity is the caller's concern."""

    def __init__(self, ephemerides: Sequence[AnyEphemeris]) -> None:
        self._ephemerides = tuple(ephemerides)
        self._toes_s = np.array([ephemeris.toe_s for ephemeris in ephemerides])
        self._arcs: list[float] = []
        self._coefficients = np.empty((0, 8, _TERMS))

    def positions_m(self, time_s: float | FloatArray) -> FloatArray:
        """Earth-fixed positions, shape (..., n, 3), at times that broadcast against (n,)."""
        since_toe_s = time_s - self._toes_s
        positions_m = np.empty((*since_toe_s.shape, 3))
        for at, ephemeris in enumerate(self._ephemerides):
            positions_m[..., at, :] = _positions_m(ephemeris, since_toe_s[..., at])
        return positions_m

    def at_transmission(self, receive_s: float | FloatArray, pseudorange_m: FloatArray) -> SatelliteStates:
        """Where each satellite was when it sent the signal with this pseudorange and time tag."""
        since_toe_s = receive_s - self._toes_s
        arcs = np.rint(since_toe_s / ARC_S)
        if (listed := arcs.tolist()) != self._arcs:
            self._arcs, self._coefficients = listed, np.array(list(map(_arc, self._ephemerides, listed)))
        sent = (since_toe_s - pseudorange_m / SPEED_OF_LIGHT_MPS) / ARC_S - arcs
        states = (self._coefficients @ np.vander(sent, _TERMS, increasing=True)[..., None])[..., 0]
        return SatelliteStates(states[:, :3], states[:, 4:7], states[:, 3], states[:, 7])


@lru_cache(256)  # a few skyfuls
def _arc(ephemeris: AnyEphemeris, arc: float) -> FloatArray:
    """Polynomials in the time by the satellite's own clock: x, y, z and the clock, then their rates."""
    since_toe_s = (arc + _NODES) * ARC_S
    if isinstance(ephemeris, GlonassEphemeris):  # whose clock terms include relativity
        clock_s = ephemeris.af0_s + ephemeris.af1 * since_toe_s
        position_m = runge_kutta.integrate(ephemeris, since_toe_s - clock_s)
    else:
        since_toc_s = since_toe_s + (ephemeris.toe_s - ephemeris.toc_s)
        clock_s = ephemeris.af0_s + (ephemeris.af1 + ephemeris.af2_per_s * since_toc_s) * since_toc_s
        position_m, relativity_s = kepler.evaluate(ephemeris, since_toe_s - clock_s)
        clock_s += relativity_s
    values_m = np.concatenate([position_m.T, [clock_s * SPEED_OF_LIGHT_MPS]])
    return np.concatenate([values_m.dot(_TO_VALUE.T), values_m.dot(_TO_RATE.T)])


def _positions_m(ephemeris: AnyEphemeris, since_toe_s: FloatArray) -> FloatArray:
    if not isinstance(ephemeris, GlonassEphemeris):
        return kepler.evaluate(ephemeris, since_toe_s)[0]
    in_arcs = np.atleast_1d(since_toe_s + ephemeris.af0_s + ephemeris.af1 * since_toe_s) / ARC_S
    arcs, positions_m = np.rint(in_arcs), np.empty((*in_arcs.shape, 3))
    for arc in np.unique(arcs).tolist():
        powers = np.vander(in_arcs[arcs == arc] - arc, _TERMS, increasing=True)
        positions_m[arcs == arc] = powers @ _arc(ephemeris, arc)[:3].T
    return positions_m.reshape(*since_toe_s.shape, 3)
