"""The account of the jumps that have been seen. A spoofer has left when they are undone."""

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.gnss.constellations import CONSTELLATIONS


class _Sum:
    """Jumps added up. Once one has taken the sum back to zero, within their tolerances, nothing is left."""

    def __init__(self) -> None:
        self._sum_m: FloatArray | float = 0.0
        self._tolerance_m = 0.0

    def __bool__(self) -> bool:
        return self._tolerance_m > 0

    def add(self, jump_m: FloatArray | float, tolerance_m: float) -> None:
        before_m = float(np.linalg.norm(self._sum_m))
        self._sum_m, self._tolerance_m = self._sum_m + jump_m, self._tolerance_m + tolerance_m
        if np.linalg.norm(self._sum_m) < min(self._tolerance_m, before_m / 2):
            self._sum_m = self._tolerance_m = 0.0


class Ledger:
    """`reason` describes the first jump that is still to be undone; it is None if there is none."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.reason: str | None = None
        self._positions = {letter: _Sum() for letter in CONSTELLATIONS}
        self._clock = _Sum()
        self._is_displaced = self._velocity_has_stepped = False

    def enter_jump(
        self, letters: str, tracked: str, jump_m: FloatArray, tolerance_m: float, text: str
    ) -> None:
        """Some of the tracked constellations have jumped. That may be a fault, until all have followed."""
        for letter in CONSTELLATIONS if letters == tracked else letters:
            self._positions[letter].add(jump_m, tolerance_m)
        if all(self._positions[letter] for letter in tracked):
            self._is_displaced, self.reason = True, self.reason or text
        elif self._is_displaced and not any(self._positions[letter] for letter in tracked):
            self.clear()

    def enter_clock_step(self, step_m: float, tolerance_m: float, text: str) -> None:
        self._clock.add(step_m, tolerance_m)
        if self._clock:
            self.reason = self.reason or text
        elif not (self._is_displaced or self._velocity_has_stepped):
            self.reason = None

    def enter_velocity_step(self, text: str, *, with_jump: bool) -> None:
        """A false track then parts from the true one unseen, and ends in a second such step with a jump."""
        if self._velocity_has_stepped and with_jump:
            self.clear()
        else:
            self._velocity_has_stepped, self.reason = True, self.reason or text
