"""What the checks are given at each epoch, and what they give back."""

from enum import Enum
from typing import NamedTuple

from rtraim.gnss.epoch import Epoch
from rtraim.positioning.least_squares import Fix
from rtraim.positioning.ranges import Ranges, View


class Observation(NamedTuple):
    """One epoch, after fault detection and exclusion."""

    epoch: Epoch  # raw, with every signal
    step_s: float  # since the last epoch; 0 after a gap or a jump of the time
    ranges: Ranges | None  # of every satellite with a range and an ephemeris, whether in the levels or not
    view: View | None  # those ranges, linearised near the position
    fix: Fix | None  # the monitor's own
    passed: bool  # whether that fix passed its tests
    excluded: tuple[str, ...]  # satellites, and constellations by their letters
    reported: tuple["Sign", ...] = ()  # those of the epoch's `Hearsay`


class Meaning(Enum):
    """What a sign says."""

    DOUBT = "doubt"  # it only explains why the levels have been raised
    JAMMING = "jamming"
    CAUTION = "caution"  # spoofing would explain it, but so would an accident
    SPOOFING = "spoofing"  # no accident explains it


class Sign(NamedTuple):
    """One thing that a check has seen. A check repeats a sign of spoofing until it has seen the end of it."""

    check: str  # the check's key in the config
    meaning: Meaning
    text: str


class Hearsay(NamedTuple):
    """What the records other than epochs say at one epoch."""

    signs: tuple[Sign, ...] = ()
    unauthentic: frozenset[str] = frozenset()  # satellites whose navigation data the receiver found forged


class Doubt(NamedTuple):
    """How far from the fix the receiver may be, by ranges that cannot yet be called false."""

    horizontal_m: float = 0.0
    vertical_m: float = 0.0

    def widened(self, *others: "Doubt") -> "Doubt":
        return Doubt(*map(max, zip(self, *others, strict=True)))


NO_DOUBT = Doubt()
