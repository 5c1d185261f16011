"""Navigation data: a new ephemeris must put its satellite where the valid one before it does."""

import math
from collections.abc import Set

import numpy as np
from msgspec import Struct

from rtraim.gnss.navigation import AnyEphemeris, Ephemeris, GlonassEphemeris
from rtraim.gnss.orbits import Orbits
from rtraim.gnss.time import day_of_year
from rtraim.interference.anomaly import Anomaly, constellation_names, listed
from rtraim.interference.receiver import CAUTION_S
from rtraim.positioning.ranges import Ranges

# Of orbit and clock together. That is ten times the largest URA, and the clean recordings reach 12 m.
CONTRADICTION_M = 100.0
LEAP_DAYS = (365, 366, 1, 181, 182, 183)  # of the year: a leap second ends December or June


class NavigationCheck(Struct):
    """It compares the ephemerides in use, so only tracked and healthy satellites count."""

    trusted: dict[str, Ephemeris] = {}  # by satellite
    trusted_glonass: dict[str, GlonassEphemeris] = {}
    leap_s: int | None = None
    leap_change: tuple[float, str] | None = None  # the last that was not due: its time, and its words

    def observe(
        self,
        time_s: float,
        ranges: Ranges | None,
        leap_s: int | None,
        excludable: Set[str],
        authenticated: Set[str],
    ) -> list[Anomaly]:
        """One or two satellites may be at fault, or one constellation that can fail as a whole."""
        anomalies = self._leap_seconds(time_s, leap_s)
        if not (names := self._contradicted(ranges, authenticated) if ranges else []):
            return anomalies
        letters = sorted({name[0] for name in names})
        owners = constellation_names(letters)
        text = f"{len(names)} new ephemerides of {owners} contradict the valid ones before them"
        if len(names) <= 2:
            text = f"{listed(names)}: a new ephemeris contradicts the valid one before it"
        if len(names) <= 2 or "".join(letters) in excludable:
            return [Anomaly("navigation", "caution", text), *anomalies]
        return [Anomaly("navigation", "spoofing", text, "ephemeris", tuple(letters)), *anomalies]

    def _contradicted(self, ranges: Ranges, authenticated: Set[str]) -> list[str]:
        """An ephemeris that contradicts none, or is authenticated, is trusted from now on."""
        trusted: dict[str, AnyEphemeris] = {**self.trusted, **self.trusted_glonass}
        new = [one for one in ranges.selection.ephemerides if trusted.get(one.satellite) != one]
        pairs = [
            (old, one)
            for one in new
            if (old := trusted.get(one.satellite)) and old.validity_s[0] <= ranges.time_s <= old.validity_s[1]
        ]
        false = {one.satellite for old, one in pairs if _apart_m(old, one, ranges) > CONTRADICTION_M}
        false -= authenticated
        for one in new:
            if one.satellite in false:
                continue
            if isinstance(one, Ephemeris):
                self.trusted[one.satellite] = one
            else:
                self.trusted_glonass[one.satellite] = one
        return sorted(false)

    def _leap_seconds(self, time_s: float, leap_s: int | None) -> list[Anomaly]:
        before, self.leap_s = self.leap_s, leap_s
        if None not in (before, leap_s) and before != leap_s and day_of_year(time_s) not in LEAP_DAYS:
            text = f"the count of leap seconds changed from {before} to {leap_s}, when no leap second is due"
            self.leap_change = time_s, text
        if self.leap_change and abs(time_s - self.leap_change[0]) < CAUTION_S:
            return [Anomaly("navigation", "caution", self.leap_change[1])]
        return []


def _apart_m(one: AnyEphemeris, other: AnyEphemeris, ranges: Ranges) -> float:
    """Any range serves, so long as both are given the same."""
    states = Orbits([one, other]).at_transmission(ranges.time_s, np.full(2, 2.2e7))
    return math.dist(*states.position_m.tolist()) + abs(states.clock_m.item(0) - states.clock_m.item(1))
