"""From one epoch to the next: how much of each range's change its Doppler does not explain."""

from typing import NamedTuple, Self

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from rtraim.interference import aircraft
from rtraim.interference.ordered import in_order, middle, spread
from rtraim.interference.witnesses import Witnesses, slow_change_share

MILLISECOND_M = SPEED_OF_LIGHT_MPS / 1000
LEAST_RANGES = 6  # a position, a clock, and two to test them with
DOPPLER_SIGMA_MPS = 0.05
DOPPLER_LAG_S = 0.5  # some receivers give the mean of the last second
DOPPLER_BIAS_MPS = 0.2  # a lasting error of the velocity, from reflections
RANGE_ACCELERATION_SIGMA_MPS2 = 0.06  # from the satellites' own motion, which gives up to 0.2

_Rows = list[int] | None  # each satellite's row in the earlier epoch, or -1; None if they are the same


class Trend(NamedTuple):
    """The mean range rates of the step before, which stand in where there is no Doppler."""

    rate_mps: FloatArray
    seconds: float


class Step(NamedTuple):
    """Arrays have a value for each of the later epoch's satellites, NaN if it is not known."""

    earlier: Witnesses
    later: Witnesses
    seconds: float
    rows: _Rows
    trend: Trend | None  # None if the Doppler was used
    change_m: FloatArray  # with no whole milliseconds of the clock, like the next
    unexplained_m: FloatArray
    ordered_m: list[float]
    rate_change_mps: FloatArray
    ordered_mps: list[float]

    @classmethod
    def between(cls, earlier: Witnesses, later: Witnesses, trend: Trend | None) -> Self:
        rows, seconds = _rows(earlier, later), later.time_s - earlier.time_s
        change_m = later.ranges.range_m - _aligned(earlier.ranges.range_m + earlier.blank, rows) + later.blank
        last_mps = later.ranges.range_rate_mps
        rate_change_mps = last_mps - _aligned(earlier.ranges.range_rate_mps, rows) + later.blank
        ordered_mps = in_order(rate_change_mps)
        if trend is None or len(ordered_mps) >= LEAST_RANGES:
            trend, rate_mps = None, last_mps + later.ranges.states.clock_rate_mps - 0.5 * rate_change_mps
        else:
            rate_mps = _aligned(trend.rate_mps, rows)
        unexplained_m = change_m - rate_mps * seconds
        ordered_m = in_order(unexplained_m)
        if milliseconds := round(middle(ordered_m) / MILLISECOND_M):
            # The clock has stepped, so that much less time has really passed.
            clock_m = milliseconds * (MILLISECOND_M - rate_mps / 1000)
            change_m, unexplained_m = change_m - clock_m, unexplained_m - clock_m
            ordered_m = in_order(unexplained_m)
        return cls(
            earlier, later, seconds, rows, trend,
            change_m, unexplained_m, ordered_m, rate_change_mps, ordered_mps,
        )  # fmt: skip

    @property
    def has_doppler(self) -> bool:
        return len(self.ordered_mps) >= LEAST_RANGES

    @property
    def manoeuvre_m(self) -> float:
        """How much an aircraft's manoeuvres can leave unexplained."""
        if self.trend:
            return aircraft.swerved_m(self.seconds, self.trend.seconds)
        change_mps = min(spread(self.ordered_mps), aircraft.MOST_ACCELERATION_MPS2 * self.seconds)
        return aircraft.strayed_m(self.seconds) + change_mps * min(self.seconds / 2, DOPPLER_LAG_S)

    @property
    def rate_variance_m2(self) -> float:
        """What the errors of the rates add to the variance of what is unexplained."""
        if self.trend:
            return (
                RANGE_ACCELERATION_SIGMA_MPS2 * self.seconds * (self.seconds + self.trend.seconds) / 2
            ) ** 2
        return (DOPPLER_SIGMA_MPS * self.seconds) ** 2

    @property
    def range_variance_m2(self) -> FloatArray:
        fast_m2 = self.later.view.noise_variance_m2 + _aligned(self.earlier.view.noise_variance_m2, self.rows)
        return fast_m2 + slow_change_share(self.seconds) * self.later.slow_variance_m2

    @property
    def moved_m(self) -> FloatArray:
        """Each range's change by the receiver's motion and clock alone. It needs no Doppler."""
        earlier, later = self.earlier, self.later
        misfit_change_m = later.misfit_m - _aligned(earlier.misfit_m, self.rows)
        return misfit_change_m - later.along_m(later.position_m - earlier.position_m)


class Creep(NamedTuple):
    """The sum of consecutive steps, in which ranges that slide past their Doppler show."""

    steps: int
    seconds: float
    unexplained_m: FloatArray
    allowed_m: float

    @classmethod
    def after(cls, before: Self | None, step: Step) -> Self:
        """Each step must be so short that the velocity changes one way only."""
        allowed_m = (spread(step.ordered_mps) + DOPPLER_BIAS_MPS) * step.seconds
        if before is None:
            return cls(1, step.seconds, step.unexplained_m, allowed_m)
        unexplained_m = _aligned(before.unexplained_m, step.rows) + step.unexplained_m
        return cls(
            before.steps + 1, before.seconds + step.seconds, unexplained_m, before.allowed_m + allowed_m
        )

    def variance_m2(self, now: Witnesses) -> FloatArray:
        slow_m2 = slow_change_share(self.seconds) * now.slow_variance_m2
        return 2 * now.view.noise_variance_m2 + slow_m2 + DOPPLER_SIGMA_MPS**2 * self.seconds


def _rows(earlier: Witnesses, later: Witnesses) -> _Rows:
    before, after = earlier.ranges.selection.tracks, later.ranges.selection.tracks
    if before is after or before == after:
        return None
    rows = {track: row for row, track in enumerate(before)}
    return [rows.get(track, -1) for track in after]


def _aligned(values: FloatArray, rows: _Rows) -> FloatArray:
    """An earlier epoch's values in a later one's order."""
    return values if rows is None else np.concatenate([values, [np.nan]]).take(rows)
