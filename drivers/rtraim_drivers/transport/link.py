"""The link to a receiver. Unless it is asked to configure, it only ever listens."""

import asyncio
import itertools
import os
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import NamedTuple

import serial
import serial_asyncio_fast

from rtraim.config.node import Address, parse_caster
from rtraim.errors import InputError
from rtraim_drivers.framing import Frame, Framer
from rtraim_drivers.transport import gpsd, ntrip
from rtraim_drivers.transport.ports import (
    READ_BYTES,
    Greeting,
    LinkLost,
    Refused,
    describe,
    gpsd_address,
    open_serial,
    scheme,
    socket_address,
)
from rtraim_drivers.ubx import configure as ublox

BAUD_RATES = (38_400, 115_200, 9_600, 230_400, 460_800, 921_600, 57_600, 19_200, 4_800)  # likeliest first
LISTEN_S = 1.5  # at each rate: enough for a whole burst of a receiver at 1 Hz
PROOFS = 3  # reads with a good frame; the first may hold bytes that came at the rate before
ANSWER_S = 1.5  # u-blox promises an acknowledgement within a second
CONNECT_S = 5.0
MAX_EARLY_BYTES = 1_000_000  # kept of what arrives before the link is handed over


class ConfigurationFailed(LinkLost):
    """The receiver refused to turn on its raw messages, or never answered."""


class Link:
    """An open link. `baud` is the present rate of a serial port, and None for a socket."""

    def __init__(
        self,
        name: str,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
        port: serial.Serial | None,
        greeting: Greeting,
    ) -> None:
        self._name, self._unwrap = name, greeting.unwrap
        self._reader, self._writer, self._port = reader, writer, port
        self._early = bytearray(greeting.early)
        self._framer = Framer()
        self._searching = False
        self._proofs = 0
        self._rates = itertools.cycle(BAUD_RATES[1:] + BAUD_RATES[:1])
        self._next_rate_at = 0.0

    @property
    def baud(self) -> int | None:
        return None if self._port is None else self._port.baudrate

    async def read(self) -> bytes:
        """The next bytes, never none; it waits as long as the link is silent. Safe to cancel.

        Raises `LinkLost` when the device is unplugged or the socket closes.
        """
        if self._early:
            data, self._early = bytes(self._early), bytearray()
            return data
        while self._searching:
            if asyncio.get_running_loop().time() >= self._next_rate_at:
                self._try_next_rate()
            with suppress(TimeoutError):
                async with asyncio.timeout_at(self._next_rate_at):
                    data = await self._receive()
                if self._framer.feed(data):
                    self._count_proof()
                return data
        return await self._receive()

    def search_baud(self) -> None:
        """From now on, step through the rates while reading, until one gives good frames."""
        self._searching = True
        self._next_rate_at = asyncio.get_running_loop().time() + LISTEN_S

    async def configure(self) -> None:
        """Turn on a u-blox receiver's raw messages. What arrives meanwhile is kept for `read`."""
        if self._searching:
            await self._find_rate()
        device = self._name if self._port is None else await asyncio.to_thread(os.path.realpath, self._name)
        if problem := await ublox.configure(self._exchange, device):
            raise ConfigurationFailed(f"{self._name}: the receiver {problem}")

    async def _find_rate(self) -> None:
        """Listen at each rate. Only a receiver that says nothing at all is prompted."""
        for _ in BAUD_RATES:
            if await self._listen(LISTEN_S, lambda frame: True):
                break
            if not self._early and await self._exchange(ublox.FIRST_COMMAND, _answers_first_command):
                break
            self._try_next_rate()
        else:
            raise ConfigurationFailed(f"{self._name}: no receiver was heard at any baud rate")
        self._searching = False

    def _count_proof(self) -> None:
        self._proofs += 1
        self._searching = self._proofs < PROOFS
        self._next_rate_at = asyncio.get_running_loop().time() + len(BAUD_RATES) * LISTEN_S

    def _try_next_rate(self) -> None:
        self._proofs = 0
        assert self._port is not None
        with suppress(Exception):  # the adapter lacks this rate, or is gone, as the next read will tell
            self._port.baudrate = next(self._rates)
        self._next_rate_at = asyncio.get_running_loop().time() + LISTEN_S

    async def _exchange(self, command: bytes, is_answer: Callable[[Frame], bool]) -> Frame | None:
        self._writer.write(command)
        return await self._listen(ANSWER_S, is_answer)

    async def _listen(self, duration_s: float, is_wanted: Callable[[Frame], bool]) -> Frame | None:
        """The first frame that is wanted; None if the time runs out."""
        with suppress(TimeoutError):
            async with asyncio.timeout(duration_s):
                while True:
                    data = await self._receive()
                    self._early += data
                    del self._early[:-MAX_EARLY_BYTES]
                    if wanted := next(filter(is_wanted, self._framer.feed(data)), None):
                        return wanted
        return None

    async def _receive(self) -> bytes:
        while not (data := self._unwrap(await self._receive_wrapped())):
            pass
        return data

    async def _receive_wrapped(self) -> bytes:
        try:
            data = await self._reader.read(READ_BYTES)
        except OSError as error:
            if self._port is None:
                raise LinkLost(f"{self._name}: {describe(error)}") from error
            # pyserial cannot tell an unplugging from a second reader that took the bytes first.
            doubt = (
                ", or the port may be shared with another program" if os.access(self._name, os.F_OK) else ""
            )
            raise LinkLost(f"{self._name}: the device was disconnected{doubt}") from error
        if not data:
            raise LinkLost(f"{self._name}: closed by the other end")
        return data


