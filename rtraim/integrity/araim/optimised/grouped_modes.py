"""The fault modes that may be monitored, with combinations of faults grouped under larger subsets.

A subset covers every combination whose satellites it removes. Forty satellites make 800 pairs, but a
constellation whose own fault is monitored anyway can go as a whole, and about 80 subsets then cover them.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from rtraim.arrays import BoolArray, FloatArray
from rtraim.integrity.araim.assessment import CANDIDATE_P_CONST
from rtraim.integrity.araim.modes import (
    CACHED_LISTS,
    FaultModes,
    Priors,
    event_combinations,
    fault_depth,
    probabilities,
    redundancy,
)
from rtraim.integrity.budget import Budget

GROUPED_REDUNDANCY = 2  # a grouped subset must keep this much, so that it can be solved after an exclusion
STRONG_SATELLITES = 7  # on one clock
# These are shares of `p_thres`.
BEYOND_DEPTH_SHARE = 0.25  # for combinations of more faults than are listed
NEGLIGIBLE_SHARE = 0.01  # a mode this rare is not worth a subset
UNLISTED_SHARE = 0.6  # for all that is left out before the geometry is known


@lru_cache(CACHED_LISTS)
def grouped_modes(priors: Priors, budget: Budget, excluded: tuple[int, ...]) -> FaultModes:
    """The rows are the same for every set of exclusions. Cached: do not alter."""
    if excluded:
        return grouped_modes(priors, budget, ()).without(excluded)
    p_event, p_event_period = priors.event_probabilities()
    depth = fault_depth(p_event_period, BEYOND_DEPTH_SHARE * budget.p_thres)
    events, clocks = event_combinations(len(p_event), depth), priors.clocks()
    p_instant, p_period = probabilities(events, p_event), probabilities(events, p_event_period)
    p_beyond = max(1 - math.fsum(p_period.tolist()), 0.0)
    modes = FaultModes(
        _covering_subsets(priors, events, clocks), p_instant, p_period, p_beyond, clocks
    ).merged()

    listed = ~_left_out(priors, budget, modes)
    return replace(
        modes,
        removed=modes.removed[listed],
        p_instant=modes.p_instant[listed],
        p_period=modes.p_period[listed],
        p_not_monitored=float(modes.p_left_out(listed)),
    )


def _covering_subsets(priors: Priors, events: BoolArray, clocks: FloatArray) -> BoolArray:
    """The first faulty satellite goes alone, and each further one takes its constellation with it.

    Where a trusted constellation is strong by itself, the first of several takes its constellation too.
    """
    members = priors.membership().astype(float)
    satellites, constellations = np.split(events, [members.shape[1]], axis=1)
    exact = satellites | (constellations @ members > 0)
    is_trusted = np.array(priors.p_const) <= CANDIDATE_P_CONST

    further = satellites & (np.count_nonzero(events, axis=1) > 1)[:, None]
    if (members[is_trusted] @ clocks).max(initial=0) < STRONG_SATELLITES:
        further[np.arange(len(further)), satellites.argmax(axis=1)] = False
    grouped = exact | (further @ members[~is_trusted].T @ members[~is_trusted] > 0)
    strong = redundancy(1.0 - grouped, clocks) >= GROUPED_REDUNDANCY
    one_constellation = np.count_nonzero(exact @ members.T, axis=1) == 1  # its own mode has to be solved
    return np.where((strong | one_constellation)[:, None], grouped, exact)


def _left_out(priors: Priors, budget: Budget, modes: FaultModes) -> BoolArray:
    """The negligible modes, rarest first, and the fault of a constellation that is trusted as a whole.

    Nothing could monitor that fault once the other constellations were excluded.
    """
    trusted = priors.membership()[np.array(priors.p_const) <= CANDIDATE_P_CONST]
    is_trusted = (modes.removed[:, None, :] == trusted).all(axis=2).any(axis=1)
    negligible = modes.p_period < NEGLIGIBLE_SHARE * budget.p_thres
    room = UNLISTED_SHARE * budget.p_thres - modes.p_not_monitored
    is_trusted &= modes.p_period <= room

    order = np.lexsort((modes.p_period, ~is_trusted))
    order = order[(is_trusted | negligible)[order]]
    left_out = np.zeros(len(negligible), dtype=bool)
    left_out[order[np.cumsum(modes.p_period[order]) <= room]] = True
    left_out[0] = False
    return left_out
