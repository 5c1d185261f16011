"""What the last period has left unmonitored, by the satellites' names.

A fault misleads if it is present at any time when no subset covers it. So a combination of faults that is
unmonitored for a while costs the chance that it is there at the start, or begins before the end.

An epoch's levels count on what these leave of the budget, also in the periods that have yet to end. So each
choice of modes sets a reserve aside, which the account may not pass until a period after the choice ends.
With W the account and R the least reserve of a period, its ceiling, the period's whole risk is then at most
W + (PHMI - R) ≤ PHMI.

- A choice is planned as if it lasted a whole period. What the period has paid for costs it nothing more.
- Its reserve is that planned W, plus headroom for later choices.
- No mode may go unmonitored in the last of the room, which is kept for the unlisted combinations of a full
  sky. So a spell of jamming or of trees does not cost the open sky that follows it.
- If what it would add within `LONGEST_CHOICE_S` does not fit, there is no level until the sky improves or the
  period has passed. An epoch with no level adds nothing.

The headroom and the room decide only between low levels and steady service: the bound holds for any values.
A prediction has no past, and gives each instant the reserve of a first epoch.
"""

import math
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from rtraim.arrays import BoolArray, FloatArray, IntArray
from rtraim.integrity.araim.assessment import Plan, Problem
from rtraim.integrity.araim.modes import FaultModes, Priors, combination_members
from rtraim.integrity.araim.optimised.grouped_modes import UNLISTED, grouping, p_more_faults
from rtraim.integrity.araim.optimised.ledger import Costs, Items, Ledger, look_up
from rtraim.integrity.budget import Budget

# A reserve has headroom for later choices: a share of `p_thres` for satellites that are lost and found, which
# grows with the period as the sky turns. It never takes more than a share of what is left of the budget.
LEAST_HEADROOM, HEADROOM_PER_S, MOST_HEADROOM = 0.15, 1 / 3600, 0.75

LONGEST_CHOICE_S = 300.0  # the sky's turning ends most sooner
RISING_SHARE_PER_S = 0.25 / 3600  # of the satellites in view, since a pass lasts about four hours

_NUMBERS = 512  # more than the satellites and constellations that can be named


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
    return p_spent + np.minimum(MOST_HEADROOM * np.maximum(plan.budget.phmi - p_spent, 0.0), headroom)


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


class Account:
    """For one operation. A choice of modes is quoted, entered, and then in force until the next quote.

    It has three ledgers: the combinations of faults; the possible members of combinations of more than
    `depth` faults, which are too many to name; and the reserves, each under its own probability.
    """

    def __init__(self) -> None:
        self._ledgers = Ledger(np.intp), Ledger(np.intp), Ledger(float)
        self._in_force: tuple[Items, Items, Items] | None = None
        self._numbers: dict[str, int] = {}  # of the satellites and constellations, from 1
        self._entered_s = self._last_s = self._before_last_s = -math.inf

    def note_epoch(self, time_s: float) -> None:
        """The choice in force serves this epoch."""
        if time_s != self._last_s:
            self._before_last_s, self._last_s = self._last_s, time_s

    def quote(self, problem: Problem) -> Quote:
        """End the choice in force, and price the next."""
        time_s, plan = problem.time_s, problem.plan
        self._end_choice(time_s, plan.period_s)
        paid, paid_members, reserves = (ledger.costs(time_s, plan.period_s) for ledger in self._ledgers)

        modes, _, p_instant, p_period, mode = grouping(plan.priors, plan.budget)
        named, members = self._items(problem)
        p_paid = look_up(named.keys, paid.keys, paid.probability, 0.0)
        due_s = time_s + LONGEST_CHOICE_S - look_up(named.keys, paid.keys, paid.first_s, time_s)
        share_due = np.minimum(due_s / max(plan.period_s, LONGEST_CHOICE_S), 1.0)
        listed = mode != UNLISTED
        p_spent = paid.probability.sum() + _p_beyond_depth(members, paid_members)
        unavoidable = p_spent + (p_period - p_paid)[~listed].sum()

        def prices(p_combination: FloatArray) -> Prices:
            unpaid = p_combination - p_paid
            by_mode = np.bincount(mode[listed], unpaid[listed], len(modes.p_period)).astype(float)
            return Prices(unavoidable, by_mode)

        ceiling = float(reserves.probability.min(initial=math.inf))
        return Quote(prices(p_period), prices(p_instant + (p_period - p_instant) * share_due), ceiling)

    def enter(self, problem: Problem, monitored: BoolArray, p_reserved: float) -> None:
        """A choice for the problem that was last quoted comes into force."""
        (named, members), mode = self._items(problem), grouping(problem.plan.priors, problem.plan.budget).mode
        unmonitored, reserved = (mode == UNLISTED) | ~monitored[mode], np.array([p_reserved])
        left_out = Items(*(column[unmonitored] for column in named))
        self._in_force = left_out, members, Items(reserved, reserved, reserved)
        self._entered_s = problem.time_s

    def _items(self, problem: Problem) -> tuple[Items, Items]:
        """Its combinations, and its members."""
        priors = problem.plan.priors
        _, depth, p_instant, p_period, _ = grouping(priors, problem.plan.budget)
        numbers = tuple([self._numbers.setdefault(name, len(self._numbers) + 1) for name in problem.names])
        members = Items(depth * _NUMBERS + np.array(numbers), *priors.event_probabilities())
        return Items(_combination_keys(numbers, depth), p_instant, p_period), members

    def _end_choice(self, time_s: float, period_s: float) -> None:
        """One wild time tag neither empties the account nor dates a spell: it shares no epoch's period."""
        last_s = self._last_s
        for ledger in self._ledgers:
            ledger.keep_near(time_s, self._entered_s, period_s)
        is_dated = abs(last_s - time_s) <= period_s or abs(last_s - self._before_last_s) <= period_s
        if self._in_force and is_dated:
            for ledger, items in zip(self._ledgers, self._in_force, strict=True):
                ledger.extend(items, self._entered_s, last_s)
        self._in_force = None


@lru_cache(2)
def _combination_keys(numbers: tuple[int, ...], depth: int) -> IntArray:
    """The numbers of its members, in ascending order, are the digits of a combination's key."""
    digits = np.array([*numbers, 0])[combination_members(len(numbers), depth)]
    return np.ravel_multi_index(tuple(np.sort(digits, axis=0)), (_NUMBERS,) * depth)


def _p_beyond_depth(in_view: Items, paid: Costs) -> float:
    """Of more faults than are named, among the members in view and those that the period has had."""
    p_member = dict(zip(paid.keys.tolist(), paid.probability.tolist(), strict=True))
    p_member |= zip(in_view.keys.tolist(), in_view.p_period.tolist(), strict=True)
    by_depth = defaultdict(list)
    for key, probability in p_member.items():
        by_depth[key // _NUMBERS].append(probability)
    return sum(p_more_faults(np.array(p_event), depth) for depth, p_event in by_depth.items())
