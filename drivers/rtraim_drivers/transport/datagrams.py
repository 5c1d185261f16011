"""Sending UDP to an address that the user named, without ever waiting for it."""

import asyncio
import socket
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from typing import Any

from rtraim.config.node import Address
from rtraim_drivers.transport.ports import describe

FIRST_LOOKUP_S = 1.0  # the longest that a start waits for a name
LOOKUP_AGAIN_S = 10.0  # a tablet may join the network late, or get another address
QUIET_S = 60.0  # the least time between two reports of trouble


class Destination:
    """Each has a socket of its own, so that what is queued for an absent host holds up no other."""

    def __init__(self, address: Address, report: Callable[[str], None]) -> None:
        self.address, self._report = address, report
        self._sockets: dict[int, socket.socket] = {}  # by address family
        self._found: tuple[int, Any] | None = None  # the family and the socket address
        self._problem: str | None = None
        self._quiet_until_s = 0.0

    def send(self, datagrams: Iterable[bytes]) -> None:
        """Never blocks or raises. What cannot go now is dropped, since it would be old by then."""
        if found := self._found:
            family, place = found
            try:
                for datagram in datagrams:
                    self._socket(family).sendto(datagram, place)
            except BlockingIOError:
                self._complain("it does not answer")
            except OSError as error:
                self._complain(describe(error))
        elif self._problem:
            self._complain(self._problem)

    def follow_name(self, looked_up: threading.Event, closed: threading.Event) -> None:
        """Keep the host's address current. A look-up can hang, so this needs a thread of its own."""
        while True:
            try:
                answers = socket.getaddrinfo(*self.address, type=socket.SOCK_DGRAM)
                family, *_, place = min(answers, key=lambda answer: answer[0] != socket.AF_INET)
                self._found = family, place  # IPv4 first: moving maps listen there
            except (OSError, UnicodeError):
                self._problem = "its name is not known"
            looked_up.set()
            if closed.wait(LOOKUP_AGAIN_S):
                return

    def close(self) -> None:
        for one in self._sockets.values():
            one.close()

    def _socket(self, family: int) -> socket.socket:
        if family not in self._sockets:
            self._sockets[family] = new = socket.socket(family, socket.SOCK_DGRAM)
            new.setblocking(False)
            with suppress(OSError):  # for a user who names a whole network
                new.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, True)
        return self._sockets[family]

    def _complain(self, problem: str) -> None:
        if time.monotonic() >= self._quiet_until_s:
            self._quiet_until_s = time.monotonic() + QUIET_S
            self._report(f"cannot send to {self.address}: {problem}; trying again")


@asynccontextmanager
async def open_destination(address: Address, report: Callable[[str], None]) -> AsyncIterator[Destination]:
    """`report` is told when sending fails, at most once a minute."""
    destination, looked_up, closed = Destination(address, report), threading.Event(), threading.Event()
    threading.Thread(target=destination.follow_name, args=(looked_up, closed), daemon=True).start()
    try:
        await asyncio.to_thread(looked_up.wait, FIRST_LOOKUP_S)
        yield destination
    finally:
        closed.set()
        destination.close()
