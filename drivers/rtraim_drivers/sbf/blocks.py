"""What all SBF blocks share."""

import struct
from typing import Any

from rtraim.gnss.constellations import BEIDOU, GALILEO, GLONASS, GPS, Constellation
from rtraim.gnss.time import WEEK_S
from rtraim_drivers.stream import BadFrame, satellite_name

BODY_START = 14  # after the header and the time stamp
_NUMBER_MASK = 0x1FFF  # the rest of the id is a revision, which only ever adds fields at the end
_TIME_STAMP = struct.Struct("<8xIH")
_NO_WEEK = 65_535
NO_FLOAT = -2e10  # "do not use"
CHANNEL_OFFSET = 8  # FreqNr less this is the GLONASS channel
# The first and last SVID of each run, and the satellite number of the first.
_SVID_RUNS = (
    (GPS, 1, 37, 1), (GLONASS, 38, 61, 1), (GLONASS, 63, 68, 25), (GALILEO, 71, 106, 1),
    (BEIDOU, 141, 180, 1), (BEIDOU, 223, 245, 41),
)  # fmt: skip
_SATELLITES = {
    svid: satellite_name(constellation, svid - first + number)
    for constellation, first, last, number in _SVID_RUNS
    for svid in range(first, last + 1)
}


def block_number(block: bytes) -> int:
    return int.from_bytes(block[4:6], "little") & _NUMBER_MASK


def block_time_s(block: bytes) -> float | None:
    """None until the receiver has found the time."""
    tow_ms, week = unpack(_TIME_STAMP, block, 0)
    return None if week == _NO_WEEK or tow_ms >= 1000 * WEEK_S else week * WEEK_S + tow_ms / 1000


def unpack(layout: struct.Struct, block: bytes, offset: int) -> tuple[Any, ...]:
    """Raises `BadFrame` past the end of the block."""
    if offset + layout.size > len(block):
        raise BadFrame(f"block {block_number(block)} is too short for its content")
    return layout.unpack_from(block, offset)


def satellite_of(svid: float, expected: Constellation | None = None) -> str | None:
    """None for a constellation that is not used, or not the one expected."""
    satellite = _SATELLITES.get(int(svid))
    return satellite if satellite and (expected is None or satellite[0] == expected.letter) else None
