"""A u-blox receiver made of records, on a pseudo-terminal or a TCP port."""

import asyncio
import os
import struct
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress

from rtraim.config.node import LOOPBACK, Address
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.navigation import AnyEphemeris, Klobuchar
from rtraim.gnss.records import Record
from rtraim_drivers.framing import Framer
from rtraim_drivers.transport.listener import Responder, listen
from rtraim_drivers.ubx.configure import acknowledgement
from rtraim_drivers.ubx.encode import Encoder

REPEAT_S = 30.0  # of simulated time, in which all navigation data is sent again, as in a GPS frame
BACKLOG_BYTES = 262_144
READ_BYTES = 4096


class SimulatedReceiver:
    """`port` is what to give to `open_link` or `rtraim run`. The caller sets the pace."""

    def __init__(self, port: str, write: Callable[[bytes], None], arrivals: Callable[[], int]) -> None:
        self.port = port
        self._write, self._arrivals = write, arrivals
        self._greeted = 0
        self._encoder = Encoder()
        self._navigation: dict[tuple[str, str] | None, bytes] = {}
        self._repeated_s: float | None = None

    async def wait_for_reader(self) -> None:
        """Return once something has opened the port."""
        while not self._arrivals():  # noqa: ASYNC110 (a terminal gives no event for it)
            await asyncio.sleep(0.02)

    def send(self, record: Record) -> None:
        """Never blocks: like a real receiver's, what nobody reads is lost.

        A new reader gets all the navigation data ahead of its first epoch.
        """
        data = self._encoder.encode(record)
        if isinstance(record, AnyEphemeris):
            self._navigation[record.satellite, record.message] = data
        elif isinstance(record, Klobuchar):
            self._navigation[None] = data
        elif isinstance(record, Epoch) and self._repeat_is_due(record.time_s):
            self._greeted, self._repeated_s = self._arrivals(), record.time_s
            data = b"".join(self._navigation.values()) + data
        self._write(data)

    def _repeat_is_due(self, time_s: float) -> bool:
        recent = self._repeated_s is not None and 0 <= time_s - self._repeated_s < REPEAT_S
        return self._arrivals() != self._greeted or not recent


def _new_responder() -> Responder:
    framer = Framer()
    return lambda data: b"".join(map(acknowledgement, framer.feed(data)))


class _Terminal:
    """The receiver's end of a pseudo-terminal.

    In packet mode it learns when a reader opens the other end, since pyserial flushes a port on opening it.
    """

    def __init__(self, master: int, flushed_flag: int) -> None:
        self._master, self._flushed_flag = master, flushed_flag
        self._respond = _new_responder()
        self._backlog = bytearray()
        self.arrivals = 0

    def exchange(self, data: bytes = b"") -> None:
        """Read first, so that a new reader never gets what was queued before it came."""
        with suppress(BlockingIOError):
            packet = os.read(self._master, READ_BYTES)
            if packet[0] & self._flushed_flag:
                self._backlog.clear()
                self.arrivals += 1
            data = self._respond(packet[1:]) + data
        if len(self._backlog) <= BACKLOG_BYTES:
            self._backlog += data
        with suppress(BlockingIOError):
            del self._backlog[: os.write(self._master, self._backlog)]
        if self._backlog:
            asyncio.get_running_loop().add_writer(self._master, self.exchange)
        else:
            asyncio.get_running_loop().remove_writer(self._master)


@contextmanager
def _open_terminal() -> Iterator[tuple[str, _Terminal]]:
    import fcntl  # these exist on POSIX only, and TCP works without them
    import termios
    import tty

    master, slave = os.openpty()  # the slave stays open too, so that readers can come and go
    loop, terminal = asyncio.get_running_loop(), _Terminal(master, termios.TIOCPKT_FLUSHREAD)
    try:
        tty.setraw(slave)
        fcntl.ioctl(master, termios.TIOCPKT, struct.pack("i", True))
        os.set_blocking(master, False)
        loop.add_reader(master, terminal.exchange)
        yield os.ttyname(slave), terminal
    finally:
        loop.remove_reader(master)
        loop.remove_writer(master)
        os.close(master)
        os.close(slave)


@asynccontextmanager
async def simulated_receiver(tcp_port: int | None = None) -> AsyncIterator[SimulatedReceiver]:
    """On a new pseudo-terminal, or on a loopback TCP port (0 picks a free one).

    It acknowledges `--configure`. Raises `InputError` if the TCP port is taken.
    """
    if tcp_port is None:
        with _open_terminal() as (device, terminal):
            yield SimulatedReceiver(device, terminal.exchange, lambda: terminal.arrivals)
    else:
        async with listen(Address(LOOPBACK, tcp_port), BACKLOG_BYTES, _new_responder) as listener:
            yield SimulatedReceiver(listener.url, listener.send, lambda: listener.arrivals)
