"""The interference monitor: it runs the checks, and weighs what they have seen."""

import math
from collections import Counter
from itertools import compress
from typing import NamedTuple

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.config import Config
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.navigation import LeapSeconds
from rtraim.gnss.records import ReceiverInterference, Record
from rtraim.integrity.araim.assessment import CANDIDATE_P_CONST
from rtraim.interference.agreement import AgreementCheck
from rtraim.interference.continuity import ContinuityCheck
from rtraim.interference.latch import SILENCE, Latch, Suspicion, Testimony
from rtraim.interference.navigation import LeapSecondCheck, NavigationCheck
from rtraim.interference.observation import NO_DOUBT, Doubt, Hearsay, Meaning, Observation, Sign
from rtraim.interference.power import PowerCheck
from rtraim.interference.receiver import ReceiverCheck
from rtraim.interference.witnesses import Witnesses
from rtraim.messages import Evidence, Interference

SAME_PLACE_M = 10.0
BREAK_MEMORY_S = 10.0  # the power and the position of a spoofer that leaves change within this time
# One fault of the ranges can raise a caution in each of the other checks, but not in these.
RADIO_CHECKS = frozenset({"power", "receiver"})
_CLEAN = Interference()


class Finding(NamedTuple):
    """The verdict on one epoch."""

    interference: Interference
    suspect_since_s: float | None = None  # at the one epoch when a suspicion clears: the last time before it
    # While constellations dispute the position, the protection levels must reach what each side says.
    doubt: Doubt = NO_DOUBT
    hint: Doubt = NO_DOUBT  # of such a dispute: the levels reach it as far as the alert limits allow


