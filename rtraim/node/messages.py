"""The messages that the node publishes beside each solution, and its commands. Fields are only ever added."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from msgspec import Meta, Struct

from rtraim.config.approach import Approach
from rtraim.messages import SCHEMA, Assumptions, Forecast, Phase, Place, Source, State

STOPPED = "stopped"  # the reason of a node that has gone offline in good order

Topic = Literal["solution", "alert", "status", "prediction"]
CommandState = Literal["off", "waiting", "on", "unsafe"]
CommandId = Annotated[str, Meta(pattern="^[A-Za-z0-9_-]{1,64}$")]
_Name = Annotated[str, Meta(max_length=32)]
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
    "selection",  # the config or a command has set the operation, the fallbacks or the approach
    "phase",  # the operation has followed the flight
    "refused",  # a config or a command
    "expired",  # the approach is from a cycle that has ended
]


def topic(node: str, kind: Topic | Literal["command"]) -> str:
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
    command: str | None = None  # the id of the command that this answers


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
    operation: str | None = None  # as it is set, which may be `auto`; `assumptions` has the one in force
    phase: Phase | None = None
    selection: str | None = None  # both of those, the fallbacks and the approach, in a sentence
    commands: CommandState = "off"


class Prediction(Struct, kw_only=True):
    """Whether the operation will be available. With no prediction, `reason` says why and the rest is null."""

    schema: int = SCHEMA
    node: str
    source: Source
    run: str
    operation: str
    hal_m: float
    val_m: float | None
    approach: str | None  # its name
    available: bool | None = None  # from `start_utc` to `end_utc`
    reason: str | None = None
    time_utc: str | None = None  # of the epoch that it was made from
    expires_utc: str | None = None  # by the solutions' time
    arrival_utc: str | None = None  # null for a prediction of the present place
    start_utc: str | None = None
    end_utc: str | None = None
    place: Place | None = None
    forecast: Forecast | None = None


class Command(Struct, kw_only=True, forbid_unknown_fields=True):
    """What a client may ask. `run` and `host_time_utc` are those of the node's latest status."""

    id: CommandId  # the sender's choice, and new each time
    run: _Name
    host_time_utc: Annotated[datetime, Meta(tz=True)]
    operation: _Name | None = None
    fallback: Annotated[tuple[_Name, ...], Meta(max_length=8)] | None = None
    airport: _Name | None = None
    procedure: _Name | None = None
