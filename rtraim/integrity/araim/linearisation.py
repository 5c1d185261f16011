"""What a position that is far off does to the healthy ranges.

Every range is corrected at the computed position. A fault that moves it by kilometres therefore spoils the
troposphere and the geometry of the other ranges too, and the subset without the fault is not fault-free.
"""

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.gnss.troposphere import obliquity
from rtraim.integrity.araim.assessment import UP
from rtraim.integrity.araim.subsets import over_satellites

REACH_SIGMAS = 10.0  # beyond this a subset's own error has a chance of 1e-23
# Within this reach the effect is under 0.2% of the error itself, and is left to the troposphere's sigma.
ORDINARY_REACH_M = 200.0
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
    is assumed, and the assumption holds if the bias that follows is no more than the reach itself.
    """
    slant = obliquity(np.arcsin(np.clip(line_of_sight[..., UP], 0.0, 1.0)))
    along = vectors @ estimator
    height_m = 2 * np.maximum(reach_m[..., -1:, :] - ORDINARY_REACH_M, 0.0)
    zenith_m = np.minimum(MOST_ZENITH_GRADIENT * height_m, MOST_ZENITH_DELAY_M)

    farthest_m = reach_m.max(axis=-2, keepdims=True)
    distance_m = 2 * np.sqrt(3) * farthest_m * (farthest_m > ORDINARY_REACH_M)
    range_m = MOST_TILT_GRADIENT * distance_m + distance_m**2 / (2 * LEAST_RANGE_M)

    bias_m = (
        np.abs(over_satellites(along, slant)) * zenith_m + over_satellites(np.abs(along), slant) * range_m
    )
    holds = (bias_m[..., -1:, :] <= reach_m[..., -1:, :]) & (bias_m <= farthest_m).all(axis=-2, keepdims=True)
    return np.where(holds, bias_m, UNBOUNDED_M)
