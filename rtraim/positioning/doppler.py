"""Confirming the Doppler's presence and sign, before a velocity or a check relies on it."""

import numpy as np
from msgspec import Struct

from rtraim.arrays import BoolArray, FloatArray
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.positioning.ranges import Ranges

# Satellites' range rates differ by hundreds of metres a second, so the right sign fits far better than this.
CLEARLY_BETTER = 10.0
FEWEST_RATES = 3  # the clock takes one, and a fault may take another


class DopplerSigns(Struct):
    """Some streams give the range's rate where the Doppler belongs, and some give zeros for none."""

    reversed: set[str] = set()  # constellations, by their letters

    def corrected(self, ranges: Ranges, before: Ranges | None) -> tuple[Ranges, tuple[str, ...]]:
        """The ranges with rates that can be used, and notes on what was changed.

        `before` is the last epoch, if this one follows it with no break.
        """
        rate_mps, notes = ranges.range_rate_mps.copy(), []
        against = _rates_and_changes(ranges, before) if before else None
        for system, (letter, constellation) in enumerate(CONSTELLATIONS.items()):
            members = ranges.selection.system == system
            if np.count_nonzero(rate_mps[members] == 0) > 1:
                rate_mps[members & (rate_mps == 0)] = np.nan
                notes.append(f"{constellation.name} has Dopplers of exactly 0, which are taken as absent")
            if against and (is_reversed := _is_reversed(*against, members)) is not None:
                self.reversed = self.reversed | {letter} if is_reversed else self.reversed - {letter}
            if letter in self.reversed and np.isfinite(rate_mps[members]).any():
                rate_mps[members] *= -1
                notes.append(f"{constellation.name}'s Doppler has the wrong sign, which is corrected")
        return ranges._replace(range_rate_mps=rate_mps), tuple(notes)


def _rates_and_changes(ranges: Ranges, before: Ranges) -> tuple[FloatArray, FloatArray]:
    """Each satellite's rate as given, and as its range has changed; NaN if it is new."""
    before_m = dict(zip(before.selection.tracks, before.range_m.tolist(), strict=True))
    change_m = ranges.range_m - [before_m.get(track, np.nan) for track in ranges.selection.tracks]
    return ranges.range_rate_mps, change_m / (ranges.time_s - before.time_s)


def _is_reversed(rate_mps: FloatArray, change_mps: FloatArray, members: BoolArray) -> bool | None:
    """None if this step cannot tell, as when the ranges have jumped."""
    known = members & np.isfinite(rate_mps + change_mps)
    if np.count_nonzero(known) < FEWEST_RATES:
        return None
    as_given, as_reversed = (_spread(change_mps[known] - sign * rate_mps[known]) for sign in (1, -1))
    if max(as_given, as_reversed) <= CLEARLY_BETTER * min(as_given, as_reversed):
        return None
    return as_reversed < as_given


def _spread(values: FloatArray) -> float:
    """The median distance from the median, which the clock and a fault do not move."""
    ordered = sorted(values.tolist())
    middle = ordered[len(ordered) // 2]
    return sorted(abs(value - middle) for value in ordered)[len(ordered) // 2]
