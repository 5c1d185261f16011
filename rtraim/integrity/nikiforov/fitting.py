"""Fitting a Gaussian pair to a sample."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, ndtri

from rtraim.arrays import FloatArray
from rtraim.errors import InputError
from rtraim.integrity.arguments import finite
from rtraim.integrity.nikiforov.overbounds import GaussianPair

# What a metre of each costs in a level. Biases add up over the satellites, and sigmas only in squares.
BIAS_COST, SIGMA_COST = 3.0, 5.33
WIDENING_MISS = 0.01  # how often the true sigma, or the true mean, may lie beyond the widened one
_HALVINGS = 40


def fit_overbound(errors_m: ArrayLike, independent: float | None = None) -> GaussianPair:
    """The pair N(±b, σ) that encloses the sample's CDF at the least 3 b + 5.33 σ.

    It says nothing of probabilities below one over the sample's size. Given how many of the errors are
    `independent`, the pair is widened to hold the distribution that they came from. Then σ is also at least
    their standard deviation. Its tails still bound the sample's, which is all that a level needs.
    """
    ordered_m = np.sort(finite("errors_m", errors_m), axis=None)
    if ordered_m.size < 2 or ordered_m[0] == ordered_m[-1]:
        raise InputError("an overbound needs at least two errors that differ")
    sigma_m, bias_m = _cheapest_pair(ordered_m)
    if independent is None:
        return GaussianPair(sigma_m, bias_m)
    if not 1 <= independent <= ordered_m.size:
        raise InputError(f"independent must be from 1 to the number of errors, not {independent}")
    spread_m = float(ordered_m.std(ddof=1))
    mean_m = abs(float(ordered_m.mean())) - ndtri(WIDENING_MISS) * widened_m(
        spread_m, independent
    ) / math.sqrt(independent)
    return GaussianPair(max(sigma_m, spread_m) * widened_m(1.0, independent), max(bias_m, float(mean_m)))


def widened_m(rms_m: float, independent: float) -> float:
    """An upper limit on the sigma of a Gaussian, from so many independent samples of it."""
    return rms_m * math.sqrt(independent / chdtri(independent, 1 - WIDENING_MISS))


def _cheapest_pair(ordered_m: FloatArray) -> tuple[float, float]:
    """For a given σ, b is the largest |x - σ z|. The cost is convex in σ, so bisect on its slope."""
    quantiles = ndtri((np.arange(ordered_m.size) + 0.5) / ordered_m.size)
    low_m, high_m = 0.0, float(np.ptp(ordered_m) / quantiles[-1] + np.abs(ordered_m).max())
    for _ in range(_HALVINGS):
        sigma_m = (low_m + high_m) / 2
        gaps_m = ordered_m - sigma_m * quantiles
        widest = np.abs(gaps_m).argmax()
        is_rising = BIAS_COST * quantiles[widest] * np.sign(gaps_m[widest]) < SIGMA_COST
        low_m, high_m = (low_m, sigma_m) if is_rising else (sigma_m, high_m)
    return high_m, float(np.abs(ordered_m - high_m * quantiles).max())
