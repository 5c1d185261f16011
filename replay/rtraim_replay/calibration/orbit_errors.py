"""The broadcast orbits and clocks against precise ones, at the times of the SP3 records.

The range error over a satellite's footprint is √((0.98 radial - clock)² + w (along² + cross²))
(doi 10.1186/s43020-019-0005-1). SP3 is of the centre of mass, so the antennas' offsets count as errors.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.config import Config
from rtraim.gnss.constellations import CONSTELLATIONS, GALILEO, SATELLITES
from rtraim.gnss.frames import SEMI_MAJOR_AXIS_M
from rtraim.gnss.navigation import AnyEphemeris
from rtraim.gnss.orbits import Orbits
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from rtraim.positioning.error_budget import signal_in_space_errors
from rtraim.positioning.group_delay import group_delay_m, has_group_delay
from rtraim.positioning.navigation_store import NavigationStore
from rtraim.positioning.signal_choice import pairs_of
from rtraim_replay.reading.sp3 import PreciseOrbits, PreciseState

RADIAL_WEIGHT = 0.98
FOOTPRINT_WEIGHT = 0.354  # w over (Earth's radius / orbit's)²: w is 0.020 for GPS and 0.016 for Galileo
# The signals that the IGS's clocks refer to.
REFERENCE_SIGNALS = {"G": "l1l2", "E": "e1e5a", "C": "b1ib3i", "R": "l1l2"}
OLDEST_GALILEO_S = 3600.0  # it renews every ten minutes, so an older ephemeris is of a satellite that has set
NEAR_S = 60.0  # an SP3 record counts if the recording has an epoch this soon after it
FEWEST_SATELLITES = 4  # whose median stands for the offset between the two time scales


class OrbitError(NamedTuple):
    satellite: int  # its place in SATELLITES
    record: int  # counts the SP3 epochs
    time_s: float
    radial_less_clock_m: float
    sideways_m: float  # already weighted
    ura_m2: float


class OrbitComparer:
    """`errors` are by constellation letter, with each time's median taken out."""

    def __init__(self, config: Config, precise: PreciseOrbits) -> None:
        self.errors: defaultdict[str, list[OrbitError]] = defaultdict(list)
        self.times_s = sorted(precise.states)
        self._states, self._support = precise.states, config.support()
        self._letters = [letter for letter in CONSTELLATIONS if config.signal_setting(letter) != "off"]
        self._done: set[int] = set()

    def compare(self, navigation: NavigationStore, now_s: float) -> None:
        """With the ephemerides that the monitor would use at this epoch."""
        first, end = bisect_left(self.times_s, now_s - NEAR_S), bisect_right(self.times_s, now_s)
        for record in sorted(set(range(first, end)) - self._done):
            self._done.add(record)
            for letter in self._letters:
                own = self._errors_of(letter, record, navigation, now_s)
                if len(own) >= FEWEST_SATELLITES:
                    offset_m = float(np.median([one.radial_less_clock_m for one in own]))
                    self.errors[letter] += [
                        one._replace(radial_less_clock_m=one.radial_less_clock_m - offset_m) for one in own
                    ]

    def _errors_of(
        self, letter: str, record: int, navigation: NavigationStore, now_s: float
    ) -> list[OrbitError]:
        time_s, errors = self.times_s[record], []
        (combination,) = CONSTELLATIONS[letter].combinations_for(REFERENCE_SIGNALS[letter])
        pair = pairs_of(CONSTELLATIONS[letter], combination)[0]
        for name, precise in self._states[time_s].items():
            if name[0] != letter:
                continue
            ephemeris = navigation.lookup(name, now_s).by_combination[combination.name]
            if isinstance(ephemeris, str) or not has_group_delay(ephemeris, pair, None):
                continue
            if letter == GALILEO.letter and time_s - ephemeris.toe_s > OLDEST_GALILEO_S:
                continue
            parts_m = _error_parts_m(ephemeris, group_delay_m(ephemeris, pair, None), precise, time_s)
            ura_m2 = signal_in_space_errors(self._support[letter], ephemeris.accuracy_m or 0.0, 0.0)[0]
            errors.append(OrbitError(SATELLITES.index(name), record, time_s, *parts_m, float(ura_m2)))
        return errors


def _error_parts_m(
    ephemeris: AnyEphemeris, delay_m: float, precise: PreciseState, time_s: float
) -> tuple[float, float]:
    orbits = Orbits([ephemeris])
    states = orbits.at_transmission(time_s, np.zeros(1))
    position_m: FloatArray = orbits.positions_m(time_s)[0]
    relativity_m = -2 * float(position_m @ states.velocity_mps[0]) / SPEED_OF_LIGHT_MPS
    clock_m = states.clock_m.item() - relativity_m - delay_m - precise.clock_m
    offset_m, radius_m = position_m - precise.position_m, math.hypot(*precise.position_m)
    radial_m = float(offset_m @ precise.position_m) / radius_m
    sideways_m2 = max(float(offset_m @ offset_m) - radial_m**2, 0.0)
    weight = FOOTPRINT_WEIGHT * (SEMI_MAJOR_AXIS_M / radius_m) ** 2
    return RADIAL_WEIGHT * radial_m - clock_m, math.sqrt(weight * sideways_m2)
