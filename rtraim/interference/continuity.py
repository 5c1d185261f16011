"""Continuity: the position, the velocity and the clock must each follow from what they were."""

import math

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.gnss.epoch import LOCK_LOST
from rtraim.interference import aircraft, clock
from rtraim.interference.jumps import Jump, find_jumps
from rtraim.interference.ledger import Ledger
from rtraim.interference.observation import NO_DOUBT, Doubt, Meaning, Observation, Sign
from rtraim.interference.ordered import in_order, middle, spread
from rtraim.interference.parking import Parking, is_at_rest
from rtraim.interference.reach import TrustedFix, beyond_reach, is_well_tested
from rtraim.interference.steps import DOPPLER_SIGMA_MPS, LEAST_RANGES, Creep, Step, Trend
from rtraim.interference.witnesses import Witnesses
from rtraim.interference.wording import distance

LEAST_JUMP_M = 3.0  # a change of ephemerides moves the ranges by up to 2 m
LEAST_VELOCITY_STEP_MPS = 5.0
LEAST_SPREAD = 0.5  # a displacement spreads the ranges by at least this share of its length
LONGEST_STEP_S = 300.0  # beyond this, the lines of sight have turned too far to compare ranges
# A parked receiver that is at rest again has at most been carried a few paces. A longer gap in the data,
# though, may be a journey with the receiver off.
PACE_MPS, FEW_PACES_M, LONGEST_PARKED_GAP_S = 1.5, 7.0, 60.0
STAYED_SHARE = 0.25  # of a first move; a receiver that is under way goes further than this in the next step
CREEP_S, LONGEST_CREEP_STEP_S, CREEP_JUDGED_EVERY = 120.0, 2.0, 5


