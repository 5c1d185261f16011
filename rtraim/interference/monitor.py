"""The interference monitor: it runs the checks, and weighs what they have seen."""

import math
from typing import NamedTuple

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.config import Config
from rtraim.gnss.records import ReceiverInterference, Record
from rtraim.integrity.araim.assessment import CANDIDATE_P_CONST
from rtraim.interference.agreement import AgreementCheck
from rtraim.interference.continuity import ContinuityCheck
from rtraim.interference.latch import PROBATION_S, Suspicion
from rtraim.interference.navigation import NavigationCheck
from rtraim.interference.observation import Meaning, Observation, Sign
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
    unauthentic: frozenset[str] = frozenset()  # satellites to take out
    suspect_since_s: float | None = None  # at the one epoch when a suspicion clears: the last time before it
    # While constellations dispute the position, the protection levels must reach what each side says.
    least_hpl_m: float = 0.0
    least_vpl_m: float = 0.0


class InterferenceMonitor:
    """Give it every record in order: epochs to `assess`, and all the others to `take`."""

    def __init__(self, config: Config) -> None:
        self._enabled = config.interference
        self._mask_rad = math.radians(config.signals.mask_deg)
        excludable = {letter for letter, s in config.support().items() if s.p_const > CANDIDATE_P_CONST}
        self._agreement = AgreementCheck(excludable)
        self._continuity = ContinuityCheck()
        self._power = PowerCheck()
        self._navigation = NavigationCheck(excludable)
        self._receiver = ReceiverCheck()
        self._suspicion: Suspicion | None = None
        self._time_s: float | None = None
        self._trusted_m: FloatArray | None = None
        self._since_break_s = math.inf

    @property
    def unauthentic(self) -> frozenset[str]:
        """The satellites whose navigation data the receiver has found to be forged."""
        return self._receiver.unauthentic

    def take(self, record: Record) -> None:
        """Take in a record that is not an epoch."""
        if isinstance(record, ReceiverInterference) and self._enabled.receiver:
            self._receiver.take(record)

    def assess(self, observation: Observation) -> Finding:
        """Judge the next epoch, even one with no usable satellite."""
        time_s = observation.epoch.time_s
        last_s, self._time_s = time_s if self._time_s is None else self._time_s, time_s
        signs = self._run_checks(observation, abs(time_s - last_s))
        cleared_s = self._follow_suspicion(observation, signs, last_s)
        doubt = self._agreement.doubt.widened(self._continuity.doubt)
        return Finding(self._report(signs), self.unauthentic, cleared_s, *doubt)

    def _run_checks(self, observation: Observation, elapsed_s: float) -> list[Sign]:
        enabled, signs = self._enabled, []
        now = Witnesses.of(observation, self._mask_rad) if enabled.agreement or enabled.continuity else None
        if enabled.agreement:
            signs += self._agreement.assess(observation, now, closely=self._suspicion is not None)
        if enabled.continuity:
            signs += self._continuity.assess(observation, now, trusted=self._is_trusted(observation))
        broke = self._continuity.jumped or not (observation.step_s and self._united(observation))
        self._since_break_s = 0.0 if broke else self._since_break_s + elapsed_s
        if enabled.power:
            let_go = self._suspicion is not None and (
                self._since_break_s < BREAK_MEMORY_S or self._is_where_trusted(observation)
            )
            signs += self._power.assess(observation.epoch, elapsed_s, let_go=let_go)
        if enabled.navigation:
            signs += self._navigation.assess(observation.ranges)
        return signs + self._receiver.signs(elapsed_s)

    def _follow_suspicion(self, observation: Observation, signs: list[Sign], last_s: float) -> float | None:
        """Raise, hold or clear it. When it clears, return the time of the last epoch before it."""
        proof, suspicion = _proof(signs), self._suspicion
        if suspicion is None:
            if proof:
                self._suspicion = Suspicion(last_s, proof)
            elif observation.passed and observation.fix:
                self._trusted_m = observation.fix.ecef_m
            return None
        united = self._united(observation)
        if suspicion.is_refuted(united, observation.step_s, broke=not self._since_break_s):
            for check in (self._agreement, self._continuity, self._power, self._navigation):
                check.forget()
        suspicion.quiet_s = suspicion.quiet_s + observation.step_s if united and not proof else 0.0
        if round(suspicion.quiet_s, 1) < PROBATION_S:
            return None
        self._suspicion = None
        return suspicion.since_s

    def _report(self, signs: list[Sign]) -> Interference:
        if not signs and not self._suspicion:
            return _CLEAN
        meanings = {sign.meaning for sign in signs}
        cause = [self._suspicion.cause] if self._suspicion else []
        return Interference(
            "indicated" if Meaning.JAMMING in meanings else "none",
            "suspected" if cause else "indicated" if Meaning.CAUTION in meanings else "none",
            tuple(Evidence(sign.check, sign.text) for sign in dict.fromkeys(cause + signs)),
        )

    def _united(self, observation: Observation) -> str:
        """The letters of the constellations that agree on the position; none unless all do."""
        if self._enabled.agreement:
            return self._agreement.united
        ranges, fix = observation.ranges, observation.fix
        if not (ranges and fix and observation.passed):
            return ""
        letters = [name[0] for name, used in zip(ranges.selection.satellites, fix.used, strict=True) if used]
        return "".join(letter for letter in dict.fromkeys(letters) if letters.count(letter) > 3)

    def _is_trusted(self, observation: Observation) -> bool:
        return observation.passed and bool(self._united(observation))

    def _is_where_trusted(self, observation: Observation) -> bool:
        if self._trusted_m is None or observation.fix is None:
            return False
        return bool(np.linalg.norm(observation.fix.ecef_m - self._trusted_m) < SAME_PLACE_M)


def _proof(signs: list[Sign]) -> Sign | None:
    """A sign that no accident explains, or cautions from two checks that no one accident explains."""
    cautions = {sign.check: sign for sign in signs if sign.meaning is Meaning.CAUTION}
    for sign in signs:
        if sign.meaning is Meaning.SPOOFING:
            return sign
    return next(iter(cautions.values())) if len(cautions) > 1 and RADIO_CHECKS & cautions.keys() else None
