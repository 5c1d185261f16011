"""Changing what a running node protects, by its config file or by a command. Each outcome is an alert."""

import asyncio
import contextlib
import datetime
from collections.abc import Callable
from pathlib import Path

from rtraim.config import Config
from rtraim.config.cifp import read_cifp
from rtraim.errors import InputError
from rtraim.flight.plan import refuse_unplaced_approach
from rtraim.node.messages import Command
from rtraim.node.node import Node

MAX_PROBLEM_CHARACTERS = 2000


class Steering:
    """Files are read in a thread, so that epochs go on. Each change is made between two of them."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._turn = asyncio.Lock()

    async def reload(self, load: Callable[[], Config]) -> None:
        """The file's settings take the place of those of any command."""
        async with self._turn:
            try:
                config = await asyncio.to_thread(load)
                refuse_unplaced_approach(config)
                self._node.monitor.reconfigure(config)
            except InputError as error:
                self.refuse("the config", str(error))
            else:
                self._node.note_selection("the config has been read again")
                await self.warn_of_expiry()

    async def obey(self, command: Command) -> None:
        """For a command that is known to be fresh, and meant for this run."""
        async with self._turn:
            monitor, approach = self._node.monitor, None
            try:
                if command.airport or command.procedure:
                    if not (monitor.config.cifp and command.airport):
                        raise InputError(
                            "an approach needs an airport, and approach.cifp in the node's config"
                        )
                    cifp = await asyncio.to_thread(read_cifp, Path(monitor.config.cifp))
                    approach = cifp.approach(command.airport, command.procedure or "")
                elif not command.operation and command.fallback is None:
                    raise InputError("it selects nothing")
                monitor.select(command.operation, fallback=command.fallback, approach=approach)
            except InputError as error:
                self.refuse("a command", str(error), command.id)
            else:
                self._node.note_selection("by command", command.id)
                if approach:
                    await self.warn_of_expiry()

    def refuse(self, what: str, problem: str, command: str | None = None) -> None:
        text = f"{what} is refused, and the old settings stand: {problem[:MAX_PROBLEM_CHARACTERS]}"
        self._node.alert("refused", text, command)

    async def warn_of_expiry(self) -> None:
        """If a live node's approach is from a CIFP whose cycle has ended, by the computer's clock."""
        config, today = self._node.monitor.config, datetime.datetime.now(datetime.UTC).date()
        if self._node.source == "live" and config.cifp and config.approach and config.approach.procedure:
            with contextlib.suppress(InputError):  # the file has been removed or spoilt since
                expires = (await asyncio.to_thread(read_cifp, Path(config.cifp))).expires
                if expires and expires <= today:
                    self._node.alert(
                        "expired", f"{config.approach.name} is from a CIFP that expired on {expires}"
                    )
