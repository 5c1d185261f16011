"""Risk as a function of the limit, and the protection level at which it meets a budget."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy.special import ndtr, ndtri

from rtraim.arrays import BoolArray, FloatArray

LEVEL_TOLERANCE_M = 0.004  # a level is never below the root, and at most this far above it
_PROBES = np.array([0.0, 1.0])
_NEWTON_STEPS = 7
# The slower search also copes with the jumps and plateaus of a tail. It reaches 17,000 km.
_SECTIONS, _ROUNDS = 16, 8
_TINY = 1e-300


class Tail(Protocol):
    """The chance that a unit error passes z: never rising, and 1 for negative z."""

    def __call__(self, z: FloatArray, /) -> FloatArray: ...

    def __hash__(self) -> int: ...

    def inverse(self, probability: FloatArray, /) -> FloatArray:
        """Where the tail has this value; 0 for one that it never reaches."""
        ...


class GaussianTail:
    """Q, the standard normal upper tail, taken as 1 for a negative argument."""

    def __call__(self, z: FloatArray, /) -> FloatArray:
        return np.maximum(ndtr(-z), z < 0)

    def inverse(self, probability: FloatArray, /) -> FloatArray:
        return -ndtri(np.minimum(probability, 0.5))


GAUSSIAN_TAIL = GaussianTail()


class RiskCurve(NamedTuple):
    """risk(L) = Σ min(weight × tail((L - offset) / sigma), cap), over the last axis.

    `offset_m` and `sigma_m` have one shape, (..., K), to which `weight` and `cap` broadcast.
    """

    offset_m: FloatArray
    sigma_m: FloatArray
    weight: FloatArray
    tail: Tail = GAUSSIAN_TAIL
    cap: FloatArray | None = None

    def risk(self, limit_m: FloatArray) -> FloatArray:
        """At limits that broadcast against (...)."""
        if self.cap is None:
            return np.vecdot(self._passed(limit_m), self.weight)
        return self.terms(limit_m).sum(axis=-1)

    def terms(self, limit_m: FloatArray) -> FloatArray:
        """The parts of that risk, shape (..., K)."""
        terms = self._passed(limit_m) * self.weight
        return terms if self.cap is None else np.minimum(terms, self.cap)

    def level_m(self, allowed: FloatArray) -> FloatArray:
        """The least limit whose risk is at most `allowed`; inf where nothing is allowed."""
        level_m = newton_level_m(self.risk, self.least_level_m(allowed), allowed)
        left = np.isinf(level_m) & (allowed > 0)
        if np.count_nonzero(left):
            level_m[left] = searched_level_m(self.rows(left).risk, np.broadcast_to(allowed, left.shape)[left])
        return level_m

    def least_level_m(self, allowed: FloatArray) -> FloatArray:
        """What the worst term would need alone."""
        share = np.maximum(allowed, _TINY)[..., None] / (self.weight + _TINY)
        return np.maximum.reduce((self.offset_m + self.sigma_m * self.tail.inverse(share)) * (share < 1), -1)

    def rows(self, chosen: BoolArray) -> Self:
        """The curves that a mask over the leading axes picks."""
        offset_m, sigma_m, weight, cap = (
            None if values is None else np.broadcast_to(values, self.offset_m.shape)[chosen]
            for values in (self.offset_m, self.sigma_m, self.weight, self.cap)
        )
        return type(self)(offset_m, sigma_m, weight, self.tail, cap)  # type: ignore[arg-type]

    def _passed(self, limit_m: FloatArray) -> FloatArray:
        return self.tail((limit_m[..., None] - self.offset_m) / self.sigma_m)


def newton_level_m(
    risk: Callable[[FloatArray], FloatArray], guess_m: FloatArray, allowed: FloatArray
) -> FloatArray:
    """Newton's method on the log of the risk, until two probes straddle the root; inf where they never do.

    The probes are neighbouring multiples of the tolerance, so the result does not depend on the guess.
    """
    probes, cell = _PROBES.reshape(2, *(1,) * guess_m.ndim), guess_m / LEVEL_TOLERANCE_M
    log_allowed, hopeless = np.log(np.maximum(allowed, _TINY)), ~(allowed > 0)
    for _ in range(_NEWTON_STEPS):
        cell = np.floor(cell)
        limits_m = (cell + probes) * LEVEL_TOLERANCE_M
        below, above = np.log(risk(limits_m) + _TINY) - log_allowed
        found = (below > 0) & (above <= 0)
        if np.count_nonzero(found | hopeless) == found.size:
            break
        cell = np.where(found, cell, cell + below / np.maximum(below - above, 1e-12))
    return np.where(found & ~hopeless, limits_m[1], np.inf)


def searched_level_m(risk: Callable[[FloatArray], FloatArray], allowed: FloatArray) -> FloatArray:
    """The same multiple of the tolerance, by narrowing a bracket to one of its sections again and again."""
    too_low_cell, sections = (
        np.zeros(allowed.shape),
        np.arange(1, _SECTIONS).reshape(-1, *(1,) * allowed.ndim),
    )
    for width in _SECTIONS ** np.arange(_ROUNDS)[::-1]:
        too_low = risk((too_low_cell + width * sections) * LEVEL_TOLERANCE_M) > allowed
        too_low_cell += width * too_low.sum(axis=0)
    level_m = (too_low_cell + 1) * LEVEL_TOLERANCE_M
    return np.where((risk(level_m) <= allowed) & (allowed > 0), level_m, np.inf)
