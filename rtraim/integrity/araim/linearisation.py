"""What a position that is off does to the healthy ranges.

Every range is corrected at the computed position. A fault that moves it therefore spoils the troposphere and
the geometry of the other ranges too, and the subset without the fault is not fault-free.
"""

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.gnss.troposphere import obliquity
from rtraim.integrity.araim.assessment import UP
from rtraim.integrity.araim.subsets import over_satellites

REACH_SIGMAS = 10.0  # beyond this a subset's own error has a chance of 1e-23
# Least squares stops at a step this long, so the ranges were corrected up to this far from its position.
LAST_STEP_M = 5.0
# The MOPS troposphere's extremes, which it has in the tropics 1 km below sea level.
MOST_ZENITH_DELAY_M, MOST_ZENITH_GRADIENT = 3.2, 5e-4
MOST_TILT_GRADIENT = 5e-6  # the Earth's curve changes an elevation, and so the slant of that delay
LEAST_RANGE_M = 1.9e7  # to a GLONASS satellite overhead
UNBOUNDED_M = 1e7


def linearisation_bias_m(
    line_of_sight: FloatArray, estimator: FloatArray, vectors: FloatArray, reach_m: FloatArray
) -> FloatArray:
    """The most that this moves each subset along each axis, shape (..., A, K).

    `reach_m`, of the same shape, bounds the position's error under each mode but for this effect. Twice that
    is assumed first, which holds if the bias that follows is no more than the reach itself. The error is then
    within the reach plus that bias, which gives a closer bound.
    """
    slant = obliquity(np.arcsin(np.minimum(np.maximum(line_of_sight[..., UP], 0.0), 1.0)))
    along = vectors @ estimator
    zenith_gain, range_gain = np.abs(over_satellites(along, slant)), over_satellites(np.abs(along), slant)

    def bias_within(error_m: FloatArray) -> FloatArray:
        zenith_m = np.minimum(MOST_ZENITH_GRADIENT * error_m[..., -1:, :], MOST_ZENITH_DELAY_M)
        distance_m = 3**0.5 * np.maximum.reduce(error_m, -2, keepdims=True)
        range_m = MOST_TILT_GRADIENT * distance_m + distance_m**2 / (2 * LEAST_RANGE_M)
        return zenith_gain * zenith_m + range_gain * range_m

    bias_m, farthest_m = bias_within(2 * reach_m), reach_m.max(axis=-2, keepdims=True)
    holds = (bias_m[..., -1:, :] <= reach_m[..., -1:, :]) & (bias_m <= farthest_m).all(axis=-2, keepdims=True)
    return np.where(holds, bias_within(reach_m + bias_m), UNBOUNDED_M)
