"""Names and amounts, as the evidence gives them."""

from collections.abc import Iterable

from rtraim.gnss.constellations import CONSTELLATIONS


def listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def constellation_names(letters: Iterable[str]) -> str:
    chosen = set(letters)
    return listed(c.name for letter, c in CONSTELLATIONS.items() if letter in chosen)


def distance(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 10_000 else f"{metres / 1000:.0f} km"
