"""What waits for the broker: solutions while they are fresh, and alerts until they are delivered."""

from collections import deque
from itertools import islice
from typing import NamedTuple

from rtraim.node.messages import Counters, Topic

MAX_SOLUTION_AGE_S = 1.0
MAX_QUEUED_ALERTS = 10_000
BATCH_SOLUTIONS = 50
BATCH_ALERTS = 16  # with the retained ones, under the 20 unacknowledged messages that brokers commonly allow


class Queued(NamedTuple):
    """One message. `order` rises from each to the next, across both kinds."""

    order: int
    kind: Topic
    payload: bytes
    written_s: float


class Outbox:
    """Two bounded queues. A `lossless` one drops nothing, and relies on its writer to wait while `full`."""

    def __init__(self, counters: Counters, *, lossless: bool) -> None:
        self.lossless = lossless
        self._counters = counters
        self._solutions: deque[Queued] = deque()
        self._alerts: deque[Queued] = deque()
        self._written = 0
        self._behind = False

    def __len__(self) -> int:
        return len(self._solutions) + len(self._alerts)

    @property
    def full(self) -> bool:
        """Whether a whole batch is waiting."""
        return len(self._solutions) >= BATCH_SOLUTIONS or len(self._alerts) >= BATCH_ALERTS

    def put(self, kind: Topic, payload: bytes, now_s: float) -> None:
        """Queue a solution or an alert."""
        self._written += 1
        queue = self._solutions if kind == "solution" else self._alerts
        queue.append(Queued(self._written, kind, payload, now_s))
        if len(self._alerts) > MAX_QUEUED_ALERTS and not self.lossless:
            self._alerts.popleft()
            self._counters.alerts_dropped += 1
        self._expire(now_s)

    def interrupted(self) -> None:
        """The connection was lost or could not be made."""
        self._behind = True

    def next_batch(self, now_s: float) -> list[Queued]:
        """What to send now, in order. Whatever must not be lost stays queued until `confirm`."""
        self._expire(now_s)
        self._behind = False
        solutions = list(islice(self._solutions, BATCH_SOLUTIONS))
        if not self.lossless:
            for _ in solutions:
                self._solutions.popleft()
        return sorted([*solutions, *islice(self._alerts, BATCH_ALERTS)])

    def confirm(self, batch: list[Queued]) -> None:
        """The broker has these."""
        for message in batch:
            queue = self._solutions if message.kind == "solution" else self._alerts
            if queue and queue[0] is message:
                queue.popleft()

    def _expire(self, now_s: float) -> None:
        """Drop stale solutions. Once there is a gap anyway, only the newest is worth sending."""
        solutions = self._solutions
        while solutions and not self.lossless:
            stale = now_s - solutions[0].written_s > MAX_SOLUTION_AGE_S
            if not stale and not (self._behind and len(solutions) > 1):
                return
            solutions.popleft()
            self._counters.solutions_dropped += 1
            self._behind = True
