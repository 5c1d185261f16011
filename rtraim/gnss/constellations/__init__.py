"""One description for each constellation. Other code loops over them, and names none."""

from typing import NamedTuple

from rtraim.gnss.constellations.beidou import BEIDOU
from rtraim.gnss.constellations.description import Band, Combination, Constellation, Support
from rtraim.gnss.constellations.galileo import GALILEO
from rtraim.gnss.constellations.glonass import GLONASS
from rtraim.gnss.constellations.gps import GPS

__all__ = [
    "BEIDOU",
    "CHOICES",
    "CONSTELLATIONS",
    "GALILEO",
    "GLONASS",
    "GPS",
    "SATELLITES",
    "Band",
    "Choice",
    "Combination",
    "Constellation",
    "Support",
]

# By letter, in the order in which satellites are listed everywhere.
CONSTELLATIONS = {constellation.letter: constellation for constellation in (GPS, GALILEO, BEIDOU, GLONASS)}
SATELLITES = tuple(name for constellation in CONSTELLATIONS.values() for name in constellation.satellites)


class Choice(NamedTuple):
    """A constellation with one of its ways to form a range."""

    constellation: Constellation
    combination: Combination

    @property
    def noise_gain(self) -> float:
        return self.constellation.noise_gain(self.combination.bands)

    def __str__(self) -> str:
        bands = (self.constellation.bands[digit].name for digit in self.combination.bands)
        return f"{self.constellation.name} {'/'.join(bands)}"


CHOICES = tuple(
    Choice(one, combination) for one in CONSTELLATIONS.values() for combination in one.combinations
)
