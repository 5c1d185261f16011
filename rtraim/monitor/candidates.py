"""Which faults would explain the residuals.

Explanations are compared by their deviance: the chi-square that they leave, less twice the logarithm of
their prior. None of this is in the integrity bound, which holds for any set of exclusions that passes its
tests. It decides which sets are tried.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.gnss.constellations import CONSTELLATIONS, Support
from rtraim.integrity.araim.assessment import CANDIDATE_P_CONST
from rtraim.monitor.geometry import NONE, Exclusions, Geometry
from rtraim.monitor.misfits import Misfits

SATELLITES_TRIED = 4  # the best fitting ones; this bounds the work of an epoch
FAULTS_OF_A_WHOLE = 3
PLAUSIBLE_ODDS = 1e-3  # of a rival explanation, given the priors and the residuals
_LEAST_PRIOR = 1e-300


class ExclusionCandidates:
    """For one geometry."""

    def __init__(self, geometry: Geometry, misfits: Misfits, support: Mapping[str, Support]) -> None:
        self._geometry, self._misfits, self._support = geometry, misfits, support

    def ranked(self, standing: Exclusions) -> Iterator[Exclusions]:
        """The standing exclusions with each further candidate that is worth solving, by their chi-square.

        Constellations come last: removing one always fits at least as well as removing a satellite of it.
        """
        geometry = self._geometry
        satellites = geometry.names(geometry.without(standing))
        in_use = dict.fromkeys(name[0] for name in satellites)
        constellations = [letter for letter in in_use if self._support[letter].p_const > CANDIDATE_P_CONST]
        for names in filter(None, (satellites, constellations)):
            sets = [standing | {name} for name in names]
            misfits = self._misfits.without(sets)
            for rank, index in enumerate(np.argsort(misfits, kind="stable")[:SATELLITES_TRIED].tolist()):
                if misfits[index] == np.inf or (rank and self._misfits.is_hopeless(sets[index])):
                    continue
                letter = names[index][0]
                if letter in constellations and self._takes_most_of(letter, sets[index]):
                    yield geometry.exclusions_in_view(standing | {letter})
                yield geometry.exclusions_in_view(sets[index])

    def clear_pair(self) -> Exclusions | None:
        """Two satellites that explain the residuals far better than any other two, or a constellation."""
        deviance, names = self._pair_deviance.copy(), self._geometry.names(self._geometry.in_view)
        first, second = np.unravel_index(deviance.argmin(), deviance.shape)
        best = deviance[first, second]
        deviance[first, second] = deviance[second, first] = np.inf
        rivals = [deviance.min(), *(self._deviance({letter}) for letter in {name[0] for name in names})]
        clear = best < np.inf and min(rivals) > best + _prior_deviance(PLAUSIBLE_ODDS)
        return frozenset((names[first], names[second])) if clear else None

    def has_rival_pair(self, faulty: Exclusions, exclusions: Exclusions) -> bool:
        """Whether two satellites that stay in use explain the residuals nearly as well as the `faulty` do.

        Two faults can pose as one on a third satellite, or on another constellation. Excluding that would
        hide both, and the levels need not cover two.
        """
        stays = self._geometry.without(exclusions)[self._geometry.in_view]
        rival = self._pair_deviance[stays][:, stays].min(initial=np.inf)
        return bool(rival < np.inf and rival < self._deviance(faulty) + _prior_deviance(PLAUSIBLE_ODDS))

    @cached_property
    def _pair_deviance(self) -> FloatArray:
        """For every two satellites in view, shape (n, n), by downdating the all-in-view chi-square."""
        geometry, in_view = self._geometry, self._geometry.in_view
        misfit = self._misfits.without_each_pair()
        prior = np.array([self._prior_deviance_of([name]) for name in geometry.names(in_view)])
        testable = (geometry.redundancy(NONE) > 2) & np.isfinite(misfit)
        return np.where(testable, misfit + prior + prior[:, None], np.inf)

    def _takes_most_of(self, letter: str, exclusions: Exclusions) -> bool:
        """So many faults of one constellation are likelier to be a fault of the whole."""
        in_view = [name for name in self._geometry.names(self._geometry.in_view) if name[0] == letter]
        return len(exclusions.intersection(in_view)) >= max(len(in_view) / 2, FAULTS_OF_A_WHOLE)

    def _deviance(self, faulty: Exclusions | set[str]) -> float:
        return float(self._misfits.without([frozenset(faulty)])[0]) + self._prior_deviance_of(faulty)

    def _prior_deviance_of(self, faulty: Iterable[str]) -> float:
        support = self._support
        priors = (
            support[name].p_const if name in CONSTELLATIONS else support[name[0]].p_sat for name in faulty
        )
        return sum(map(_prior_deviance, priors))


def _prior_deviance(probability: float) -> float:
    return -2 * math.log(max(probability, _LEAST_PRIOR))
