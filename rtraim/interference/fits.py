"""Least-squares fits of a displacement to ranges, and how well accidents would explain the same ranges.

A spoofer's ranges are wrong, yet agree with each other on one position. Faults and multipath are wrong in
no such pattern. That difference is what the agreement and continuity checks measure.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from rtraim.arrays import FloatArray

_RIDGE = 1e-9  # a state that nothing observes stays at 0
_RIDGE_MATRIX = _RIDGE * np.eye(3)
_UNTESTED = 1e-6  # a range with less redundancy than this shows nothing of its own fault


class Fits(NamedTuple):
    """One fit for each series of ranges and each subset of the satellites: shape (series, subsets, ...)."""

    offset_m: FloatArray  # east, north and up
    covariance_m2: FloatArray
    chi_square: FloatArray  # of the residuals
    explained: FloatArray  # the chi-square that the offset accounts for
    redundancy: FloatArray


def fit(
    line_of_sight: FloatArray,
    clocks: FloatArray,
    misfit_m: FloatArray,
    weight: FloatArray,
    subsets: FloatArray,
) -> Fits:
    """Fit an offset and a value for each clock. Misfits and weights have the shape (series, n).

    A weight of 0 leaves a range out. Each row of `subsets` takes all of a clock's ranges or none.
    """
    series, count = misfit_m.shape
    rows = np.empty((series, count, 4))
    rows[..., :3] = -line_of_sight
    rows[..., 3] = misfit_m
    # Taking each clock's weighted mean from its rows removes that clock from the normal equations.
    clock_weight = weight @ clocks
    share = weight / (clock_weight @ clocks.T + _RIDGE**3)
    rows -= clocks @ (clocks.T @ (rows * share[..., None]))
    products = (rows * weight[..., None])[..., None] * rows[..., None, :]
    normal = (subsets @ products.reshape(series, count, 16)).reshape(series, -1, 4, 4)

    covariance_m2 = np.linalg.inv(normal[..., :3, :3] + _RIDGE_MATRIX).astype(float, copy=False)
    offset_m = np.vecdot(covariance_m2, normal[..., None, 3, :3])
    explained = np.vecdot(offset_m, normal[..., 3, :3])
    # The shares of a clock's ranges add up to 1, so this counts the ranges less the clocks.
    redundancy = np.rint((np.sign(weight) - share) @ subsets.T) - 3
    return Fits(offset_m, covariance_m2, normal[..., 3, 3] - explained, explained, redundancy)


def chance_of_pattern(explained: float, chi_square: float, redundancy: float) -> float:
    """The probability that unrelated errors, of whatever size, would fit one displacement so well.

    This is the F test. The residuals count as no smaller than their noise, which might else cancel them.
    """
    if redundancy < 1 or not explained > 0:
        return 1.0
    left = max(chi_square, redundancy)
    return float(betainc(redundancy / 2, 3 / 2, left / (left + explained)))


def left_by_faults(states: FloatArray, misfit_m: FloatArray, weight: FloatArray) -> tuple[float, float]:
    """The least chi-square that remains with one satellite left out, and with two.

    `states` is the geometry matrix (n, states) of whatever else is fitted.
    """
    used = weight > 0
    root = np.sqrt(weight[used])
    whitened = states[used] * root[:, None]
    gram = whitened.T @ whitened + _RIDGE**2 * np.eye(states.shape[1])
    projector = np.eye(len(root)) - whitened @ np.linalg.pinv(gram, hermitian=True) @ whitened.T
    residual = projector @ (misfit_m[used] * root)
    residual = projector @ residual  # once more, since a clock may be 1e8 times the rest
    total = float(residual @ residual)

    own = np.maximum(projector.diagonal(), _UNTESTED)
    first = residual**2 / own
    # Row i: the residuals and their redundancy once satellite i is out.
    carried = projector / own[:, None]
    second = (residual - carried * residual[:, None]) ** 2 / np.maximum(own - carried * projector, _UNTESTED)
    return total - float(first.max()), total - float((first[:, None] + second).max())
