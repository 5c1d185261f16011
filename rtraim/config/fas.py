"""The final approach segment (FAS) data block of a published approach, and its CRC."""

import math
import re
import struct
from typing import NamedTuple, Self

import msgspec

from rtraim.config.approach import Approach
from rtraim.errors import InputError
from rtraim.gnss.frames import azimuth_rad, enu_offset_m, geodetic_to_ecef
from rtraim.units import FOOT_M

# RTCA DO-229, appendix D, at second hand. Real records' CRCs confirm the layout.
_LAYOUT = struct.Struct("<B4sBBB4siiH3s3sHHBBBB")
CRC_BYTES = 4
CRC_POLYNOMIAL = 0x1_8141_41AB  # CRC-32Q
STEPS_PER_DEG = 7_200_000  # 0.0005″
HEIGHT_OFFSET_DM = 5120
LEAST_WIDTH_M, WIDTH_STEP_M = 80.0, 0.25
IN_METRES = 0x8000  # marks a crossing height in 0.05 m, and not in 0.1 ft
RUNWAY_LETTERS = " RCL"
ORIGIN_PAST_ALIGNMENT_M = 305.0
STRAIGHT_IN = 0  # the other types of operation are reserved


class Block(NamedTuple):
    """The fields in their order and their own units."""

    operation_and_provider: int
    airport: bytes
    runway: int
    designator_and_route: int
    selector: int
    path_identifier: bytes
    latitude: int
    longitude: int
    height: int
    alignment_north: bytes  # from the threshold, in 24 bits
    alignment_east: bytes
    crossing_height: int
    glide_path: int
    course_width: int
    length_offset: int
    hal: int
    val: int

    @classmethod
    def unpacked(cls, data: bytes) -> Self:
        return cls._make(_LAYOUT.unpack_from(data))

    def packed(self) -> bytes:
        """With its CRC. Raises `struct.error` if a field is out of range."""
        data = _LAYOUT.pack(*self)
        return data + crc(data)


def crc(data: bytes) -> bytes:
    """Each byte goes in least bit first, and the remainder comes out the same way."""
    remainder = 0
    for byte in data:
        remainder ^= _reversed(byte) << 24
        for _ in range(8):
            remainder = remainder << 1 ^ (CRC_POLYNOMIAL if remainder >> 31 else 0)
    return bytes(map(_reversed, remainder.to_bytes(CRC_BYTES, "big")))


def six_bit(text: str) -> bytes:
    """An identifier as the block has it: the last character first."""
    return bytes(ord(character) & 0x3F for character in reversed(text))


def read_fas(text: str) -> Approach:
    """From a block and its CRC in hex, as states publish them. Raises `InputError`."""
    digits, size = re.sub(r"[\s:-]", "", text).upper().removeprefix("0X"), _LAYOUT.size + CRC_BYTES
    if stray := re.search("[^0-9A-F]", digits):
        raise InputError(f"the FAS data block must be in hex, but has {stray[0]!r}")
    if len(digits) != 2 * size:
        raise InputError(
            f"the FAS data block must have {2 * size} hex digits, of which the last {2 * CRC_BYTES} "
            f"are its CRC, but has {len(digits)}"
        )
    data = bytes.fromhex(digits)
    block = Block.unpacked(data)
    if (expected := block.packed()) != data:
        stated, found = (one[-CRC_BYTES:].hex().upper() for one in (data, expected))
        raise InputError(f"the FAS data block fails its CRC: it states {stated}, and its data give {found}")
    if (operation_type := block.operation_and_provider & 0xF) != STRAIGHT_IN:
        raise InputError(f"the FAS data block is not for a straight approach: its type is {operation_type}")
    try:
        return msgspec.convert(_fields(block) | {"fas": digits}, Approach)
    except msgspec.ValidationError as error:
        raise InputError(f"the FAS data block has an impossible value: {error}") from None


def _fields(block: Block) -> dict[str, object]:
    lat_deg, lon_deg = block.latitude / STEPS_PER_DEG, block.longitude / STEPS_PER_DEG
    height_m = (block.height - HEIGHT_OFFSET_DM) / 10
    north_deg, east_deg = (
        int.from_bytes(offset, "little", signed=True) / STEPS_PER_DEG
        for offset in (block.alignment_north, block.alignment_east)
    )
    if north_deg == east_deg == 0:
        raise InputError("the FAS data block gives no course: its alignment point is at the threshold")
    threshold_m, alignment_m = (
        geodetic_to_ecef(math.radians(lat_deg + north), math.radians(lon_deg + east), height_m)
        for north, east in ((0.0, 0.0), (north_deg, east_deg))
    )
    along_m = enu_offset_m(alignment_m, threshold_m)
    airport, route = _text(block.airport), block.designator_and_route >> 3
    runway = f"{block.runway & 0x3F:02d}{RUNWAY_LETTERS[block.runway >> 6]}".strip()
    fields: dict[str, object] = {
        "name": f"{airport} RWY {runway} {_text(bytes([route])) if route else ''}".strip(),
        "airport": airport,
        "threshold_lat_deg": lat_deg,
        "threshold_lon_deg": lon_deg,
        "threshold_height_m": height_m,
        "course_deg": math.degrees(azimuth_rad(along_m)),
        "course_width_m": LEAST_WIDTH_M + WIDTH_STEP_M * block.course_width,
        "lateral_origin_m": math.hypot(*along_m[:2]) + ORIGIN_PAST_ALIGNMENT_M,
        "hal_m": block.hal / 5,
        "val_m": block.val / 5,
    }
    if block.val:  # an LP approach may have an advisory angle, or none
        steps = block.crossing_height & ~IN_METRES
        crossing_m = steps / 20 if block.crossing_height & IN_METRES else steps / 10 * FOOT_M
        fields |= {"glide_path_deg": block.glide_path / 100, "crossing_height_m": round(crossing_m, 4)}
    return fields


def _text(identifier: bytes) -> str:
    """The inverse of `six_bit`. Codes below that of the space are letters."""
    codes = (byte & 0x3F for byte in reversed(identifier))
    return "".join(chr(code | 0x40 if code < 0x20 else code) for code in codes).strip()


def _reversed(byte: int) -> int:
    return int(f"{byte:08b}"[::-1], 2)
