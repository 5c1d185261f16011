"""What a running node tells the user on stderr: messages, a status line and the summary."""

import contextlib
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Self

from rtraim.cli.stderr import say
from rtraim.gnss.records import Notice
from rtraim.messages import Solution, best_service
from rtraim.node.messages import Alert
from rtraim_replay.regression.summary import Summary
from rtraim_replay.regression.summary.tallies import interference_states, median_cn0_dbhz

if TYPE_CHECKING:
    from rich.live import Live

TERMINAL_REFRESH_S = 0.1
PROGRESS_EVERY_S = 10.0  # when stderr is not a terminal
NOTICES_A_MINUTE = 10
BAR_WIDTH = 12


def status_line(solution: Solution) -> str:
    """One solution at a glance, with what matters most first: a narrow terminal cuts off the end."""
    clock = solution.time_utc[11:19] if solution.time_utc else "--:--:--"
    parts = [clock, *_service(solution), *map(str.upper, interference_states(solution.interference))]
    if solution.excluded:
        parts.append(f"{' '.join(solution.excluded)} excluded")
    where = solution.position
    if where is None:
        return "  ".join([*parts, solution.reason or ""])
    parts.append(f"{sum(satellite.use == 'used' for satellite in solution.satellites)} sats")
    if solution.authentication and solution.authentication.authenticated:
        parts.append(f"{solution.authentication.authenticated} authenticated")
    if (cn0_dbhz := median_cn0_dbhz(solution)) is not None:
        parts.append(f"C/N0 {cn0_dbhz:.0f}")
    height = f"{where.height_m:.0f} m" if where.height_msl_m is None else f"{where.height_msl_m:.0f} m MSL"
    return "  ".join([*parts, f"{where.lat_deg:.5f} {where.lon_deg:.5f} {height}"])


def _service(solution: Solution) -> list[str]:
    """The best available service with its levels, and the chosen operation's state if that is another."""
    fallback = solution.fallback if solution.state != "available" and best_service(solution) else None
    shown = fallback or solution
    levels = ("HPL", shown.hpl_m, shown.hal_m), ("VPL", shown.vpl_m, shown.val_m)
    return [
        f"{shown.operation} {shown.state.replace('_', ' ').upper()}",
        *(f"{name} {level:.0f}/{limit:g} m" for name, level, limit in levels if level and limit),
        *([f"(no {solution.operation})"] if fallback else []),
    ]


def _colour(solution: Solution) -> str:
    """Green is for the chosen operation alone."""
    if solution.state == "unavailable":
        return "cyan" if best_service(solution) else "yellow"
    return "green" if solution.state == "available" else "red"


def progress_bar(done: float) -> str:
    bar = ("#" * round(done * BAR_WIDTH)).ljust(BAR_WIDTH, "-")
    return f"[{bar}] {done:4.0%}"


class StatusLine:
    """On a terminal it is redrawn in place; elsewhere it is printed every `every_s`."""

    def __init__(self, every_s: float, *, at_once: bool) -> None:
        self.has_shown = False
        self._on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._every_s = TERMINAL_REFRESH_S if self._on_terminal else every_s
        self._next_s = 0.0 if at_once else time.monotonic() + self._every_s
        self._live: Live | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            with contextlib.suppress(OSError):
                self._live.stop()

    def is_due(self) -> bool:
        return time.monotonic() >= self._next_s

    def show(self, text: str, colour: str = "") -> None:
        self._next_s, self.has_shown = time.monotonic() + self._every_s, True
        if self._on_terminal:
            self._draw(text, colour)
        else:
            say(text)

    def _draw(self, text: str, colour: str) -> None:
        from rich.console import Console as Terminal
        from rich.live import Live
        from rich.text import Text

        with contextlib.suppress(OSError):
            if self._live is None:
                terminal = Terminal(stderr=True, soft_wrap=True)
                self._live = Live(console=terminal, auto_refresh=False, transient=True, redirect_stdout=False)
                self._live.start()
            line = Text(text, colour)
            line.truncate(self._live.console.width - 1, overflow="ellipsis")
            self._live.update(line, refresh=True)


class Console:
    """A `quiet` console leaves notices and the alerts of solutions to the summary."""

    def __init__(
        self,
        summary: Summary,
        *,
        every_s: float,
        label: str = "",
        progress: Callable[[], float] | None = None,
        quiet: bool = False,
    ) -> None:
        self._summary, self._label, self._progress, self._quiet = summary, label, progress, quiet
        self._status = StatusLine(every_s, at_once=not quiet)
        self._notice_minute, self._notices = 0, 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self._status.__exit__()
        if error_type is None:
            for line in self._summary.lines():
                say(line)

    def say(self, text: str) -> None:
        say(text)

    def solution(self, solution: Solution) -> None:
        self._summary.add(solution)
        if self._status.is_due():
            parts = self._label, self._progress and progress_bar(self._progress()), status_line(solution)
            self._status.show("  ".join(filter(None, parts)), _colour(solution))

    def alert(self, alert: Alert) -> None:
        if not self._quiet or alert.solution_seq is None:
            say(f"{alert.time_utc or alert.host_time_utc}  {alert.severity}: {alert.text}")

    def notice(self, notice: Notice) -> None:
        self._summary.add_notice(notice)
        if self._quiet or notice.kind == "skipped":
            return
        minute = int(time.monotonic() // 60)
        self._notices = self._notices + 1 if minute == self._notice_minute else 1
        self._notice_minute = minute
        if self._notices <= NOTICES_A_MINUTE:
            last = " (any more in this minute are only counted)" if self._notices == NOTICES_A_MINUTE else ""
            say(f"{notice.kind}: {notice.text}{last}")
