"""The nodes that are online on the broker, to offer when the display's own is absent."""

from rtraim.display.incoming import Status, read
from rtraim.display.publishers import PRESENCE_S
from rtraim.node.messages import topic

ALL_STATUSES = topic("+", "status")
MAX_NODES = 24


class Directory:
    """Every `now_s` is from one monotonic clock."""

    def __init__(self) -> None:
        self._heard_s: dict[str, float] = {}

    def receive(self, topic_name: str, payload: bytes, now_s: float) -> None:
        """Take any message at all; only a node's own status counts."""
        levels = topic_name.split("/")
        if len(levels) != 3 or topic_name != topic(node := levels[1], "status"):
            return
        self._heard_s = {name: self._heard_s[name] for name in self.online(now_s) if name != node}
        status = read(payload, Status, node)
        if status and status.online and len(self._heard_s) < MAX_NODES:
            self._heard_s[node] = now_s

    def online(self, now_s: float) -> list[str]:
        """The names in order. A retained status outlives its node, so one that is not repeated lapses."""
        return sorted(name for name, heard_s in self._heard_s.items() if now_s < heard_s + PRESENCE_S)
