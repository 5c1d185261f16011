"""The ranges that each tracked satellite offers, given its measurements and its navigation data."""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from rtraim.config import Config
from rtraim.gnss.constellations import CONSTELLATIONS, Combination
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.navigation import AnyEphemeris
from rtraim.positioning.group_delay import has_group_delay
from rtraim.positioning.navigation_store import SatelliteNavigation
from rtraim.positioning.range_model import RangeSource
from rtraim.positioning.signal_choice import Pair, pairs_of

LONGEST_RANGE_M = 2e9  # the orbit, and a receiver clock that is off by seconds


class Tracked(NamedTuple):
    """The signal codes on which a satellite has each kind of measurement."""

    codes: frozenset[str]
    carriers: frozenset[str]
    dopplers: frozenset[str]


class Candidate(NamedTuple):
    """A tracked satellite."""

    satellite: str
    tracked: Tracked
    navigation: SatelliteNavigation
    offers: dict[Pair, RangeSource]
    problems: dict[str, str]  # by the name of a combination, why its navigation data rules it out


class Presence(NamedTuple):
    """Which measurements an epoch has, in a form that is quick to compare with the last epoch's."""

    signals: tuple[str, ...]
    satellites: tuple[str, ...]
    flags: bytes  # for each satellite in turn, those of its codes, its carriers and its Dopplers

    @classmethod
    def of(cls, epoch: Epoch) -> Self:
        has_code = (epoch.pseudorange_m > 0) & (epoch.pseudorange_m < LONGEST_RANGE_M)
        kinds = has_code, np.isfinite(epoch.carrier_cycles), np.isfinite(epoch.doppler_hz)
        return cls(epoch.signals, epoch.satellites, np.concatenate(kinds, axis=1).tobytes())

    def tracked(self) -> list[Tracked]:
        """For each of the epoch's satellites."""
        signals, satellites, flags = self
        width = len(Tracked._fields) * len(signals)
        return [_tracked(signals, flags[row * width : (row + 1) * width]) for row in range(len(satellites))]


@lru_cache(1024)
def _tracked(signals: tuple[str, ...], present: bytes) -> Tracked:
    """Satellites are tracked in few different ways, so each way is spelt out once."""
    kinds = np.frombuffer(present, dtype=bool).reshape(len(Tracked._fields), len(signals))
    return Tracked(*(frozenset(signals[column] for column in kind.nonzero()[0]) for kind in kinds))


@lru_cache(1024)
def _pairs_among(codes: frozenset[str], letter: str, combination: Combination) -> tuple[Pair, ...]:
    return tuple(filter(codes.issuperset, pairs_of(CONSTELLATIONS[letter], combination)))


class Candidates:
    """Keeps each satellite's candidate until its signals or its navigation data change."""

    def __init__(self, config: Config) -> None:
        self._settings = {letter: config.signal_setting(letter) for letter in CONSTELLATIONS}
        self._allowed = {
            letter: CONSTELLATIONS[letter].combinations_for(setting)
            for letter, setting in self._settings.items()
        }
        self._support = config.support()
        self._l5_bias_m = config.errors.uncorrected_l5_bias_m
        self._last: dict[str, Candidate] = {}

    def get(self, satellite: str, tracked: Tracked, navigation: SatelliteNavigation) -> Candidate:
        """The satellite, with the ranges that the config allows it."""
        last = self._last.get(satellite)
        if last is None or last.tracked != tracked or last.navigation != navigation:
            last = self._last[satellite] = Candidate(satellite, tracked, navigation, {}, {})
            for combination in self._allowed[satellite[0]]:
                self._add_offers(last, combination)
        return last

    def _add_offers(self, candidate: Candidate, combination: Combination) -> None:
        letter, navigation = candidate.satellite[0], candidate.navigation
        ephemeris = self._ephemeris(letter, navigation, combination)
        if isinstance(ephemeris, str):
            candidate.problems[combination.name] = ephemeris
            return
        for pair in _pairs_among(candidate.tracked.codes, letter, combination):
            if has_group_delay(ephemeris, pair, navigation.corrections):
                candidate.offers[pair] = RangeSource(
                    ephemeris,
                    navigation.corrections,
                    combination,
                    pair,
                    self._support[letter],
                    self._l5_bias_m,
                )
            else:
                candidate.problems[combination.name] = f"no group delay for {'/'.join(pair)}"

    def _ephemeris(
        self, letter: str, navigation: SatelliteNavigation, combination: Combination
    ) -> AnyEphemeris | str:
        """Or why there is none. An unhealthy band serves only if it is pre-operational, and was asked for."""
        asked_for = self._settings[letter] == combination.name
        for digit in navigation.unhealthy_bands.intersection(combination.bands):
            band = CONSTELLATIONS[letter].bands[digit]
            if not (asked_for and band.pre_operational):
                return f"{band.name} is marked unhealthy"
        return navigation.by_combination[combination.name]
