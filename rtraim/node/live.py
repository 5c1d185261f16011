"""Following a live receiver: reconnecting, the watchdog, and refusing epochs that come late."""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from typing import Protocol

from rtraim.config.node import parse_caster
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import HostClock, Record
from rtraim.messages import Solution
from rtraim.monitor.verdict import STARTED_AGAIN_ADVICE
from rtraim.node.clock import LATE_S, Cadence, Lateness, now_s
from rtraim.node.files import OutputFile
from rtraim.node.host_clock import compare_with_host
from rtraim.node.lost_bytes import CasterLink, LostBytes, SharedPort
from rtraim.node.node import Node
from rtraim.node.tasks import first_of
from rtraim.withdrawal import mark_late
from rtraim_drivers import Decoder
from rtraim_drivers.transport import Link

WATCHDOG_S = 1.5  # at 1 Hz or faster
WATCHDOG_INTERVALS = 1.5  # for slower receivers
NO_DATA_REPEAT_S = 1.0
SILENCE_S = 5.0  # then the link is opened again; doubled each time that this does not help
SILENCE_INTERVALS = 3.0
LONGEST_SILENCE_S = 80.0
OVERSLEPT_S = 0.25
FIRST_RETRY_S = 0.1
LONGEST_RETRY_S = 2.0
LONGEST_LATE_SPELL_S = 10.0  # then the link is opened again, once, to empty its buffers
DIAGNOSE_AFTER_S = 30.0  # a GPS frame, in which navigation data should have begun to come


class Recorder(Protocol):
    """Keeps what a replay needs to know beside the recorded bytes."""

    def note_read(self, data: bytes, recording_size: int | None) -> None: ...
    def note_epoch(self, clock: HostClock, late: str | None) -> None: ...


