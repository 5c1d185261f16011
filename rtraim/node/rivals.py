"""Noticing that something else publishes under the node's name. No I/O and no clock.

MQTT does not say who sent a message, so the node listens to its own topics and tells runs apart by their ids.
"""

from typing import NamedTuple

import msgspec
from msgspec import Struct

from rtraim.node.messages import Topic

SILENCE_S = 12.0  # a rival is gone once two of its statuses have failed to come
MAX_RIVALS = 8
_SHOWN_RUN_CHARACTERS = 16
_SOURCES = {"live": "a live node", "replay": "a replay", "simulated": "a simulation"}


class _Sender(Struct):
    """What a solution or a status of any version says of its publisher."""

    run: str | None = None  # 0.1.0 has none
    source: str = ""
    online: bool = True

    @property
    def description(self) -> str:
        run = f"run {self.run[:_SHOWN_RUN_CHARACTERS]}" if self.run and self.run.isalnum() else "no run id"
        return f"{_SOURCES.get(self.source, 'an unknown program')} ({run})"


class _Rival(NamedTuple):
    description: str
    heard_s: float


class Rivals:
    """The other publishers on one node's topics."""

    def __init__(self, node: str, run: str | None) -> None:
        self._node, self._run = node, run
        self._rivals: dict[str | None, _Rival] = {}
        self.hears_itself = False  # if not, the broker's access list hides rivals too
        self.has_unconfirmed = False  # a rival known only by its retained status, which may be old

    def hear(self, kind: Topic, payload: bytes, retained: bool, now_s: float) -> bool:
        """Take a message from the node's topics. Returns whether ours should replace the retained status."""
        if not payload:  # someone has cleared what was retained
            return kind == "status"
        try:
            sender = msgspec.json.decode(payload, type=_Sender)
        except (ValueError, RecursionError):
            sender = _Sender()
        is_ours = sender.run == self._run
        self.hears_itself |= is_ours
        if retained:
            self.has_unconfirmed |= kind == "status" and sender.online and not is_ours
            return False
        if not is_ours:
            self.has_unconfirmed = False
            self._rivals.pop(sender.run, None)
            if sender.online and len(self._rivals) < MAX_RIVALS:
                self._rivals[sender.run] = _Rival(sender.description, now_s)
        return not sender.online

    def conflict(self, now_s: float) -> str | None:
        """A sentence that names the rivals; None if there are none."""
        self._rivals = {run: one for run, one in self._rivals.items() if now_s - one.heard_s < SILENCE_S}
        if not self._rivals:
            return None
        others = " and ".join(sorted(rival.description for rival in self._rivals.values()))
        return f'name conflict: "{self._node}" is also used by {others}; give each publisher its own --node'
