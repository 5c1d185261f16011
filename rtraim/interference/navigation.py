"""Navigation data: a new ephemeris must put its satellite where the valid one before it does."""

from collections.abc import Set

import numpy as np

from rtraim.gnss.navigation import AnyEphemeris, LeapSeconds
from rtraim.gnss.orbits import Orbits
from rtraim.gnss.time import day_of_year
from rtraim.interference.observation import Meaning, Sign
from rtraim.interference.wording import constellation_names, listed
from rtraim.positioning.ranges import Ranges

# Of orbit and clock together. That is ten times the largest URA, and the clean recordings reach 12 m.
CONTRADICTION_M = 100.0
MOST_BY_ACCIDENT = 2  # satellites, unless they are all of one constellation that can fail as a whole
LEAP_DAYS = (365, 366, 1, 181, 182, 183)  # of the year: a leap second ends December or June
LEAP_CAUTION_S = 30.0
_FLIGHT_M = 2.2e7  # any range serves, so long as both ephemerides are given the same


class LeapSecondCheck:
    """The count of leap seconds may change only when one is due."""

    def __init__(self) -> None:
        self._time_s = 0.0
        self._leap_s: int | None = None
        self._caution: tuple[float, Sign] | None = None  # and when it was raised

    def take(self, leap: LeapSeconds) -> None:
        before, self._leap_s = self._leap_s, leap.count
        if before not in (None, leap.count) and self._time_s and day_of_year(self._time_s) not in LEAP_DAYS:
            text = (
                f"the count of leap seconds changed from {before} to {leap.count}, when no leap second is due"
            )
            self._caution = self._time_s, Sign("navigation", Meaning.CAUTION, text)

    def signs(self, time_s: float) -> list[Sign]:
        self._time_s = time_s
        return [self._caution[1]] if self._caution and abs(time_s - self._caution[0]) < LEAP_CAUTION_S else []


class NavigationCheck:
    """It compares each ephemeris when it comes into use, so only tracked and healthy satellites count."""

    def __init__(self, excludable: Set[str]) -> None:
        self._excludable = excludable
        self._in_use: tuple[AnyEphemeris, ...] = ()
        self._latest: dict[str, AnyEphemeris] = {}
        self._trusted: dict[str, AnyEphemeris] = {}
        self._contradicted: set[str] = set()
        self._standing: Sign | None = None

    def assess(self, time_s: float, ranges: Ranges | None) -> list[Sign]:
        if ranges and ranges.selection.ephemerides is not self._in_use:
            self._in_use = ranges.selection.ephemerides
            if new := [e for e in self._in_use if self._latest.get(e.satellite) is not e]:
                self._compare(new, time_s)
        if self._standing:
            return [self._standing]
        if self._contradicted:
            self._contradicted = {name for name in self._contradicted if self._holds(name, time_s)}
        return [Sign("navigation", Meaning.CAUTION, self._text())] if self._contradicted else []

    def forget(self) -> None:
        """The spoofer has been seen to leave. Any ephemeris so far may be its own, so none is trusted."""
        self._trusted, self._contradicted, self._standing = {}, set(), None

    def _compare(self, new: list[AnyEphemeris], time_s: float) -> None:
        self._latest.update((ephemeris.satellite, ephemeris) for ephemeris in new)
        comparable = [e for e in new if self._holds(e.satellite, time_s) and e != self._trusted[e.satellite]]
        apart_m = _apart_m([self._trusted[e.satellite] for e in comparable], comparable, time_s)
        false = {
            e.satellite for e, metres in zip(comparable, apart_m, strict=True) if metres > CONTRADICTION_M
        }
        self._contradicted |= false
        for ephemeris in new:
            if ephemeris.satellite not in false:
                self._trusted[ephemeris.satellite] = ephemeris
                self._contradicted.discard(ephemeris.satellite)
        letters = {name[0] for name in self._contradicted}
        if len(self._contradicted) <= MOST_BY_ACCIDENT or (len(letters) == 1 and letters <= self._excludable):
            self._standing = None
        else:
            self._standing = Sign("navigation", Meaning.SPOOFING, self._text())

    def _holds(self, satellite: str, time_s: float) -> bool:
        """Whether the satellite has a trusted ephemeris that is valid."""
        if satellite not in self._trusted:
            return False
        first_s, last_s = self._trusted[satellite].validity_s
        return first_s <= time_s <= last_s

    def _text(self) -> str:
        names = sorted(self._contradicted)
        if len(names) <= MOST_BY_ACCIDENT:
            return f"{listed(names)}: a new ephemeris contradicts the valid one before it"
        owners = constellation_names(name[0] for name in names)
        return f"{len(names)} new ephemerides of {owners} contradict the valid ones before them"


def _apart_m(before: list[AnyEphemeris], after: list[AnyEphemeris], time_s: float) -> list[float]:
    if not before:
        return []
    count = len(before)
    states = Orbits(before + after).at_transmission(time_s, np.full(2 * count, _FLIGHT_M))
    orbit_m = np.linalg.norm(states.position_m[:count] - states.position_m[count:], axis=1)
    return (orbit_m + np.abs(states.clock_m[:count] - states.clock_m[count:])).tolist()