class LiveSource:
    """Feeds a node from a link until cancelled.

    `settle_s` is how long a new link may need to give its first epoch. With `reopen_without_epochs`,
    a link that carries other bytes counts as silent too: opening it again configures the receiver again.
    A serial port has a `shared_port`.
    """

    def __init__(
        self,
        node: Node,
        decoder: Decoder,
        connect: Callable[[], AbstractAsyncContextManager[Link]],
        name: str,
        *,
        recording: OutputFile | None = None,
        recorder: Recorder | None = None,
        settle_s: float = 0.0,
        reopen_without_epochs: bool = False,
        shared_port: SharedPort | None = None,
    ) -> None:
        self._node, self._decoder, self._connect, self._name = node, decoder, connect, name
        self._recording, self._settle_s, self._needs_epochs = recording, settle_s, reopen_without_epochs
        self._recorder = recorder
        self._lost_bytes = shared_port or (CasterLink() if parse_caster(name) else LostBytes())
        self._pending: deque[Record] = deque()
        self._cadence, self._lateness = Cadence(), Lateness()
        self._tried = asyncio.Event()
        self._first_epoch_s: float | None = None  # in GPS time
        self._last_epoch_s = self._last_bytes_s = self._opened_s = self._woken_s = now_s()
        self._late_since_s: float | None = None
        self._latest_s, self._has_stepped_back = 0.0, False  # the GPS time of the last tested position
        self._reopened_for_lateness = False
        self._silence_s, self._retry_s = SILENCE_S, FIRST_RETRY_S
        self._loss: str | None = None
        self._diagnosed: str | None = None

    async def run(self) -> None:
        """An `InputError` from `connect` ends the run; a `ConnectionError` leads to another try."""
        try:
            await first_of(self._keep_linked(), self._watch())
        finally:
            self._pending.extend(self._decoder.finish())  # all that was recorded gets its solution
            while self._pending:
                self._take(self._pending.popleft())

    async def _keep_linked(self) -> None:
        while True:
            try:
                async with self._connect() as link:
                    self._note_opened()
                    await self._follow(link)
            except ConnectionError as error:
                self._note_lost(str(error))
            await asyncio.sleep(self._retry_s)
            self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)

    async def _follow(self, link: Link) -> None:
        while True:
            data = await self._read(link)
            if self._recording:
                is_written = self._node.write(self._recording, data)
                if self._recorder:
                    self._recorder.note_read(data, self._recording.size if is_written else None)
            self._pending.extend(self._decoder.feed(data))
            health = self._node.health
            health.protocols, health.decoder = self._decoder.protocols, self._decoder.counters
            self._lost_bytes.note_read(health.decoder, now_s())
            while self._pending:
                if self._take(self._pending.popleft()):
                    await asyncio.sleep(0)  # let the solution out before the next is computed
            late_for_s = 0.0 if self._late_since_s is None else now_s() - self._late_since_s
            if late_for_s > LONGEST_LATE_SPELL_S and not self._reopened_for_lateness:
                self._reopened_for_lateness = True
                raise ConnectionError(f"{self._name}: late for {LONGEST_LATE_SPELL_S:g} s")

    async def _read(self, link: Link) -> bytes:
        limit_s = max(self._silence_s, SILENCE_INTERVALS * (self._cadence.interval_s or 0.0))
        if self._last_epoch_s <= self._opened_s:
            limit_s = max(limit_s, self._settle_s)
        since_s = max(self._opened_s, self._woken_s, self._last_epoch_s) if self._needs_epochs else now_s()
        try:
            async with asyncio.timeout(since_s + limit_s - now_s()):
                data = await link.read()
        except TimeoutError:
            if now_s() > since_s + limit_s + OVERSLEPT_S:  # the stall was ours, and bytes may be waiting
                self._woken_s = now_s()
                return await self._read(link)
            self._silence_s = min(2 * self._silence_s, LONGEST_SILENCE_S)
            what = "no epoch" if self._needs_epochs else "silent"
            problem = f"{what} for {limit_s:g} s{self._lost_bytes.if_silent}"
            raise ConnectionError(f"{self._name}: {problem}") from None
        self._last_bytes_s = now_s()
        if self._loss is not None:
            self._loss = None
            self._node.alert("link_restored", f"{self._name}: receiving again")
        return data

    def _take(self, record: Record) -> bool:
        """Returns whether the record gave a solution."""
        clock = None  # a simulated flight has a time of its own, and waits for the node
        if isinstance(record, Epoch) and self._node.source == "live":
            self._node.solve(clock := compare_with_host(record.time_s, self._node.config.osnma.clock))
        solution = self._node.solve(record)
        if solution is None or not isinstance(record, Epoch):
            return False
        self._last_epoch_s, self._retry_s = now_s(), FIRST_RETRY_S
        if self._cadence.step(record.time_s) > 0:
            self._silence_s = SILENCE_S
        if clock:
            if late := self._why_late(solution, record.time_s):
                mark_late(solution, late)
            if self._recorder:
                self._recorder.note_epoch(clock, late)
        self._node.emit(solution)
        self._first_epoch_s = self._first_epoch_s or record.time_s
        if solution.state == "no_fix" and record.time_s - self._first_epoch_s >= DIAGNOSE_AFTER_S:
            problem = self._lost_bytes.evidence(now_s()) or self._decoder.diagnosis()
            self._node.health.reason = problem
            self._say_once(problem)
        return True

    def _why_late(self, solution: Solution, time_s: float) -> str | None:
        """A backlog keeps the smoothing going, but its positions are no longer where the antenna is."""
        is_confirmed = self._node.monitor.has_tested_position
        late_s = self._lateness.measure_s(time_s, self._last_epoch_s, is_confirmed=is_confirmed)
        self._has_stepped_back = late_s > LATE_S and (self._has_stepped_back or time_s < self._latest_s)
        self._latest_s = time_s if is_confirmed else self._latest_s
        if late_s <= LATE_S or solution.cause == "time":  # the Monitor has raised the alert for that
            self._late_since_s, self._reopened_for_lateness = None, False
            return None
        cause = "the link or the computer has stalled"
        if self._has_stepped_back:
            cause = f"the receiver's time stepped back, and has not caught up; {STARTED_AGAIN_ADVICE}"
        problem = f"this epoch is {late_s:.1f} s late: {cause}"
        self._node.counters.late_epochs += 1
        if self._late_since_s is None:
            self._late_since_s = now_s()
            self._node.alert("late", f"{self._name}: {problem}")
        return problem

    async def _watch(self) -> None:
        await self._tried.wait()
        while True:
            limit_s = max(WATCHDOG_S, WATCHDOG_INTERVALS * (self._cadence.interval_s or 0.0))
            left_s = self._last_epoch_s + limit_s - now_s()
            if left_s <= 0:
                self._node.no_data(self._why_no_data())
            await asyncio.sleep(min(left_s, NO_DATA_REPEAT_S) if left_s > 0 else NO_DATA_REPEAT_S)

    def _why_no_data(self) -> str:
        if torn := self._lost_bytes.evidence(now_s()):
            self._say_once(torn)
            return f"{self._name}: {torn}"
        if self._loss is not None:
            return self._loss
        doubt = "" if self._lost_bytes.is_whole else self._lost_bytes.if_not_whole
        would_misadvise = doubt and self._decoder.protocols  # the lost bytes may be the messages to turn on
        if self._first_epoch_s is None and not would_misadvise and (problem := self._decoder.diagnosis()):
            return f"{self._name}: {problem}{doubt}"
        if now_s() - self._last_bytes_s >= WATCHDOG_S:
            cause = f"the receiver is silent{self._lost_bytes.if_silent}"
        else:
            cause = f"bytes arrive, but no measurements among them{doubt}"
        return f"{self._name}: no epoch for {now_s() - self._last_epoch_s:.0f} s; {cause}"

    def _say_once(self, problem: str | None) -> None:
        if problem and problem != self._diagnosed:
            self._node.listener.say(f"{self._name}: {problem}")
        self._diagnosed = problem

    def _note_opened(self) -> None:
        self._opened_s = now_s()
        if not self._tried.is_set():
            self._last_epoch_s = self._opened_s
        self._tried.set()

    def _note_lost(self, problem: str) -> None:
        self._tried.set()
        is_news, self._loss = self._loss is None, problem
        if is_news:
            self._node.counters.link_losses += 1
            self._node.health.ok, self._node.health.reason = False, problem
            self._node.alert("link_lost", f"{problem}; reconnecting")
