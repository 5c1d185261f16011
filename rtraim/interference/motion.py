"""Continuity: the position, the velocity and the clock must each follow from what they were."""

import math
from collections.abc import Set
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from rtraim.interference.anomaly import Anomaly, Doubt, Place, Vector, distance, vector
from rtraim.interference.clock import ClockCheck
from rtraim.interference.displacement import Explanation
from rtraim.interference.jumps import (
    DOPPLER_LAG_S,
    LEAST_JUMP_M,
    Anchor,
    Comparison,
    Motion,
    Velocity,
    beyond_reach,
)
from rtraim.interference.series import Witnesses

# A receiver is parked once it has stayed within a few paces for longer than a wait at traffic lights.
FEW_PACES_M, PARKED_AFTER_S, AT_REST_MPS = 10.0, 120.0, 0.3
JOURNEY_S, UNWATCHED_JOURNEY_S = 300.0, 60.0  # a longer outage, or gap in the data, may have been one
SLIDE_S, LONGEST_SLIDE_STEP_S = 120.0, 2.0  # within a step, the velocity must change one way only


class Slide(Struct):
    """Where the Doppler has taken the receiver since an anchor."""

    anchor: Anchor
    moved_m: Vector = (0.0, 0.0, 0.0)
    allowed_m: float = LEAST_JUMP_M


class Continuity(NamedTuple):
    anomalies: list[Anomaly]
    doubts: list[Doubt]
    unseen_m: float = 0.0  # the largest jump that may have gone unseen since the last anchor


