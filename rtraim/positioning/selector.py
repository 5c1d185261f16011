"""Choosing each epoch's selection, and saying why every other satellite is left out."""

from collections.abc import Iterable

from rtraim.config import Config
from rtraim.gnss.constellations import CONSTELLATIONS, SATELLITES, Constellation
from rtraim.gnss.epoch import Epoch
from rtraim.positioning.candidates import Candidate, Candidates, Presence
from rtraim.positioning.grouping import Grouper, Grouping, position_ranges
from rtraim.positioning.navigation_store import NavigationStore
from rtraim.positioning.selection import Selection
from rtraim.positioning.signal_choice import is_single

# Vertical guidance needs three dual-frequency ranges for the position, and one more to detect a fault.
# With fewer, horizontal levels are lower too if those satellites join the others on one frequency.
FEWEST_DUAL_RANGES = 4
DESELECTED = "deselected in the config"


class SignalSelector:
    """Follows the stream of epochs, and gives one selection for every operation.

    `left_out` says why each other satellite of the last epoch is not in it, and `notes` warns of signals
    that are used against the satellites' own advice.
    """

    def __init__(self, config: Config, store: NavigationStore) -> None:
        self.left_out: dict[str, str] = {}
        self.notes: tuple[str, ...] = ()
        self._store = store
        self._for_levels = config.constellations()
        self._groupers: dict[str, Grouper] = {}
        self._turned_off: dict[str, str] = {}  # the reason, by satellite
        for letter, constellation in CONSTELLATIONS.items():
            if reason := _why_unwanted(config, constellation):
                self._turned_off |= dict.fromkeys(constellation.satellites, reason)
            else:
                self._groupers[letter] = Grouper(constellation, config.signal_setting(letter))
        self._candidates = Candidates(config)
        self._layout: object = None
        self._selection: Selection | None = None
        self.deselect(config.signals.deselect)

    def deselect(self, satellites: Iterable[str]) -> None:
        """Leave these out from the next epoch on, in place of any earlier ones."""
        self._unwanted = dict.fromkeys(satellites, DESELECTED) | self._turned_off
        self._wanted = frozenset(SATELLITES).difference(self._unwanted)
        self._circumstances: object = None

    def pick(self, epoch: Epoch) -> Selection | None:
        """The same object for as long as nothing changes; None if no satellite can be used."""
        names, lookup = epoch.satellites, self._store.lookup
        navigation = [lookup(name, epoch.time_s) if name in self._wanted else None for name in names]
        presence = Presence.of(epoch)
        circumstances = presence, navigation
        if circumstances != self._circumstances:
            rows = zip(names, presence.tracked(), navigation, strict=True)
            candidates = {name: self._candidates.get(name, has, known) for name, has, known in rows if known}
            self._select(epoch, candidates)
            self._circumstances = circumstances
        return self._selection

    def _select(self, epoch: Epoch, candidates: dict[str, Candidate]) -> None:
        self.left_out = {
            name: self._unwanted.get(name, "not a satellite of a supported constellation")
            for name in epoch.satellites
            if name not in candidates
        }
        groupings = self._group(candidates).values()
        for grouping in groupings:
            self.left_out |= grouping.left_out
        self.notes = tuple(note for grouping in groupings for note in grouping.notes)
        groups = [group for grouping in groupings for group in grouping.groups]
        layout = groups, epoch.satellites, epoch.signals
        if layout != self._layout:
            self._selection = Selection.of(groups, epoch, self._for_levels) if groups else None
            self._layout = layout

    def _group(self, candidates: dict[str, Candidate]) -> dict[str, Grouping]:
        """By constellation. Where two frequencies are too scarce to help, each keeps one clock state."""
        members: dict[str, list[Candidate]] = {letter: [] for letter in self._groupers}
        for name in sorted(candidates):
            members[name[0]].append(candidates[name])
        groupings = {letter: grouper.divided(members[letter]) for letter, grouper in self._groupers.items()}
        groups = [group for letter in self._for_levels for group in groupings[letter].groups]
        dual = [group for group in groups if not is_single(group.codes)]
        if position_ranges(dual) < FEWEST_DUAL_RANGES:
            groupings |= {letter: self._groupers[letter].undivided() for letter in self._for_levels}
        return groupings


def _why_unwanted(config: Config, constellation: Constellation) -> str | None:
    """A constellation that the levels do not use is still a witness for the interference checks."""
    if config.signal_setting(constellation.letter) == "off":
        return f"{constellation.name} turned off in the config"
    if (
        constellation.letter in config.constellations()
        or config.interference.any
        or config.osnma_mode != "off"
    ):
        return None
    return (
        f"the method {config.integrity.method} uses {constellation.name} "
        f"only if signals.{constellation.key} names its signals"
    )
