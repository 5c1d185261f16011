"""Turning solutions and events into numbered alerts.

Bad news is raised at once. Good news must hold for a while first, so that a marginal case makes no flood.
"""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.messages import NOISE_ADVICE, Solution, Source, State, newly_excluded
from rtraim.node.messages import Alert, AlertKind, Severity, host_time_utc

BETTER_FALLBACK_HOLD_S = 10.0
INDICATION_HOLD_S = 30.0  # a sweeping jammer, or one passed behind buildings, comes and goes within seconds
DEFAULT_INTERVAL_S = 1.0

_STATE_SEVERITY: dict[State, Severity] = {
    "available": "info",
    "unavailable": "caution",
    "alert": "warning",
    "no_fix": "warning",
    "no_data": "warning",
}
_EVENT_SEVERITY: dict[AlertKind, Severity] = {  # the rest are `info`
    "cause": "warning",
    "fallback": "caution",
    "exclusion": "caution",
    "jamming": "caution",
    "spoofing": "caution",
    "noise": "caution",
    "link_lost": "warning",
    "late": "warning",
    "conflict": "warning",
    "output_failed": "caution",
    "memory_restored": "warning",
    "memory_reset": "caution",
    "memory_lost": "warning",
    "refused": "caution",
    "expired": "caution",
}
_LEVELS = ("none", "indicated", "suspected")  # of interference, from the least

_NEVER_AUTHENTICATED = False, None, None
_FOR_THE_OPERATOR = ("wrong_time", "do_not_use", "alert")  # OSNMA's statuses that no wait may mend

_Threat = Literal["jamming", "spoofing"]
_ENDED: dict[_Threat, AlertKind] = {"jamming": "jamming_ended", "spoofing": "spoofing_ended"}


class _Fallback(NamedTuple):
    """The fallback in force. A better one sorts first."""

    hal_m: float = math.inf
    val_m: float = math.inf
    operation: str = ""

    @classmethod
    def of(cls, solution: Solution) -> "_Fallback":
        lesser = solution.fallback
        if lesser is None or lesser.state != "available":
            return cls()
        return cls(lesser.hal_m, lesser.val_m or math.inf, lesser.operation)


class _Hold:
    """Times how long good news has held, in seconds of data."""

    def __init__(self, needed_s: float) -> None:
        self._needed_s, self._held_s = needed_s, 0.0

    def is_over(self, is_good: bool, solution: Solution) -> bool:
        self._held_s = self._held_s + (solution.interval_s or DEFAULT_INTERVAL_S) if is_good else 0.0
        if self._held_s < self._needed_s:
            return False
        self._held_s = 0.0
        return True


