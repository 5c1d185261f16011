"""The computer's own time of day, and whether it can be trusted."""

import ctypes
from datetime import UTC, datetime
from functools import cache
from typing import Any

from rtraim.gnss.records import HostClock
from rtraim.gnss.time import from_utc

_TIME_ERROR = 5  # what ntp_adjtime(2) returns while the clock is not synchronised
_TIMEX_BYTES = 512  # more than any system's struct. Its first field is zero, so nothing is set


def compare_with_host(time_s: float, setting: str) -> HostClock:
    """The computer's clock as an independent witness of the signals' time. `setting` is `osnma.clock`."""
    is_trusted = setting == "trusted" or (setting == "auto" and is_synchronised())
    return HostClock(from_utc(datetime.now(UTC)) - time_s if is_trusted else None)


def is_synchronised() -> bool:
    """By the kernel's word, which NTP, chrony and systemd-timesyncd keep. False where it cannot be asked."""
    ask = _ntp_adjtime()
    return ask is not None and 0 <= ask(ctypes.create_string_buffer(_TIMEX_BYTES)) < _TIME_ERROR


@cache
def _ntp_adjtime() -> Any:
    try:
        library = ctypes.CDLL(None)
    except (OSError, TypeError):
        return None
    return getattr(library, "ntp_adjtime", None) or getattr(library, "adjtimex", None)
