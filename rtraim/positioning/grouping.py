"""Dividing one constellation's satellites into a dual-frequency group and a single-frequency one.

Satellites and receivers delay each signal differently, and a clock state absorbs only one such delay.
So a group has one pair of signals and a clock state of its own, which uses up one of its satellites.
"""

from collections import Counter
from itertools import chain
from typing import NamedTuple

from rtraim.gnss.constellations import Constellation
from rtraim.positioning.candidates import Candidate
from rtraim.positioning.selection import SignalGroup
from rtraim.positioning.signal_choice import Pair, choose_pair, is_single, pairs_of


class Grouping(NamedTuple):
    """One way to use a constellation."""

    groups: list[SignalGroup]  # the dual-frequency one first
    left_out: dict[str, str]
    notes: tuple[str, ...]


def position_ranges(groups: list[SignalGroup]) -> int:
    """How many ranges are left for the position, once each clock state has taken one."""
    return sum(len(group.tracks) - 1 for group in groups)


class Grouper:
    """Holds one constellation's choice of pairs. The setting is its key in [signals], and is not `off`."""

    def __init__(self, constellation: Constellation, setting: str) -> None:
        self._constellation, self._setting = constellation, setting
        self._allowed = constellation.combinations_for(setting)
        self._combinations = {pair: one for one in self._allowed for pair in pairs_of(constellation, one)}
        self._dual_pairs = [pair for pair in self._combinations if not is_single(pair)]
        self._single_pairs = [pair for pair in self._combinations if is_single(pair)]
        self._dual: Pair | None = None
        self._single: Pair | None = None
        self._candidates: list[Candidate] = []
        self._grouping = Grouping([], {}, ())

    def divided(self, candidates: list[Candidate]) -> Grouping:
        """Two frequencies where a satellite has them, and one for the rest."""
        if candidates == self._candidates:
            return self._grouping
        self._candidates = candidates
        self._dual = _best_pair(self._dual_pairs, candidates, self._dual)
        rest = [candidate for candidate in candidates if self._dual not in candidate.offers]
        self._single = _best_pair(self._single_pairs, rest, self._single)
        dual, single = _group_on(self._dual, candidates), _group_on(self._single, rest)
        # Beside another group, one of a single satellite would add a fault mode and no information.
        if dual and position_ranges(dual) == 0:
            groups = self._merged_if_better(dual + single)
        else:
            groups = dual if dual and position_ranges(single) == 0 else dual + single
        self._grouping = self._explained(groups)
        return self._grouping

    def undivided(self) -> Grouping:
        """The last candidates all on one frequency, if that leaves more ranges for the position."""
        return self._explained(self._merged_if_better(self._grouping.groups))

    def _merged_if_better(self, groups: list[SignalGroup]) -> list[SignalGroup]:
        merged = _group_on(_best_pair(self._single_pairs, self._candidates, self._single), self._candidates)
        return merged if position_ranges(merged) > position_ranges(groups) else groups

    def _explained(self, groups: list[SignalGroup]) -> Grouping:
        grouped = {satellite for group in groups for satellite in group.satellites}
        pair = groups[0].codes if groups else None
        left_out = {
            c.satellite: self._why_not(c, pair) for c in self._candidates if c.satellite not in grouped
        }
        return Grouping(groups, left_out, self._warnings(pair) if pair else ())

    def _why_not(self, candidate: Candidate, pair: Pair | None) -> str:
        """A problem that rules out even the last resort comes first."""
        last_resort = self._allowed[-1]
        if problem := candidate.problems.get(last_resort.name):
            return problem
        if pair:
            lacking = f"no range on {'/'.join(dict.fromkeys(pair))}"
            return candidate.problems.get(self._combinations[pair].name, lacking)
        if self._setting == "auto":
            return f"no valid range on {self._constellation.bands[last_resort.bands[0]].name}"
        return f"no ranges for the setting {self._setting!r}"

    def _warnings(self, pair: Pair) -> tuple[str, ...]:
        constellation, band = self._constellation, pair[1][0]
        if not any(band in c.navigation.unhealthy_bands and pair in c.offers for c in self._candidates):
            return ()
        return (
            f"{constellation.name} {constellation.bands[band].name} is marked unhealthy, "
            f"and is used only because signals.{constellation.key} is {self._setting}",
        )


def _best_pair(pairs: list[Pair], candidates: list[Candidate], current: Pair | None) -> Pair | None:
    if not (pairs and candidates):
        return None
    offered = Counter(chain(*[candidate.offers for candidate in candidates]))
    return choose_pair({pair: offered[pair] for pair in pairs if pair in offered}, current)


def _group_on(pair: Pair | None, candidates: list[Candidate]) -> list[SignalGroup]:
    """The group of those that offer the pair; with no pair, none."""
    return [SignalGroup.of(pair, [one for one in candidates if pair in one.offers])] if pair else []
