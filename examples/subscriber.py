"""Follow a node, and treat anything but a timely `available` from one publisher as a loss of integrity.

Usage: python examples/subscriber.py [HOST [PORT [NODE [SOURCE]]]]

SOURCE is `live` unless you give another. `rtraim demo` is `simulated`, and `rtraim replay` is `replay`.
"""

import asyncio
import json
import sys
import time
from typing import Any

import aiomqtt

SILENCE_S = 1.7  # for a source of 1 Hz or faster
PRESENCE_S = 7.0  # a node sends its status every 5 s, at any rate of data


class Publishers:
    """Who has lately used the node's name."""

    def __init__(self) -> None:
        self._heard_s: dict[tuple[str, str | None, str | None], float] = {}
        self._reported_s = -PRESENCE_S  # when a node last said that it hears another

    def hear(self, message: dict[str, Any]) -> None:
        """Take a solution or a status. Version 0.1.0 has no `run`, but its statuses have `started_utc`."""
        source, run = message["source"], message.get("run")
        key = source, run, None if run else message.get("started_utc")
        if message.get("online", True):
            self._heard_s[key] = time.monotonic()
        else:
            self._heard_s.pop(key, None)
            self._heard_s.pop((source, run, None), None)
        if message.get("conflict"):
            self._reported_s = time.monotonic()

    def are_in_conflict(self) -> bool:
        since_s = time.monotonic() - PRESENCE_S
        self._heard_s = {key: heard_s for key, heard_s in self._heard_s.items() if heard_s > since_s}
        runs = {(source, run) for source, run, _ in self._heard_s}
        starts = {started for _, _, started in self._heard_s if started}
        return len(runs) > 1 or len(starts) > 1 or self._reported_s > since_s


def verdict(payload: bytes, source: str, publishers: Publishers) -> str:
    try:
        solution = json.loads(payload)
        if solution["schema"] != 1:
            return "DO NOT USE: unknown schema"
        publishers.hear(solution)
        if publishers.are_in_conflict():
            return "DO NOT USE: two publishers use this node's name"
        if solution["source"] != source:
            return f"DO NOT USE: the source is {solution['source']!r}, not {source!r}"
        if solution["state"] != "available":
            return f"DO NOT USE: {solution['state']}: {solution['reason']!r}"
        position = solution["position"]
        return f"USE {position['lat_deg']:.6f} {position['lon_deg']:.6f}, HPL {solution['hpl_m']:.1f} m"
    except (ValueError, KeyError, TypeError):
        return "DO NOT USE: unreadable message"


async def next_solution(client: aiomqtt.Client, publishers: Publishers) -> bytes:
    """Statuses are noted on the way. They do not break a silence."""
    while True:
        message = await anext(client.messages)
        if message.topic.matches("rtraim/+/status"):
            try:
                publishers.hear(json.loads(message.payload))
            except (ValueError, KeyError, TypeError):
                print("DO NOT USE: unreadable message", flush=True)
        elif not message.retain:  # a retained solution could be of any age
            return message.payload


async def listen(client: aiomqtt.Client, source: str) -> None:
    publishers = Publishers()
    while True:
        try:
            payload = await asyncio.wait_for(next_solution(client, publishers), SILENCE_S)
        except TimeoutError:  # a frozen node or broker says nothing at all
            print("DO NOT USE: silence", flush=True)
        else:
            print(verdict(payload, source, publishers), flush=True)


async def main(
    host: str = "127.0.0.1", port: str = "1883", node: str = "rtraim", source: str = "live"
) -> None:
    while True:
        try:
            async with aiomqtt.Client(host, int(port)) as client:
                await client.subscribe([(f"rtraim/{node}/status", 1), (f"rtraim/{node}/solution", 0)])
                await listen(client, source)
        except aiomqtt.MqttError:
            print("DO NOT USE: no broker", flush=True)
            await asyncio.sleep(1)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
