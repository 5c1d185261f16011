"""A run of any length in a bounded number of time slots, each keeping the worst of its epochs."""

import math
from dataclasses import dataclass, field

from rtraim.gnss.time import DAY_S

MAX_SLOTS = 1200
LONGEST_GAP_S = DAY_S  # a longer one is closed up, like a jump back


@dataclass(slots=True)
class Slot:
    """Times count from the start of the run. `ranges` holds the least and greatest of each series."""

    start_s: float
    end_s: float
    marks: set[str]
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)

    def absorb(self, later: "Slot") -> None:
        """Take in the slot that follows."""
        self.end_s = later.end_s
        self.marks |= later.marks
        for name, (low, high) in later.ranges.items():
            own = self.ranges.get(name)
            if own is None:
                self.ranges[name] = low, high
            elif low < own[0] or high > own[1]:
                self.ranges[name] = min(low, own[0]), max(high, own[1])


class Timeline:
    """`start_s` is the GPS time of the first epoch, or None once time has stopped running on from there."""

    def __init__(self) -> None:
        self.slots: list[Slot] = []
        self.start_s: float | None = None
        self.merged = False
        self._width_s = 0.01
        self._last_s: float | None = None
        self._elapsed_s = 0.0

    def jumps_to(self, time_s: float) -> bool:
        """Whether this time would not run on from the last."""
        return self._last_s is not None and not 0 <= time_s - self._last_s <= LONGEST_GAP_S

    def add(
        self, time_s: float, interval_s: float | None, marks: set[str], values: dict[str, float]
    ) -> float:
        """One epoch, which lasts for the data's interval. Returns its time from the start of the run."""
        if self._last_s is None:
            self.start_s = time_s
        elif not self.jumps_to(time_s):
            self._elapsed_s += time_s - self._last_s
            if self.slots[-1].end_s == self.slots[-1].start_s:  # the interval was not yet known
                self.slots[-1].end_s += min(time_s - self._last_s, interval_s or math.inf)
        else:
            self.start_s, self._elapsed_s = None, self.slots[-1].end_s
        self._last_s = time_s
        ranges = {name: (value, value) for name, value in values.items()}
        self._append(Slot(self._elapsed_s, self._elapsed_s + (interval_s or 0.0), set(marks), ranges))
        while len(self.slots) > MAX_SLOTS:
            slots, self.slots = self.slots, []
            self._width_s *= 2
            for slot in slots:
                self._append(slot)
        return self._elapsed_s

    @property
    def span_s(self) -> float:
        """From the first epoch to the end of the last."""
        return (self.slots[-1].end_s if self.slots else 0.0) or 1.0

    def greatest(self, *names: str) -> float | None:
        """Of these series, over the whole run."""
        return max(self.highs(*names), default=None)

    def highs(self, *names: str) -> list[float]:
        """The greatest value of each of these series in each slot."""
        return [slot.ranges[name][1] for slot in self.slots for name in names if name in slot.ranges]

    def stretches(self, name: str) -> list[list[Slot]]:
        """The unbroken runs of slots that have a mark or a series."""
        runs: list[list[Slot]] = []
        before = None
        for slot in self.slots:
            if name in slot.marks or name in slot.ranges:
                unbroken = before and slot.start_s - before.end_s <= (before.end_s - before.start_s) / 2
                if not (unbroken and runs and runs[-1][-1] is before):
                    runs.append([])
                runs[-1].append(slot)
            before = slot
        return runs

    def spans_s(self, name: str) -> list[tuple[float, float]]:
        """The start and the end of each of those runs."""
        return [(run[0].start_s, run[-1].end_s) for run in self.stretches(name)]

    def _append(self, slot: Slot) -> None:
        if self.slots and self.slots[-1].start_s // self._width_s == slot.start_s // self._width_s:
            self.slots[-1].absorb(slot)
            self.merged = True
        else:
            self.slots.append(slot)
