"""What RINEX 2 and 3 share in sorting an epoch's lines into a row for each satellite."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from rtraim_replay.reading.rinex.observation_header import ObservationHeader
from rtraim_replay.reading.rinex.text import Group, RinexText

ID_WIDTH = 3
SATELLITE_ID = re.compile(rb"[A-Z][ \d]\d")
HEADER_LABEL = re.compile(rb".{56,200}[A-Z]{3}")


class Rows(NamedTuple):
    """A row is a satellite's id and its fields, as RINEX 3 writes them."""

    rows: list[bytes]
    line_numbers: Sequence[int]
    doubtful: bool = False  # the lines did not add up


class RowFinder(ABC):
    """Finds the rows of each epoch of one file."""

    def __init__(self, text: RinexText, header: ObservationHeader) -> None:
        self._text, self._header = text, header

    @abstractmethod
    def find(self, group: Group, count: int, after_count: bytes) -> Rows:
        """The first line announces `count` satellites, and ends in `after_count`. Raises `DamageError`."""

    def _report_stray(self, number: int, lines: list[bytes]) -> None:
        """Header lines among them still count, since the damage may be to their event's first line."""
        if any(map(HEADER_LABEL.match, lines)):
            self._header.update(number, lines)
        self._text.stray(number, lines)
