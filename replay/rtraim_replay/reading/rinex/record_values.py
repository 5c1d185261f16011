"""Checks that every kind of navigation record makes of its numbers, which are NaN where blank."""

import math

from rtraim.gnss.fortran import UNREADABLE
from rtraim.gnss.time import DAY_S, WEEK_S, nearest_time
from rtraim_replay.reading.rinex.text import DamageError

ROUNDING = 1.001  # by which a written number may pass what its message has bits for
MAX_GROUP_DELAY_S = 2.0**-23
UNKNOWN_FROM = 1e8  # 0.9999e9 stands for unknown
_EARLIEST_BEFORE_VALIDITY_S = 3600


def impossible(name: str, value: float) -> DamageError:
    if math.isnan(value):
        return DamageError(f"{name} is missing")
    if value == UNREADABLE:
        return DamageError(f"{name} is malformed, cut off or out of place")
    return DamageError(f"{name} of {value:g} is impossible")


def signed(value: float, greatest: float, name: str) -> float:
    if not abs(value) <= greatest * ROUNDING:
        raise impossible(name, value)
    return value


def whole(value: float, greatest: int, name: str, least: int = 0) -> int:
    if not (least <= value <= greatest and value == int(value)):
        raise impossible(name, value)
    return int(value)


def optional_delay_s(value: float, name: str, greatest_s: float = MAX_GROUP_DELAY_S) -> float | None:
    """None if it is blank or unknown, or the most negative value, which stands for "not available"."""
    if math.isnan(value) or UNKNOWN_FROM < abs(value) < UNREADABLE:
        return None
    return value if abs(signed(value, greatest_s, name)) < greatest_s * 0.9999 else None


def transmission_s(tow_s: float, near_s: float, behind_gps_s: float = 0.0) -> float | None:
    """A record's transmission time; None if it is blank, zero or 0.9999e9, which all mean unknown."""
    return nearest_time(tow_s + behind_gps_s, near_s) if 0 < abs(tow_s) < 2 * WEEK_S else None


def is_plausible_transmission(transmit_s: float, validity_s: tuple[float, float], health: int) -> bool:
    start_s, end_s = validity_s
    latest_s = end_s + DAY_S if health else end_s  # a sick satellite may repeat a stale orbit
    return start_s - _EARLIEST_BEFORE_VALIDITY_S <= transmit_s <= latest_s
