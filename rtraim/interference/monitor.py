"""The interference monitor: it runs the checks, and gives the latch what they have seen."""

import math
from typing import NamedTuple

import numpy as np
from msgspec import Struct, field, structs

from rtraim import messages
from rtraim.config import Config
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import ReceiverInterference
from rtraim.integrity.araim.assessment import CANDIDATE_P_CONST
from rtraim.interference.agreement import AgreementCheck
from rtraim.interference.anomaly import Anomaly, Doubt, Vector, vector
from rtraim.interference.authentication import AuthenticationCheck, OsnmaEvidence, time_caution
from rtraim.interference.disputes import carried
from rtraim.interference.latch import MEMORY_S, Evidence, Latch
from rtraim.interference.motion import MotionCheck
from rtraim.interference.navigation import NavigationCheck
from rtraim.interference.power import PowerCheck, heard_constellations
from rtraim.interference.receiver import ReceiverCheck
from rtraim.interference.series import Witnesses
from rtraim.osnma.authenticator import Authenticity
from rtraim.positioning.ranges import Ranges
from rtraim.positioning.timeline import Step

JITTER = 0.01  # of the interval
RHYTHM_STEPS = 8  # tags that have kept their rhythm for so long are the only time there is


class Finding(NamedTuple):
    """What the checks make of one epoch."""

    interference: messages.Interference | None = None  # None with every check off and no suspicion
    doubts: tuple[Doubt, ...] = ()
    wait: str | None = None  # why there can be no service until more is known
    unauthentic: frozenset[str] = frozenset()  # satellites whose navigation data are forged
    is_time_confirmed: bool = True
    suspect_since_s: float | None = None  # at the epoch when a suspicion ends: the last time before it
    authenticity: Authenticity | None = None  # None with the mode `off`
    needs_authentication: bool = False


class History(Struct):
    """What the checks compare the next epoch with."""

    time_s: float | None = None  # the latest confirmed tag
    tag_s: float = 0.0  # the last epoch's, confirmed or not
    is_confirmed: bool = False
    interval_s: float = 0.0
    rhythm_steps: int = 0
    position_m: Vector = ()  # of the last epoch, if its ranges were explained
    agreement: AgreementCheck = field(default_factory=AgreementCheck)
    motion: MotionCheck = field(default_factory=MotionCheck)
    power: PowerCheck = field(default_factory=PowerCheck)
    navigation: NavigationCheck = field(default_factory=NavigationCheck)
    receiver: ReceiverCheck = field(default_factory=ReceiverCheck)
    authentication: AuthenticationCheck = field(default_factory=AuthenticationCheck)


class InterferenceMemory(Struct):
    """All that one epoch leaves for the next, as plain data."""

    latch: Latch = field(default_factory=Latch)
    history: History = field(default_factory=History)


