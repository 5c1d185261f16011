"""Gauss-Markov measurement errors that follow the configured error budget."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.config import Config
from rtraim.gnss.navigation import Ephemeris
from rtraim.gnss.signals import SATELLITES
from rtraim.gnss.troposphere import troposphere_sigma_m
from rtraim.positioning.error_budget import iono_free_gain, user_sigma_m
from rtraim.positioning.signal_choice import Pair, is_single
from rtraim.positioning.smoothing import converged_share

ORBIT_CORRELATION_S = 3600.0
TROPOSPHERE_CORRELATION_S = 1800.0
CARRIER_SIGMA_M = 0.002
DOPPLER_SIGMA_MPS = 0.02
IONOSPHERE_SIGMA_SHARE = 0.2  # of the broadcast model's delay


class MeasurementErrors(NamedTuple):
    """Shapes are (epochs, satellites, 2 frequencies), or broadcast to that."""

    code_m: FloatArray
    carrier_m: FloatArray
    rate_mps: FloatArray
    ionosphere_share: FloatArray


class ErrorSource:
    """Independent unit processes for every satellite number, scaled to the budget as they are drawn."""

    def __init__(
        self, config: Config, seed: int, interval_s: float, scale: float, correlation_time_s: float | None
    ) -> None:
        self._support, self._model, self._scale = config.support(), config.errors.model, scale
        self._generator = np.random.default_rng(seed)
        multipath_s = config.errors.multipath_correlation_s
        self._raw_over_smoothed = 1 / math.sqrt(converged_share(multipath_s))
        slow_s = [correlation_time_s or ORBIT_CORRELATION_S, correlation_time_s or TROPOSPHERE_CORRELATION_S]
        # Orbit and clock, troposphere, two codes; then the white noise of two carriers and two Dopplers.
        self._memory = np.append(
            np.exp(-interval_s / np.array([*slow_s, multipath_s, multipath_s])), [0.0] * 4
        )
        self._state = self._generator.standard_normal((len(SATELLITES), len(self._memory)))
        self._ionosphere = self._generator.uniform(-math.sqrt(3), math.sqrt(3), (len(SATELLITES), 1))

    def draw(
        self,
        ephemerides: Sequence[Ephemeris],
        pairs: Sequence[Pair],
        elevation_rad: FloatArray,
        cn0_dbhz: FloatArray,
    ) -> MeasurementErrors:
        """The errors of the next epochs, for elevations and C/N0 of shape (epochs, satellites)."""
        rows = [SATELLITES.index(ephemeris.satellite) for ephemeris in ephemerides]
        units = self._scale * self._advance(len(elevation_rad))[:, rows]
        slow, code, carrier, rate = np.split(units, 4, axis=-1)
        orbit_m = slow[..., 0] * [self._ure_m(ephemeris) for ephemeris in ephemerides]
        common_m = (orbit_m + slow[..., 1] * troposphere_sigma_m(elevation_rad))[..., None]
        gains = np.array([1.0 if is_single(pair) else iono_free_gain(pair[1]) for pair in pairs])
        code_sigma_m = (
            self._raw_over_smoothed * user_sigma_m(self._model, elevation_rad, gains, cn0_dbhz) / gains
        )
        return MeasurementErrors(
            common_m + code * code_sigma_m[..., None],
            common_m + carrier * CARRIER_SIGMA_M,
            rate * DOPPLER_SIGMA_MPS,
            self._scale * IONOSPHERE_SIGMA_SHARE * self._ionosphere[rows],
        )

    def _advance(self, epochs: int) -> FloatArray:
        units = self._generator.standard_normal((epochs, *self._state.shape)) * np.sqrt(1 - self._memory**2)
        for unit in units:
            unit += self._memory * self._state
            self._state = unit
        return units

    def _ure_m(self, ephemeris: Ephemeris) -> float:
        support = self._support[ephemeris.satellite[0]]
        return max(support.ure_m, (ephemeris.accuracy_m or 0.0) * support.use_broadcast_accuracy)
