"""The display's own node, and any other that a page has asked for in its place."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress

from rtraim.config.approach import Approach
from rtraim.config.node import Mqtt
from rtraim.display.cockpit import Cockpit
from rtraim.display.directory import MAX_NODES
from rtraim.display.subscriber import follow
from rtraim.errors import InputError
from rtraim.node.clock import now_s


class Cockpits:
    """Each page has its own choice of node, so no viewer can change what another sees."""

    def __init__(self, mqtt: Mqtt, node: str, approach: Approach | None) -> None:
        self.own = Cockpit(node, approach)
        self.news = asyncio.Event()  # pulsed at each change of any cockpit
        self._mqtt, self._approach = mqtt, approach
        self._by_node = {node: self.own}
        self._links = AsyncExitStack()

    @asynccontextmanager
    async def following(self, report: Callable[[str], None] | None) -> AsyncIterator[None]:
        """Keep the cockpits fed. `report` is told when the broker is found or lost."""
        async with follow(self._mqtt, self.own, self.news, report), self._links:
            yield

    async def of(self, node: str) -> Cockpit:
        """Only a node that is heard on the broker is followed; any other name gets an empty cockpit."""
        if node in self._by_node:
            return self._by_node[node]
        cockpit = Cockpit(node, self._approach, self.own.directory)
        cockpit.interrupt("No node of this name is heard on the broker")
        if node in self.own.directory.online(now_s()) and len(self._by_node) <= MAX_NODES:
            # If a credential file has gone since the start, the next request tries again.
            with suppress(InputError):
                await self._links.enter_async_context(follow(self._mqtt, cockpit, self.news, None))
                self._by_node[node] = cockpit
        return cockpit