class InterferenceMonitor:
    """A check that is turned off raises nothing, but may still answer what a saved latch holds."""

    def __init__(self, config: Config, saved: InterferenceMemory | None = None) -> None:
        self.memory = saved or InterferenceMemory()
        self._is_resuming = saved is not None
        self._enabled = {check for check, is_on in structs.asdict(config.interference).items() if is_on}
        self._enabled |= set() if config.osnma_mode == "off" else {"authentication"}
        self._needs_authentication = config.osnma_mode == "require"
        self._mask_rad = math.radians(config.signals.mask_deg)
        self._excludable = {letter for letter, s in config.support().items() if s.p_const > CANDIDATE_P_CONST}
        self._audible = {letter for letter in CONSTELLATIONS if config.signal_setting(letter) != "off"}

    def take(self, word: ReceiverInterference) -> None:
        if "receiver" in self._enabled:
            self.memory.history.receiver.take(word)

    def assess(
        self,
        epoch: Epoch,
        step: Step,
        ranges: Ranges | None,
        leap_s: int | None,
        authenticity: Authenticity | None = None,
    ) -> Finding:
        """Judge the next epoch, even one with no usable satellite."""
        if not (self._enabled or self.memory.latch.suspicion):
            return Finding()
        evidence, doubts = self._observe(epoch, step, ranges, leap_s, authenticity)
        latch, history = self.memory.latch, self.memory.history
        ended = latch.update(evidence, self._enabled)
        if ended:  # what the spoofer's time has left would keep a dispute alive
            history.agreement, history.navigation = AgreementCheck(), NavigationCheck()
            history.authentication = AuthenticationCheck()  # the true signals' first tags are still to come
        unseen = [one for one in latch.standing if one.kind == "dispute" and one.time_s != evidence.time_s]
        doubts += [carried(dispute, evidence.now) for dispute in unseen] if evidence.now else []
        seen = [anomaly for anomaly in evidence.anomalies if anomaly.check in self._enabled]
        waits = [anomaly for anomaly in seen + latch.standing if anomaly.kind in ("band", "wait")]
        return Finding(
            self._report(seen + waits + time_caution(authenticity)),
            tuple(doubts),
            waits[0].text if waits else None,
            history.receiver.unauthentic.union(authenticity.failures.out if authenticity else ()),
            history.is_confirmed,
            ended.since_s if ended else None,
            authenticity,
            self._needs_authentication,
        )

    def _observe(
        self,
        epoch: Epoch,
        step: Step,
        ranges: Ranges | None,
        leap_s: int | None,
        authenticity: Authenticity | None,
    ) -> tuple[Evidence, list[Doubt]]:
        time_s, history = float(epoch.time_s), self.memory.history
        since_s = time_s - history.tag_s
        is_in_rhythm = math.isclose(since_s, history.interval_s, rel_tol=JITTER)
        step_s, steps = (since_s, history.rhythm_steps + 1) if is_in_rhythm else (step.seconds, 0)
        near_m = np.array(history.position_m) if history.position_m and step_s else None
        now = Witnesses.of(ranges, near_m, self._mask_rad) if ranges else None
        is_explained = now is not None and now.explanation.is_explained
        # A time tag is a claim until the ranges agree with it, or it follows a confirmed one in rhythm.
        is_confirmed = is_explained or (is_in_rhythm and history.is_confirmed) or steps >= RHYTHM_STEPS
        anomalies = self._follow_time(time_s) if is_confirmed else []

        history, is_suspected = self.memory.history, self.memory.latch.suspicion is not None
        history.tag_s, history.is_confirmed, history.rhythm_steps = time_s, is_confirmed, steps
        history.interval_s = step.interval_s or history.interval_s
        history.position_m = vector(now.position_m) if now and is_explained else ()
        confirmed_s = time_s if history.time_s is None else history.time_s
        # A wild tag puts every range far out, but at the start nothing tells it from a spoofer.
        is_doubted = history.time_s is not None and not is_confirmed
        agreement = history.agreement.observe(now, self._excludable, is_time_doubted=is_doubted)
        motion = history.motion.observe(
            now, step_s, self._excludable, is_confirmed=is_confirmed, agreed=bool(agreement.near)
        )
        anomalies += agreement.anomalies + motion.anomalies
        anomalies += history.power.observe(epoch, step_s, may_learn=not is_suspected)
        authenticated = authenticity.fresh if authenticity else frozenset()
        anomalies += history.navigation.observe(
            confirmed_s, ranges if is_confirmed else None, leap_s, self._excludable, authenticated
        )
        anomalies += history.receiver.observe(step_s)
        osnma = OsnmaEvidence()
        if authenticity:
            osnma = history.authentication.observe(
                epoch, step_s, authenticity, now if is_suspected and agreement.united else None
            )
        evidence = Evidence(
            time_s=confirmed_s,
            step_s=step_s,
            anomalies=[*anomalies, *osnma.anomalies],
            now=now,
            agreement=agreement,
            unseen_m=motion.unseen_m,
            heard=heard_constellations(epoch),
            drowned=history.power.drowned & self._audible,
            bands_back={band for band, one in history.power.bands.items() if one.is_back},
            lacks_osnma=osnma.lacks_osnma,
            is_authentic=osnma.is_authentic,
        )
        return evidence, [doubt for doubt in agreement.doubts + motion.doubts if doubt.check in self._enabled]

    def _follow_time(self, time_s: float) -> list[Anomaly]:
        """Take in a confirmed tag. Joined recordings also step back, so that alone is no proof."""
        memory, is_resuming, self._is_resuming = self.memory, self._is_resuming, False
        back_s = 0.0 if memory.history.time_s is None else memory.history.time_s - time_s
        if is_resuming and back_s > 0:  # this is not the stream that was saved
            memory.history, back_s = History(), 0.0
            memory.latch = memory.latch if memory.latch.suspicion else Latch()
        if abs(back_s) > MEMORY_S and not memory.latch.suspicion:  # the sky may be another by now
            memory.history.power = PowerCheck()
        memory.history.time_s = time_s
        text = f"the time stepped back by {back_s:.6g} s"
        return [Anomaly("continuity", "caution", text)] if back_s > 0 else []

    def _report(self, seen: list[Anomaly]) -> messages.Interference:
        """The cause of a suspicion comes first, and what the checks cannot see comes last."""
        suspicion = self.memory.latch.suspicion
        meanings = {anomaly.meaning for anomaly in seen}
        told = [suspicion.cause] if suspicion else []
        told += sorted(
            (one for one in seen if one.meaning != "doubt"), key=lambda one: one.meaning == "blind"
        )
        evidence = (messages.Evidence(one.check, one.text, one.meaning == "blind") for one in told)
        return messages.Interference(
            "indicated" if "jamming" in meanings else "none",
            "suspected" if suspicion else "indicated" if "caution" in meanings else "none",
            tuple(dict.fromkeys(evidence)),
        )
