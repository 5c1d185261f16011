"""What the records before an epoch have told."""

from collections.abc import Mapping
from typing import NamedTuple

from rtraim.gnss.navigation import Klobuchar
from rtraim.gnss.records import ReceiverFix
from rtraim.interference import Hearsay
from rtraim.positioning.selection import Selection


class Context(NamedTuple):
    """It is taken as the epoch arrives, so that no later record can change it."""

    selection: Selection | None  # None if no satellite can be used
    left_out: Mapping[str, str]  # why each other satellite is not in it
    notes: tuple[str, ...]
    klobuchar: Klobuchar | None
    leap_s: int | None
    receiver_fix: ReceiverFix | None
    hearsay: Hearsay
