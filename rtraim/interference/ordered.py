"""Statistics of a few dozen values that one or two faults do not move. Lists are quicker than arrays here."""

import math

from rtraim.arrays import FloatArray

MOST_OUTLIERS = 2  # at each end
LEAST_KEPT = 4


def in_order(values: FloatArray) -> list[float]:
    """Those that are known, from least to greatest."""
    return sorted(filter(math.isfinite, values.tolist()))


def middle(ordered: list[float]) -> float:
    return ordered[len(ordered) // 2] if ordered else 0.0


def spread(ordered: list[float]) -> float:
    """From least to greatest, without the outliers. It is infinite if there are no values."""
    if len(ordered) >= LEAST_KEPT + 2 * MOST_OUTLIERS:
        return ordered[-1 - MOST_OUTLIERS] - ordered[MOST_OUTLIERS]
    outliers = max(len(ordered) - LEAST_KEPT, 0) // 2
    return ordered[-1 - outliers] - ordered[outliers] if ordered else math.inf
