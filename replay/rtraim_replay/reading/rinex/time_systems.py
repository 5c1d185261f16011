"""From the time in which a file or a constellation counts to GPS time."""

import math
import re
from typing import NamedTuple, Self

from rtraim.errors import InputError
from rtraim.gnss.constellations import BEIDOU, CONSTELLATIONS
from rtraim.gnss.time import DAY_S, WEEK_S, leap_seconds, nearest_week
from rtraim_replay.reading.rinex.text import DamageError, labelled

# The constellation whose time each name stands for. QZSS and NavIC time are steered to GPS's.
_LETTERS = {"GPS": "G", "QZS": "G", "IRN": "G", "GAL": "E", "BDT": "C", "BDS": "C", "GLO": "R", "UTC": "R"}
_MAX_LEAP_SECONDS = 127
_WEEK_MODULUS = 256  # of the week in which a leap second is announced


class LeapHeader(NamedTuple):
    """A header's LEAP SECONDS, as GPS time less UTC, and the change that it announces."""

    count_s: int
    next_count_s: int = 0
    week: int = 0
    day: int = 0  # the change comes at its end; Sunday is 1

    @classmethod
    def read(cls, lines: list[bytes]) -> Self | None:
        """None if there is none, or a zero from a receiver that did not know. Raises `DamageError`."""
        contents = labelled(lines, b"LEAP SECONDS")
        if not contents or not contents[0].strip():
            return None
        numbers = [int(number) for number in re.findall(r"(\d{1,6})(?:\.0*)?", contents[0])]
        if not re.match(r" *\+?\d", contents[0]) or numbers[0] > _MAX_LEAP_SECONDS:
            raise DamageError("LEAP SECONDS is unreadable")
        count_s, next_count_s, week, day = numbers if len(numbers) == 4 else (numbers[0], 0, 0, 0)
        if re.search("BD[ST]", contents[0]):  # which counts its days from 0
            behind_s = int(BEIDOU.behind_gps_s or 0)
            return cls(count_s + behind_s, next_count_s + behind_s, week + BEIDOU.first_gps_week, day + 1)
        return cls(count_s, next_count_s, week, day) if count_s else None

    def change_s(self, near_s: float) -> float:
        """The GPS time of the announced change; inf if there is none."""
        if abs(self.next_count_s - self.count_s) != 1:
            return math.inf
        week = nearest_week(self.week % _WEEK_MODULUS, _WEEK_MODULUS, near_s)
        return week * WEEK_S + self.day * DAY_S + self.next_count_s

    def at(self, utc_s: float) -> int | None:
        """The count at a UTC time; None if it is behind the built-in table, as a stale header is."""
        has_changed = 0 <= utc_s + self.next_count_s - self.change_s(utc_s) < WEEK_S
        if has_changed:
            return self.next_count_s
        return self.count_s if self.count_s >= leap_seconds(utc_s) else None


class TimeSystem(NamedTuple):
    """How written times become GPS time."""

    behind_gps_s: float | None = 0.0  # None for UTC, in which RINEX gives GLONASS's times
    leap: LeapHeader | None = None

    @classmethod
    def of(cls, letter: str, leap: LeapHeader | None = None) -> Self:
        """A constellation's own time. Any other letter, such as M for a mixed file, means GPS time."""
        return cls(CONSTELLATIONS[letter].behind_gps_s if letter in CONSTELLATIONS else 0.0, leap)

    @classmethod
    def named(cls, name: str, source: object, leap: LeapHeader | None = None) -> Self:
        if name not in _LETTERS:
            raise InputError(f"{source}: unknown time system {name} in TIME OF FIRST OBS")
        return cls.of(_LETTERS[name], leap)

    def gps_time_s(self, written_s: float) -> float:
        if self.behind_gps_s is not None:
            return written_s + self.behind_gps_s
        stated_s = self.leap.at(written_s) if self.leap else None
        return written_s + leap_seconds(
            written_s + leap_seconds(written_s + leap_seconds(written_s)), stated_s
        )
