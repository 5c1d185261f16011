"""A fixed point as people type or paste it: Earth-fixed metres, or latitude, longitude and height."""

import re

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.errors import InputError
from rtraim_replay.regression.truth.cells import degrees, geodetic, near_earth, number
from rtraim_replay.regression.truth.places import FixedPoint

GREATEST_ANGLE_DEG = 360.0
GREATEST_HEIGHT_M = 1e5  # an Earth-fixed point has some coordinate of over 3,600 km
_ANGLE_MARKS = "°º'′’\"″”"
_POINT = re.compile(rf"[-+−\d\s.,;()\[\]{_ANGLE_MARKS}DENSWM]*", re.IGNORECASE)
_HEMISPHERES = re.compile(r"([^NS]+)([NS])[\s,;]*([^EW]+)([EW])[\s,;]+(.+)", re.IGNORECASE)


def looks_like_a_point(text: str) -> bool:
    """As against the name of a file."""
    return bool(_POINT.fullmatch(text)) and not text[:1].isalpha()


def parse_point(text: str) -> FixedPoint:
    """The size of the numbers tells the two forms apart."""
    try:
        return FixedPoint(near_earth(_ecef_m(text.strip(" ()[]").removesuffix("m"))))
    except ValueError as error:
        raise InputError(
            f"truth {text[:80]!r}: {error}; give Earth-fixed X,Y,Z in metres, "
            "or LAT,LON,HEIGHT in degrees and ellipsoidal metres, or a file"
        ) from None


def _ecef_m(text: str) -> FloatArray:
    if match := _HEMISPHERES.fullmatch(text):
        lat, north_south, lon, east_west, height = match.groups()
        return geodetic([_signed(lat, north_south), _signed(lon, east_west), height])
    parts = text.split(";") if ";" in text else re.split(r"[\s,]+", text.strip())
    if len(parts) != 3:
        raise ValueError("that is not three numbers")
    parts = [part.strip().rstrip("°º") for part in parts]
    first, second, third = map(number, parts)
    if max(abs(first), abs(second)) <= GREATEST_ANGLE_DEG and abs(third) < GREATEST_HEIGHT_M:
        return geodetic(parts)
    return np.array([first, second, third])


def _signed(angle: str, hemisphere: str) -> str:
    """Degrees, from degrees with any minutes and seconds."""
    parts = re.sub(f"[{_ANGLE_MARKS}]", " ", angle).split()
    if not 0 < len(parts) <= 3 or parts[0].startswith(("-", "−")):
        raise ValueError(f"{angle.strip() + hemisphere!r} is not an angle with its hemisphere")
    return repr(degrees(parts) * (-1 if hemisphere.upper() in "SW" else 1))
