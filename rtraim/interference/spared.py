"""A band that is heard well while the receiver finds only noise on both sides of it.

A jammer wide enough to drown both neighbours drowns the band between them too, unless a spoofer fills it.
"""

from collections.abc import Iterable, Mapping

from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.interference.power_history import ACQUISITION_S, PowerHistory
from rtraim.interference.strengths import Group, group_names, primary_group

NEIGHBOURS_HZ = 50e6  # bands this close pass through the same antenna and filter
_PRIMARY_GROUPS = tuple(map(primary_group, CONSTELLATIONS))

Histories = Mapping[Group, PowerHistory]


class SparedBand:
    """Once found, it holds until a neighbour is heard, since what noise shows comes and goes."""

    def __init__(self) -> None:
        self._found: tuple[Group, Group, Group] | None = None  # a band, then its two drowned neighbours
        self._heard_s = 0.0
        self._drowned_at_start: set[Group] = set()

    @property
    def has_lasted(self) -> bool:
        """Whether a receiver would have found the neighbours by now."""
        return self._heard_s > ACQUISITION_S

    def follow(self, histories: Histories, elapsed_s: float) -> str | None:
        """What says that a band is spared, or may be. The histories must have taken in this epoch."""
        if self._found and any(histories[other].is_back for other in self._found[1:]):
            self._found, self._heard_s = None, 0.0
        self._found = self._found or _find(histories)
        if self._found is None:
            return self._half_seen(histories)
        group, *neighbours = self._found
        self._heard_s += elapsed_s * histories[group].is_heard_well
        return f"{group} is heard well, though {group_names(neighbours)} on either side are drowned"

    def _half_seen(self, histories: Histories) -> str | None:
        """At the start, a receiver may show the noise on one side some seconds before that on the other."""
        if any(history.heard_s >= ACQUISITION_S for history in histories.values()):
            return None
        self._drowned_at_start.update(group for group, history in histories.items() if history.is_drowned)
        heard = [group for group, history in histories.items() if history.is_heard_well]
        unheard = [group for group in _PRIMARY_GROUPS if all(group.letter != one.letter for one in heard)]
        for group in heard:
            below, above = _neighbours(group, unheard)
            drowned = [other for other in below + above if other in self._drowned_at_start]
            if below and above and drowned:
                return f"{group} is heard well beside noise on {group_names(drowned)}; waiting for the rest"
        return None


def _find(histories: Histories) -> tuple[Group, Group, Group] | None:
    """A band that comes up between two that are drowned. One that was there all along proves nothing."""
    drowned = [group for group, history in histories.items() if history.is_drowned]
    for group, history in histories.items():
        if drowned and history.is_heard_well:
            not_outlasted = [other for other in drowned if not history.has_outlasted(histories[other])]
            below, above = _neighbours(group, not_outlasted)
            if below and above:
                return group, below[0], above[0]
    return None


def _neighbours(group: Group, others: Iterable[Group]) -> tuple[list[Group], list[Group]]:
    """Those of other constellations just below this band or on it, and those just above it."""
    offsets_hz = {o: o.frequency_hz - group.frequency_hz for o in others if o.letter != group.letter}
    below = [other for other, offset_hz in offsets_hz.items() if -NEIGHBOURS_HZ < offset_hz <= 0]
    above = [other for other, offset_hz in offsets_hz.items() if 0 < offset_hz < NEIGHBOURS_HZ]
    return below, above
