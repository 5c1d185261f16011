"""An ARINC 424 path point: the fields of a FAS data block as a line of text."""

import re
import struct

from rtraim.config.fas import (
    CRC_BYTES,
    HEIGHT_OFFSET_DM,
    IN_METRES,
    RUNWAY_LETTERS,
    STEPS_PER_DEG,
    Block,
    six_bit,
)
from rtraim.errors import InputError

_LATITUDE, _LONGITUDE = r"[NS]\d\d[0-5]\d[0-5]\d{5}", r"[EW]\d{3}[0-5]\d[0-5]\d{5}"
# Each field's offset and form. The forms are strict, since the block has no room to tell a stray value.
_FIELDS = {
    "airport": (6, "[A-Z0-9 ]{4}"),
    "runway": (19, "RW[0-3][0-9][RCL ]"),
    "operation type": (24, "0[0-9]|1[0-5]"),
    "route": (27, "[A-Z ]"),
    "provider": (28, "0[0-9]|1[0-5]"),
    "data selector": (30, r"\d\d"),
    "path identifier": (32, "[A-Z0-9 ]{4}"),
    "designator": (36, "[0-7]"),
    "threshold latitude": (37, _LATITUDE),
    "threshold longitude": (48, _LONGITUDE),
    "threshold height": (60, r"[+-]\d{5}"),
    "glide path": (66, r"\d{4}"),
    "alignment latitude": (70, _LATITUDE),
    "alignment longitude": (81, _LONGITUDE),
    "course width": (93, r"\d{5}"),
    "length offset": (98, r"\d{4}| {4}"),
    "crossing height": (102, r"0[0-2]\d{4}[FM]"),
    "HAL": (109, r"\d{3}"),
    "VAL": (112, r"\d{3}"),
    "CRC": (115, "[0-9A-Fa-f]{8}"),
}
NO_LENGTH_OFFSET = 255


def fas_of(line: str) -> str:
    """The block and its CRC in hex. Raises `InputError` unless the record is whole and passes its CRC."""
    fields = {}
    for name, (offset, form) in _FIELDS.items():
        if not (found := re.compile(form, re.ASCII).match(line, offset)):
            raise InputError(f"its {name} at column {offset + 1} is malformed or cut off")
        fields[name] = found[0]
    rounded: list[str] = []
    try:
        data = _block(fields, rounded).packed()
    except (struct.error, OverflowError):
        raise InputError("it has a value that no FAS data block can hold, so it fails its CRC") from None
    if (found_crc := data[-CRC_BYTES:].hex().upper()) != fields["CRC"].upper():
        raise InputError(f"it fails its CRC: it states {fields['CRC']}, and its data give {found_crc}")
    if rounded:
        raise InputError(
            f"its {rounded[0]} lies between the steps that the CRC covers. The nearest step passes the CRC: "
            f'to fly that, give fas = "{data.hex().upper()}" in place of the airport and the procedure'
        )
    return data.hex().upper()


def _block(fields: dict[str, str], rounded: list[str]) -> Block:
    """The names of the fields that are not a whole number of the block's steps are added to `rounded`."""

    def steps(name: str, value: int, step: int) -> int:
        if value % step:
            rounded.append(name)
        return round(value / step)

    def angle(name: str) -> int:
        text = fields[name]
        value = (int(text[1:-8]) * 60 + int(text[-8:-6])) * 600_000 + int(text[-6:])  # in 0.0001″
        return steps(name, -value if text[0] in "SW" else value, 5)

    latitude, longitude = angle("threshold latitude"), angle("threshold longitude")
    half_turn = 180 * STEPS_PER_DEG
    north = angle("alignment latitude") - latitude
    east = (angle("alignment longitude") - longitude + half_turn) % (2 * half_turn) - half_turn
    runway, crossing, offset = fields["runway"], fields["crossing height"], fields["length offset"]
    return Block(
        operation_and_provider=int(fields["operation type"]) + 16 * int(fields["provider"]),
        airport=six_bit(fields["airport"]),
        runway=int(runway[2:4]) + 64 * RUNWAY_LETTERS.index(runway[4]),
        designator_and_route=int(fields["designator"]) + 8 * (ord(fields["route"]) & 0x1F),
        selector=int(fields["data selector"]),
        path_identifier=six_bit(fields["path identifier"]),
        latitude=latitude,
        longitude=longitude,
        height=int(fields["threshold height"]) + HEIGHT_OFFSET_DM,
        alignment_north=north.to_bytes(3, "little", signed=True),
        alignment_east=east.to_bytes(3, "little", signed=True),
        crossing_height=(
            int(crossing[:-1])
            if crossing[-1] == "F"
            else IN_METRES | steps("crossing height", int(crossing[:-1]), 5)
        ),
        glide_path=int(fields["glide path"]),
        course_width=steps("course width", int(fields["course width"]) - 8000, 25),
        length_offset=steps("length offset", int(offset), 8) if offset.strip() else NO_LENGTH_OFFSET,
        hal=steps("HAL", int(fields["HAL"]), 2),
        val=steps("VAL", int(fields["VAL"]), 2),
    )
