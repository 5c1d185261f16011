"""One pass over a recording, which keeps what the statistics need of every range.

The ranges are selected, smoothed and corrected by the live code. Nothing is tested or excluded, since the
errors that the tests would take out are the very ones that a model has to know.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtraim.arrays import BoolArray, FloatArray
from rtraim.config import Config
from rtraim.gnss.constellations import CONSTELLATIONS, SATELLITES
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.frames import azimuth_rad, ecef_to_geodetic
from rtraim.gnss.records import NavigationRecord, Notice, ReceiverInterference, Record
from rtraim.gnss.time import LAST_TIME_S
from rtraim.integrity.araim.residuals import redundancy
from rtraim.interference import InterferenceMonitor
from rtraim.monitor.verdict import HIGHEST_HEIGHT_M
from rtraim.positioning.candidates import LONGEST_RANGE_M
from rtraim.positioning.common_drift import group_median
from rtraim.positioning.error_budget import known_cn0_dbhz
from rtraim.positioning.least_squares import cold_start_m
from rtraim.positioning.preprocessing import Preprocessor
from rtraim.positioning.ranges import Ranges, View
from rtraim.positioning.timeline import Step, Timeline
from rtraim_replay.calibration.orbit_errors import OrbitComparer
from rtraim_replay.regression.summary.tallies import NoticeTally
from rtraim_replay.regression.truth import Truth

SIGNALS = tuple(dict.fromkeys(signal for one in CONSTELLATIONS.values() for signal in one.signals))
_SATELLITE_PLACES = {name: place for place, name in enumerate(SATELLITES)}

Table = NDArray[Any]
# One for each satellite and epoch. The variances and the bias are the budget's, less the receiver's share.
RANGE = np.dtype(
    [
        ("epoch", "i4"),  # it skips a number wherever the rhythm breaks
        ("elapsed_s", "f8"),
        ("satellite", "u1"),  # its place in SATELLITES
        ("choice", "u1"),  # its place in CHOICES
        ("channel", "i1"),
        ("elevation_deg", "f4"),
        ("azimuth_deg", "f4"),
        ("cn0_dbhz", "f4"),
        ("inflation", "f4"),
        ("misfit_m", "f4"),  # at the true position, less its group's median; NaN with no truth
        ("atmosphere_m2", "f4"),
        ("ura_m2", "f4"),
        ("ure_m2", "f4"),
        ("bias_m", "f4"),
    ]
)
# One for each signal of those. `range` is the row of its satellite and epoch.
SIGNAL = np.dtype([("range", "i4"), ("signal", "u1"), ("code_m", "f8"), ("cycles", "f8"), ("flags", "u1")])


class Samples(NamedTuple):
    ranges: Table
    signals: Table
    interval_s: float  # the usual one
    epochs: int  # with a position
    first_s: float
    last_s: float
    suspected_epochs: int  # of spoofing


class Collector:
    """Only ranges that the monitor would use count: those above the mask, and not newly tracked."""

    def __init__(self, config: Config, truth: Truth | None, orbits: OrbitComparer | None) -> None:
        self.notices = NoticeTally()
        self._truth, self._orbits, self._mask_rad = truth, orbits, math.radians(config.signals.mask_deg)
        self._timeline, self._preprocessor = Timeline(), Preprocessor(config)
        self._interference = InterferenceMonitor(config)
        self._ranges, self._signals = bytearray(), bytearray()
        self._times_s: list[float] = []
        self._steps_s: list[float] = []
        self._epoch = self._suspected = 0
        self._elapsed_s = 0.0

    def collect(self, records: Iterable[Record]) -> Samples:
        for record in records:
            if isinstance(record, Epoch) and 0 <= record.time_s < LAST_TIME_S:
                with np.errstate(all="ignore"):  # a NaN is left out of every statistic
                    self._take(record)
            elif isinstance(record, NavigationRecord):
                self._preprocessor.navigation.add(record)
            elif isinstance(record, ReceiverInterference):
                self._interference.take(record)
            elif isinstance(record, Notice):
                self.notices.add(record.kind, record.text, record.count)
        times_s = self._times_s or [0.0]
        return Samples(
            np.frombuffer(self._ranges, RANGE),
            np.frombuffer(self._signals, SIGNAL),
            float(np.median(self._steps_s or [0.0])),
            len(self._times_s),
            times_s[0],
            times_s[-1],
            self._suspected,
        )

    def _take(self, epoch: Epoch) -> None:
        time_s, navigation = float(epoch.time_s), self._preprocessor.navigation
        step = self._timeline.advance(time_s)
        ranges = self._preprocessor.measure(epoch, step).ranges
        seen = self._interference.assess(epoch, step, ranges, navigation.leap_s).interference
        self._suspected += seen is not None and seen.spoofing == "suspected"
        self._epoch += 1 if step.seconds else 2
        if self._orbits:
            self._orbits.compare(navigation, time_s)
        true_m = self._truth.at(time_s) if self._truth else None
        place_m = _rough_position_m(ranges) if ranges and true_m is None else true_m
        if ranges is None or place_m is None:
            return
        view = ranges.seen_from(place_m)
        counts = (view.elevation_rad >= self._mask_rad) & ~ranges.waiting & np.isfinite(view.misfit_m)
        self._preprocessor.uncovered = frozenset(np.array(ranges.selection.satellites)[~counts].tolist())
        self._note_time(time_s, step)
        self._keep_signals(epoch, ranges, counts)
        self._keep_ranges(ranges, view, counts, has_truth=true_m is not None)

    def _note_time(self, time_s: float, step: Step) -> None:
        self._elapsed_s += abs(time_s - self._times_s[-1]) if self._times_s else 0.0
        self._times_s.append(time_s)
        if step.seconds:
            self._steps_s.append(step.seconds)

    def _keep_ranges(self, ranges: Ranges, view: View, counts: BoolArray, *, has_truth: bool) -> None:
        selection = ranges.selection
        columns = {
            "epoch": self._epoch,
            "elapsed_s": self._elapsed_s,
            "satellite": [_SATELLITE_PLACES[name] for name in selection.satellites],
            "choice": selection.choice,
            "channel": [getattr(ephemeris, "channel", 0) for ephemeris in selection.ephemerides],
            "elevation_deg": np.degrees(view.elevation_rad),
            "azimuth_deg": np.degrees(azimuth_rad(view.line_of_sight)),
            "cn0_dbhz": known_cn0_dbhz(ranges.cn0_dbhz),
            "inflation": ranges.noise_inflation,
            "misfit_m": view.misfit_m - group_median(view.misfit_m, counts, selection)
            if has_truth
            else np.nan,
            "atmosphere_m2": view.accuracy_variance_m2 - view.noise_variance_m2 - selection.ure_m2,
            "ura_m2": selection.ura_m2,
            "ure_m2": selection.ure_m2,
            "bias_m": selection.bias_m,
        }
        self._ranges += _table(RANGE, len(counts), columns)[counts].tobytes()

    def _keep_signals(self, epoch: Epoch, ranges: Ranges, counts: BoolArray) -> None:
        rows = ranges.selection.code_at[0][counts] // len(epoch.signals)
        places = np.array([SIGNALS.index(one) if one in SIGNALS else -1 for one in epoch.signals])
        code_m, cycles = epoch.pseudorange_m[rows], epoch.carrier_cycles[rows]
        has_code = (code_m > 0) & (code_m < LONGEST_RANGE_M)
        present = (has_code | np.isfinite(cycles)) & (places >= 0)
        row, column = present.nonzero()
        columns = {
            "range": len(self._ranges) // RANGE.itemsize + row,
            "signal": places[column],
            "code_m": np.where(has_code, code_m, np.nan)[present],
            "cycles": cycles[present],
            "flags": epoch.lock_flags[rows][present],
        }
        self._signals += _table(SIGNAL, len(row), columns).tobytes()


def _table(layout: np.dtype[Any], length: int, columns: dict[str, Any]) -> Table:
    table = np.empty(length, layout)
    for name, values in columns.items():
        table[name] = values
    return table


def _rough_position_m(ranges: Ranges) -> FloatArray | None:
    """Good enough for the elevations."""
    everyone = np.ones(len(ranges.range_m), dtype=bool)
    if redundancy(everyone, ranges.selection.clocks) < 0:
        return None
    ecef_m = cold_start_m(ranges, everyone)
    return ecef_m if abs(ecef_to_geodetic(ecef_m)[2]) <= HIGHEST_HEIGHT_M else None
