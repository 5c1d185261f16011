"""GDL 90 to tablets. It has its own clock, so a position is withdrawn even if no solution says so."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import datetime

from rtraim.config.node import Address
from rtraim.gnss.time import DAY_S
from rtraim.messages import Solution, Source, best_service
from rtraim_drivers import gdl90
from rtraim_drivers.transport.datagrams import open_destination

HEARTBEAT_S = 1.0
LIFETIME_S = 1.5  # of a position, whatever the receiver's rate
LEAST_REPORT_GAP_S = 0.18  # ForeFlight asks for 5 reports a second; the rest is for jitter


class Gdl90Output:
    """Sends each position once, and a heartbeat each second and whenever the position comes or goes."""

    def __init__(self, source: Source, write: Callable[[list[bytes]], None]) -> None:
        self._source, self._write = source, write
        self._loop = asyncio.get_running_loop()
        self._valid: Solution | None = None  # the latest solution, while it has a service and is fresh
        self._arrived_s = self._reported_s = -math.inf
        self._expiry: asyncio.TimerHandle | None = None
        self._next_beat = self._loop.call_soon(self._beat)

    def send(self, solution: Solution) -> None:
        """Never blocks, and never raises for a tablet that is gone."""
        service, position = best_service(solution), solution.position
        if service is None or position is None:
            self._withdraw()
            return
        is_back, self._valid, self._arrived_s = self._valid is None, solution, self._loop.time()
        if self._expiry:
            self._expiry.cancel()
        self._expiry = self._loop.call_later(LIFETIME_S, self._withdraw)
        if is_back:
            self._beat()
        if is_back or self._arrived_s - self._reported_s >= LEAST_REPORT_GAP_S:
            self._reported_s = self._arrived_s
            self._write(gdl90.position_reports(solution, position, service))

    def close(self) -> None:
        """Withdraw the position, and stop."""
        self._withdraw()
        self._next_beat.cancel()

    def _withdraw(self) -> None:
        if self._valid is not None:
            self._valid = None
            self._beat()

    def _beat(self) -> None:
        self._next_beat.cancel()
        self._next_beat = self._loop.call_later(HEARTBEAT_S, self._beat)
        age_s = self._loop.time() - self._arrived_s
        if age_s >= LIFETIME_S:  # after a stall, this may run before the expiry does
            self._valid = None
        if self._valid is None:
            frames = [gdl90.heartbeat(False, None), gdl90.no_position_report(self._source)]
        else:
            frames = [gdl90.heartbeat(True, _utc_of_day_s(self._valid, age_s))]
        self._write([*frames, gdl90.device_id(self._source)])


def _utc_of_day_s(solution: Solution, age_s: float) -> int | None:
    if solution.time_utc is None:
        return None
    return int(datetime.fromisoformat(solution.time_utc).timestamp() + age_s) % DAY_S


@asynccontextmanager
async def open_gdl90_output(
    tablets: Iterable[Address], source: Source, report: Callable[[str], None]
) -> AsyncIterator[Gdl90Output]:
    """Send to these addresses and no others. `report` is told when one cannot be reached."""
    async with AsyncExitStack() as stack:
        destinations = [await stack.enter_async_context(open_destination(one, report)) for one in tablets]

        def write(frames: list[bytes]) -> None:
            for destination in destinations:
                destination.send(frames)

        output = Gdl90Output(source, write)
        stack.callback(output.close)
        yield output
