"""The synchronous core of the node: a record in; the solution and its alerts out to every sink."""

import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

import msgspec

from rtraim.config import Config
from rtraim.flight.plan import refuse_unplaced_approach
from rtraim.gnss.geoid import open_geoid
from rtraim.gnss.records import Notice, Record
from rtraim.messages import Solution, Source, best_service
from rtraim.monitor import Monitor
from rtraim.monitor.state import MonitorState
from rtraim.node.alerts import Alerts
from rtraim.node.files import OutputFile
from rtraim.node.messages import (
    Alert,
    AlertKind,
    CommandState,
    Counters,
    SourceHealth,
    Status,
    Topic,
    host_time_utc,
)
from rtraim.version import __version__
from rtraim.withdrawal import withdraw

RUN_ID_BYTES = 8

_encode = msgspec.json.Encoder().encode


class Listener(Protocol):
    """Whoever tells the user what is going on."""

    def solution(self, solution: Solution) -> None: ...
    def alert(self, alert: Alert) -> None: ...
    def notice(self, notice: Notice) -> None: ...
    def say(self, text: str) -> None: ...


class Node:
    """Nothing here waits. Whoever wires the node up sets its hooks, such as `send`, `maps` and `sinks`."""

    def __init__(
        self,
        config: Config,
        source: Source,
        listener: Listener,
        speed: float | None = 1.0,
        state: MonitorState | None = None,
        monitor: Monitor | None = None,
    ) -> None:
        self.config, self.source = config, source
        self.run = secrets.token_hex(RUN_ID_BYTES)
        self.geoid = open_geoid(config.geoid)
        refuse_unplaced_approach(config)
        self.monitor = monitor or Monitor(config, source, self.geoid, state)
        self.listener = listener
        self.counters = Counters()
        self.health = SourceHealth(reason="no epoch yet")
        self.send: Callable[[Topic, bytes], None] | None = None
        self.renew_status: Callable[[], None] = lambda: None
        self.sinks: list[Callable[[Solution], None]] = []
        self.maps: list[Callable[[Solution], None]] = []  # they show a position until the next solution
        self.before_emitting: list[Callable[[Solution], None]] = []  # they save the state, or add bounds
        self.note_change: Callable[[str, Config], None] | None = None  # records a selection, with its cause
        self.incomplete: dict[OutputFile, str] = {}  # each file that lacks a record, and why
        self._failing: set[Path] = set()
        self._logs: list[tuple[OutputFile, Callable[[Solution], bytes] | None]] = []
        self._alerts = Alerts(config.node, source, self.run)
        self._status = Status(
            node=config.node,
            online=True,
            source=source,
            version=__version__,
            started_utc=host_time_utc(),
            speed=speed,
            assumptions=self.monitor.assumptions(),
            run=self.run,
        )
        self._describe_selection()

    def log_to(self, file: OutputFile, line: Callable[[Solution], bytes] | None = None) -> None:
        """Write each solution to a file: as its JSON, unless `line` gives another form."""
        self._logs.append((file, line))

    def feed(self, record: Record) -> None:
        """Take in a record, and send out the solution if it has one."""
        if (solution := self.solve(record)) is not None:
            self.emit(solution)

    def solve(self, record: Record) -> Solution | None:
        """Take in a record. An epoch gives a solution, for the caller to `emit`."""
        if isinstance(record, Notice):
            self.counters.damaged_records += record.count if record.kind == "damage" else 0
            self.listener.notice(record)
            return None
        if (solution := self.monitor.feed(record)) is not None:
            self.counters.epochs += 1
            self.health.ok, self.health.reason = True, None
            for step in self.before_emitting:
                step(solution)
        return solution

    def no_data(self, reason: str) -> None:
        """Tell everyone that the source is silent or gone."""
        self.health.ok, self.health.reason = False, reason
        self.emit(self.monitor.no_data(reason))

    def stop(self) -> None:
        """Withdraw the position from every output that may still be showing it. Logs keep to the data."""
        solution = self.monitor.no_data("the node has stopped")
        if self.send and self.source == "live":  # a replay's subscribers get one solution for each epoch
            self.send("solution", _encode(self._as_published(solution)))
        for show in self.maps:
            show(solution)

    def emit(self, solution: Solution) -> None:
        """Send a solution, and the alerts that it raises, everywhere."""
        if self.source == "live":  # other logs can be made again, and must then be the same
            solution.run = self.run
        if self.send:
            self.send("solution", _encode(self._as_published(solution)))
        for alert in self._alerts.changes(solution):
            self._raise(alert)
        for file, line in self._logs:
            self.write(file, line(solution) if line else _encode(solution) + b"\n")
        for sink in self.maps + self.sinks:
            sink(solution)
        self.listener.solution(solution)
        if self.monitor.phase != self._status.phase:
            self._raise(self._alerts.event("phase", self._describe_selection(), solution))

    def alert(self, kind: AlertKind, text: str, command: str | None = None) -> None:
        """Raise an alert about the node's own links, files and settings."""
        self._raise(msgspec.structs.replace(self._alerts.event(kind, text), command=command))

    def note_selection(self, cause: str, command: str | None = None) -> None:
        """The monitor has been given another operation, other fallbacks or another approach."""
        if self.note_change:
            self.note_change(cause, self.monitor.config)
        self.alert("selection", f"{cause}: {self._describe_selection()}", command)

    def note_commands(self, state: CommandState) -> None:
        before, self._status.commands = self._status.commands, state
        if state != before:
            self.renew_status()

    def note_conflict(self, conflict: str | None) -> None:
        """Take the sentence that names the other publishers under this name, or None if there are none."""
        before, self._status.conflict = self._status.conflict, conflict
        if conflict and not before:
            self.alert("conflict", conflict)
        elif before and not conflict:
            self.alert("conflict_ended", "the name conflict has ended")

    def write(self, file: OutputFile, record: bytes) -> bool:
        """Returns whether it went. A failure stops nothing."""
        try:
            file.write(record)
        except OSError as error:
            self.incomplete[file] = str(error.strerror)
            self.note_failed_write(file.path, f"{error.strerror}; monitoring goes on without it")
            return False
        self.note_written(file.path)
        return True

    def note_failed_write(self, path: Path, problem: str) -> None:
        """The first of a spell of failures raises an alert."""
        self.counters.failed_writes += 1
        if path not in self._failing:
            self._failing.add(path)
            self.alert("output_failed", f"{path}: {problem}")

    def note_written(self, path: Path) -> None:
        if path in self._failing:
            self._failing.remove(path)
            self.alert("output_restored", f"{path} is being written again, after a gap")

    def status(self, offline_reason: str | None = None) -> Status:
        """The present status; with a reason, an offline one."""
        return msgspec.structs.replace(
            self._status,
            online=offline_reason is None,
            reason=offline_reason,
            host_time_utc=host_time_utc(),
            source_health=self.health,
            counters=self.counters,
        )

    def _describe_selection(self) -> str:
        """Put what the monitor now protects into the status. Returns its sentence."""
        status, monitor = self._status, self.monitor
        status.assumptions = monitor.assumptions()
        status.approach = monitor.path.approach if monitor.path else None
        status.operation, status.phase = monitor.config.operation, monitor.phase
        parts = [
            *([f"{status.phase} phase"] if status.phase else []),
            f"protecting {status.assumptions.operation}",
            f"fallback {', '.join(status.assumptions.fallback) or 'none'}",
            f"approach {status.approach.name or 'as described'}" if status.approach else "no approach",
            *([f"deselected {' '.join(out)}"] if (out := monitor.config.signals.deselect) else []),
        ]
        status.selection = "; ".join(parts)
        return status.selection

    def _as_published(self, solution: Solution) -> Solution:
        """While two share a name, a subscriber may take one's position for the other's: offer none."""
        published = msgspec.structs.replace(solution, run=self.run)
        if self._status.conflict and best_service(solution):
            withdraw(published, "conflict", self._status.conflict)
        return published

    def _raise(self, alert: Alert) -> None:
        self.counters.alerts += 1
        if self.send:
            self.send("alert", _encode(alert))
        self.listener.alert(alert)
