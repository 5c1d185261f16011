"""The simulated satellites, and the ephemerides that they broadcast hour by hour."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec import structs

from rtraim.arrays import FloatArray
from rtraim.gnss.almanac import AlmanacEntry
from rtraim.gnss.frames import elevation_rad, enu_offset_m
from rtraim.gnss.navigation import Ephemeris, NavigationMessage
from rtraim.gnss.nominal import mops_gps, walker_galileo
from rtraim.gnss.orbits import Orbits
from rtraim.gnss.signals import GALILEO, GPS, SATELLITES

ISSUE_INTERVAL_S = 3600.0  # a multiple of the resolution of toe in GPS (16 s) and Galileo (60 s)
MAX_IN_VIEW_EACH = 20  # which leaves spare numbers for the satellites that replace those that set
_GALILEO_COUNT = 24
_ISSUES = 240  # IODE; those above are for long fit intervals
_DELAY_UNIT_S = 2.0**-31  # of af0 and the group delays, so that encoding loses nothing
_MASK_MARGIN_RAD = math.radians(1.0)


def nominal_sky(systems: Sequence[str], first_toe_s: float) -> Iterator[list[Ephemeris]]:
    """The nominal constellations, for each hour without end."""
    for toe_s in itertools.count(first_toe_s, ISSUE_INTERVAL_S):
        yield [orbit for system in systems for orbit in _nominal(system, toe_s)]


def crowded_sky(
    counts: dict[str, int], first_toe_s: float, place_m: FloatArray, mask_rad: float
) -> Iterator[list[Ephemeris]]:
    """So many satellites of each system above the mask at all times, for each hour without end.

    The orbits are nominal but for their phase and node. One that would set within the hour is replaced.
    """
    generator = np.random.default_rng(0)
    idle = {system: [name for name in SATELLITES if name[0] == system] for system in counts}
    entries: list[AlmanacEntry] = []
    for toe_s in itertools.count(first_toe_s, ISSUE_INTERVAL_S):
        for entry in [e for e in entries if not _stays_up(e.ephemeris(toe_s), place_m, mask_rad)]:
            entries.remove(entry)
            idle[entry.satellite[0]].append(entry.satellite)
        for system, count in counts.items():
            model = _nominal(system, toe_s)[0]
            while sum(entry.satellite[0] == system for entry in entries) < count:
                node_rad, phase_rad = generator.uniform(-math.pi, math.pi, 2).tolist()
                entry = AlmanacEntry(
                    satellite=idle[system][0], toa_s=toe_s, sqrt_a=model.sqrt_a, i0_rad=model.i0_rad,
                    omega0_rad=node_rad, m0_rad=phase_rad,
                )  # fmt: skip
                if _stays_up(entry.ephemeris(toe_s), place_m, mask_rad):
                    entries.append(entry)
                    idle[system].pop(0)
        yield [entry.ephemeris(toe_s) for entry in sorted(entries, key=lambda entry: entry.satellite)]


def as_broadcast(orbit: Ephemeris, galileo_message: NavigationMessage) -> Ephemeris:
    """With an issue of data, and a clock offset and group delays of the satellite's own."""
    message = "LNAV" if orbit.satellite[0] == GPS else galileo_message
    number = SATELLITES.index(orbit.satellite) + 1
    delay_s = round(20 * math.sin(2 * number)) * _DELAY_UNIT_S  # up to 9 ns
    return structs.replace(
        orbit,
        message=message,
        issue=int(orbit.toe_s / ISSUE_INTERVAL_S) % _ISSUES,
        af0_s=round(1e6 * math.sin(number)) * _DELAY_UNIT_S,  # up to 0.5 ms
        tgd_s=delay_s,
        bgd_e5b_s=delay_s + _DELAY_UNIT_S if message == "INAV" else 0.0,
    )


def _nominal(system: str, toe_s: float) -> list[Ephemeris]:
    return walker_galileo(_GALILEO_COUNT, toe_s) if system == GALILEO else mops_gps(toe_s)


def _stays_up(orbit: Ephemeris, place_m: FloatArray, mask_rad: float) -> bool:
    times_s = orbit.toe_s + np.linspace(0, ISSUE_INTERVAL_S, 5)[:, None]
    elevations_rad = elevation_rad(enu_offset_m(Orbits([orbit]).positions_m(times_s), place_m))
    return bool(elevations_rad.min() > mask_rad + _MASK_MARGIN_RAD)
