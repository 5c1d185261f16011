"""Each range's change since an earlier epoch.

Most of a range's error changes slowly, so a drag-off shows in these changes long before it shows in the
ranges themselves. The carrier shows it soonest; the code also serves across a loss of lock.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from rtraim.arrays import FloatArray, IntArray
from rtraim.gnss.constellations import SATELLITES
from rtraim.gnss.epoch import LOCK_LOST
from rtraim.interference.witnesses import SLOW_CORRELATION_S, Witnesses, slow_change_share
from rtraim.positioning.selection import Track

CARRIER_VARIANCE_M2 = 0.1**2  # of a change of the iono-free carrier, with multipath and a little to spare
# A carrier that moves this far from its own smoothed code has slipped. A smaller slip that the
# receiver does not flag looks like a small fault of that satellite.
SLIP_M = 10.0


class Span(NamedTuple):
    """A baseline is from one to two times `seconds` old."""

    of_carrier: bool
    seconds: float


SPANS = (Span(True, 30.0), Span(True, 300.0), Span(False, 100.0), Span(False, 1000.0))
_OF_CARRIER = np.array([span.of_carrier for span in SPANS])
_CARRIER_SPANS = slice(2)


class Baselines:
    """For each span it holds the baseline in use, and a newer one that will take its place."""

    def __init__(self) -> None:
        shape = 2, len(SPANS), len(SATELLITES)  # the misfits, then their variances
        self._in_use, self._next = np.full(shape, np.nan), np.full(shape, np.nan)
        self._in_use_s, self._next_s = [-math.inf] * len(SPANS), [-math.inf] * len(SPANS)
        self._tracks: tuple[Track, ...] = ()
        self._last_tracks: dict[str, Track] = {}
        self._divergence_m = np.full(len(SATELLITES), np.nan)  # carrier less code, when last compared
        self._misfit_m = self._variance_m2 = np.empty(0)  # of this epoch, (spans, n)

    def heed_lock_flags(self, now: Witnesses) -> None:
        """Call this at every epoch, since a receiver flags a slip only once."""
        flags = now.epoch.lock_flags.take(now.ranges.selection.carrier_at)
        if np.count_nonzero(flags):
            self._end_carriers(now.roster.places[(flags[0] | flags[1]) & LOCK_LOST != 0])

    def changes(self, now: Witnesses) -> tuple[FloatArray, FloatArray]:
        """The change of each misfit over each span, NaN where it is not known, and its variance."""
        places = now.roster.places
        self._follow_tracks(now)
        carrier_misfit_m = now.misfit_m + self._carrier_less_code_m(now)
        self._misfit_m = np.where(_OF_CARRIER[:, None], carrier_misfit_m, now.misfit_m)
        self._variance_m2 = np.where(
            _OF_CARRIER[:, None], CARRIER_VARIANCE_M2 / 2, now.view.noise_variance_m2
        )
        then_m, then_m2 = self._in_use.take(places, axis=2)
        too_old = [now.time_s - then_s > SLOW_CORRELATION_S for then_s in self._in_use_s]
        then_m[too_old] = np.nan
        shares = np.array([[slow_change_share(now.time_s - then_s)] for then_s in self._in_use_s])
        return self._misfit_m - then_m, self._variance_m2 + then_m2 + shares * now.slow_variance_m2

    def renew(self, now: Witnesses, offset_m: FloatArray, excluded: Collection[str]) -> None:
        """Let this epoch, whose changes have been taken, be a baseline where one is due.

        Lines of sight turn, so a baseline must be taken at the true position: `offset_m` from the epoch's.
        An excluded satellite gets none, or the end of its fault would look like a drag-off.
        """
        self._misfit_m = self._misfit_m + now.view.line_of_sight @ offset_m
        if excluded:
            names = now.ranges.selection.satellites
            self._misfit_m[:, [name in excluded or name[0] in excluded for name in names]] = np.nan
        for index, span in enumerate(SPANS):
            if 0 <= now.time_s - self._next_s[index] < span.seconds:
                continue
            previous_s, previous = self._next_s[index], self._next[:, index].copy()
            self._next_s[index], self._next[:, index] = now.time_s, np.nan
            self._next[:, index, now.roster.places] = self._misfit_m[index], self._variance_m2[index]
            if not 0 < now.time_s - previous_s < math.inf:
                previous_s, previous = now.time_s, self._next[:, index]
            self._in_use_s[index], self._in_use[:, index] = previous_s, previous

    def drop_newer_than(self, spans: list[int]) -> None:
        """These spans show a dispute, which may have begun before the newer baselines were taken."""
        oldest_s = min(self._in_use_s[index] for index in spans)
        for values, times_s in ((self._in_use, self._in_use_s), (self._next, self._next_s)):
            for index, time_s in enumerate(times_s):
                if time_s > oldest_s and (values is self._next or index not in spans):
                    values[:, index] = np.nan

    def _follow_tracks(self, now: Witnesses) -> None:
        """A satellite on other signals has other biases, and starts afresh."""
        tracks = now.ranges.selection.tracks
        if tracks is not self._tracks:
            self._tracks = tracks
            for place, track in zip(now.roster.places.tolist(), tracks, strict=True):
                if self._last_tracks.get(track.satellite) != track:
                    self._last_tracks[track.satellite] = track
                    self._in_use[..., place] = self._next[..., place] = np.nan

    def _carrier_less_code_m(self, now: Witnesses) -> FloatArray:
        """It also ends the carrier's baselines of each satellite that has slipped or been away."""
        ranges, selection, places = now.ranges, now.ranges.selection, now.roster.places
        first_m, second_m = now.epoch.carrier_cycles.take(selection.carrier_at) * selection.wavelength_m
        carrier_m = first_m + selection.iono_free_weight * (second_m - first_m)
        divergence_m = carrier_m + ranges.states.clock_m - ranges.range_m
        self._end_carriers(places[~(np.abs(divergence_m - self._divergence_m[places]) < SLIP_M)])
        self._divergence_m.fill(np.nan)
        self._divergence_m[places] = divergence_m
        return divergence_m

    def _end_carriers(self, places: IntArray) -> None:
        if len(places):
            self._in_use[:, _CARRIER_SPANS, places] = self._next[:, _CARRIER_SPANS, places] = np.nan
