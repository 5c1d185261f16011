"""Martineau's range error budget, built up from the parameters of the code tracking loops.

Martineau, Macabiau and Mabilleau, "GNSS RAIM assumptions for vertically guided approaches", ION GNSS 2009.
"""

import functools
import math

import numpy as np
from msgspec import Struct

from rtraim.arrays import FloatArray
from rtraim.gnss.constellations import GALILEO, GPS
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from rtraim.gnss.troposphere import troposphere_sigma_m

URA_M = 0.85
SMOOTHING_S = 100.0
_SPECTRUM_POINTS = 20_000  # a thousand to each lobe of the narrowest spectrum


class TrackingLoop(Struct, frozen=True, kw_only=True):
    """An early-minus-late power (EMLP) code loop, and the signal that it tracks."""

    band: str  # RINEX band digit
    chip_rate_hz: float
    front_end_hz: float  # two-sided
    cn0_dbhz: float
    integration_s: float
    boc: bool = False  # sine-phased BOC at the chip rate, as in BOC(1,1); otherwise BPSK
    spacing_chips: float = 0.25
    loop_bandwidth_hz: float = 1.0  # one-sided


Pair = tuple[TrackingLoop, TrackingLoop]

# Table 1: each signal at its tracking threshold. The table misprints L5's chip rate as 1.023 MHz.
LOOPS = {
    "l1": TrackingLoop(band="1", chip_rate_hz=1.023e6, front_end_hz=16e6, cn0_dbhz=35.0, integration_s=0.02),
    "l5": TrackingLoop(band="5", chip_rate_hz=10.23e6, front_end_hz=20e6, cn0_dbhz=29.0, integration_s=0.02),
    "e1": TrackingLoop(
        band="1", chip_rate_hz=1.023e6, front_end_hz=20e6, cn0_dbhz=36.5, integration_s=0.1, boc=True
    ),
    "e5b": TrackingLoop(band="7", chip_rate_hz=10.23e6, front_end_hz=14e6, cn0_dbhz=29.7, integration_s=0.1),
}
PAIRS = {GPS.letter: (LOOPS["l1"], LOOPS["l5"]), GALILEO.letter: (LOOPS["e1"], LOOPS["e5b"])}


@functools.cache
def emlp_sigma_m(loop: TrackingLoop) -> float:
    """The code tracking noise before smoothing, by Betz and Kolodziejski's formula."""
    width = loop.front_end_hz / loop.chip_rate_hz
    frequency = ((np.arange(_SPECTRUM_POINTS) + 0.5) / _SPECTRUM_POINTS - 0.5) * width  # in chip rates
    if loop.boc:
        spectrum = (np.sinc(frequency / 2) * np.sin(np.pi * frequency / 2)) ** 2
    else:
        spectrum = np.sinc(frequency) ** 2
    power = spectrum * width / _SPECTRUM_POINTS
    phase = np.pi * frequency * loop.spacing_chips
    cn0_hz = 10 ** (loop.cn0_dbhz / 10)
    bandwidth_hz = loop.loop_bandwidth_hz * (1 - 0.5 * loop.loop_bandwidth_hz * loop.integration_s)
    gain = math.tau * power @ (frequency * np.sin(phase))
    coherent_chips2 = bandwidth_hz * (power @ np.sin(phase) ** 2) / (cn0_hz * gain**2)
    squaring = (power @ np.cos(phase) ** 2) / (cn0_hz * loop.integration_s * (power @ np.cos(phase)) ** 2)
    return math.sqrt(coherent_chips2 * (1 + squaring)) * SPEED_OF_LIGHT_MPS / loop.chip_rate_hz


def _iono_free_weights(pair: Pair) -> tuple[float, float]:
    return GALILEO.iono_free_weights([loop.band for loop in pair])  # its bands include L1 and L5


def smoothed_noise_m(pair: Pair, raw_m: tuple[float, float] | None = None) -> float:
    """The noise of the iono-free code, sampled at 1 Hz and smoothed. `raw_m` replaces the loops' own."""
    first, second = _iono_free_weights(pair)
    first_m, second_m = raw_m or map(emlp_sigma_m, pair)
    return math.hypot(first * first_m, second * second_m) / math.sqrt(2 * SMOOTHING_S)


def local_variance_m2(pair: Pair, elevation_rad: FloatArray) -> FloatArray:
    """Noise, multipath and troposphere: all of the budget but the satellite's share."""
    multipath_m = math.hypot(*_iono_free_weights(pair)) * (
        0.13 + 0.53 * np.exp(-np.degrees(elevation_rad) / 10)
    )
    return smoothed_noise_m(pair) ** 2 + multipath_m**2 + troposphere_sigma_m(elevation_rad) ** 2


def uere_m(pair: Pair, elevation_rad: FloatArray) -> FloatArray:
    """The user equivalent range error."""
    return np.sqrt(URA_M**2 + local_variance_m2(pair, elevation_rad))
