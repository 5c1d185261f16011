"""How the integrity budget is shared between the all-in-view solution and every set of exclusions.

Each set has its own tests and levels, and any of them could be the one in use when a fault strikes. So
their risks add up, and the shares of all the sets that can be reached must not exceed 1.
"""

import math
from collections.abc import Collection
from functools import lru_cache

import numpy as np

from rtraim.integrity.araim.assessment import CANDIDATE_P_CONST
from rtraim.integrity.araim.modes import CACHED_LISTS, Priors, sum_of_products

MAX_EXCLUSIONS = 4  # in view at once. More faults than this are no longer independent accidents
# How the sets of one, two, three and four exclusions divide what the all-in-view solution leaves.
SIZE_SHARES = (0.8, 0.14, 0.04, 0.02)
ALL_IN_VIEW_SHARE_BY_PRIOR = 0.5
_LEAST_PRIOR = 1e-9  # a candidate whose fault is declared impossible still gets a share


def even_share(priors: Priors, excluded: Collection[int]) -> float:
    """MAAST's ρ = 1 / (candidates + 1) for all in view, and equal shares for the sets of each size.

    `excluded` indexes the fault events: the satellites, then the constellations.
    """
    candidates = sum(map(bool, _candidate_priors(priors)))
    all_in_view = 1 / (candidates + 1)
    if not excluded:
        return all_in_view
    return (1 - all_in_view) * _size_share(priors, excluded) / max(math.comb(candidates, len(excluded)), 1)


def share_by_prior(priors: Priors, excluded: Collection[int]) -> float:
    """Half for all in view. Among the sets of one size, each gets a share in proportion to its prior."""
    if not excluded:
        return ALL_IN_VIEW_SHARE_BY_PRIOR
    size_share = _size_share(priors, excluded)
    if not size_share:
        return 0.0
    prior = math.prod(_candidate_priors(priors)[event] for event in excluded)
    return (1 - ALL_IN_VIEW_SHARE_BY_PRIOR) * size_share * prior / _prior_of_size(priors, len(excluded))


def _size_share(priors: Priors, excluded: Collection[int]) -> float:
    """Nothing for a set that the budget does not pay for."""
    candidates = _candidate_priors(priors)
    paid_for = len(excluded) <= MAX_EXCLUSIONS and all(candidates[event] for event in excluded)
    return SIZE_SHARES[len(excluded) - 1] if paid_for else 0.0


@lru_cache(CACHED_LISTS)
def _candidate_priors(priors: Priors) -> tuple[float, ...]:
    """For each fault event; 0 for a constellation that cannot be excluded."""
    satellites = (max(p, _LEAST_PRIOR) for p in priors.p_sat)
    return (*satellites, *(p if p > CANDIDATE_P_CONST else 0.0 for p in priors.p_const))


@lru_cache(CACHED_LISTS)
def _prior_of_size(priors: Priors, size: int) -> float:
    """Of all the sets of this size together."""
    return sum_of_products(np.array(_candidate_priors(priors)), size)
