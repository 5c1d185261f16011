"""How strong each constellation is on each band."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rtraim.arrays import IntArray
from rtraim.gnss.constellations import CONSTELLATIONS, GPS
from rtraim.gnss.epoch import Epoch
from rtraim.interference.wording import listed

# The third strongest signal stands for its group. Buildings and trees seldom hide the three best, and
# no fault of one or two satellites can raise it.
RANK = 3
HEALTHY_DBHZ = 30.0  # navigation data can be read from here up
# GPS varies the power of P(Y) by 10 dB at will, and receivers that track it without the key lose more.
_UNSTEADY = {(GPS.letter, band + code) for band in "12" for code in "WP"}


class Group(NamedTuple):
    """One constellation's signals on one band."""

    letter: str
    band: str

    def __str__(self) -> str:
        constellation = CONSTELLATIONS[self.letter]
        return f"{constellation.name} {constellation.bands[self.band].name}"

    @property
    def primary(self) -> "Group":
        return primary_group(self.letter)

    @property
    def frequency_hz(self) -> float:
        return CONSTELLATIONS[self.letter].frequency_hz(self.band)


def primary_group(letter: str) -> Group:
    """The band on which receivers first find this constellation."""
    return Group(letter, CONSTELLATIONS[letter].combinations[-1].bands[0])


def group_names(groups: Iterable[Group]) -> str:
    return listed(map(str, sorted(groups)))


class Strength(NamedTuple):
    level_dbhz: float = 0.0  # of the third strongest; 0 with fewer than three
    healthy: int = 0
    weakest_dbhz: float = 0.0


ABSENT = Strength()


def strengths(epoch: Epoch) -> dict[Group, Strength]:
    """Of each group that has any C/N0."""
    groups, places = _layout(epoch.satellites, epoch.signals)
    if not groups:
        return {}
    table = np.fmax.reduce(np.append(epoch.cn0_dbhz, np.nan).take(places))
    table.sort()
    counts = (table > 0).sum(axis=1).tolist(), (table >= HEALTHY_DBHZ).sum(axis=1).tolist()
    known = np.isfinite(table).sum(axis=1).tolist()
    return {
        group: Strength(row[last - RANK] if count >= RANK else 0.0, healthy, row[last - count])
        for group, row, last, count, healthy in zip(groups, table.tolist(), known, *counts, strict=True)
        if count
    }


@lru_cache(16)
def _layout(satellites: tuple[str, ...], signals: tuple[str, ...]) -> tuple[tuple[Group, ...], IntArray]:
    """The groups, and flat indices of shape (signals of a band, groups, satellites), padded with -1."""
    cells: dict[Group, tuple[list[int], list[int]]] = {}
    for letter, constellation in CONSTELLATIONS.items():
        starts = [row * len(signals) for row, name in enumerate(satellites) if name[0] == letter]
        for column, signal in enumerate(signals):
            if starts and signal[0] in constellation.bands and (letter, signal) not in _UNSTEADY:
                cells.setdefault(Group(letter, signal[0]), ([], starts))[0].append(column)
    depth, width = (max((len(cell[axis]) for cell in cells.values()), default=0) for axis in (0, 1))
    places = np.full((depth, len(cells), width), -1)
    for index, (columns, starts) in enumerate(cells.values()):
        places[: len(columns), index, : len(starts)] = np.add.outer(columns, starts)
    return tuple(cells), places
