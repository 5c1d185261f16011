"""One description for each constellation. Other code loops over them, and names none."""

from rtraim.gnss.constellations.beidou import BEIDOU
from rtraim.gnss.constellations.description import Band, Combination, Constellation, Support
from rtraim.gnss.constellations.galileo import GALILEO
from rtraim.gnss.constellations.glonass import GLONASS
from rtraim.gnss.constellations.gps import GPS

__all__ = [
    "BEIDOU",
    "CONSTELLATIONS",
    "GALILEO",
    "GLONASS",
    "GPS",
    "SATELLITES",
    "Band",
    "Combination",
    "Constellation",
    "Support",
]

# By letter, in the order in which satellites are listed everywhere.
CONSTELLATIONS = {constellation.letter: constellation for constellation in (GPS, GALILEO, BEIDOU, GLONASS)}
SATELLITES = tuple(name for constellation in CONSTELLATIONS.values() for name in constellation.satellites)
