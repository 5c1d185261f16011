"""The messages that the node publishes beside each solution. Fields are only ever added."""

from datetime import UTC, datetime
from typing import Literal

from msgspec import Struct

from rtraim.config.approach import Approach
from rtraim.messages import SCHEMA, Assumptions, Source, State

Topic = Literal["solution", "alert", "status"]
Severity = Literal["info", "caution", "warning"]
AlertKind = Literal[
    "state",  # `state` differs from `previous_state`
    "fallback",  # the fallback operation in force changed, while the state did not
    "exclusion",
    "readmission",
    "link_lost",
    "link_restored",
    "late",  # epochs are arriving late, and are not available until they catch up
    "output_failed",  # a full disk, for one
    "output_restored",
    "cause",  # the state is still `alert`, but for another cause
    "conflict",  # something else publishes under this node's name
    "conflict_ended",
    "jamming",
    "jamming_ended",
    "spoofing",  # indicated or suspected
    "spoofing_ended",
    "memory_restored",  # a suspicion of spoofing stands from before the restart
    "memory_reset",  # by --forget
    "memory_lost",  # the state file is damaged, or is not this node's
    "authentication",  # OSNMA has begun or stopped, or Galileo has changed the status of its keys
    "noise",  # the receiver's noise stays above the error model
    "noise_ended",
]


def topic(node: str, kind: Topic) -> str:
    """The MQTT topic of one kind of message."""
    return f"rtraim/{node}/{kind}"


def host_time_utc() -> str:
    """The computer's clock, in the format of `time_utc`."""
    return datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class Alert(Struct, kw_only=True):
    """One event. It may arrive late or twice: the latest solution, not an alert, gives the present state."""

    schema: int = SCHEMA
    node: str
    seq: int  # counts alerts from 1 in each run; a gap is a lost alert
    kind: AlertKind
    severity: Severity
    text: str
    time_utc: str | None = None  # of the epoch that raised it
    host_time_utc: str | None = None  # when it was raised, by the computer's clock
    solution_seq: int | None = None
    state: State | None = None
    previous_state: State | None = None  # for the kind `state`; null at the first solution
    reason: str | None = None
    satellite: str | None = None  # for an exclusion or a readmission
    source: Source = "replay"
    run: str | None = None


class SourceHealth(Struct, kw_only=True):
    """Whether epochs are arriving, and from what."""

    ok: bool = False
    reason: str | None = None
    protocols: tuple[str, ...] = ()
    decoder: dict[str, int] = {}  # the decoder's own counters


class Counters(Struct, kw_only=True):
    """Totals since the node started."""

    epochs: int = 0
    alerts: int = 0
    damaged_records: int = 0
    late_epochs: int = 0
    link_losses: int = 0
    broker_losses: int = 0
    solutions_dropped: int = 0  # not sent, since the broker was not there in time
    alerts_dropped: int = 0
    failed_writes: int = 0


class Status(Struct, kw_only=True):
    """The node's retained description of itself. The last will has no `source_health` or `counters`."""

    schema: int = SCHEMA
    node: str
    online: bool
    reason: str | None = None  # why it is offline
    source: Source
    version: str
    started_utc: str | None = None  # by the computer's clock; it tells one run from the next
    host_time_utc: str | None = None
    speed: float | None = 1.0  # seconds of data in each real second; null for an unpaced replay
    source_health: SourceHealth | None = None
    counters: Counters | None = None
    assumptions: Assumptions
    approach: Approach | None = None
    run: str | None = None
    conflict: str | None = None  # names the other publishers under this name, while there are any
