"""What a correlated sample can say: how many of it are independent, how fast it changes, what it exceeds."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, chdtri, ndtri

from rtraim.arrays import BoolArray, FloatArray, IntArray
from rtraim.integrity.nikiforov.fitting import WIDENING_MISS

# The chance that one test finds an excess in errors that just fit the model. A day has a few hundred tests.
FALSE_EXCESS = 1e-5
TAIL_SHARE = 0.3  # of the errors, from the largest down to about one sigma
TAIL_POINTS = 40
FEWEST_PAIRS = 30
LAG_RATIO = 1.5
SHORTEST_TIME_S = 0.01  # stands for errors that are new at every epoch


class Course(NamedTuple):
    """Whose and when each sample is. They are in order of satellite, and then of time."""

    satellite: IntArray
    epoch: IntArray
    elapsed_s: FloatArray

    def later(self, steps: int) -> BoolArray:
        """For each sample but the last `steps`, whether the one so far on follows it with no break."""
        is_own = self.satellite[steps:] == self.satellite[:-steps]
        return is_own & (self.epoch[steps:] - self.epoch[:-steps] == steps)

    def about_own_means(self, values: FloatArray) -> FloatArray:
        sums, counts = np.bincount(self.satellite, values), np.bincount(self.satellite)
        return values - sums[self.satellite] / counts[self.satellite]

    def independent(self, chosen: BoolArray, decay_s: float) -> float:
        """A satellite gives one independent sample in twice the time that its errors take to fall to 1/e.

        Stretches that hold few of the samples count for less, by Kish's (Σn)² / Σn².
        """
        stretch = self.elapsed_s[chosen] // (2 * decay_s)
        starts = np.flatnonzero((np.diff(stretch) != 0) | (np.diff(self.satellite[chosen]) != 0))
        sizes = np.diff(starts, prepend=-1, append=len(stretch) - 1)
        return float(sizes.sum() ** 2 / max(sizes @ sizes, 1))


class Autocorrelation(NamedTuple):
    """At lags that grow until it has nearly died out, or the data end."""

    lags_s: FloatArray
    values: FloatArray
    lower: FloatArray  # each value's lower confidence limit

    @property
    def decay_s(self) -> float:
        """The first lag at which it is below 1/e, or else twice the longest. It errs long."""
        below = self.lags_s[self.values < 1 / math.e]
        return float(below[0] if below.size else 2 * self.lags_s[-1] if self.lags_s.size else math.inf)

    @property
    def correlation_time_s(self) -> float | None:
        """Of the slowest AR(1) process that stays below the lower limits, until those fall to 1/e."""
        if not self.lags_s.size:
            return None
        if self.lower[0] <= 0:
            return SHORTEST_TIME_S
        count = max(np.count_nonzero(np.minimum.accumulate(self.lower) > 1 / math.e), 1)
        decays = -np.log(np.minimum(self.lower[:count], 1 - 1e-9))
        return max(float((self.lags_s[:count] / decays).min()), SHORTEST_TIME_S)


def autocorrelation(course: Course, errors: FloatArray, chosen: BoolArray) -> Autocorrelation:
    """From each chosen sample to its satellite's later ones."""
    rows: list[tuple[float, float, float]] = []
    starts, steps = np.flatnonzero(chosen), 1
    while not rows or rows[-1][1] > 1 / math.e**2:
        first = starts[starts < len(errors) - steps]
        second = first + steps
        follows = (course.satellite[second] == course.satellite[first]) & (
            course.epoch[second] - course.epoch[first] == steps
        )
        first, second = first[follows], second[follows]
        if len(first) < FEWEST_PAIRS:
            break
        before, after = errors[first], errors[second]
        value = 2 * float(before @ after) / max(float(before @ before + after @ after), 1e-300)
        scatter = math.sqrt(max(1 - value**2, 0.0) * steps / len(first))  # Bartlett's, for an AR(1) process
        lag_s = float((course.elapsed_s[second] - course.elapsed_s[first]).mean())
        rows.append((lag_s, value, value + ndtri(WIDENING_MISS) * scatter))
        steps = math.ceil(steps * LAG_RATIO)
    return Autocorrelation(*np.reshape(rows, (-1, 3)).T)


def rms(values: FloatArray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def in_sigmas(error_m: FloatArray, sigma_m: FloatArray, bias_m: FloatArray) -> FloatArray:
    """How far each error lies beyond its bias bound."""
    return np.sign(error_m) * np.maximum(np.abs(error_m) - bias_m, 0.0) / sigma_m


def excess(sigmas: FloatArray, independent: float) -> float:
    """The least factor on the model's sigmas with which chance could explain the tails. Above 1, it fails.

    For a share p of the errors to lie beyond a limit, the model must give that limit some least probability.
    That is FALSE_EXCESS × p by Markov's inequality, whatever the correlation. Where p holds an independent
    sample or more, the binomial distribution gives a closer figure.
    """
    largest = np.sort(np.abs(sigmas))[::-1]
    ranks = np.unique(np.geomspace(1, max(TAIL_SHARE * len(largest), 1), TAIL_POINTS).astype(np.intp))
    share = ranks / len(largest)
    events = np.maximum(share * independent, 1.0)
    binomial = betaincinv(events, np.maximum(independent - events, 0.0) + 1, FALSE_EXCESS)
    least = np.maximum(FALSE_EXCESS * share, binomial * (share * independent >= 1))
    return float((largest[ranks - 1] / -ndtri(least / 2)).max())


def excess_of_change(
    course: Course, sigmas: FloatArray, correlation_time_s: float, independent: float
) -> float:
    """The same for the changes from one epoch to the next, which decide how often a limit is crossed."""
    follows = course.later(1)
    if np.count_nonzero(follows) < FEWEST_PAIRS:
        return 0.0
    allowed = -2 * np.expm1(-np.diff(course.elapsed_s)[follows] / correlation_time_s)
    ratio = float((np.diff(sigmas)[follows] ** 2 / allowed).mean())
    return math.sqrt(ratio * independent / chdtri(independent, FALSE_EXCESS))


def medians_by(group: IntArray, values: FloatArray, fewest: int) -> FloatArray:
    """For each number up to the largest in `group`, the median of its values; 0 with fewer than `fewest`."""
    counts, ordered = np.bincount(group), values[np.lexsort((values, group))]
    starts, medians = counts.cumsum() - counts, np.zeros(len(counts))
    enough = counts >= fewest
    low, high = (starts + (counts - 1) // 2)[enough], (starts + counts // 2)[enough]
    medians[enough] = (ordered[low] + ordered[high]) / 2
    return medians
