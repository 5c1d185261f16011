"""When each unmonitored fault has applied, and what that costs the period that ends now."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtraim.arrays import FloatArray

Keys = NDArray[Any]


class Items(NamedTuple):
    """Faults that go unmonitored, with their probabilities at an instant and over a period."""

    keys: Keys
    p_instant: FloatArray
    p_period: FloatArray


class Costs(NamedTuple):
    """Of the items that have applied in the period that ends now, in the order of their keys."""

    keys: Keys
    probability: FloatArray
    first_s: FloatArray


class Ledger:
    """An item's spell runs from the first to the last time that it applied, with no break of a period."""

    def __init__(self, key_type: type) -> None:
        self._keys: Keys = np.empty(0, key_type)  # ascending
        self._spells = np.empty((4, 0))  # rows: p_instant, p_period, first_s, last_s

    def extend(self, items: Items, first_s: float, last_s: float) -> None:
        """These have applied between the two times."""
        began_s = np.minimum(look_up(items.keys, self._keys, self._spells[2], first_s), first_s)
        spells = np.array([items.p_instant, items.p_period, began_s, np.full(len(began_s), last_s)])
        self._keys, newest = np.unique(np.concatenate([items.keys, self._keys]), return_index=True)
        self._spells = np.concatenate([spells, self._spells], axis=1).take(newest, axis=1)

    def keep_near(self, one_s: float, other_s: float, period_s: float) -> None:
        """Forget the spells that ended more than a period from both times."""
        last_s = self._spells[3]
        near = (np.abs(last_s - one_s) <= period_s) | (np.abs(last_s - other_s) <= period_s)
        self._keys, self._spells = self._keys[near], self._spells.compress(near, axis=1)

    def costs(self, time_s: float, period_s: float) -> Costs:
        """A spell's probability is convex in its span, so the straight line errs upward."""
        recent = np.abs(self._spells[3] - time_s) <= period_s
        p_instant, p_period, first_s, last_s = self._spells.compress(recent, axis=1)
        span_s = last_s - np.maximum(first_s, time_s - period_s)
        share = np.minimum(np.maximum(span_s, 0.0) / period_s, 1.0) if period_s else 0.0
        return Costs(self._keys[recent], p_instant + (p_period - p_instant) * share, first_s)


def look_up(wanted: Keys, keys: Keys, values: FloatArray, missing: float) -> FloatArray:
    """The value of each wanted key among the ascending `keys`."""
    if not len(keys):
        return np.full(len(wanted), missing)
    places = keys.searchsorted(wanted)
    return np.where(keys.take(places, mode="clip") == wanted, values.take(places, mode="clip"), missing)
