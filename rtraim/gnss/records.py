"""Everything that a source can hand to the monitor."""

from typing import Literal

from msgspec import Struct

from rtraim.gnss.epoch import Epoch
from rtraim.gnss.navigation import AnyEphemeris, Health, InterSignalCorrections, Klobuchar, LeapSeconds


class ReceiverFix(Struct, frozen=True):
    """The receiver's own position. It is only compared with ours."""

    time_s: float
    lat_deg: float
    lon_deg: float
    height_m: float  # ellipsoidal
    geoid_separation_m: float | None = None  # the receiver's own: ellipsoidal less sea-level height


class ReceiverInterference(Struct, frozen=True):
    """The receiver's own word on interference. None where this message does not say."""

    time_s: float | None  # None if the message has no time, and so is about the present
    jamming: bool | None = None
    spoofing: bool | None = None
    failed_authentication: tuple[str, ...] | None = None  # the satellites whose data are not authentic


class Notice(Struct, frozen=True):
    """Something to tell the user about the input. It never changes a solution.

    `damage` is a lost record, with its line or byte offset in `text`; `skipped` is data that the monitor
    has no use for; `warning` is anything else. `count` is the number of records concerned.
    """

    kind: Literal["damage", "skipped", "warning"]
    text: str
    count: int = 1


NavigationData = AnyEphemeris | Health | InterSignalCorrections | Klobuchar | LeapSeconds


class Repeat(Struct, frozen=True):
    """Navigation data heard again, unchanged. It keeps a warning in force, and restores what was dropped."""

    data: NavigationData


NavigationRecord = NavigationData | Repeat
Record = Epoch | NavigationRecord | ReceiverFix | ReceiverInterference | Notice
