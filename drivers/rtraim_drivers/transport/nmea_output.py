"""NMEA for a moving map, on a serial port, to TCP clients or over UDP. It never makes an epoch wait."""

import math
import os
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing, suppress

from rtraim.config.node import is_loopback, parse_destination
from rtraim.errors import InputError
from rtraim.messages import Solution, solution_time_s
from rtraim_drivers.nmea.compose import has_service, satellite_sentences, sentences
from rtraim_drivers.transport.datagrams import open_destination
from rtraim_drivers.transport.listener import listen
from rtraim_drivers.transport.ports import PortError, open_serial, scheme, socket_address

DEFAULT_BAUD = 4_800  # NMEA 0183's own rate, which carries one epoch a second
DEFAULT_UDP_PORT = 10_110  # IANA's for NMEA 0183
BITS_A_BYTE = 10  # with the start and stop bits
LINE_SHARE = 0.9  # of an interval, so that the line is idle when the next epoch comes
SATELLITES_EVERY_S = 0.95  # once a second, whatever the jitter of the receiver's clock
BACKLOG_BYTES = 8_192  # some seconds' worth
REOPEN_S = 1.0


class NmeaOutput:
    """`address` is the device or the URL. Every epoch has its position; satellites come once a second.

    On a slow serial line they take only the room that is left, and are spread over several epochs. An epoch
    is left out while the line `is_busy` with the one before, unless it withdraws the position.
    """

    def __init__(
        self,
        address: str,
        write: Callable[[bytes], None],
        follow_best_service: bool = False,
        bytes_per_s: float = math.inf,
        is_busy: Callable[[], bool] = lambda: False,
    ) -> None:
        self.address = address
        self._write, self._follow_best_service, self._bytes_per_s = write, follow_best_service, bytes_per_s
        self._is_busy = is_busy
        self._waiting: deque[bytes] = deque()
        self._listed_s: float | None = None
        self._had_service = False

    def send(self, solution: Solution) -> None:
        """Never blocks, and never raises for a reader that is slow or gone."""
        is_withdrawal = self._had_service and not has_service(solution, self._follow_best_service)
        if self._is_busy() and not is_withdrawal:
            return
        if self._satellites_are_due(solution):
            self._waiting = deque(satellite_sentences(solution, self._follow_best_service))
            self._listed_s = solution_time_s(solution)
        self._had_service = has_service(solution, self._follow_best_service)
        data = sentences(solution, self._follow_best_service)
        room_bytes = LINE_SHARE * self._bytes_per_s * min(solution.interval_s or 1.0, 1.0)
        while self._waiting and len(data) + len(self._waiting[0]) <= room_bytes:
            data += self._waiting.popleft()
        self._write(data)

    def _satellites_are_due(self, solution: Solution) -> bool:
        if has_service(solution, self._follow_best_service) != self._had_service:  # GSA says which
            return True
        time_s, listed_s = solution_time_s(solution), self._listed_s
        is_recent = (
            time_s is not None and listed_s is not None and abs(time_s - listed_s) < SATELLITES_EVERY_S
        )
        return not self._waiting and not is_recent


class _SerialWriter:
    """Reopens an unplugged port."""

    def __init__(self, device: str, baud: int) -> None:
        self._device, self._baud = device, baud
        self._port = open_serial(device, baud)
        self._reopen_at = 0.0

    def is_busy(self) -> bool:
        try:
            return bool(self._port.is_open and self._port.out_waiting)
        except OSError:
            return False  # the write will find out

    def write(self, data: bytes) -> None:
        if not self._port.is_open and time.monotonic() >= self._reopen_at:
            self._reopen_at = time.monotonic() + REOPEN_S
            with suppress(PortError, InputError):
                self._port = open_serial(self._device, self._baud)
        try:
            if self._port.is_open:
                os.write(self._port.fileno(), data)  # pyserial's own write spins on a full buffer
        except BlockingIOError:
            pass
        except OSError:
            self.close()

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()


@asynccontextmanager
async def open_nmea_output(
    port: str,
    baud: int | None = None,
    *,
    allow_remote: bool = False,
    follow_best_service: bool = False,
    report: Callable[[str], None] = lambda _: None,
) -> AsyncIterator[NmeaOutput]:
    """Write to a serial device, send to `udp://HOST[:PORT]`, or listen at `tcp://HOST:PORT`.

    Listening beyond loopback takes `allow_remote`. Raises `InputError` if the port cannot be had.
    `report` is told when a UDP destination cannot be reached.
    """
    if address := socket_address(port):
        if not (allow_remote or is_loopback(address.host)):
            raise InputError(
                f"{port}: NMEA output would be open to the network: add --allow-remote to permit it"
            )
        async with listen(address, BACKLOG_BYTES) as listener:
            yield NmeaOutput(listener.url, listener.send, follow_best_service)
    elif scheme(port) == "udp":
        async with open_destination(parse_destination(port, DEFAULT_UDP_PORT), report) as destination:

            def send_each_sentence(data: bytes) -> None:
                destination.send(data.splitlines(keepends=True))

            yield NmeaOutput(f"udp://{destination.address}", send_each_sentence, follow_best_service)
    elif scheme(port):
        raise InputError(f"{port}: NMEA goes to a serial device, tcp://HOST:PORT or udp://HOST[:PORT]")
    else:
        baud = baud or DEFAULT_BAUD
        try:
            writer = _SerialWriter(port, baud)
        except PortError as error:
            raise InputError(str(error)) from error
        with closing(writer):
            yield NmeaOutput(port, writer.write, follow_best_service, baud / BITS_A_BYTE, writer.is_busy)
