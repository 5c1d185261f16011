"""Which faults would explain the residuals, once the tests have failed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from rtraim.arrays import BoolArray, FloatArray, IntArray
from rtraim.gnss.constellations import Support
from rtraim.integrity.araim.assessment import CANDIDATE_P_CONST
from rtraim.integrity.araim.subsets import chi_square, geometry_matrix
from rtraim.monitor.sky import Sky
from rtraim.positioning.selection import SYSTEMS

SATELLITES_TRIED = 4  # the best fitting ones; this bounds the work of an epoch
PLAUSIBLE_ODDS = 1e-3  # of a pair of faults against the suspects, given the priors and the residuals
_LEAST_PRIOR = 1e-300


class Suspects:
    """A suspect is a satellite's name or a constellation's letter."""

    def __init__(self, sky: Sky, support: Mapping[str, Support]) -> None:
        self._sky, self._support = sky, support
        self._clocks = sky.ranges.selection.clocks
        self._geometry = geometry_matrix(sky.view.line_of_sight, self._clocks)
        self._misfit_m = sky.view.misfit_m - np.median(sky.view.misfit_m[sky.visible])
        self._satellite_surprise = self._clocks @ [_surprise(support[system].p_sat) for system in SYSTEMS]

    def ranked(self, used: BoolArray) -> Iterator[str]:
        """The exclusion candidates whose removal leaves something to test, by their subset's chi-square.

        Constellations come last: removing one always fits at least as well as removing a satellite of it.
        """
        satellites = self._sky.names(used)
        in_use = {name[0] for name in satellites}
        systems = [s for s in SYSTEMS if s in in_use and self._support[s].p_const > CANDIDATE_P_CONST]
        for names in filter(None, (satellites, systems)):
            misfits = self._chi_square(np.array([used & self._sky.without([name]) for name in names]))
            best = np.argsort(misfits, kind="stable")[:SATELLITES_TRIED]
            yield from (names[index] for index in best if misfits[index] < np.inf)

    def pair_is_plausible(self, suspects: Sequence[str], used: BoolArray) -> bool:
        """Whether two of the `used` satellites explain the residuals nearly as well as the suspects do.

        Two faults can pose as one on a third satellite, or on the other constellation. Excluding that would
        hide both, and the levels need not cover two.
        """
        surprise = self._chi_square(self._sky.without(suspects)[None])[0]
        surprise += sum(map(self._prior_surprise, suspects)) + _surprise(PLAUSIBLE_ODDS)
        if surprise <= 2 * self._satellite_surprise.min():  # no pair can beat its own prior
            return False
        pairs, pair_surprise = self._pairs
        return bool((pair_surprise[used[pairs].all(axis=0)] < surprise).any())

    @cached_property
    def _pairs(self) -> tuple[IntArray, FloatArray]:
        """Every two visible satellites, shape (2, pairs), and the surprise if those are the faults."""
        visible = self._sky.visible
        places = visible.nonzero()[0]
        pairs = places[np.array(np.triu_indices(len(places), 1))]
        kept = visible & (np.arange(len(visible)) != pairs[..., None]).all(axis=0)
        return pairs, self._chi_square(kept) + self._satellite_surprise[pairs].sum(axis=0)

    def _chi_square(self, kept: BoolArray) -> FloatArray:
        """For each subset; inf where it has no redundancy, and so would fit anything."""
        ones = kept.astype(float)
        redundancy = ones.sum(axis=1) - 3 - np.count_nonzero(ones @ self._clocks, axis=1)
        misfits = chi_square(self._geometry, self._sky.view.accuracy_variance_m2, self._misfit_m, ones)
        return np.where(redundancy > 0, misfits, np.inf)

    def _prior_surprise(self, suspect: str) -> float:
        support = self._support[suspect[0]]
        return _surprise(support.p_const if suspect in SYSTEMS else support.p_sat)


def _surprise(probability: float) -> float:
    """-2 ln p, which is on the scale of a chi-square."""
    return -2 * math.log(max(probability, _LEAST_PRIOR))
