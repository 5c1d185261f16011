"""What a Septentrio receiver says for itself: its fix, and its word on interference and authentication."""

import math
import struct
from collections.abc import Callable

import numpy as np

from rtraim.gnss.constellations import GALILEO, GPS
from rtraim.gnss.frames import ecef_to_geodetic
from rtraim.gnss.records import ReceiverInterference, Record
from rtraim_drivers.sbf.blocks import BODY_START, NO_FLOAT, unpack
from rtraim_drivers.stream import BadFrame, receiver_fix

_PVT = struct.Struct("<BBdddf")  # Mode, Error, three coordinates, Undulation
_UNMEASURED_MODES = (0, 3)  # no fix, and a position that the user fixed
_RF_STATUS = struct.Struct("<BBB3x")  # N, SBLength, Flags
_RF_BAND = struct.Struct("<6xB")  # Info
_SUSPECT_OR_FORGED, _UNMITIGATED = 0b11, 8
_AUTH_STATUS = struct.Struct("<H4xQQQQ")  # OSNMAStatus, then the active and authentic masks of two systems
_INCONSISTENT_TIME, _BAD_ROOT_KEY, _AUTHENTICATING = 3, 4, 6


def _measured(block: bytes) -> tuple[float, ...] | None:
    """The three coordinates of a measured fix, and the geoid's separation."""
    mode, error, *values = unpack(_PVT, block, BODY_START)
    if error or mode & 0xF in _UNMEASURED_MODES or NO_FLOAT in values[:3]:
        return None
    if not all(abs(value) < -NO_FLOAT for value in values[:3]):
        raise BadFrame("its position is impossible")
    return tuple(values)


def _pvt_geodetic(block: bytes, time_s: float) -> list[Record]:
    if (values := _measured(block)) is None:
        return []
    lat_rad, lon_rad, height_m, separation_m = values
    return [receiver_fix(time_s, math.degrees(lat_rad), math.degrees(lon_rad), height_m, separation_m)]


def _pvt_cartesian(block: bytes, time_s: float) -> list[Record]:
    if (values := _measured(block)) is None or not any(values[:3]):
        return []
    lat_rad, lon_rad, height_m = map(float, ecef_to_geodetic(np.array(values[:3])))
    return [receiver_fix(time_s, math.degrees(lat_rad), math.degrees(lon_rad), height_m, values[3])]


def _rf_status(block: bytes, time_s: float) -> list[Record]:
    count, size, flags = unpack(_RF_STATUS, block, BODY_START)
    bands = [unpack(_RF_BAND, block, BODY_START + _RF_STATUS.size + k * size) for k in range(count)]
    jamming = any(info & 0xF == _UNMITIGATED for (info,) in bands)
    return [ReceiverInterference(time_s, jamming, bool(flags & _SUSPECT_OR_FORGED))]


def _gal_auth_status(block: bytes, time_s: float) -> list[Record]:
    status, *masks = unpack(_AUTH_STATUS, block, BODY_START)
    if status & 0b111 in (_INCONSISTENT_TIME, _BAD_ROOT_KEY):
        return [ReceiverInterference(time_s, spoofing=True)]
    if status & 0b111 != _AUTHENTICATING:
        return []
    failed = tuple(
        satellite
        for constellation, (active, authentic) in ((GALILEO, masks[:2]), (GPS, masks[2:]))
        for bit, satellite in enumerate(constellation.satellites)
        if (active & ~authentic) >> bit & 1
    )
    return [ReceiverInterference(time_s, failed_authentication=failed)]


READERS: dict[int, Callable[[bytes, float], list[Record]]] = {
    4006: _pvt_cartesian,
    4007: _pvt_geodetic,
    4092: _rf_status,
    4245: _gal_auth_status,
}