class Alerts:
    """Remembers what was last announced, to tell what has changed."""

    def __init__(self, node: str, source: Source, run: str | None = None) -> None:
        self._node, self._source, self._run = node, source, run
        self._state: State | None = None
        self._cause: str | None = None
        self._fallback, self._fallback_hold = _Fallback(), _Hold(BETTER_FALLBACK_HOLD_S)
        self._levels = dict.fromkeys(_ENDED, "none")
        self._level_holds = {threat: _Hold(INDICATION_HOLD_S) for threat in _ENDED}
        self._excluded: set[str] = set()
        self._authentication: tuple[bool, str | None, str | None] = _NEVER_AUTHENTICATED
        self._is_noisy = False
        self.count = 0

    def changes(self, solution: Solution) -> Iterator[Alert]:
        """The alerts that this solution raises. The one about its state comes last."""
        for satellite in solution.readmitted:
            yield self.event("readmission", f"{satellite} readmitted", solution, satellite)
        for satellite in newly_excluded(solution, self._excluded):
            yield self.event("exclusion", _exclusion_text(satellite, solution), solution, satellite)
        for threat in _ENDED:
            yield from self._interference_change(threat, solution)
        yield from self._authentication_change(solution)
        yield from self._noise_change(solution)
        if solution.state != self._state:
            yield self._state_change(solution)
        elif solution.state == "alert" and solution.cause != self._cause:
            yield self.event("cause", f"alert: {solution.reason}", solution)
        else:
            yield from self._fallback_change(solution)
        self._state, self._cause = solution.state, solution.cause

    def event(
        self, kind: AlertKind, text: str, solution: Solution | None = None, satellite: str | None = None
    ) -> Alert:
        """The next alert. One raised by a solution carries its time and state."""
        self.count += 1
        alert = Alert(
            node=self._node,
            seq=self.count,
            kind=kind,
            severity=_EVENT_SEVERITY.get(kind, "info"),
            text=text,
            host_time_utc=host_time_utc(),
            satellite=satellite,
            source=self._source,
            run=self._run,
        )
        if solution is not None:
            alert.time_utc, alert.solution_seq = solution.time_utc, solution.seq
            alert.state, alert.reason = solution.state, solution.reason
        return alert

    def _state_change(self, solution: Solution) -> Alert:
        self._fallback, self._fallback_hold = _Fallback.of(solution), _Hold(BETTER_FALLBACK_HOLD_S)
        text = solution.state.replace("_", " ")
        if solution.state in ("available", "unavailable"):
            text = f"{solution.operation} {text}"
        if solution.reason:
            text += f": {solution.reason}"
        if self._fallback.operation:
            text += f"; {self._fallback.operation} is available"
        alert = self.event("state", text, solution)
        alert.severity, alert.previous_state = _STATE_SEVERITY[solution.state], self._state
        return alert

    def _fallback_change(self, solution: Solution) -> Iterator[Alert]:
        before, now = self._fallback, _Fallback.of(solution)
        has_held = self._fallback_hold.is_over(now < before, solution)
        if now == before or (now < before and before.operation and not has_held):
            return
        self._fallback, self._fallback_hold = now, _Hold(BETTER_FALLBACK_HOLD_S)
        text = (
            f"{now.operation} is available as the fallback" if now.operation else "no fallback is available"
        )
        alert = self.event("fallback", text, solution)
        if now < before:
            alert.severity = "info"
        yield alert

    def _interference_change(self, threat: _Threat, solution: Solution) -> Iterator[Alert]:
        if solution.interference is None:  # no measurements are no news
            return
        before, now = self._levels[threat], getattr(solution.interference, threat)
        is_less = _LEVELS.index(now) < _LEVELS.index(before)
        has_held = self._level_holds[threat].is_over(is_less, solution)
        # The Monitor latches a suspicion itself, so the end of one needs no further wait.
        if now == before or (is_less and before != "suspected" and not has_held):
            return
        self._levels[threat] = now
        if now == "none":
            yield self.event(_ENDED[threat], f"{threat} is no longer {before}", solution)
            return
        evidence = solution.interference.evidence_text
        alert = self.event(threat, f"{threat} {now}" + (f": {evidence}" if evidence else ""), solution)
        if now == "suspected":
            alert.severity = "warning"
        yield alert

    def _noise_change(self, solution: Solution) -> Iterator[Alert]:
        if solution.noise is None or solution.noise.high == self._is_noisy:
            return
        self._is_noisy = solution.noise.high
        if self._is_noisy:
            yield self.event("noise", NOISE_ADVICE, solution)
        else:
            yield self.event("noise_ended", "the receiver's noise is near the error model again", solution)

    def _authentication_change(self, solution: Solution) -> Iterator[Alert]:
        """A tag counts for two minutes, so no further wait is needed."""
        if (osnma := solution.authentication) is None:
            return
        is_on, change = osnma.reason is None, None if osnma.key_status == "nominal" else osnma.key_status
        now = is_on, osnma.status if osnma.status in _FOR_THE_OPERATOR else None, change
        before, self._authentication = self._authentication, now
        if now == before:
            return
        text = (
            f"is authenticating, with the time {osnma.time}"
            if is_on
            else f"is not authenticating: {osnma.reason}"
        )
        text += f"; Galileo announces: {change.replace('_', ' ')}" if change else ""
        alert = self.event("authentication", f"OSNMA {text}", solution)
        alert.severity = "info" if is_on else "caution"
        yield alert


def _exclusion_text(satellite: str, solution: Solution) -> str:
    """With the figures of the epoch's detection, by the chosen operation's tests or a fallback's."""
    each = solution.diagnostics, solution.fallback and solution.fallback.diagnostics
    found = [one for why in each if why for one in why.detections if one.id in (satellite, satellite[0])]
    if not found:
        return f"{satellite} excluded"
    detection = max(found, key=lambda one: one.threshold_m is not None)
    if detection.id == satellite:
        text = f"{satellite} excluded: its range is off by {detection.error_m:.1f} m"
    else:
        whole = CONSTELLATIONS[detection.id].name
        text = f"{satellite} excluded with all of {whole}: ranges are off by up to {detection.error_m:.1f} m"
    return text + ("" if detection.threshold_m is None else f", threshold {detection.threshold_m:.1f} m")