def _answers_first_command(frame: Frame) -> bool:
    return ublox.verdict(frame, ublox.FIRST_COMMAND) is not None


class Server(NamedTuple):
    """A receiver's stream on the network. `greet` asks for it, where connecting is not enough."""

    address: Address
    greet: Callable[[asyncio.StreamReader, asyncio.StreamWriter], Awaitable[Greeting]] | None = None
    tls: ssl.SSLContext | None = None


def server_of(port: str, configure: bool = False, login: ntrip.Login | None = None) -> Server | None:
    """What a URL names; None for a serial device. Raises `InputError` for what can never work."""
    login = login or ntrip.Login()
    if scheme(port) is None:
        return None
    if address := socket_address(port):
        return Server(address)
    if found := gpsd_address(port):
        server = Server(found[0], partial(gpsd.watch, port, found[1]))
    elif caster := parse_caster(port):
        tls = (login.tls or ssl.create_default_context()) if caster.tls else None
        server = Server(caster.address, partial(ntrip.request, port, caster, login), tls)
    else:
        raise InputError(
            "the receiver's port must be a serial device, tcp://HOST:PORT, gpsd://HOST[:PORT] or "
            "ntrip://[USER@]HOST[:PORT]/MOUNTPOINT"
        )
    if configure:
        raise InputError(f"{port}: --configure needs a direct link to the receiver; give --no-configure")
    return server


@asynccontextmanager
async def open_link(
    port: str, baud: int | None = None, configure: bool = False, login: ntrip.Login | None = None
) -> AsyncIterator[Link]:
    """Open a serial device, or a `tcp://`, `socket://`, `gpsd://`, `ntrip://` or `ntrips://` URL.

    With no `baud`, the rate is found while reading, which takes up to 14 s: let the link stay open that long.
    Raises `InputError` for a name that can never work, and otherwise `LinkLost`, or its kinds `PortError`,
    `Refused` and `ConfigurationFailed`.
    """
    server, device = server_of(port, configure, login), None
    if server is None:
        device = open_serial(port, baud or BAUD_RATES[0])
        reader, writer = await _serial_streams(device)
    else:
        async with _answering(port):
            reader, writer = await asyncio.open_connection(*server.address, ssl=server.tls)
    try:
        greeting = Greeting()
        if server and server.greet:
            async with _answering(port):
                greeting = await server.greet(reader, writer)
        link = Link(port, reader, writer, device, greeting)
        if device is not None and baud is None:
            link.search_baud()
        if configure:
            await link.configure()
        yield link
    finally:
        if not writer.is_closing():
            writer.transport.abort()
        with suppress(OSError):
            await writer.wait_closed()


async def _serial_streams(device: serial.Serial) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    loop, reader = asyncio.get_running_loop(), asyncio.StreamReader()
    protocol = asyncio.StreamReaderProtocol(reader)
    transport, _ = await serial_asyncio_fast.connection_for_serial(loop, lambda: protocol, device)
    return reader, asyncio.StreamWriter(transport, protocol, reader, loop)


@asynccontextmanager
async def _answering(name: str) -> AsyncIterator[None]:
    """Limits the wait for a server, and puts any failure in the user's words."""
    try:
        async with asyncio.timeout(CONNECT_S):
            yield
    except TimeoutError:
        raise LinkLost(f"{name}: no answer within {CONNECT_S:g} s") from None
    except LinkLost:
        raise
    except OSError as error:
        failure = Refused if isinstance(error, ssl.SSLCertVerificationError) else LinkLost
        raise failure(f"{name}: {describe(error)}") from error
