"""Steps of the receiver's clock, as the ranges show them."""

import math

from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from rtraim.interference.ordered import in_order, middle, spread
from rtraim.interference.steps import MILLISECOND_M, Step
from rtraim.interference.wording import constellation_names

# A crystal's drift wanders by a few parts in 1e9 a second when it is warmed or shaken.
DRIFT_WANDER_MPS2 = 1.0
# Receivers step their clocks by whole milliseconds, or steer them in steps of tens of nanoseconds.
LEAST_STEP_M = 100.0
LEAST_DRIFT_STEP_MPS = 30.0  # 0.1 ppm, several times a crystal's own rare jumps
STEP_SIGMAS = 10.0
LEAST_IN_STEP = 4  # ranges that must step alike to speak for their constellation
LEARNING_STEPS, MEMORY_STEPS = 5, 20


class ClockSteps:
    """Some receivers' code and Doppler follow different clocks, so what is usual has to be learnt."""

    def __init__(self) -> None:
        self._usual_mps = self._variance_m2ps2 = 0.0
        self._count = 0

    def surprise(self, unexplained_m: float, seconds: float, allowed_m: float) -> tuple[float, float] | None:
        """The step and its tolerance, if the clock cannot have made it. Otherwise the clock is learnt."""
        step_m = unexplained_m - self._usual_mps * seconds
        noise_m = STEP_SIGMAS * math.sqrt(self._variance_m2ps2) * seconds
        tolerance_m = LEAST_STEP_M + allowed_m + noise_m + DRIFT_WANDER_MPS2 * seconds**2 / 4
        if self._count >= LEARNING_STEPS and abs(step_m) > tolerance_m:
            return step_m, tolerance_m
        self._count += 1
        gain, rate_mps = 1 / min(self._count, MEMORY_STEPS), step_m / seconds
        self._usual_mps += gain * rate_mps
        if self._count > 1:
            self._variance_m2ps2 += gain * (rate_mps**2 - self._variance_m2ps2)
        return None


def is_drift_step(change_mps: float, seconds: float, allowed_mps: float) -> bool:
    return abs(change_mps) > allowed_mps + LEAST_DRIFT_STEP_MPS + DRIFT_WANDER_MPS2 * seconds


def parted(step: Step) -> str | None:
    """Words for one constellation's time stepping against another's. The position does not suffer by it."""
    roster, steps_m = step.later.roster, {}
    for letters, members in zip(roster.subset_letters, roster.subsets, strict=True):
        if len(letters) == 1:
            own_m = in_order(step.unexplained_m[members > 0])
            if len(own_m) >= LEAST_IN_STEP and spread(own_m) < LEAST_STEP_M / 4:
                steps_m[letters] = math.remainder(middle(own_m), MILLISECOND_M)
    if (apart_m := max(steps_m.values(), default=0) - min(steps_m.values(), default=0)) < LEAST_STEP_M:
        return None
    one, other = (constellation_names(extreme(steps_m, key=steps_m.__getitem__)) for extreme in (min, max))
    return f"the times of {one} and {other} parted by {microseconds(apart_m)}"


def microseconds(range_m: float) -> str:
    return f"{abs(range_m) / SPEED_OF_LIGHT_MPS * 1e6:.3g} µs"