class MotionCheck(Struct):
    """A receiver that has never been seen to move counts as parked from the start."""

    watched_s: float = 0.0
    last: Anchor | None = None
    trusted: Anchor | None = None  # the last whose ranges agreed, with satellites to spare
    trend: Velocity | None = None  # the mean of an earlier step, which stands in for the Doppler
    slide: Slide | None = None
    place_m: Vector = ()  # where the receiver has stayed,
    arrived_s: float = 0.0  # and since when
    departure_m: Vector = ()  # from there, while that may be a jump
    clock: ClockCheck = field(default_factory=ClockCheck)

    def observe(
        self, now: Witnesses | None, step_s: float, excludable: Set[str], *, is_confirmed: bool, agreed: bool
    ) -> Continuity:
        """`step_s` is 0 after a break in the time tags. An unconfirmed tag proves nothing."""
        self.watched_s += step_s
        if now is None or now.explanation.whole.redundancy + now.explanation.faults < 2:
            return Continuity([_blind("cannot see: too few ranges")], [])
        here = Anchor(now.baseline(), vector(now.position_m), Velocity.from_doppler(now), self.watched_s)
        notes = [] if here.doppler else [_blind("cannot see small jumps: no usable Doppler")]
        notes += [] if is_confirmed else [_blind("cannot see: the time tag is not confirmed")]

        step = self._compare(now, here, self.last)
        if not (step and step.left.is_explained):  # whatever garbled the last epoch must not hide a jump
            longer = self._compare(now, here, self.trusted)
            step = longer if longer and longer.left.is_explained else step
        step, jumps = self._judge(here, step) if step else (None, [])
        if not is_confirmed or any(jump.meaning == "doubt" for jump in jumps):
            return Continuity(notes, [_doubt(now, jump) for jump in jumps])  # the next epoch may tell

        if step:
            jumps = step.velocity_step(here.doppler) or jumps or self._follow_slide(here, step)
            notes += [] if jumps else self._follow_clock(here, step, step_s)
        is_trusted = agreed and _is_well_tested(now.explanation)
        if is_trusted and self.trusted and not jumps:
            jumps = beyond_reach(self.trusted, here)
        self._move_on(now, here, has_jumped=bool(jumps), is_trusted=is_trusted)
        # A constellation that can fail as a whole may jump by accident, until the others follow it.
        jumps = [replace(j, meaning="doubt") if j.sides and j.sides[0] in excludable else j for j in jumps]
        return Continuity(jumps + notes, [], step.expected.allowed_m if step else math.inf)

    def _compare(self, now: Witnesses, here: Anchor, anchor: Anchor | None) -> Comparison | None:
        if anchor is None:
            return None
        expected = Motion.between(anchor, here, self.trend)
        if self._is_parked(anchor, here):
            expected = Motion(np.zeros(3), min(expected.allowed_m, FEW_PACES_M))
        return Comparison.of(now, anchor, expected)

    def _is_parked(self, anchor: Anchor, here: Anchor) -> bool:
        seconds = abs(here.time_s - anchor.time_s)
        if seconds > JOURNEY_S or seconds - (here.watched_s - anchor.watched_s) > UNWATCHED_JOURNEY_S:
            return False
        has_stayed = abs(anchor.time_s - self.arrived_s) >= PARKED_AFTER_S
        speeds_mps = [math.hypot(*one.doppler.mps) for one in (anchor, here) if one.doppler]
        is_at_rest = max(speeds_mps) < AT_REST_MPS if speeds_mps else self.trend is not None
        return has_stayed and is_at_rest

    def _judge(self, here: Anchor, step: Comparison) -> tuple[Comparison | None, list[Anomaly]]:
        """With no Doppler, only the next epoch can tell whether a parked receiver has jumped or set off."""
        jumps = step.jumps()
        has_moved = jumps and jumps[0].kind == "position" and self._is_parked(step.anchor, here)
        if not has_moved or (here.doppler and step.anchor.doppler):
            return step, jumps
        jump = jumps[0]
        if not (self.departure_m and step.left.whole.agrees):
            self.departure_m = self.departure_m or jump.offset_m
            return step, [replace(jump, meaning="doubt")]
        if math.dist(jump.offset_m, self.departure_m) <= min(
            jump.tolerance_m, math.hypot(*jump.offset_m) / 4
        ):
            return step, jumps
        self.arrived_s = step.anchor.time_s
        under_way = self._compare(step.now, here, step.anchor)
        return under_way, under_way.jumps() if under_way else []

    def _follow_slide(self, here: Anchor, step: Comparison) -> list[Anomaly]:
        """Ranges that slide past their Doppler."""
        slide, self.slide = self.slide or Slide(step.anchor), None
        first, last = step.anchor.doppler, here.doppler
        if not (first and last and step.anchor is self.last and 0 < step.seconds <= LONGEST_SLIDE_STEP_S):
            return []
        moved_m = slide.moved_m + np.add(first.mps, last.mps) / 2 * step.seconds
        lag_m = math.dist(first.mps, last.mps) * max(step.seconds, DOPPLER_LAG_S)
        allowed_m = slide.allowed_m + lag_m + last.error_mps * step.seconds
        if here.time_s - slide.anchor.time_s < SLIDE_S:
            self.slide = Slide(slide.anchor, vector(moved_m), allowed_m)
        whole = Comparison.of(step.now, slide.anchor, Motion(moved_m, allowed_m))
        for jump in whole.jumps() if whole else ():
            if (jump.kind, jump.meaning) == ("position", "spoofing"):
                slid = distance(math.hypot(*jump.offset_m))
                return [replace(jump, text=f"the position slid {slid} from where the Doppler takes it")]
        return []

    def _follow_clock(self, here: Anchor, step: Comparison, step_s: float) -> list[Anomaly]:
        """Over a step in which the position has not jumped. That step becomes the trend."""
        now, anchor, seconds = step.now, step.anchor, step.seconds
        if seconds <= 0 or not step.left.whole.agrees:
            return []
        if _is_well_tested(step.left):
            moved_m = step.expected.moved_m + step.left.whole.offset @ now.rotation
            self.trend = Velocity(now.time_s - seconds / 2, vector(moved_m / seconds))
        has_gap = here.watched_s - anchor.watched_s <= seconds - step_s
        if has_gap or anchor.baseline.misfits.keys().isdisjoint(now.tracks):  # other signals, other delays
            self.clock.drift_mps = None
            return []
        first, last = anchor.doppler, here.doppler
        drifts_mps = (first.drift_mps, last.drift_mps) if first and last else None
        is_locked = math.isclose(seconds, step_s) and 2 * sum(now.lock_lost.tolist()) <= len(now.tracks)
        return self.clock.observe(step.left, seconds, drifts_mps, is_locked=is_locked)

    def _move_on(self, now: Witnesses, here: Anchor, *, has_jumped: bool, is_trusted: bool) -> None:
        """A jump is no motion: the receiver is as parked as it was, wherever it now seems to be."""
        self.last, self.departure_m = here, ()
        if has_jumped:
            self.trusted, self.slide, self.place_m = None, None, ()
        if is_trusted:
            self.trusted = here
        if now.explanation.is_explained:
            self.place_m = self.place_m or here.position_m
            if math.dist(here.position_m, self.place_m) > FEW_PACES_M:
                self.place_m, self.arrived_s = here.position_m, here.time_s


def _is_well_tested(series: Explanation) -> bool:
    """With fewer spare satellites, ranges in a street can agree and be a kilometre out."""
    return series.whole.redundancy >= 3 + series.faults


def _blind(text: str) -> Anomaly:
    return Anomaly("continuity", "blind", text)


def _doubt(now: Witnesses, jump: Anomaly) -> Doubt:
    before = Place(now.position_m - jump.offset_m, jump.tolerance_m, jump.tolerance_m)
    return Doubt("continuity", jump.text, (before,))
