"""Percentiles of a stream of lengths, in bounded memory."""

import math
from collections import defaultdict

RESOLUTION = 0.001  # relative
SMALLEST_M = 1e-4
_BINS_PER_E = 1 / math.log1p(RESOLUTION)


class Distribution:
    """Counts in logarithmic bins. `count` and `max_m` are exact."""

    def __init__(self) -> None:
        self.count = 0
        self.max_m: float | None = None
        self._bins: defaultdict[int, int] = defaultdict(int)

    def add(self, value_m: float) -> None:
        """Count one finite value that is not negative."""
        self.count += 1
        if self.max_m is None or value_m > self.max_m:
            self.max_m = value_m
        self._bins[math.ceil(math.log(value_m if value_m > SMALLEST_M else SMALLEST_M) * _BINS_PER_E)] += 1

    def percentile_m(self, percent: float) -> float | None:
        """The least value with this share at or below it, at most `RESOLUTION` too high; None if empty."""
        remaining = percent * self.count / 100
        for index in sorted(self._bins):
            remaining -= self._bins[index]
            if remaining <= 0 and self.max_m is not None:
                return min(math.exp(index / _BINS_PER_E), self.max_m)
        return None
