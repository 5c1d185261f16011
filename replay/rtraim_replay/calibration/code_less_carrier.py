"""The receiver's noise and multipath, from its code less its carrier. This needs no truth.

With the carriers L and L' of two bands, P - L - 2 (L - L') / (f²/f'² - 1) holds the code's error and a
constant for each unbroken arc (Estey and Meertens's MP1). So it is blind to a steady bias.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from rtraim.arrays import BoolArray, ByteArray, FloatArray, IntArray
from rtraim.gnss.constellations import SATELLITES, Choice, Constellation
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from rtraim.positioning.common_drift import FEWEST_ANCHORS
from rtraim.positioning.cycle_slips import JUMP_MOST_M, geometry_free_steady, lock_held
from rtraim.positioning.signal_choice import choose_pair, pairs_of
from rtraim.positioning.smoothing import MODEL_SMOOTHING_S, converged_share
from rtraim_replay.calibration.samples import SIGNALS, Samples, Table
from rtraim_replay.calibration.series import Series
from rtraim_replay.calibration.statistics import Course, medians_by

LEAST_SPACING_HZ = 200e6  # closer carriers would magnify their own noise
FEWEST_IN_ARC = 4
STRAIGHT_FOR_S = 300.0  # with one carrier, the ionosphere is taken as a straight line for this long
SETTLING_S, LONG_ARC_S = 2 * MODEL_SMOOTHING_S, 6 * MODEL_SMOOTHING_S  # for the smoothed errors
LEAST_KEPT_SHARE = 0.5  # of the variance, once an arc's mean is out; no more than this is made up for
_POLISHES = 3


class ArcErrors(NamedTuple):
    """Code less carrier, less each arc's own level."""

    rows: IntArray  # of the constellation's ranges
    arc: IntArray  # numbered from 0, ascending
    error_m: FloatArray


