"""The broadcast accuracy in metres, from the several ways in which writers give it."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from rtraim.gnss.navigation import URA_UPPER_M, Ephemeris, sisa_from_index_m, ura_from_index_m
from rtraim_replay.reading.rinex.record_values import ROUNDING

URA_MESSAGES = ("LNAV", "D1", "D2")  # whose accuracy is as written until it has been settled
_MAX_SISA_M = 6.0
_NOMINAL_WHOLE_URA_M = (2, 4, 8)
_LAST_URA_INDEX = 15


def sisa_m(written: float) -> float | None:
    """Galileo's, from metres or an index."""
    if 0 < round(written, 2) <= _MAX_SISA_M:
        return round(written, 2)
    return sisa_from_index_m(int(written)) if written.is_integer() else None


def settle_accuracies(ephemerides: Iterable[Ephemeris]) -> Iterator[Ephemeris]:
    """Turn the URAs that one writer gave into the upper end of their index.

    The format asks for metres, 2.0 at best. A constellation's values are indices if they are small whole
    numbers with a 0 or 1 among them.
    """
    pairs = [(e, math.nan if e.accuracy_m is None else e.accuracy_m) for e in ephemerides]
    stated: dict[str, set[float]] = {e.satellite[0]: set() for e, _ in pairs}
    for ephemeris, written in pairs:
        if written >= 0:
            stated[ephemeris.satellite[0]].add(written)
    indices = set(range(_LAST_URA_INDEX + 1))
    as_index = {letter for letter, values in stated.items() if values & {0, 1} and values <= indices}
    for ephemeris, written in pairs:
        yield replace(ephemeris, accuracy_m=_ura_m(written, ephemeris.satellite[0] in as_index))


def _ura_m(written: float, indices: bool) -> float | None:
    # A whole number that is no nominal value is read as an index in any file, which is the larger reading.
    if written in range(_LAST_URA_INDEX + 1) and (indices or written not in (0, *_NOMINAL_WHOLE_URA_M)):
        return ura_from_index_m(int(written))
    return ura_from_index_m(bisect_left(URA_UPPER_M, written / ROUNDING)) if written > 0 else None
