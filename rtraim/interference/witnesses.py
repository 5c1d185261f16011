"""One epoch's ranges, in the form in which the checks compare them with each other and with the past."""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from rtraim.arrays import FloatArray, IntArray
from rtraim.gnss.constellations import CONSTELLATIONS, SATELLITES
from rtraim.interference.observation import Observation
from rtraim.positioning.ranges import Ranges, View

# Below this no receiver holds a signal. Under jamming, some report the noise that they track instead.
WEAKEST_REAL_DBHZ = 20.0
# Orbit, clock and atmosphere errors wander over about an hour, the age at which ephemerides are replaced.
SLOW_CORRELATION_S = 3600.0
_BLANKS = np.array([np.nan, 0.0])
_PLACES = {name: place for place, name in enumerate(SATELLITES)}


class Roster(NamedTuple):
    """The satellites of a selection, and every subset of their constellations."""

    places: IntArray  # in SATELLITES
    subset_letters: tuple[str, ...]  # all the constellations come last, and subset i is the rest of -2 - i
    subsets: FloatArray  # (subsets, n), 1 for a member


@lru_cache(16)
def roster(satellites: tuple[str, ...]) -> Roster:
    present = {name[0] for name in satellites}
    letters, members = _subsets("".join(letter for letter in CONSTELLATIONS if letter in present))
    subsets = members[:, [letters[-1].index(name[0]) for name in satellites]]
    return Roster(np.array([_PLACES[name] for name in satellites]), letters, subsets)


@lru_cache
def _subsets(letters: str) -> tuple[tuple[str, ...], FloatArray]:
    choices = list(itertools.product((0, 1), repeat=len(letters)))[1:]
    return tuple("".join(itertools.compress(letters, choice)) for choice in choices), np.array(choices, float)


class Witnesses:
    """Every satellite with a range and an ephemeris. What most epochs do not need is made on demand."""

    def __init__(self, observation: Observation, ranges: Ranges, view: View, mask_rad: float) -> None:
        self._fix, fix = observation.fix, observation.fix if observation.passed else None
        self.epoch, self.ranges, self.time_s = observation.epoch, ranges, ranges.time_s
        self.passed = fix is not None
        self.view = fix.view if fix else view
        self.position_m = fix.ecef_m if fix else view.ecef_m
        self.heard = (self.view.elevation_rad >= mask_rad) & ~(ranges.cn0_dbhz < WEAKEST_REAL_DBHZ)
        self.blank = _BLANKS.take(self.heard)  # to add to a value: NaN unless the satellite is heard
        self.count = int(np.count_nonzero(self.heard))
        self.roster = roster(ranges.selection.satellites)
        self.letters = self.roster.subset_letters[-1]  # of the constellations
        self._misfit_m: FloatArray | None = None

    @classmethod
    def of(cls, observation: Observation, mask_rad: float) -> Self | None:
        ranges, view = observation.ranges, observation.view
        return cls(observation, ranges, view, mask_rad) if ranges and view else None

    @property
    def misfit_m(self) -> FloatArray:
        """At `position_m`, with the clocks still in it."""
        if self._misfit_m is None:
            self._misfit_m = (
                self.view.misfit_m + self.along_m(self.position_m - self.view.ecef_m) + self.blank
            )
        return self._misfit_m

    @property
    def slow_variance_m2(self) -> FloatArray:
        """Of orbit, clock and atmosphere."""
        return self.view.accuracy_variance_m2 - self.view.noise_variance_m2

    @property
    def fix_offset_m(self) -> FloatArray:
        """East, north and up from `position_m` to the monitor's fix, which differ if that has not passed."""
        return self.view.rotation @ (self._fix.ecef_m - self.position_m) if self._fix else np.zeros(3)

    @property
    def clocks(self) -> FloatArray:
        return self.ranges.selection.clocks

    @property
    def geometry(self) -> FloatArray:
        return np.concatenate([self.view.line_of_sight, self.clocks], axis=1)

    def along_m(self, offset_m: FloatArray) -> FloatArray:
        """How much an Earth-fixed offset of the receiver shortens each range."""
        return self.view.line_of_sight.dot(self.view.rotation.dot(offset_m))


def slow_change_share(elapsed_s: float) -> float:
    """The variance of a slow error's change, as a share of its own (first-order Gauss-Markov)."""
    return -2 * math.expm1(-abs(elapsed_s) / SLOW_CORRELATION_S)
