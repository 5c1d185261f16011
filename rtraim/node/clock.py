"""Data time against real time: pacing recorded epochs, and noticing live ones that are late or wrong."""

import math
import time
from collections import deque
from typing import NamedTuple

GAP_INTERVALS = 3.0  # a longer step between epochs is a gap
LONGEST_FIRST_STEP_S = 60.0  # with nothing to compare it with, a longer one is taken for a gap
MAX_CATCH_UP_S = 1.0
LATE_S = 2.0
CLOCK_DRIFT = 1e-3  # the most that the computer's clock may gain on GPS time; twice what NTP will slew


def now_s() -> float:
    """Real seconds from an arbitrary start."""
    if hasattr(time, "CLOCK_BOOTTIME"):  # Linux's monotonic clock stands still while the computer sleeps
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


class Cadence:
    """The usual interval between epochs: the least of the last few steps, so that a gap does not count."""

    def __init__(self) -> None:
        self.last_s: float | None = None
        self._steps_s: deque[float] = deque(maxlen=3)

    @property
    def interval_s(self) -> float | None:
        """None until there has been a step forward."""
        return min(self._steps_s, default=None)

    def step(self, time_s: float) -> float:
        """Note an epoch. Returns the time since the one before, which is 0 for the first."""
        step_s = 0.0 if self.last_s is None else time_s - self.last_s
        self.last_s = time_s
        if step_s > 0:
            self._steps_s.append(min(step_s, LONGEST_FIRST_STEP_S) if not self._steps_s else step_s)
        return step_s


class Pacer:
    """Schedules epochs at `speed` times real time. A gap or a jump back takes one usual interval."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._cadence = Cadence()
        self._due_s = -math.inf

    def delay_s(self, time_s: float, now_s: float) -> float:
        """How long to wait before the epoch at `time_s`."""
        step_s = self._cadence.step(time_s)
        usual_s = self._cadence.interval_s or 0.0
        if not 0 <= step_s <= GAP_INTERVALS * usual_s:
            step_s = usual_s
        self._due_s += step_s / self._speed
        if self._due_s < now_s - MAX_CATCH_UP_S:  # after a stall, go on from here instead of in a burst
            self._due_s = now_s
        return max(0.0, self._due_s - now_s)


class _Arrival(NamedTuple):
    time_s: float
    now_s: float
    late_s: float
    is_confirmed: bool


class Lateness:
    """How much later than the promptest epoch so far another one is, on whichever link they came.

    It needs no synchronised clock, and so cannot see a delay that was there from the start.
    """

    def __init__(self) -> None:
        self._last: _Arrival | None = None

    def measure_s(self, time_s: float, now_s: float, *, is_confirmed: bool = False) -> float:
        """Note that the epoch at `time_s` arrived now. Ranges that give a tested position confirm its time.

        Once one has, no unconfirmed time is a base for the next. Until then, a jump back may be the
        receiver's clock being set right.
        """
        last, late_s = self._last, 0.0
        if last is not None:
            late_s = last.late_s
            if last.is_confirmed or time_s >= last.time_s:
                drift = CLOCK_DRIFT if last.late_s <= LATE_S else 0.0  # waiting never ends a delay
                late_s = max(late_s + (now_s - last.now_s) * (1 - drift) - (time_s - last.time_s), 0.0)
        if is_confirmed or not (last and last.is_confirmed):
            self._last = _Arrival(time_s, now_s, late_s, is_confirmed)
        return late_s
