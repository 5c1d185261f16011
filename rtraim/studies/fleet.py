"""Where the satellites are, and which of them can be used, at any time."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from msgspec import Struct, structs

from rtraim.arrays import BoolArray, FloatArray, IntArray
from rtraim.errors import InputError
from rtraim.gnss import kepler
from rtraim.gnss.almanac import AlmanacEntry
from rtraim.gnss.constellations import CONSTELLATIONS, SATELLITES
from rtraim.gnss.navigation import AnyEphemeris, Ephemeris, accuracy_problem
from rtraim.gnss.time import DAY_S, format_utc

# Old orbits still give the geometry for weeks. What goes stale first is which satellites are healthy.
STALE_AFTER_S = 7 * DAY_S


class Outage(Struct, frozen=True):
    """A satellite that is known to be unusable, from `start_s` to `end_s` inclusive."""

    satellite: str
    start_s: float = -math.inf
    end_s: float = math.inf


class FleetStates(NamedTuple):
    """n satellites at T times."""

    position_m: FloatArray  # (T, n, 3), Earth-fixed
    usable: BoolArray  # (T, n)
    accuracy_m: FloatArray  # (T, n): the broadcast URA or SISA


class Fleet:
    """Each satellite follows the newest ephemeris sent by the time, or else its first, however far off.

    Geostationary satellites are left out, as the monitor leaves them out.
    """

    def __init__(self, ephemerides: Iterable[AnyEphemeris], outages: Sequence[Outage] = ()) -> None:
        given = list(map(_lasting, ephemerides))
        ordered = sorted(
            (e for e in given if not e.is_geostationary),
            key=lambda e: (SATELLITES.index(e.satellite), e.toe_s),
        )
        self._histories = [_history(own) for _, own in groupby(ordered, lambda e: e.satellite)]
        self.satellites = tuple(history[0].satellite for history in self._histories)
        self.outages = tuple(outage for outage in outages if outage.satellite in self.satellites)
        if not self.satellites:
            raise InputError("there are no satellites to study")
        for outage in outages:
            if not any(e.satellite == outage.satellite for e in given):
                raise InputError(f"outage of {outage.satellite}: the almanac has no such satellite")

    def at(self, times_s: FloatArray) -> FleetStates:
        """At times of shape (T,). Light time is ignored: it turns a line of sight by 0.001°."""
        shape = (len(times_s), len(self.satellites))
        states = FleetStates(np.empty((*shape, 3)), np.empty(shape, dtype=bool), np.empty(shape))
        for column, history in enumerate(self._histories):
            newest = _newest(history, times_s)
            for index in np.unique(newest).tolist():
                e, rows = history[index], np.flatnonzero(newest == index)
                states.position_m[rows, column] = kepler.evaluate(e, times_s[rows] - e.toe_s)[0]
                states.usable[rows, column] = e.health == 0 and not accuracy_problem(e.accuracy_m)
                states.accuracy_m[rows, column] = e.accuracy_m or 0.0
        for outage in self.outages:
            during = (outage.start_s <= times_s) & (times_s <= outage.end_s)
            states.usable[during, self.satellites.index(outage.satellite)] = False
        return states

    def staleness(self, times_s: FloatArray) -> list[str]:
        """A warning for each constellation that has a satellite with no data near one of these times."""
        worst: dict[str, tuple[float, float]] = {}
        for history in self._histories:
            toes_s = np.array([e.toe_s for e in history])[_newest(history, times_s)]
            ages_s, name = np.abs(times_s - toes_s), CONSTELLATIONS[history[0].satellite[0]].name
            worst[name] = max(worst.get(name, (0.0, 0.0)), (ages_s.max(), toes_s[ages_s.argmax()]))
        return [
            f"the {name} almanac is stale: it dates from {format_utc(toe_s)[:10]}, {age_s / DAY_S:,.0f} days "
            "from a time asked for, and health and orbits may have changed"
            for name, (age_s, toe_s) in worst.items()
            if age_s > STALE_AFTER_S
        ]


def _lasting(ephemeris: AnyEphemeris) -> Ephemeris:
    """A form that holds far from its own time: GLONASS's state vector becomes mean elements."""
    if isinstance(ephemeris, Ephemeris):
        return ephemeris
    elements = AlmanacEntry.from_state(ephemeris).ephemeris(ephemeris.toe_s)
    return structs.replace(elements, transmit_s=ephemeris.transmit_s, accuracy_m=ephemeris.accuracy_m)


def _newest(history: list[Ephemeris], times_s: FloatArray) -> IntArray:
    return np.searchsorted([e.transmit_s for e in history[1:]], times_s, side="right")


def _history(by_toe: Iterable[Ephemeris]) -> list[Ephemeris]:
    """One satellite's ephemerides in the order sent, with one for each toe."""
    merged = (_merged(list(same_toe)) for _, same_toe in groupby(by_toe, lambda e: e.toe_s))
    return sorted(merged, key=lambda e: e.transmit_s)


def _merged(same_toe: list[Ephemeris]) -> Ephemeris:
    """One ephemeris for several messages: unhealthy if any is, and with the worst accuracy that any gives."""
    first = min(same_toe, key=lambda e: e.transmit_s)
    accuracy_m = max((e.accuracy_m for e in same_toe if e.accuracy_m is not None), default=None)
    return structs.replace(first, health=max(e.health for e in same_toe), accuracy_m=accuracy_m)
