"""What a writer means by a field, where only its records together show that."""

import math
from bisect import bisect_left
from collections import Counter

from msgspec.structs import replace

from rtraim.gnss.navigation import URA_UPPER_M, AnyEphemeris, Ephemeris, ura_from_index_m
from rtraim_replay.reading.rinex.ephemeris import Values, has_impossible_iodc
from rtraim_replay.reading.rinex.record_values import ROUNDING
from rtraim_replay.reading.rinex.schedule import Timed

# For a URA of 0 among metres, which a merged file has from a writer of indices. It is the first URA that is
# worse than normal service, and so raises the levels under any support data.
DOUBTFUL_URA_M = URA_UPPER_M[3]
_URA_MESSAGES = ("LNAV", "D1", "D2")
_URA_INDICES = frozenset(range(16))
_NOMINAL_WHOLE_URA_M = (2, 4, 8)
_MAX_HELD = 2000  # ephemerides


class WriterHabits:
    """Holds back the ephemerides whose accuracy is still as written, and counts what had to be assumed."""

    def __init__(self) -> None:
        self._held: list[Ephemeris] = []
        self._assumed: Counter[str] = Counter()

    def take(self, ephemeris: AnyEphemeris, values: Values) -> list[Timed]:
        """Those that are ready, now that `make_ephemeris` has made this one from these values."""
        if not (isinstance(ephemeris, Ephemeris) and ephemeris.message in _URA_MESSAGES):
            return [(ephemeris.transmit_s, ephemeris)]
        if ephemeris.message == "LNAV" and has_impossible_iodc(values):
            self._assumed["an IODC above 1023, and are used all the same"] += 1
        self._held.append(ephemeris)
        return self.settle() if len(self._held) >= _MAX_HELD else []

    def settle(self) -> list[Timed]:
        """All that are held, each with the upper end of its URA index.

        The format asks for metres, 2.0 at best. A constellation's values are indices if they are small whole
        numbers with a 0 or 1 among them.
        """
        pairs = [(e, math.nan if e.accuracy_m is None else e.accuracy_m) for e in self._held]
        self._held = []
        stated: dict[str, set[float]] = {e.satellite[0]: set() for e, _ in pairs}
        for ephemeris, written in pairs:
            if written >= 0:
                stated[ephemeris.satellite[0]].add(written)
        as_index = {letter for letter, values in stated.items() if values & {0, 1} and values <= _URA_INDICES}
        return [
            (e.transmit_s, replace(e, accuracy_m=self._ura_m(written, e.satellite[0] in as_index)))
            for e, written in pairs
        ]

    def warnings(self) -> list[str]:
        return [f"{count:,} record(s) have {what}" for what, count in self._assumed.items()]

    def _ura_m(self, written: float, as_index: bool) -> float | None:
        if written == 0 and not as_index:
            self._assumed[f"a URA of 0 among values in metres; {DOUBTFUL_URA_M:g} m is assumed"] += 1
            return DOUBTFUL_URA_M
        # A whole number that is no nominal value is read as an index in any file: that is the larger reading.
        if written in _URA_INDICES and (as_index or written not in _NOMINAL_WHOLE_URA_M):
            return ura_from_index_m(int(written))
        return ura_from_index_m(bisect_left(URA_UPPER_M, written / ROUNDING)) if written > 0 else None
