"""A code that the receiver has just found can be wrong by 100 m, until its loops have settled.

The error model does not cover that, so a new track waits until its code is steady against its carrier.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np

from rtraim.arrays import BoolArray, FloatArray
from rtraim.gnss.epoch import Epoch
from rtraim.positioning.selection import Selection, Track, satellite_and_codes

STEADY_FOR_S = 5.0  # several time constants of a code loop; slower data need one step
NEW_FOR_S = 100.0  # until then, a track waits again if its carrier goes missing
# Of one frequency's code from its smoothed value: four sigmas of `airborne`'s raw code at 40°.
STEADY_WITHIN_M = 2.0


class Filters(NamedTuple):
    """What the smoothing has seen of each satellite at this epoch."""

    is_fresh: BoolArray  # it had no filter at the epoch before
    lock_lost: BoolArray  # by the receiver's word
    code_minus_carrier_m: FloatArray  # NaN with no carrier
    innovation_m: FloatArray  # its code less what its carrier predicts; NaN if the carrier broke


class NewTracks:
    """A track is new if the epoch before lacked one of its codes. None is at a start."""

    def __init__(self) -> None:
        self._last: Epoch | None = None
        self._steady_s: dict[str, float] = {}  # for each new satellite, how long it has been
        self._code_minus_carrier_m: dict[Track, float] = {}  # when each was last seen

    def waiting(self, epoch: Epoch, selection: Selection, filters: Filters, step_s: float) -> BoolArray:
        """Take in an epoch. Where most of a constellation is unsteady, waiting would tell nothing."""
        limit_m = STEADY_WITHIN_M * selection.noise_gain
        if self._last and step_s < NEW_FOR_S:
            for place in filters.is_fresh.nonzero()[0].tolist():
                track = selection.tracks[place]
                moved_m = filters.code_minus_carrier_m[place] - self._code_minus_carrier_m.get(track, np.nan)
                has_only_blinked = abs(moved_m) <= limit_m[place] and not filters.lock_lost[place]
                if not (has_only_blinked or _has_codes(self._last, track)):
                    self._steady_s[selection.satellites[place]] = 0.0
        self._last = epoch
        self._code_minus_carrier_m |= zip(
            selection.tracks, filters.code_minus_carrier_m.tolist(), strict=True
        )
        if self._steady_s.keys().isdisjoint(selection.satellites):
            return np.zeros(len(limit_m), dtype=bool)

        steady, has_carrier = (
            np.abs(filters.innovation_m) <= limit_m,
            np.isfinite(filters.code_minus_carrier_m),
        )
        before_s = np.array([self._steady_s.pop(name, np.inf) for name in selection.satellites])
        goes_on = np.where(before_s < STEADY_FOR_S, steady, has_carrier | (before_s >= NEW_FOR_S))
        steady_s = np.where(goes_on, before_s + step_s, 0.0).round(3)
        self._steady_s |= compress(
            zip(selection.satellites, steady_s.tolist(), strict=True), (steady_s < NEW_FOR_S).tolist()
        )
        promising = steady | (filters.is_fresh & has_carrier)
        can_tell = 2 * np.bincount(selection.system, promising) >= np.bincount(selection.system)
        return can_tell.take(selection.system) & (steady_s < STEADY_FOR_S)


def _has_codes(epoch: Epoch, track: Track) -> bool:
    satellite, codes = satellite_and_codes(track)
    if satellite not in epoch.satellites or not set(codes).issubset(epoch.signals):
        return False
    row = epoch.pseudorange_m[epoch.satellites.index(satellite)]
    return all(row[epoch.signals.index(code)] > 0 for code in codes)
