"""The receiver's share of the error budget: the first row of the table that fits, or else a formula."""

import math
from typing import NamedTuple

import numpy as np

from rtraim.arrays import BoolArray, FloatArray, IntArray
from rtraim.config.error_table import ALL_CN0_DBHZ, ALL_ELEVATIONS_DEG, ErrorRow
from rtraim.config.monitor import Errors
from rtraim.gnss.constellations import CHOICES
from rtraim.positioning.error_budget import UNIFORM_VARIANCE, known_cn0_dbhz, user_sigma_m

_NOISE_GAINS = np.array([choice.noise_gain for choice in CHOICES])


class UserErrors(NamedTuple):
    """Noise and multipath after the standard smoothing, as a Gaussian pair and as the tests expect it."""

    sigma_m: FloatArray
    bias_m: FloatArray
    accuracy_sigma_m: FloatArray


class ReceiverErrors:
    def __init__(self, errors: Errors) -> None:
        rows = errors.rows
        self._formula = errors.formula
        self._covers = np.array([[row.covers(choice) for row in rows] for choice in CHOICES], dtype=bool)
        self._elevations_deg = np.transpose([row.elevation_deg for row in rows])
        self._cn0_dbhz = np.transpose([row.cn0_dbhz for row in rows])
        self._values_m = np.transpose([(row.sigma_m, row.bias_m, _accuracy_sigma_m(row)) for row in rows])

    def at(self, choice: IntArray | int, elevation_rad: FloatArray, cn0_dbhz: FloatArray) -> UserErrors:
        """`choice` is each range's place in CHOICES. The arguments broadcast."""
        sigma_m = user_sigma_m(self._formula, elevation_rad, _NOISE_GAINS.take(choice), cn0_dbhz)
        by_formula = UserErrors(sigma_m, np.zeros(sigma_m.shape), sigma_m)
        if not self._values_m.size:
            return by_formula
        fits = (
            self._covers[choice]
            & _within(np.degrees(elevation_rad), self._elevations_deg, ALL_ELEVATIONS_DEG)
            & _within(known_cn0_dbhz(cn0_dbhz), self._cn0_dbhz, ALL_CN0_DBHZ)
        )
        return UserErrors(*np.where(fits.any(axis=-1), self._values_m[:, fits.argmax(axis=-1)], by_formula))


def _accuracy_sigma_m(row: ErrorRow) -> float:
    return row.accuracy_sigma_m or math.sqrt(row.sigma_m**2 + UNIFORM_VARIANCE * row.bias_m**2)


def _within(values: FloatArray, spans: FloatArray, scale: tuple[float, float]) -> BoolArray:
    """For each value and span. A value beyond the scale counts as just inside it."""
    inside = np.minimum(np.maximum(values, scale[0]), math.nextafter(scale[1], 0))[..., None]
    return (spans[0] <= inside) & (inside < spans[1])
