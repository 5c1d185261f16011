"""What the checks return: anomalies, doubts about the position, and the words for both."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from msgspec import Struct

from rtraim.arrays import FloatArray
from rtraim.gnss.constellations import CONSTELLATIONS

Check = Literal["agreement", "continuity", "power", "navigation", "receiver", "authentication"]
# The latch holds these kinds until evidence answers them. The first two last for their epoch.
Kind = Literal[
    "passing", "wait",
    "position", "clock", "jump", "split", "dispute", "faults", "power", "band", "ephemeris", "forgery",
]  # fmt: skip
Meaning = Literal[
    "blind",  # the check cannot see
    "doubt",  # it costs higher levels, or a wait
    "jamming",
    "caution",  # spoofing would explain it, but so would an accident
    "spoofing",  # no accident explains it
]
Vector = tuple[float, ...]  # Earth-fixed, or one value for a clock


class Anomaly(Struct, frozen=True, omit_defaults=True):
    """One thing that a check has seen, as plain data."""

    check: Check
    meaning: Meaning
    text: str
    kind: Kind = "passing"
    sides: tuple[str, ...] = ()  # each one's constellations by their letters; for the kind `band`, bands
    offset_m: Vector = ()  # of a jump; for a dispute, from the first side to the second
    rate_mps: Vector = ()  # the step of the velocity that came with a jump
    tolerance_m: float = 0.0  # what noise and honest motion could have added to the offset
    ranges_apart_m: Vector = ()  # the sides of a dispute by the ranges themselves, not by their changes
    reach_m: tuple[float, float] = (0.0, 0.0)  # of a dispute: horizontal and vertical, from the position
    time_s: float = 0.0  # the latch sets these two: when it was last seen, and for how long in all
    seen_s: float = 0.0


class Place(NamedTuple):
    """Where the receiver may be, within a horizontal and a vertical margin."""

    ecef_m: FloatArray
    horizontal_m: float
    vertical_m: float


class Doubt(NamedTuple):
    """Ranges that cannot yet be called false put the receiver elsewhere, so the levels must reach there."""

    check: Check
    text: str
    places: tuple[Place, ...]
    at_most: tuple[Place, ...] = ()  # the levels need not reach beyond these
    is_hint: bool = False  # noise gives these too, so they raise no level past its alert limit

    def reach_m(self, from_m: FloatArray, rotation: FloatArray) -> tuple[float, float]:
        """Horizontal and vertical. `rotation` turns Earth-fixed into east, north and up."""
        own, most = (_farthest_m(places, from_m, rotation) for places in (self.places, self.at_most))
        return min(own[0], most[0]), min(own[1], most[1])


def _farthest_m(places: tuple[Place, ...], from_m: FloatArray, rotation: FloatArray) -> tuple[float, float]:
    horizontal_m, vertical_m = [], []
    for place in places:
        east_m, north_m, up_m = rotation.dot(place.ecef_m - from_m).tolist()
        horizontal_m.append(math.hypot(east_m, north_m) + place.horizontal_m)
        vertical_m.append(abs(up_m) + place.vertical_m)
    return max(horizontal_m, default=math.inf), max(vertical_m, default=math.inf)


def vector(values: FloatArray) -> Vector:
    return tuple(values.tolist())


def listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def constellation_names(letters: Iterable[str]) -> str:
    chosen = set(letters)
    return listed(c.name for letter, c in CONSTELLATIONS.items() if letter in chosen)


def distance(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 10_000 else f"{metres / 1000:.0f} km"
