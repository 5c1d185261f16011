"""Everything that a source can hand to the monitor."""

from typing import Literal

from msgspec import Struct

from rtraim.gnss.epoch import Epoch
from rtraim.gnss.navigation import (
    AnyEphemeris,
    Ephemeris,
    Health,
    InterSignalCorrections,
    Klobuchar,
    LeapSeconds,
)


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


class GalileoPage(Struct, frozen=True, gc=False):
    """An I/NAV page from E1-B that has passed its CRC. Only that signal carries OSNMA."""

    satellite: str
    start_s: float  # an odd second
    word: int  # 128 bits
    osnma: int  # 40 bits, all zero while this satellite sends none


class EphemerisBits(Struct, frozen=True, gc=False):
    """The very bits that an I/NAV ephemeris was decoded from, as an OSNMA tag covers them."""

    ephemeris: Ephemeris
    bits: int


class HostClock(Struct, frozen=True, gc=False):
    """The next epoch's time tag against an independent clock."""

    behind_s: float | None  # how far the tag lies behind that clock; None if there is none to trust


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
OsnmaRecord = GalileoPage | EphemerisBits | HostClock
Record = Epoch | NavigationRecord | OsnmaRecord | ReceiverFix | ReceiverInterference | Notice