class Tracking:
    """One constellation's codes and carriers, with a column for each signal."""

    def __init__(
        self, samples: Samples, constellation: Constellation, multipath_correlation_s: float
    ) -> None:
        is_own = np.array([name[0] == constellation.letter for name in SATELLITES])
        own = np.flatnonzero(is_own[samples.ranges["satellite"]])
        own = own[np.argsort(samples.ranges["satellite"][own], kind="stable")]
        self.ranges: Table = samples.ranges[own]
        self._constellation, self._interval_s = constellation, samples.interval_s
        self._correlation_s = multipath_correlation_s
        self._signals, self._row_of = samples.signals, np.full(len(samples.ranges), -1, dtype=np.int32)
        self._row_of[own] = np.arange(len(own))
        self._code_m: dict[str, FloatArray] = {}
        self._cycles: dict[str, FloatArray] = {}
        self._flags: dict[str, ByteArray] = {}
        for signal in constellation.signals:
            found = self._signals[self._signals["signal"] == SIGNALS.index(signal)]
            found = found[self._row_of[found["range"]] >= 0]
            for columns, key in ((self._code_m, "code_m"), (self._cycles, "cycles")):
                if np.isfinite(found[key]).any():
                    columns[signal] = self._column(found, key, np.nan)
            self._flags[signal] = self._column(found, "flags", 0)

    def by_signal(self) -> Iterator[tuple[str, ArcErrors]]:
        """Each code that has the carriers of two bands."""
        for signal in self._code_m:
            if (other := self._other_carrier(signal)) and (found := self._two_carriers({signal: 1.0}, other)):
                yield signal, found

    def series(self, choice: Choice) -> list[Series]:
        """The raw errors of a choice of signals and, where its arcs are long enough, the smoothed ones."""
        offered = {
            pair: int(np.count_nonzero(np.isfinite(self._code_m[pair[0]] + self._code_m[pair[1]])))
            for pair in pairs_of(*choice)
            if self._code_m.keys() >= set(pair)
        }
        if not (pair := choose_pair(offered, None)) or not self._carrier(pair[0]):
            return []
        first_weight, second_weight = self._constellation.iono_free_weights(pair)
        if choice.combination.is_single:
            other, weights = self._other_carrier(pair[0]), {pair[0]: 1.0}
        else:
            other, weights = self._carrier(pair[1]), {pair[0]: first_weight, pair[1]: second_weight}
        exact = self._two_carriers(weights, other) if other else None
        rough = self._one_carrier(pair[0], other) if choice.combination.is_single else None
        found = (
            self._raw(choice, [one for one in (exact, rough) if one]),
            exact and self._smoothed(choice, exact),
        )
        return [one for one in found if one]

    def _raw(self, choice: Choice, parts: list[ArcErrors]) -> Series | None:
        if not parts:
            return None
        rows = np.concatenate([part.rows for part in parts])
        error_m = np.concatenate([part.error_m / np.sqrt(self._kept_share(part, 1.0)) for part in parts])
        order = rows.argsort()
        inflation = 1 / converged_share(self._correlation_s)
        return Series("raw", choice, self.ranges[rows[order]], error_m[order], inflation)

    def _smoothed(self, choice: Choice, raw: ArcErrors) -> Series | None:
        """By the standard filter, once it has settled."""
        gain = min(self._interval_s / MODEL_SMOOTHING_S, 1.0)
        sizes, smoothed_m = np.bincount(raw.arc), np.full(len(raw.rows), np.nan)
        is_long, settling = sizes * self._interval_s >= LONG_ARC_S, math.ceil(SETTLING_S / self._interval_s)
        for end, size in zip(sizes.cumsum()[is_long].tolist(), sizes[is_long].tolist(), strict=True):
            filtered_m = lfilter([gain], [1, gain - 1], raw.error_m[end - size : end])
            smoothed_m[end - size + settling : end] = filtered_m[settling:]
        if not (settled := np.isfinite(smoothed_m)).any():
            return None
        share = converged_share(self._correlation_s, self._interval_s)
        error_m = (smoothed_m / np.sqrt(self._kept_share(raw, share)))[settled]
        inflation = max(share / converged_share(self._correlation_s), 1.0)
        return Series("smoothed", choice, self.ranges[raw.rows[settled]], error_m, inflation)

    def _kept_share(self, residuals: ArcErrors, variance: float) -> FloatArray:
        """What taking out its arc's mean leaves of each sample's variance, which is in units of the raw one.

        It takes the raw errors to be the AR(1) process that the config assumes.
        """
        count = np.bincount(residuals.arc)[residuals.arc]
        a = math.exp(-self._interval_s / self._correlation_s)
        of_mean = ((1 + a) / (1 - a) - 2 * a * (1 - a**count) / (count * (1 - a) ** 2)) / count
        return np.maximum(1 - of_mean / variance, LEAST_KEPT_SHARE)

    def _two_carriers(self, weights: dict[str, float], other: str) -> ArcErrors | None:
        """Of the sum of these codes, the first of which is in another band than the carrier `other`."""
        own = self._carrier(next(iter(weights)))
        assert own is not None
        own_m, geometry_free_m = self._carrier_m(own), self._carrier_m(own) - self._carrier_m(other)
        own_ratio, other_ratio = map(self._constellation.ionosphere_ratio, (own, other))
        ionosphere_m = geometry_free_m / (other_ratio - own_ratio)  # as on GPS L1
        range_m = own_m + own_ratio * ionosphere_m
        values_m = sum(
            weight
            * (self._code_m[code] - range_m - self._constellation.ionosphere_ratio(code) * ionosphere_m)
            for code, weight in weights.items()
        )
        flags = np.array([self._flags[own], self._flags[other]])
        held = lock_held(flags[:, 1:], flags[:, :-1])
        held &= geometry_free_steady(np.diff(geometry_free_m), self._interval_s)
        return self._residuals(np.asarray(values_m), held, math.hypot(*weights.values()), sloping=False)

    def _one_carrier(self, code: str, other: str | None) -> ArcErrors | None:
        """Where there is no `other`. The ionosphere stays in, so slow multipath has to go out with it."""
        own = self._carrier(code)
        assert own is not None
        values_m = self._code_m[code] - self._carrier_m(own)
        if other:
            values_m[np.isfinite(self._cycles[other])] = np.nan
        flags = np.array([self._flags[own]] * 2)
        held = lock_held(flags[:, 1:], flags[:, :-1]) & (
            np.diff(self.ranges["elapsed_s"] // STRAIGHT_FOR_S) == 0
        )
        return self._residuals(values_m, held, 1.0, sloping=True)

    def _residuals(
        self, values_m: FloatArray, held: BoolArray, gain: float, *, sloping: bool
    ) -> ArcErrors | None:
        """`held` says whether the carriers go on from each sample to the next.

        Some receivers' carriers all drift against the code, or keep still while the clock steps. The clock
        state absorbs that, so it is taken out if it is most of what there is.
        """
        course = Course(*(self.ranges[key] for key in Course._fields))
        steps_m = np.diff(values_m)
        held = held & course.later(1) & np.isfinite(steps_m)
        if not held.any():
            return None
        common_m = np.zeros(course.epoch.max() + 1)
        medians_m = medians_by(course.epoch[1:][held], steps_m[held], FEWEST_ANCHORS)
        common_m[: len(medians_m)] = medians_m
        held &= np.abs(steps_m - common_m[course.epoch[1:]]) <= gain * JUMP_MOST_M
        arc = np.append(0, np.cumsum(~held))
        rows = np.flatnonzero(np.bincount(arc)[arc] >= FEWEST_IN_ARC)
        if not rows.size:
            return None
        arc, epoch = np.unique(arc[rows], return_inverse=True)[1], course.epoch[rows]
        time_s = course.elapsed_s[rows] if sloping else None
        plain_m = _levelled(values_m[rows], arc, time_s)
        apart_m = _levelled(values_m[rows] - common_m.cumsum()[epoch], arc, time_s)
        for _ in range(_POLISHES):  # the sum of medians wanders
            apart_m = _levelled(apart_m - medians_by(epoch, apart_m, FEWEST_ANCHORS)[epoch], arc, time_s)
        return ArcErrors(rows, arc, apart_m if 2 * apart_m.std() < plain_m.std() else plain_m)

    def _carrier(self, code: str) -> str | None:
        """Its own, or another of its band: P(Y) often has code only."""
        in_band = (signal for signal in self._cycles if signal[0] == code[0])
        return code if code in self._cycles else max(in_band, key=self._count, default=None)

    def _other_carrier(self, code: str) -> str | None:
        """The most widely tracked one that is far enough from this code's."""
        frequency_hz = self._constellation.frequency_hz
        far = (one for one in self._cycles if abs(frequency_hz(one) - frequency_hz(code)) > LEAST_SPACING_HZ)
        return max(far, key=self._count, default=None) if self._carrier(code) else None

    def _count(self, carrier: str) -> int:
        return int(np.count_nonzero(np.isfinite(self._cycles[carrier])))

    def _carrier_m(self, signal: str) -> FloatArray:
        band = self._constellation.bands[signal[0]]
        frequency_hz = band.frequency_hz + band.channel_spacing_hz * self.ranges["channel"].astype(float)
        return self._cycles[signal] * SPEED_OF_LIGHT_MPS / frequency_hz

    def _column(self, found: Table, key: str, absent: float) -> Table:
        column = np.full(len(self.ranges), absent, dtype=found.dtype[key])
        column[self._row_of[found["range"]]] = found[key]
        return column


def _levelled(values_m: FloatArray, arc: IntArray, time_s: FloatArray | None) -> FloatArray:
    """Less each arc's mean or, given the times, its straight line."""
    left_m = values_m - (np.bincount(arc, values_m) / np.bincount(arc))[arc]
    if time_s is None:
        return left_m
    since_s = _levelled(time_s, arc, None)
    return left_m - since_s * (np.bincount(arc, since_s * left_m) / np.bincount(arc, since_s**2))[arc]