class InterferenceMonitor:
    """Give it every record in order: epochs to `hearsay` and then `assess`, and the others to `take`."""

    def __init__(self, config: Config) -> None:
        self._enabled = config.interference
        self._mask_rad = math.radians(config.signals.mask_deg)
        excludable = {letter for letter, s in config.support().items() if s.p_const > CANDIDATE_P_CONST}
        self._audible = {letter for letter in CONSTELLATIONS if config.signal_setting(letter) != "off"}
        # With the agreement check off, these cannot testify, and are awaited only while they are drowned.
        self._mute = set() if self._enabled.agreement else self._audible - set(config.constellations())
        self._agreement = AgreementCheck(excludable)
        self._continuity = ContinuityCheck()
        self._power = PowerCheck()
        self._navigation = NavigationCheck(excludable)
        self._leap_seconds = LeapSecondCheck()
        self._receiver = ReceiverCheck()
        self._latch = Latch()
        self._time_s: float | None = None
        self._trusted_m: FloatArray | None = None
        self._since_break_s = math.inf

    def take(self, record: Record) -> None:
        """Take in a record that is not an epoch."""
        if isinstance(record, ReceiverInterference) and self._enabled.receiver:
            self._receiver.take(record)
        elif isinstance(record, LeapSeconds) and self._enabled.navigation:
            self._leap_seconds.take(record)

    def hearsay(self, time_s: float) -> Hearsay:
        """What those records say at the next epoch."""
        signs = *self._leap_seconds.signs(time_s), *self._receiver.signs(time_s)
        return Hearsay(signs, self._receiver.unauthentic)

    def assess(self, observation: Observation) -> Finding:
        """Judge the next epoch, even one with no usable satellite."""
        time_s = observation.epoch.time_s
        last_s, self._time_s = time_s if self._time_s is None else self._time_s, time_s
        signs, testimony = self._run_checks(observation, abs(time_s - last_s))
        cleared_s = None
        if suspicion := self._latch.suspicion:
            cleared_s = self._review(suspicion, observation, signs, testimony)
        elif proof := _proof(signs) or (
            self._enabled.agreement and self._latch.relapse(observation.epoch, testimony)
        ):
            self._latch.suspect(last_s, proof, _proving(signs))
        elif observation.passed and observation.fix:
            self._trusted_m = observation.fix.ecef_m
            self._latch.note_witnesses(time_s, testimony)
        doubts = self._agreement.doubt, self._continuity.doubt, self._power.doubt
        doubt = NO_DOUBT if doubts.count(NO_DOUBT) == len(doubts) else NO_DOUBT.widened(*doubts)
        return Finding(self._report(signs), cleared_s, doubt, self._agreement.hint)

    def _run_checks(self, observation: Observation, elapsed_s: float) -> tuple[list[Sign], Testimony]:
        enabled, suspected, signs = self._enabled, self._latch.suspicion is not None, []
        now = Witnesses.of(observation, self._mask_rad)
        if enabled.agreement:
            signs += self._agreement.assess(observation, now, closely=suspected)
        testimony = self._agreement.testimony if enabled.agreement else _testimony_of_fix(observation)
        if enabled.continuity:
            signs += self._continuity.assess(
                observation, now, trusted=observation.passed and testimony.agreed
            )
        broke = self._continuity.jumped or not (observation.step_s and testimony.agreed)
        self._since_break_s = 0.0 if broke else self._since_break_s + elapsed_s
        if enabled.power:
            let_go = suspected and (
                self._since_break_s < BREAK_MEMORY_S or self._is_where_trusted(observation)
            )
            signs += self._power.assess(observation.epoch, elapsed_s, let_go=let_go)
        if enabled.navigation:
            signs += self._navigation.assess(observation.epoch.time_s, observation.ranges)
        return [*signs, *observation.reported], testimony

    def _review(
        self, suspicion: Suspicion, observation: Observation, signs: list[Sign], testimony: Testimony
    ) -> float | None:
        """If the suspicion ends at this epoch, return the time of the last epoch before it."""
        if suspicion.has_ended_in_a_jump(_proving(signs)):
            self._continuity.forget()
        suspicion.awaited = (suspicion.awaited - self._mute) | (self._power.drowned & self._audible)
        proven = _proof(signs) is not None
        suspicion.follow(testimony.united, observation.step_s, broke=not self._since_break_s, proven=proven)
        if suspicion.is_refuted or suspicion.is_over:
            for check in (self._agreement, self._continuity, self._power, self._navigation):
                check.forget()
        if not suspicion.is_over:
            return None
        self._latch.end(observation.epoch.time_s, suspicion)
        return suspicion.since_s

    def _report(self, signs: list[Sign]) -> Interference:
        suspicion = self._latch.suspicion
        if not signs and not suspicion:
            return _CLEAN
        meanings = {sign.meaning for sign in signs}
        cause = [suspicion.cause] if suspicion else []
        return Interference(
            "indicated" if Meaning.JAMMING in meanings else "none",
            "suspected" if cause else "indicated" if Meaning.CAUTION in meanings else "none",
            tuple(Evidence(sign.check, sign.text) for sign in dict.fromkeys(cause + signs)),
        )

    def _is_where_trusted(self, observation: Observation) -> bool:
        if self._trusted_m is None or observation.fix is None:
            return False
        return bool(np.linalg.norm(observation.fix.ecef_m - self._trusted_m) < SAME_PLACE_M)


def _testimony_of_fix(observation: Observation) -> Testimony:
    """With the agreement check off, the satellites of a fix that has passed its tests agree."""
    ranges, fix = observation.ranges, observation.fix
    if not (ranges and fix and observation.passed):
        return SILENCE
    counts = Counter(name[0] for name in compress(ranges.selection.satellites, fix.used))
    return Testimony({letter: count - 4 for letter, count in counts.items() if count >= 4}, True)


def _proving(signs: list[Sign]) -> set[str]:
    """The checks that have a sign of spoofing."""
    return {sign.check for sign in signs if sign.meaning is Meaning.SPOOFING}


def _proof(signs: list[Sign]) -> Sign | None:
    """A sign that no accident explains, or cautions from two checks that no one accident explains."""
    if not signs:
        return None
    for sign in signs:
        if sign.meaning is Meaning.SPOOFING:
            return sign
    cautions = {sign.check: sign for sign in signs if sign.meaning is Meaning.CAUTION}
    return next(iter(cautions.values())) if len(cautions) > 1 and RADIO_CHECKS & cautions.keys() else None