class ContinuityCheck:
    """After a jump, the sign stands until another jump has undone it."""

    def __init__(self) -> None:
        self.doubt = NO_DOUBT
        self.jumped = False  # at this epoch
        self._ledger, self._parking, self._clock = Ledger(), Parking(), clock.ClockSteps()
        self._time_s = -math.inf
        self._trusted: TrustedFix | None = None
        self._last: Witnesses | None = None  # the last epoch with enough ranges
        self._had_gap = self._had_outage = False  # since then
        self._trend: Trend | None = None
        self._creep: Creep | None = None
        self._departure_m: FloatArray | None = None  # from the parked place, while it may be a jump

    def assess(self, observation: Observation, now: Witnesses | None, *, trusted: bool) -> list[Sign]:
        """`trusted` says that the fix has passed its tests, with no constellation against it."""
        self.doubt, self.jumped = NO_DOUBT, False
        cautions = self._follow_time(observation)
        if now and now.count >= LEAST_RANGES:
            cautions += self._follow_ranges(now)
        else:
            self._had_outage = True
        if self.jumped:
            self._trusted = None
        if now and trusted and observation.fix and is_well_tested(observation.fix, len(now.letters)):
            self._follow_fix(TrustedFix(now.ranges, observation.fix), now.letters)
        if self._ledger.reason:
            return [Sign("continuity", Meaning.SPOOFING, self._ledger.reason)]
        return [Sign("continuity", Meaning.CAUTION, text) for text in cautions]

    def forget(self) -> None:
        """The spoofer has been seen to leave."""
        self._ledger.clear()

    def _follow_time(self, observation: Observation) -> list[str]:
        """Joined recordings and repeated data also step back, so that alone is no proof."""
        back_s, self._time_s = self._time_s - observation.epoch.time_s, observation.epoch.time_s
        self._had_gap |= not observation.step_s
        if back_s <= 0:
            return []
        self._last = self._trusted = None
        return [f"the time stepped back by {back_s:.6g} s"]

    def _follow_fix(self, now: TrustedFix, letters: str) -> None:
        last, self._trusted = self._trusted, now
        if last and (jump := beyond_reach(last, now)):
            seconds = now.ranges.time_s - last.ranges.time_s
            text = f"the position jumped by {distance(math.hypot(*jump[0]))} in {seconds:.3g} s"
            self._ledger.enter_jump(letters, letters, *jump, text)
            self.jumped = True

    def _follow_ranges(self, now: Witnesses) -> list[str]:
        trend, creep, cautions = self._trend, self._creep, []
        self._trend = self._creep = None
        if self._last and 0 < now.time_s - self._last.time_s <= LONGEST_STEP_S:
            step = Step.between(self._last, now, trend)
            if len(step.ordered_m) >= LEAST_RANGES:
                cautions = self._judge(step, creep)
            if self.doubt.horizontal_m:  # keep the last epoch, since the next may tell
                self._trend, self._creep, self._had_outage = trend, creep, True
                return cautions
            if not (step.has_doppler or self.jumped):
                self._trend = Trend(step.change_m / step.seconds, step.seconds)
        self._parking.follow(now, jumped=self.jumped)
        self._last, self._had_gap, self._had_outage, self._departure_m = now, False, False, None
        return cautions

    def _judge(self, step: Step, creep: Creep | None) -> list[str]:
        self._judge_position(step)
        cautions = [] if self.jumped or self._had_gap else self._judge_clock(step)
        if step.has_doppler:
            cautions += self._judge_rates(step)
            if step.seconds <= LONGEST_CREEP_STEP_S and not self.jumped:
                self._judge_creep(step.later, Creep.after(creep, step))
        return cautions

    def _judge_position(self, step: Step) -> None:
        spread_m, seconds = spread(step.ordered_m), step.seconds
        moving_m, parked_m = (
            LEAST_JUMP_M + step.manoeuvre_m,
            LEAST_JUMP_M + min(PACE_MPS * seconds, FEW_PACES_M),
        )
        parked = self._parking.is_parked and not (self._had_gap and seconds > LONGEST_PARKED_GAP_S)
        if parked and step.trend and self._judge_departure(step, parked_m):
            return
        if (
            parked
            and spread_m > LEAST_SPREAD * parked_m
            and is_at_rest(step.earlier)
            and is_at_rest(step.later)
        ):
            jumps = find_jumps(step.later, step.moved_m, step.range_variance_m2, parked_m)
        elif spread_m > LEAST_SPREAD * moving_m:
            variance_m2 = step.range_variance_m2 + step.rate_variance_m2
            jumps = find_jumps(step.later, step.unexplained_m, variance_m2, moving_m)
        else:
            return
        for jump in jumps:
            if jump.is_certain:
                self._enter(step.later, jump, f"the position jumped by {distance(jump.size)}")
            elif jump.letters == step.later.letters:
                self.doubt = _doubt_of(jump)

    def _judge_departure(self, step: Step, allowed_m: float) -> bool:
        """Whether a parked receiver may have jumped. With no Doppler, only the next epoch can tell."""
        moved_m, before_m = step.moved_m, self._departure_m
        if spread(in_order(moved_m)) <= LEAST_SPREAD * allowed_m:
            return False
        jump = next(iter(find_jumps(step.later, moved_m, step.range_variance_m2, allowed_m)), None)
        if jump is None or jump.letters != step.later.letters:
            return False
        if before_m is not None:
            if np.linalg.norm(jump.offset - before_m) > min(jump.tolerance, STAYED_SHARE * jump.size):
                return False
            if jump.is_certain:
                self._enter(step.later, jump, f"the position jumped by {distance(jump.size)}")
                return True
        self.doubt, self._departure_m = _doubt_of(jump), jump.offset
        return True

    def _judge_creep(self, now: Witnesses, creep: Creep) -> None:
        allowed_m = LEAST_JUMP_M + creep.allowed_m
        due = creep.steps % CREEP_JUDGED_EVERY == 0
        if due and spread(in_order(creep.unexplained_m)) > LEAST_SPREAD * allowed_m:
            for jump in find_jumps(now, creep.unexplained_m, creep.variance_m2(now), allowed_m):
                if jump.is_certain and jump.letters == now.letters:
                    self._enter(
                        now, jump, f"the position slid {distance(jump.size)} from where the Doppler takes it"
                    )
        self._creep = None if self.jumped or creep.seconds >= CREEP_S else creep

    def _enter(self, now: Witnesses, jump: Jump, text: str) -> None:
        self._ledger.enter_jump(
            jump.letters, now.letters, jump.offset @ now.view.rotation, jump.tolerance, text
        )
        self.jumped = True

    def _judge_clock(self, step: Step) -> list[str]:
        """A receiver that restarts sets its clock anew, so a step is proof only while it keeps its lock."""
        spread_m = spread(step.ordered_m)
        if spread_m > clock.LEAST_STEP_M and (parted := clock.parted(step)):
            return [parted]
        surprise = self._clock.surprise(middle(step.ordered_m), step.seconds, spread_m / LEAST_SPREAD)
        if surprise is None:
            return []
        text = f"the receiver's time stepped by {clock.microseconds(surprise[0])}"
        flags = step.later.epoch.lock_flags.take(step.later.ranges.selection.carrier_at[0])
        if self._had_outage or 2 * np.count_nonzero(flags & LOCK_LOST) > len(flags):
            return [text]
        self._ledger.enter_clock_step(*surprise, text)
        self.jumped = True
        return []

    def _judge_rates(self, step: Step) -> list[str]:
        allowed_mps = LEAST_VELOCITY_STEP_MPS + aircraft.MOST_ACCELERATION_MPS2 * step.seconds
        now, common_mps = step.later, middle(step.ordered_mps)
        if spread(step.ordered_mps) > LEAST_SPREAD * allowed_mps:
            variance = np.full_like(now.blank, 2 * DOPPLER_SIGMA_MPS**2)
            for jump in find_jumps(now, step.rate_change_mps, variance, allowed_mps):
                if jump.is_certain and jump.letters == now.letters:
                    text = f"the velocity changed by {jump.size:.0f} m/s in {step.seconds:.3g} s"
                    self._ledger.enter_velocity_step(text, with_jump=self.jumped)
                    self.jumped = True
        elif not self._had_gap and clock.is_drift_step(common_mps, step.seconds, allowed_mps):
            return [f"the receiver's clock changed its rate by {clock.microseconds(common_mps)} a second"]
        return []


def _doubt_of(jump: Jump) -> Doubt:
    east_m, north_m, up_m = jump.offset.tolist()
    return Doubt(math.hypot(east_m, north_m) + jump.tolerance, abs(up_m) + jump.tolerance)
