"""The alerts that the page lists. Repeats are folded, and a standing warning of spoofing stays on top."""

import re
from collections import deque
from dataclasses import dataclass

from msgspec import Struct

from rtraim.display.incoming import Alert
from rtraim.display.publishers import Identity

ENTRIES_KEPT = 30
DELIVERIES_REMEMBERED = 100
FOLD_WITHIN_S = 60.0
MAX_SATELLITES_NAMED = 12
_VERBS = {"exclusion": "excluded", "readmission": "readmitted"}
_FIGURES = re.compile(r"\(.*|[\d.,]+")


class Entry(Struct):
    severity: str
    text: str
    time_utc: str | None
    is_host_time: bool  # the event had no epoch, so the time is by the node's computer
    count: int  # of the alerts that it stands for; the text is the latest's
    publisher: str | None  # if it is not the one on show
    is_standing: bool


@dataclass(eq=False)
class _Folded:
    alert: Alert  # the latest
    heard_s: float
    count: int = 1
    satellites: tuple[str, ...] = ()


class AlertLog:
    """Every `now_s` is from one monotonic clock."""

    def __init__(self) -> None:
        self._folded: list[_Folded] = []  # newest first
        self._delivered: deque[Alert] = deque(maxlen=DELIVERIES_REMEMBERED)
        self._spoofing: _Folded | None = None  # the last warning of it, which is never pushed out
        self._is_spoofing_standing = False

    def add(self, alert: Alert, now_s: float) -> bool:
        """Returns whether it is new, since QoS 1 may deliver twice."""
        if alert in self._delivered:
            return False
        self._delivered.append(alert)
        spoofing = self._spoofing.alert if self._spoofing else None
        if spoofing and _identity(spoofing) == _identity(alert):
            if alert.kind in ("state", "cause") and alert.solution_seq == spoofing.solution_seq:
                return True  # it repeats the warning, word for word
            self._is_spoofing_standing &= alert.kind not in ("spoofing", "spoofing_ended")
        folded = self._fold(alert, now_s)
        if (alert.kind, alert.severity) == ("spoofing", "warning"):
            self._spoofing, self._is_spoofing_standing = folded, True
        if len(self._folded) > ENTRIES_KEPT:
            self._folded.remove(next(one for one in reversed(self._folded) if one is not self._spoofing))
        return True

    def entries(self, on_show: Identity | None) -> list[Entry]:
        """Newest first, after a standing warning."""
        entries = [self._entry(folded, on_show) for folded in self._folded]
        return sorted(entries, key=lambda entry: not entry.is_standing)

    def _fold(self, alert: Alert, now_s: float) -> _Folded:
        folded, subject = _Folded(alert, now_s), _subject(alert)
        for earlier in self._folded:
            if now_s - earlier.heard_s <= FOLD_WITHIN_S and _subject(earlier.alert) == subject:
                self._folded.remove(earlier)
                folded.count, folded.satellites = earlier.count + 1, earlier.satellites
                break
        if alert.satellite and alert.satellite not in folded.satellites:
            folded.satellites = (alert.satellite, *folded.satellites[:MAX_SATELLITES_NAMED])
        self._folded.insert(0, folded)
        return folded

    def _entry(self, folded: _Folded, on_show: Identity | None) -> Entry:
        alert, text = folded.alert, folded.alert.text
        is_own = on_show in (None, _identity(alert))
        is_standing = folded is self._spoofing and self._is_spoofing_standing and is_own
        if is_standing:
            text = text.partition(":")[0]  # the present evidence has a list of its own
        elif len(folded.satellites) > 1 and alert.kind in _VERBS:
            others = " and others" * (len(folded.satellites) > MAX_SATELLITES_NAMED)
            text = (
                f"{' '.join(sorted(folded.satellites[:MAX_SATELLITES_NAMED]))}{others} {_VERBS[alert.kind]}"
            )
        return Entry(
            severity=alert.severity,
            text=text,
            time_utc=alert.time_utc or alert.host_time_utc,
            is_host_time=alert.time_utc is None,
            count=folded.count,
            publisher=None if is_own else str(_identity(alert)),
            is_standing=is_standing,
        )


def _identity(alert: Alert) -> Identity:
    return Identity(alert.source, alert.run)


def _subject(alert: Alert) -> object:
    """What a repeat shares: all but the figures, or only the kind where the latest says it all."""
    if alert.kind == "fallback" or (alert.kind in _VERBS and alert.satellite):
        return _identity(alert), alert.kind
    words = _FIGURES.sub("", alert.text) if alert.solution_seq is not None else alert.text
    return _identity(alert), alert.kind, alert.severity, words
