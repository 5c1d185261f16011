"""Watching whether the receiver's code is noisier than the error model allows.

Each code is compared with what its smoothing filter predicts. That sees noise and fast multipath, and is
blind to a steady bias. It changes no level: the remedy is a model that fits.
"""

import math

import numpy as np

from rtraim.config import Config
from rtraim.interference.series import SLOW_CORRELATION_S
from rtraim.messages import Noise
from rtraim.monitor.exclusion import Screening
from rtraim.positioning.smoothing import converged_share
from rtraim.positioning.timeline import Step

MEMORY_S, MEMORY_EPOCHS = 120.0, 10  # the longer counts, and must pass before there is a figure
CAUTION_RATIO, CLEAR_RATIO = 1.3, 1.1  # errors that just fit the model scatter by about 0.05 around 1
MOST_SIGMAS = 3.0  # so that one bad range is not taken for a noisy receiver


class NoiseWatch:
    def __init__(self, config: Config) -> None:
        # On one frequency, code and carrier part at twice the ionosphere's rate, and the filter lags that.
        lag_share = 2 * config.signals.smoothing_s / SLOW_CORRELATION_S
        self._ionosphere_share = lag_share**2 * converged_share(config.errors.multipath_correlation_s)
        self._mean_square = 0.0
        self._heard = 0.0  # in memories
        self._is_high = False

    def update(self, screening: Screening, step: Step) -> Noise | None:
        """Take in the satellites that an epoch has in use."""
        if (geometry := screening.geometry) and step.seconds:
            ranges, view = geometry.ranges, geometry.view
            allowed_m2 = view.user_sigma_m**2 + self._ionosphere_share * view.ionosphere_sigma_m**2
            squares = (ranges.innovation_m**2 / allowed_m2)[geometry.without(screening.exclusions)]
            if (known := squares[np.isfinite(squares)]).size:
                self._add(float(np.minimum(known, MOST_SIGMAS**2).sum()) / known.size, step.seconds)
        if self._heard < 1:
            return None
        ratio = math.sqrt(self._mean_square)
        self._is_high = ratio > (CLEAR_RATIO if self._is_high else CAUTION_RATIO)
        return Noise(round(ratio, 2), self._is_high)

    def _add(self, square: float, step_s: float) -> None:
        """A plain mean at first, and then a fading one."""
        weight = min(step_s / MEMORY_S, 1 / MEMORY_EPOCHS)
        self._heard = min(self._heard + weight, 1.0)
        self._mean_square += (square - self._mean_square) * weight / self._heard
