"""Choosing each epoch's selection, and saying why every other satellite is left out."""

import numpy as np

from rtraim.arrays import BoolArray
from rtraim.config import Config
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.navigation import Ephemeris
from rtraim.gnss.signals import CONSTELLATION_NAMES, GALILEO, GPS, SATELLITES
from rtraim.positioning.navigation_store import NavigationStore, SatelliteNavigation
from rtraim.positioning.selection import SYSTEMS, Selection, SignalGroup
from rtraim.positioning.signal_choice import BANDS, Pair, choose_pair, is_single, possible_pairs

# With this many dual-frequency satellites, a vertical operation leaves a single-frequency constellation out,
# unless the other cannot be monitored without it.
ENOUGH_DUAL_FREQUENCY = 5
LONGEST_RANGE_M = 2e9  # the orbit, and a receiver clock that is off by seconds
_KNOWN = frozenset(SATELLITES)

_Member = tuple[str, int, SatelliteNavigation]  # a satellite, its row in the epoch, and its ephemerides
_RowsWith = dict[str, int]  # for each signal, a bit for each row that has such a measurement


class SignalSelector:
    """Follows the stream of epochs. `left_out` says why each other satellite of the last one is not in."""

    def __init__(self, config: Config, store: NavigationStore) -> None:
        self.left_out: dict[str, str] = {}
        self._store = store
        self._settings = {GPS: config.signals.gps, GALILEO: config.signals.galileo}
        self._support = config.support()
        self._l5_bias_m = config.errors.uncorrected_l5_bias_m
        self._vertical = config.operations()[0].limits.val_m is not None
        self._self_sufficient = _self_sufficient(config)
        self._pairs: dict[str, Pair | None] = dict.fromkeys(SYSTEMS)
        self._circumstances: object = None
        self._groups: tuple[list[SignalGroup], tuple[str, ...]] = [], ()
        self._selection: Selection | None = None

    def pick(self, epoch: Epoch) -> Selection | None:
        """The same object for as long as nothing changes; None if no satellite can be used."""
        lookup, time_s, code_m = self._store.lookup, epoch.time_s, epoch.pseudorange_m
        navigation = [lookup(name, time_s) if name in _KNOWN else None for name in epoch.satellites]
        has_code = (code_m > 0) & (code_m < LONGEST_RANGE_M)
        present = np.array([has_code, np.isfinite(epoch.carrier_cycles), np.isfinite(epoch.doppler_hz)])
        circumstances = epoch.satellites, epoch.signals, present.tobytes(), navigation
        if circumstances != self._circumstances:
            groups = self._choose_groups(epoch, navigation, present)
            if (groups, epoch.signals) != self._groups:
                self._selection = Selection.of(groups, epoch.signals, self._l5_bias_m) if groups else None
            self._circumstances, self._groups = circumstances, (groups, epoch.signals)
        return self._selection

    def _choose_groups(
        self, epoch: Epoch, navigation: list[SatelliteNavigation | None], present: BoolArray
    ) -> list[SignalGroup]:
        self.left_out = {}
        members: dict[str, list[_Member]] = {system: [] for system in SYSTEMS}
        for name, row in sorted({name: row for row, name in enumerate(epoch.satellites)}.items()):
            if known := navigation[row]:
                members[name[0]].append((name, row, known))
            else:
                self.left_out[name] = "not a GPS or Galileo satellite"
        code, carrier, doppler = (
            {signal: int.from_bytes(bits, "little") for signal, bits in zip(epoch.signals, kind, strict=True)}
            for kind in np.packbits(present.mT, axis=-1, bitorder="little").tolist()
        )
        chosen = (self._group(system, members[system], code, carrier, doppler) for system in SYSTEMS)
        groups = [group for group in chosen if group]
        dual = [group for group in groups if not is_single(group.codes)]
        enough = (len(t.rows) >= ENOUGH_DUAL_FREQUENCY and t.system in self._self_sufficient for t in dual)
        if self._vertical and any(enough):
            single = (e.satellite for group in groups if is_single(group.codes) for e in group.ephemerides)
            self.left_out |= dict.fromkeys(single, "no second frequency")
            return dual
        return groups

    def _group(
        self, system: str, members: list[_Member], code: _RowsWith, carrier: _RowsWith, doppler: _RowsWith
    ) -> SignalGroup | None:
        """Choose the constellation's pair, and gather the satellites that can be used with it."""
        setting = self._settings[system]
        with_ephemeris = {
            band: sum([1 << row for _, row, known in members if type(known.by_band[band]) is not str])
            for band in BANDS[system][setting]
        }
        usable = {
            pair: with_ephemeris[pair[1][0]] & code[pair[0]] & code[pair[1]]
            for pair in possible_pairs(system, setting, tuple(code))
        }
        counts = {pair: rows.bit_count() for pair, rows in usable.items() if rows}
        pair = self._pairs[system] = choose_pair(counts, self._pairs[system], self._vertical)
        rows, ephemerides, corrections = [], [], []
        for name, row, known in members:
            if (
                pair
                and usable[pair] >> row & 1
                and isinstance(chosen := known.by_band[pair[1][0]], Ephemeris)
            ):
                rows.append(row)
                ephemerides.append(chosen)
                corrections.append(known.corrections)
            else:
                self.left_out[name] = _why_not(system, known, setting, pair)
        if pair is None:
            return None
        carriers = _in_band(pair[0], carrier, usable[pair]), _in_band(pair[1], carrier, usable[pair])
        rate = _in_band(pair[0], doppler, usable[pair])
        return SignalGroup(
            system, pair, carriers, rate, rows, ephemerides, corrections, self._support[system]
        )


def _self_sufficient(config: Config) -> set[str]:
    """The constellations that can have levels alone: their own failure need not be monitored."""
    allowed = config.operations()[0].budget.phmi
    ignored = config.integrity.method in ("least-squares", "separation")
    return {system for system, support in config.support().items() if ignored or support.p_const < allowed}


def _in_band(signal: str, measured: _RowsWith, rows: int) -> str:
    """The signal itself if it has such measurements, else another of its band: P(Y) often has code only."""
    if measured[signal] & rows:
        return signal
    return min(
        (other for other, has in measured.items() if has & rows and other[0] == signal[0]), default=signal
    )


def _why_not(system: str, known: SatelliteNavigation, setting: str, pair: Pair | None) -> str:
    if setting == "off":
        return f"{CONSTELLATION_NAMES[system]} turned off in the config"
    problem = known.by_band[pair[1][0] if pair else BANDS[system][setting][-1]]
    if isinstance(problem, str):
        return problem
    if pair:
        return f"no range on {'/'.join(dict.fromkeys(pair))}"
    return "no valid range on L1 or E1" if setting == "auto" else f"no ranges for the setting {setting!r}"
