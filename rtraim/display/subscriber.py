"""Keeps the cockpit fed from the broker, reconnecting for as long as it takes."""

import asyncio
import errno
import os
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import aiomqtt

from rtraim.config.node import Mqtt
from rtraim.display.cockpit import Cockpit
from rtraim.display.directory import ALL_STATUSES
from rtraim.errors import InputError
from rtraim.node.clock import now_s
from rtraim.node.mqtt import client

RETRY_S = 0.5
# The client library reports a failure only as text. These are its telltale words, and ours for the banner.
_FAILURES = {
    "Not authorized": "it refuses this user name or password",
    "Bad user name or password": "it refuses this user name or password",
    "CERTIFICATE_VERIFY_FAILED": "its certificate is not trusted",
    "SSL": "the encrypted connection failed",
    os.strerror(errno.ECONNREFUSED): "nothing is listening there",
    "timed out": "it does not answer",
    "Disconnected": "the connection was lost",
}


@asynccontextmanager
async def follow(
    mqtt: Mqtt, cockpit: Cockpit, news: asyncio.Event, report: Callable[[str], None] | None
) -> AsyncIterator[None]:
    """Wakes those who wait on `news` at each change of the cockpit."""
    client(mqtt)  # unusable credential files are an error now, not a reason to retry
    subscriber = _Subscriber(mqtt, cockpit, news, report)
    task = asyncio.create_task(subscriber.run())
    try:
        yield
    finally:
        while not task.done():  # aiomqtt can turn a cancellation into an MqttError
            task.cancel()
            await asyncio.wait([task], timeout=RETRY_S)
        if not task.cancelled():
            task.result()


def _in_plain_words(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    return next((ours for theirs, ours in _FAILURES.items() if theirs in str(error)), "it cannot be reached")


class _Subscriber:
    def __init__(
        self, mqtt: Mqtt, cockpit: Cockpit, news: asyncio.Event, report: Callable[[str], None] | None
    ) -> None:
        self._mqtt, self._cockpit, self._news, self._report = mqtt, cockpit, news, report
        self._reported = ""

    async def run(self) -> None:
        while True:
            try:
                await self._listen()
            except (aiomqtt.MqttError, InputError, OSError) as error:
                problem = f"No link to the broker at {self._mqtt.address}"
                self._cockpit.interrupt(f"{problem}: {_in_plain_words(error)}")
                self._announce(f"{problem}: {error}")
            await asyncio.sleep(RETRY_S)

    async def _listen(self) -> None:
        async with client(self._mqtt) as link:
            await link.subscribe([(topic, 1) for topic in self._cockpit.topics])
            await link.subscribe(ALL_STATUSES)  # apart, as a broker may refuse a wildcard
            self._cockpit.connected(now_s())
            self._announce(f"Connected to the broker at {self._mqtt.address}")
            async for message in link.messages:
                self._cockpit.receive(message.topic.value, message.payload, message.retain, now_s())
                self._wake()

    def _announce(self, text: str) -> None:
        self._wake()
        if self._report and text != self._reported:
            self._report(text)
        self._reported = text

    def _wake(self) -> None:
        self._news.set()
        self._news.clear()
