"""The suspicion of spoofing. It latches, since a spoofer that has won looks perfectly consistent."""

import math
from collections import Counter
from typing import NamedTuple

from rtraim.gnss.epoch import Epoch
from rtraim.interference.observation import Meaning, Sign
from rtraim.interference.strengths import RANK, strengths
from rtraim.interference.wording import constellation_names

PROBATION_S = 30.0  # a frame of navigation data
SETTLING_S = 10.0  # a receiver takes about this long to find all that it can hear
MEMORY_S = 900.0  # in this time few satellites set, so a witness that falls silent has been silenced
SOLID_REDUNDANCY = 2  # a constellation with fewer spare satellites may lose its position as they set


class Testimony(NamedTuple):
    """What the constellations say at one epoch."""

    redundancy: dict[str, int]  # of each that can give a position alone, by its letter
    agreed: bool  # all the ranges agree

    @property
    def united(self) -> set[str]:
        return set(self.redundancy) if self.agreed else set()


SILENCE = Testimony({}, False)


class Suspicion:
    """It follows which constellations back the suspect position, to know a fresh witness when one comes."""

    def __init__(self, since_s: float, cause: Sign, proving: set[str], awaited: set[str]) -> None:
        self.since_s, self.cause = since_s, cause
        self._proving = proving  # the checks that had a sign of spoofing at the last epoch
        self.awaited = awaited  # the witnesses from before, and any that are drowned: all must be heard
        self._quiet_s = self._vouched_s = self._agreed_s = 0.0
        self._backed_s: Counter[str] = Counter()
        self._backers: set[str] | None = None  # as of the last break in the position
        self.fresh_witnesses: set[str] = set()

    def follow(self, united: set[str], step_s: float, *, broke: bool, proven: bool) -> None:
        """Take in an epoch. `proven` says that some check still has a sign of spoofing."""
        if broke and self._agreed_s >= SETTLING_S:
            self._backers = {
                letter for letter, time_s in self._backed_s.items() if time_s > self._agreed_s / 2
            }
        self.fresh_witnesses = united - self._backers if self._backers and united > self._backers else set()
        self._vouched_s = self._vouched_s + step_s if self.fresh_witnesses else 0.0
        if united and not self.fresh_witnesses:
            self._agreed_s += step_s
            self._backed_s.update(dict.fromkeys(united, step_s))
        is_quiet = united and united >= self.awaited and not proven
        self._quiet_s = self._quiet_s + step_s if is_quiet else 0.0

    def has_ended_in_a_jump(self, proving: set[str]) -> bool:
        """Whether a first jump has come just as the power fell back, which is how a drag-off ends."""
        before, self._proving = self._proving, proving
        return before - proving >= {"power"} and proving - before == {"continuity"}

    @property
    def is_refuted(self) -> bool:
        """Since a break in the position, a constellation that the spoofer lacked has agreed with it."""
        return self._vouched_s >= SETTLING_S

    @property
    def is_over(self) -> bool:
        return round(self._quiet_s, 1) >= PROBATION_S


class Latch:
    """Raises and ends suspicions, and remembers the witnesses in between."""

    def __init__(self) -> None:
        self.suspicion: Suspicion | None = None
        self._solid_s: dict[str, float] = {}  # when each constellation last was a solid witness
        self._guarantors: set[str] = set()  # the fresh witnesses on whose word the last suspicion ended
        self._ended_s = -math.inf

    def note_witnesses(self, time_s: float, testimony: Testimony) -> None:
        for letter, redundancy in testimony.redundancy.items():
            if redundancy >= SOLID_REDUNDANCY:
                self._solid_s[letter] = time_s

    def relapse(self, epoch: Epoch, testimony: Testimony) -> Sign | None:
        """A spoofer that was just here is taken to be back if only the signals that it had remain."""
        heard, is_recent = testimony.redundancy.keys(), abs(epoch.time_s - self._ended_s) < MEMORY_S
        if not (is_recent and heard and self._guarantors) or self._guarantors & heard:
            return None
        # They may only lack the ephemerides that were dropped when the suspicion ended.
        if any(
            group.letter in self._guarantors and s.healthy > RANK for group, s in strengths(epoch).items()
        ):
            return None
        names = constellation_names(self._guarantors)
        text = f"the signals of {names}, which ended the last suspicion, are lost again"
        return Sign("agreement", Meaning.SPOOFING, text)

    def suspect(self, since_s: float, cause: Sign, proving: set[str]) -> None:
        awaited = {letter for letter, time_s in self._solid_s.items() if abs(since_s - time_s) < MEMORY_S}
        self.suspicion = Suspicion(since_s, cause, proving, awaited)

    def end(self, time_s: float, suspicion: Suspicion) -> None:
        self.suspicion, self._guarantors, self._ended_s = None, suspicion.fresh_witnesses, time_s
