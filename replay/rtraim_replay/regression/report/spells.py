"""When something was so, in a bounded list that leaves nothing out: close spells share an entry."""

from itertools import pairwise
from typing import NamedTuple


class Spell(NamedTuple):
    """An unbroken stretch of time, or an instant. Seconds count from the start of the run."""

    start_s: float
    end_s: float
    first_utc: str | None
    text: str

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


class Spells(NamedTuple):
    """One spell, or several in a row."""

    first: Spell
    longest: Spell
    last: Spell
    times: int
    duration_s: float

    @classmethod
    def of(cls, spell: Spell) -> "Spells":
        return cls(spell, spell, spell, 1, spell.duration_s)

    def joined(self, later: "Spells") -> "Spells":
        longest = max(self.longest, later.longest, key=lambda spell: spell.duration_s)
        return Spells(
            self.first, longest, later.last, self.times + later.times, self.duration_s + later.duration_s
        )


def join_closest(entries: list[Spells]) -> None:
    """Join the neighbours that together span least, so a flicker folds and a long spell keeps its entry."""
    spans_s = [later.last.end_s - earlier.first.start_s for earlier, later in pairwise(entries)]
    index = spans_s.index(min(spans_s))
    entries[index : index + 2] = [entries[index].joined(entries[index + 1])]
