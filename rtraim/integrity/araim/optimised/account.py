"""What the last period has left unmonitored, by the satellites' names.

A fault misleads if it is present at any time when no subset covers it. So a combination of faults that is
unmonitored for a while costs the chance that it is there at the start, or begins before the end.

An epoch's levels count on what these leave of the budget, also in the periods that have yet to end. So each
choice of modes sets a reserve aside, which the account may not pass until a period after the choice ends.
"""

import math
from collections import defaultdict
from functools import lru_cache
from itertools import chain, combinations, compress
from typing import NamedTuple, Self

import numpy as np

from rtraim.arrays import BoolArray, FloatArray
from rtraim.integrity.araim.assessment import Plan, Problem
from rtraim.integrity.araim.modes import FaultModes, Priors
from rtraim.integrity.araim.optimised.grouped_modes import UNLISTED, grouping, p_more_faults
from rtraim.integrity.budget import Budget

# A reserve has headroom for later choices: a share of `p_thres` for satellites that are lost and found, which
# grows with the period as the sky turns. It never takes more than a share of what is left of the budget.
LEAST_HEADROOM, HEADROOM_PER_S, MOST_HEADROOM = 0.15, 1 / 3600, 0.75

LONGEST_CHOICE_S = 300.0  # the sky's turning ends most sooner
RISING_SHARE_PER_S = 0.25 / 3600  # of the satellites in view, since a pass lasts about four hours

Combination = frozenset[str]  # of satellites' names and constellations' letters


class Prices(NamedTuple):
    """What a period's unmonitored faults would come to, for any choice of modes."""

    unavoidable: float  # with every listed mode monitored
    by_mode: FloatArray  # what leaving each one out adds

    def total(self, monitored: BoolArray) -> FloatArray:
        return self.unavoidable + np.vecdot(~monitored, self.by_mode)


class Quote(NamedTuple):
    """A choice is planned as if it lasted, but of its listed modes only what falls due must fit."""

    lasting: Prices  # if the choice were renewed for a whole period
    due: Prices  # with the listed modes only until the end of `LONGEST_CHOICE_S`
    ceiling: float  # the least reserve of the last period

    @classmethod
    def with_no_past(cls, modes: FaultModes) -> Self:
        prices = Prices(modes.p_not_monitored, modes.p_period)
        return cls(prices, prices, math.inf)

    def is_overdrawn(self, monitored: BoolArray, plan: Plan) -> BoolArray:
        """Listed modes may not take the room in which an open sky would come back."""
        p_due = self.due.total(monitored)
        return p_due + (p_due > self.due.unavoidable) * room_for_open_sky(plan) > self.ceiling


def reserve(p_spent: FloatArray, plan: Plan) -> FloatArray:
    """What a choice sets aside for the unmonitored faults of every period that it is part of."""
    if not plan.period_s:
        return p_spent
    headroom = plan.budget.p_thres * (LEAST_HEADROOM + HEADROOM_PER_S * plan.period_s)
    headroom += _room_for_unlisted(plan)
    return p_spent + np.clip(MOST_HEADROOM * (plan.budget.phmi - p_spent), 0.0, headroom)


def room_for_open_sky(plan: Plan) -> float:
    """What a full sky would add to the unlisted faults, with the satellites that rise within a period."""
    return _room_for_unlisted(plan) + _room_for_risen(
        plan.full_sky or plan.priors, plan.budget, plan.period_s
    )


@lru_cache
def _room_for_risen(full_sky: Priors, budget: Budget, period_s: float) -> float:
    depth, p_event = grouping(full_sky, budget).depth, full_sky.event_probabilities()[1]
    p_with_risen = p_more_faults(p_event * (1 + RISING_SHARE_PER_S * period_s), depth)
    return p_with_risen - p_more_faults(p_event, depth)


def _room_for_unlisted(plan: Plan) -> float:
    """How much more a full sky leaves unlisted than this one, as when a cold start finds GPS last."""
    now, full = (
        grouping(priors, plan.budget).modes for priors in (plan.priors, plan.full_sky or plan.priors)
    )
    return max(full.p_not_monitored - now.p_not_monitored, 0.0)


class _Member(NamedTuple):
    """Combinations of more than `depth` faults are too many to name, so their possible members are kept."""

    depth: int
    name: str


class _Reserve(NamedTuple):
    probability: float


_Item = Combination | _Member | _Reserve


class _Spell(NamedTuple):
    """From the first to the last time that an item applied, with no break as long as a period."""

    p_instant: float
    p_period: float
    first_s: float
    last_s: float

    def probability(self, time_s: float, period_s: float) -> float:
        """For the period that ends now. It is convex in the span, so the straight line errs upward."""
        span_s = self.last_s - max(self.first_s, time_s - period_s)
        return self.p_instant + (self.p_period - self.p_instant) * (
            span_s > 0 and min(span_s / period_s, 1.0)
        )


