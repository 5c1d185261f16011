"""The series that the checks test: the residuals of the ranges, of their changes, and of the Doppler."""

import math
from itertools import compress
from typing import NamedTuple, Self

import numpy as np
from msgspec import Struct

from rtraim.arrays import BoolArray, FloatArray
from rtraim.gnss.epoch import LOCK_LOST, Epoch
from rtraim.interference.displacement import Explanation, Satellites, explain
from rtraim.positioning.least_squares import MAX_ITERATIONS, cold_start_m
from rtraim.positioning.ranges import Ranges

# Below this no receiver holds a signal. Under jamming, some report the noise that they track instead.
WEAKEST_REAL_DBHZ = 20.0
# Orbit, clock and atmosphere errors wander over about an hour, the age at which ephemerides are replaced.
SLOW_CORRELATION_S = 3600.0
CARRIER_VARIANCE_M2 = 0.1**2 / 2  # of the iono-free carrier, with multipath and a little to spare
LINEAR_M = 100.0  # this far from where they were corrected, the troposphere spoils ranges by centimetres


class Baseline(Struct):
    """An earlier epoch, to take changes from. A satellite on other signals is another track."""

    time_s: float
    misfits: dict[str, tuple[float, float]]  # by track: metres, and the variance of their fast errors


class Witnesses(NamedTuple):
    """Every satellite that is heard above the mask, whether it is in the levels, excluded or neither."""

    time_s: float
    tracks: list[str]
    satellites: Satellites
    position_m: FloatArray  # that they give together, without those found faulty
    rotation: FloatArray  # Earth-fixed to east, north and up
    misfit_m: FloatArray  # at that position, with the clocks still in it
    variance_m2: FloatArray
    noise_variance_m2: FloatArray  # the fast part of that
    carrier_less_code_m: FloatArray
    rate_misfit_mps: FloatArray  # the Doppler, less the satellites' own motion
    cn0_dbhz: FloatArray
    lock_lost: BoolArray
    explanation: Explanation  # of the misfits

    @classmethod
    def of(cls, epoch: Epoch, ranges: Ranges, near_m: FloatArray | None, mask_rad: float) -> Self | None:
        """None if they give no position."""
        selection, is_real = ranges.selection, ~(ranges.cn0_dbhz < WEAKEST_REAL_DBHZ)
        if not is_real.any():
            return None
        position_m = cold_start_m(ranges, is_real) if near_m is None else near_m
        for _ in range(MAX_ITERATIONS):
            view = ranges.seen_from(position_m)
            heard = is_real & (view.elevation_rad >= mask_rad) & np.isfinite(view.misfit_m)
            names = tuple(compress(selection.satellites, heard.tolist()))
            satellites = Satellites(names, view.line_of_sight[heard], selection.clocks[heard])
            if not satellites.give_a_position:
                return None
            misfit_m, variance_m2 = view.misfit_m[heard], view.accuracy_variance_m2[heard]
            (explanation,) = explain(satellites, misfit_m[None], variance_m2[None])
            step_m = explanation.whole.offset
            position_m = position_m + step_m @ view.rotation
            if math.hypot(*step_m) <= LINEAR_M:
                break
        if not np.isfinite(position_m).all():
            return None

        first_m, second_m = epoch.carrier_cycles.take(selection.carrier_at) * selection.wavelength_m
        carrier_m = first_m + selection.iono_free_weight * (second_m - first_m) + ranges.states.clock_m
        own_rate_mps = np.vecdot(ranges.states.velocity_mps, view.line_of_sight @ view.rotation)
        flags = epoch.lock_flags.take(selection.carrier_at)
        tracks = compress(selection.tracks, heard.tolist())
        return cls(
            time_s=float(ranges.time_s),
            tracks=[" ".join((name, *codes, *carriers)) for name, codes, carriers in tracks],
            satellites=satellites,
            position_m=position_m,
            rotation=view.rotation,
            misfit_m=misfit_m + satellites.line_of_sight @ step_m,
            variance_m2=variance_m2,
            noise_variance_m2=view.noise_variance_m2[heard],
            carrier_less_code_m=(carrier_m - ranges.range_m)[heard],
            rate_misfit_mps=(ranges.range_rate_mps + ranges.states.clock_rate_mps - own_rate_mps)[heard],
            cn0_dbhz=ranges.cn0_dbhz[heard],
            lock_lost=((flags[0] | flags[1]) & LOCK_LOST > 0)[heard],
            explanation=explanation.less(step_m),
        )

    def baseline(self, *, of_carrier: bool = False) -> Baseline:
        misfit_m, variance_m2 = self._misfits(of_carrier)
        values = zip(self.tracks, zip(misfit_m.tolist(), variance_m2.tolist(), strict=True), strict=True)
        return Baseline(self.time_s, dict(compress(values, np.isfinite(misfit_m).tolist())))

    def changes(self, baseline: Baseline, *, of_carrier: bool = False) -> tuple[FloatArray, FloatArray]:
        """Of each misfit, NaN where it is not known, and their variances. Slow errors are Gauss-Markov."""
        misfit_m, variance_m2 = self._misfits(of_carrier)
        then_m, then_m2 = np.array([baseline.misfits.get(one, (math.nan, math.nan)) for one in self.tracks]).T
        slow_share = -2 * math.expm1(-abs(self.time_s - baseline.time_s) / SLOW_CORRELATION_S)
        slow_m2 = slow_share * (self.variance_m2 - self.noise_variance_m2)
        return misfit_m - then_m, variance_m2 + then_m2 + slow_m2

    def changes_across_signals(self, baseline: Baseline) -> tuple[FloatArray, FloatArray]:
        """The same, for satellites that may be on other signals by now, with none of the same errors."""
        by_satellite = {track.split()[0]: misfit_m for track, (misfit_m, _) in baseline.misfits.items()}
        then_m = [by_satellite.get(name, math.nan) for name in self.satellites.names]
        return self.misfit_m - then_m, 2 * self.variance_m2

    def _misfits(self, of_carrier: bool) -> tuple[FloatArray, FloatArray]:
        if of_carrier:
            return self.misfit_m + self.carrier_less_code_m, np.full_like(self.misfit_m, CARRIER_VARIANCE_M2)
        return self.misfit_m, self.noise_variance_m2
