"""What a monitor keeps across a restart, as plain data."""

from typing import Any

import msgspec
from msgspec import Struct

from rtraim.interference import InterferenceMemory
from rtraim.osnma.authenticator import OsnmaMemory
from rtraim.positioning.doppler import DopplerSigns
from rtraim.positioning.navigation_store import SavedNavigation


class MonitorState(Struct):
    """Stored state files are made of these structs, so a field may be added but never renamed or removed."""

    interference: InterferenceMemory
    exclusions: frozenset[str]
    doppler: DopplerSigns
    navigation: SavedNavigation
    osnma: OsnmaMemory | None = None


def plain_data(saved: Struct) -> Any:
    """As it will be read back from JSON, numpy's scalars included, so that a checksum of the two agrees."""
    text = msgspec.json.encode(saved, order="deterministic", enc_hook=lambda number: number.item())
    return msgspec.json.decode(text)