class Account:
    """For one operation. A choice of modes is quoted, entered, and then in force until the next quote."""

    def __init__(self) -> None:
        self._spells: dict[_Item, _Spell] = {}
        self._in_force: dict[_Item, tuple[float, float]] = {}  # at an instant, and over a period
        self._entered_s = self._last_s = self._before_last_s = -math.inf

    def note_epoch(self, time_s: float) -> None:
        """The choice in force serves this epoch."""
        if time_s != self._last_s:
            self._before_last_s, self._last_s = self._last_s, time_s

    def quote(self, problem: Problem) -> Quote:
        """End the choice in force, and price the next."""
        time_s, plan = problem.time_s, problem.plan
        self._end_choice(time_s, plan.period_s)
        spells = {
            item: one for item, one in self._spells.items() if abs(time_s - one.last_s) <= plan.period_s
        }
        paid = {item: spell.probability(time_s, plan.period_s) for item, spell in spells.items()}
        paid |= {member: p_period for member, (_, p_period) in _members(problem).items()}
        modes, depth, p_instant, p_period, mode = grouping(plan.priors, plan.budget)
        named = _combinations(problem.names, depth)
        p_paid = np.array([paid.get(combination, 0.0) for combination in named])
        first_s = np.array([spells[one].first_s if one in spells else time_s for one in named])
        share_due = np.minimum(
            (time_s + LONGEST_CHOICE_S - first_s) / max(plan.period_s, LONGEST_CHOICE_S), 1.0
        )
        listed = mode != UNLISTED
        unavoidable = _spent(paid) + (p_period - p_paid)[~listed].sum()

        def prices(p_combination: FloatArray) -> Prices:
            unpaid = p_combination - p_paid
            by_mode = np.bincount(mode[listed], unpaid[listed], len(modes.p_period)).astype(float)
            return Prices(unavoidable, by_mode)

        ceiling = min((p for item, p in paid.items() if isinstance(item, _Reserve)), default=math.inf)
        return Quote(prices(p_period), prices(p_instant + (p_period - p_instant) * share_due), ceiling)

    def enter(self, problem: Problem, monitored: BoolArray, p_reserved: float) -> None:
        """A choice for the problem that was last quoted comes into force."""
        _, depth, p_instant, p_period, mode = grouping(problem.plan.priors, problem.plan.budget)
        unmonitored = (mode == UNLISTED) | ~monitored[mode]
        named = compress(_combinations(problem.names, depth), unmonitored.tolist())
        priors = zip(p_instant[unmonitored].tolist(), p_period[unmonitored].tolist(), strict=True)
        self._in_force = _members(problem) | dict(zip(named, priors, strict=True))
        self._in_force[_Reserve(p_reserved)] = p_reserved, p_reserved
        self._entered_s = problem.time_s

    def _end_choice(self, time_s: float, period_s: float) -> None:
        """One wild time tag neither empties the account nor dates a spell: it shares no epoch's period."""
        last_s = self._last_s
        self._spells = {
            item: spell
            for item, spell in self._spells.items()
            if abs(spell.last_s - time_s) <= period_s or abs(spell.last_s - self._entered_s) <= period_s
        }
        if abs(last_s - time_s) <= period_s or abs(last_s - self._before_last_s) <= period_s:
            for item, priors in self._in_force.items():
                first_s = self._spells[item].first_s if item in self._spells else math.inf
                self._spells[item] = _Spell(*priors, min(first_s, self._entered_s), last_s)
        self._in_force = {}


def _spent(paid: dict[_Item, float]) -> float:
    members = defaultdict(list)
    for item, probability in paid.items():
        if isinstance(item, _Member):
            members[item.depth].append(probability)
    p_beyond = sum(p_more_faults(np.array(p_event), depth) for depth, p_event in members.items())
    return p_beyond + sum(p for item, p in paid.items() if isinstance(item, frozenset))


def _members(problem: Problem) -> dict[_Item, tuple[float, float]]:
    priors = problem.plan.priors
    depth, each = grouping(priors, problem.plan.budget).depth, np.transpose(priors.event_probabilities())
    return {_Member(depth, name): tuple(p) for name, p in zip(problem.names, each.tolist(), strict=True)}


@lru_cache(2)
def _combinations(names: tuple[str, ...], depth: int) -> list[Combination]:
    """In the order of `event_combinations`."""
    return list(map(frozenset, chain.from_iterable(combinations(names, size) for size in range(depth + 1))))
