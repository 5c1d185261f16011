"""MQTT 3.1.1 clients, with the configured credentials and TLS."""

import asyncio
import contextlib
import logging
import secrets
import socket
import struct
from collections.abc import Callable
from typing import Any, NoReturn, Self

import aiomqtt

from rtraim.config.node import Mqtt
from rtraim.node.credentials import password, tls_context

KEEPALIVE_S = 5  # a broker sends the will of a frozen client after 1.5 times this
_RESET_ON_CLOSE = struct.pack("ii", 1, 0)  # SO_LINGER on, for no time

_logger = logging.getLogger(__name__)
_logger.addHandler(logging.NullHandler())  # callers report failures in their own words


class Client(aiomqtt.Client):
    """aiomqtt's client, plus ways to notice and to force the end of its one connection."""

    async def __aenter__(self) -> Self:
        self._disconnected.add_done_callback(lambda end: end.cancelled() or end.exception())
        try:
            return await super().__aenter__()
        except BaseException:
            self._connected = asyncio.Future()  # a cancelled one would trip aiomqtt's callbacks
            self.abort()  # aiomqtt leaves the socket open when a broker does not answer
            raise

    async def lost(self) -> NoReturn:
        """Wait until the connection ends, then raise `MqttError`."""
        await asyncio.wait([self._disconnected])
        raise aiomqtt.MqttError("the connection was closed")

    def hand_messages_to(self, hear: Callable[[str, bytes, bool], None]) -> None:
        """Pass on each message's topic, payload and retained flag as it is read, with no queue between."""
        self._client.on_message = lambda _, __, item: hear(item.topic, bytes(item.payload), item.retain)

    def abort(self) -> None:
        """Drop the connection with all that is unsent. The broker then publishes the will."""
        link = self._client.socket()
        if isinstance(link, socket.socket):
            with contextlib.suppress(OSError):
                link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
                socket.socket.shutdown(link, socket.SHUT_RDWR)  # below TLS; paho sees it and cleans up

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """aiomqtt's own version prints a traceback if the socket closes before the loop's next turn."""

        def write() -> None:
            try:
                client.loop_write()
            except Exception:
                self.abort()

        def register() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(register)


def client(
    settings: Mqtt,
    *,
    will: aiomqtt.Will | None = None,
    identifier: str | None = None,
    timeout_s: float = 5.0,
) -> Client:
    """A client for one connection: enter it with `async with`. Unusable files raise `InputError`."""
    secret, files = password(settings), (settings.ca_file, settings.cert_file, settings.key_file)
    return Client(
        *settings.address,
        username=settings.username,
        password=secret,
        tls_context=tls_context(*files) if settings.scheme == "mqtts" else None,
        identifier=identifier or new_identifier(),
        will=will,
        keepalive=KEEPALIVE_S,
        timeout=timeout_s,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],  # Nagle's algorithm would add 40 ms
        logger=_logger,
    )


def new_identifier() -> str:
    """A client identifier that every broker must accept: at most 23 letters and digits (MQTT-3.1.3-5)."""
    return "rtraim" + secrets.token_hex(8)
