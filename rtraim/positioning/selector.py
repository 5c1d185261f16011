"""Choosing each epoch's selection, and saying why every other satellite is left out."""

from collections import Counter

from rtraim.config import Config
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.signals import SATELLITES
from rtraim.positioning.candidates import Candidate, Candidates, Tracked, tracked_signals
from rtraim.positioning.navigation_store import NavigationStore, SatelliteNavigation
from rtraim.positioning.selection import SYSTEMS, Selection, SignalGroup
from rtraim.positioning.signal_choice import Pair, choose_pair, is_single, pairs_of

# With this many dual-frequency satellites, a vertical operation leaves a single-frequency constellation out,
# unless the other cannot be monitored without it.
ENOUGH_DUAL_FREQUENCY = 5
_KNOWN = frozenset(SATELLITES)


class SignalSelector:
    """Follows the stream of epochs. `left_out` says why each other satellite of the last one is not in.

    `notes` warns of signals that are used against the satellites' own advice.
    """

    def __init__(self, config: Config, store: NavigationStore) -> None:
        self.left_out: dict[str, str] = {}
        self.notes: tuple[str, ...] = ()
        self._config, self._store = config, store
        self._candidates = Candidates(config)
        self._vertical = config.operations()[0].limits.val_m is not None
        self._self_sufficient = _self_sufficient(config)
        self._pairs: dict[str, Pair | None] = dict.fromkeys(SYSTEMS)
        self._circumstances: object = None
        self._selection: Selection | None = None

    def pick(self, epoch: Epoch) -> Selection | None:
        """The same object for as long as nothing changes; None if no satellite can be used."""
        lookup, time_s = self._store.lookup, epoch.time_s
        navigation = [lookup(name, time_s) if name in _KNOWN else None for name in epoch.satellites]
        tracked = tracked_signals(epoch)
        circumstances = epoch.satellites, epoch.signals, tracked, navigation
        if circumstances != self._circumstances:
            groups = self._choose_groups(epoch, navigation, tracked)
            self._selection = Selection.of(groups, epoch) if groups else None
            self._circumstances = circumstances
        return self._selection

    def _choose_groups(
        self, epoch: Epoch, navigation: list[SatelliteNavigation | None], tracked: list[Tracked]
    ) -> list[SignalGroup]:
        self.left_out, self.notes = {}, ()
        members: dict[str, list[Candidate]] = {letter: [] for letter in SYSTEMS}
        for name, row in sorted({name: row for row, name in enumerate(epoch.satellites)}.items()):
            if known := navigation[row]:
                members[name[0]].append(self._candidates.get(name, tracked[row], known))
            else:
                self.left_out[name] = "not a GPS or Galileo satellite"
        groups = [group for letter in members if (group := self._group(letter, members[letter]))]
        dual = [group for group in groups if not is_single(group.codes)]
        enough = (len(g.tracks) >= ENOUGH_DUAL_FREQUENCY and g.letter in self._self_sufficient for g in dual)
        if self._vertical and any(enough):
            single = (e.satellite for group in groups if is_single(group.codes) for e in group.ephemerides)
            self.left_out |= dict.fromkeys(single, "no second frequency")
            return dual
        return groups

    def _group(self, letter: str, candidates: list[Candidate]) -> SignalGroup | None:
        """Choose the constellation's pair, and gather the satellites that can be used with it."""
        constellation, setting = CONSTELLATIONS[letter], self._config.signal_setting(letter)
        allowed = constellation.combinations_for(setting)
        names = {pair: one.name for one in allowed for pair in pairs_of(constellation, one)}
        offered = Counter(pair for candidate in candidates for pair in candidate.offers)
        counts = {pair: offered[pair] for pair in names if pair in offered}
        pair = self._pairs[letter] = choose_pair(counts, self._pairs[letter], self._vertical)
        for candidate in candidates:
            if pair in candidate.offers:
                continue
            if not allowed:
                reason = f"{constellation.name} turned off in the config"
            elif problem := candidate.problems.get(names[pair] if pair else allowed[-1].name):
                reason = problem
            elif pair:
                reason = f"no range on {'/'.join(dict.fromkeys(pair))}"
            elif setting == "auto":
                reason = "no valid range on L1 or E1"
            else:
                reason = f"no ranges for the setting {setting!r}"
            self.left_out[candidate.satellite] = reason
        if pair is None:
            return None
        members = [one for one in candidates if pair in one.offers]
        if any(pair[1][0] in one.navigation.unhealthy_bands for one in members):
            self.notes += (
                f"{constellation.name} {constellation.bands[pair[1][0]].name} is marked unhealthy, and is "
                f"used only because signals.{constellation.key} is {setting}",
            )
        return SignalGroup.of(pair, members)


def _self_sufficient(config: Config) -> set[str]:
    """The constellations that can have levels alone: their own failure need not be monitored."""
    allowed = config.operations()[0].budget.phmi
    ignored = config.integrity.method in ("least-squares", "separation")
    return {system for system, support in config.support().items() if ignored or support.p_const < allowed}
