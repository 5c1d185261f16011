"""A dispute that has lasted does not end merely because its evidence is lost.

A change of the ranges needs the same satellites at both ends, so it is lost as they set or slip. From
then on, the ranges themselves tell how much further the two sides have parted.
"""

import math
from typing import NamedTuple

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.interference.disputes import Dispute, Series, has_faulty_side, ranges_of
from rtraim.interference.observation import Doubt
from rtraim.interference.witnesses import SLOW_CORRELATION_S, Witnesses

LASTING_S = 150.0  # six times the correlation time of multipath


class _Seen(NamedTuple):
    """A dispute, as it was when last seen."""

    dispute: Dispute
    time_s: float
    excluded: tuple[str, ...]
    apart_m: FloatArray  # east, north and up from one side to the other, by the dispute's own series
    ranges_apart_m: FloatArray  # the same, by the ranges themselves


class LastingDispute:
    """It ends when the sides come halfway back, when a fault explains it, or after an hour unseen."""

    def __init__(self) -> None:
        self.carried: Dispute | None = None  # as it must be by now
        self._seen: _Seen | None = None
        self._since_s = math.inf  # from when there have been disputes without a break

    def follow(self, now: Witnesses, series: Series, found: list[Dispute], excluded: tuple[str, ...]) -> None:
        """Take in an epoch's disputes."""
        self._since_s = min(self._since_s, now.time_s) if found else math.inf
        self.carried = self._seen and self._carry(self._seen, now, series, excluded)
        if not self.carried:
            self._seen = None
        widest = max(found, key=lambda dispute: max(dispute.doubt), default=None)
        if not widest or now.time_s - self._since_s < LASTING_S:
            return
        if self.carried and max(self.carried.doubt) > max(widest.doubt):
            return
        apart_m = _apart_m(now, series, widest.series, widest.sides)
        ranges_apart_m = _apart_m(now, series, ranges_of(widest.series), widest.sides)
        if apart_m is not None and ranges_apart_m is not None:
            self._seen, self.carried = _Seen(widest, now.time_s, excluded, apart_m, ranges_apart_m), None

    def _carry(
        self, seen: _Seen, now: Witnesses, series: Series, excluded: tuple[str, ...]
    ) -> Dispute | None:
        if excluded != seen.excluded or not 0 <= now.time_s - seen.time_s < SLOW_CORRELATION_S:
            return None
        dispute, index = seen.dispute, ranges_of(min(seen.dispute.series, len(series.weight) - 1))
        ranges_apart_m = _apart_m(now, series, index, dispute.sides)
        if ranges_apart_m is None:
            return self.carried or dispute._replace(chance=1.0)
        further_m = ranges_apart_m - seen.ranges_apart_m
        apart_m = seen.apart_m + further_m
        is_halfway_back = apart_m @ seen.apart_m < seen.apart_m @ seen.apart_m / 2
        if is_halfway_back or has_faulty_side(now, series, index, _subsets(now, dispute.sides)):
            return None
        east_m, north_m, up_m = further_m.tolist()
        doubt = Doubt(
            dispute.doubt.horizontal_m + math.hypot(east_m, north_m), dispute.doubt.vertical_m + abs(up_m)
        )
        return dispute._replace(apart_m=float(np.linalg.norm(apart_m)), chance=1.0, doubt=doubt)


def _subsets(now: Witnesses, sides: tuple[str, str]) -> list[int]:
    """Of the sides that are still heard."""
    letters = now.roster.subset_letters
    return [letters.index(side) for side in sides if side in letters]


def _apart_m(now: Witnesses, series: Series, index: int, sides: tuple[str, str]) -> FloatArray | None:
    """None unless each side has a position."""
    subsets = _subsets(now, sides)
    if len(subsets) < len(sides) or (series.fits.redundancy[index, subsets] < 0).any():
        return None
    one_m, other_m = series.fits.offset_m[index, subsets]
    return other_m - one_m
