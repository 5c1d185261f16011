"""Carrier smoothing of the code: a Hatch filter for each satellite, with slip and clock-step handling."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from rtraim.arrays import BoolArray, FloatArray
from rtraim.gnss.epoch import HALF_CYCLE_UNRESOLVED, LOCK_LOST, Epoch
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from rtraim.positioning.selection import Selection

MILLISECOND_M = SPEED_OF_LIGHT_MPS / 1000
# The error models hold for a filter that has converged with these settings.
MODEL_SMOOTHING_S, MODEL_STEP_S = 100.0, 1.0
# The geometry-free carrier may move this much in a step. One cycle on one frequency is 0.19 m or more.
GEOMETRY_FREE_NOISE_M, GEOMETRY_FREE_RATE_MPS, GEOMETRY_FREE_MOST_M = 0.04, 0.01, 0.15
# Slips that it cannot see, and code steps, show as a jump of wide-lane code minus carrier, which is judged
# against that satellite's recent jumps.
JUMP_SIGMAS, JUMP_LEAST_M, JUMP_MOST_M, JUMP_MEMORY_STEPS = 6.0, 0.7, 10.0, 20

_MEAN, _GEOMETRY_FREE, _WIDE_LANE, _JUMP_VARIANCE, _COUNT, _VARIANCE, _COVARIANCE, _HALF_CYCLE = range(8)
_FRESH = np.array([np.nan, np.nan, np.nan, 1.0, 0, 0, 0, 0])[:, None]


def converged_share(multipath_correlation_s: float) -> float:
    """The share of the raw code's variance that the error models' filter lets through."""
    gain = MODEL_STEP_S / MODEL_SMOOTHING_S
    carried = (1 - gain) * math.exp(-MODEL_STEP_S / multipath_correlation_s)
    return gain / (2 - gain) * (1 + carried) / (1 - carried)


class Smoothed(NamedTuple):
    """One value for each satellite of the selection."""

    range_m: FloatArray
    noise_inflation: FloatArray  # of the model's variance, at least 1
    raw: BoolArray  # no carrier, or one that breaks at every epoch
    clock_stepped: bool


class Memory(NamedTuple):
    """All that the filters remember. It is never altered, so an earlier one can be put back."""

    tracks: tuple[tuple[object, ...], ...]
    state: FloatArray  # (8, n)
    mix: FloatArray  # (3, 4, n): from measurements to the three combinations


class Smoother:
    """Code errors are taken as Gauss-Markov, which gives the variance of a filter that has not converged."""

    def __init__(self, smoothing_s: float, multipath_correlation_s: float) -> None:
        self._smoothing_s, self._correlation_s = smoothing_s, multipath_correlation_s
        self._model_variance = converged_share(multipath_correlation_s)
        self.memory = Memory((), _FRESH[:, :0], np.empty((3, 4, 0)))

    def restart(self, satellites: Collection[str] | None = None) -> None:
        """Forget the past of these satellites, or of all."""
        tracks, state, mix = self.memory
        chosen = [satellites is None or track[0] in satellites for track in tracks]
        self.memory = Memory(tracks, np.where(chosen, _FRESH, state), mix)

    def update(self, epoch: Epoch, selection: Selection, step_s: float) -> Smoothed:
        """Take in one epoch, `step_s` after the last. A satellite with no carrier gets its raw code."""
        tracks, state, mix = (
            self.memory if selection.tracks == self.memory.tracks else self._follow(selection)
        )
        code_m = epoch.pseudorange_m.take(selection.code_at)
        measured = np.concatenate([code_m, epoch.carrier_cycles.take(selection.carrier_at)])
        combined_m = np.vecdot(mix.mT, measured.T)
        divergence_m = combined_m[_MEAN]
        _, geometry_free_m, jump_m = combined_m - state[:3]

        milliseconds = np.rint(jump_m / MILLISECOND_M)
        jump_m2 = (jump_m - milliseconds * MILLISECOND_M) ** 2
        flags = epoch.lock_flags.take(selection.carrier_at)
        half_cycle = (flags[0] & HALF_CYCLE_UNRESOLVED) + 2 * (flags[1] & HALF_CYCLE_UNRESOLVED)
        drift_m = min(GEOMETRY_FREE_NOISE_M + GEOMETRY_FREE_RATE_MPS * step_s, GEOMETRY_FREE_MOST_M)
        usual_m2 = np.maximum(JUMP_SIGMAS**2 * state[_JUMP_VARIANCE], JUMP_LEAST_M**2)
        unbroken = (
            (np.abs(geometry_free_m) <= drift_m)
            & (jump_m2 <= np.minimum(usual_m2, JUMP_MOST_M**2))
            & ((flags[0] | flags[1]) & LOCK_LOST == 0)
            & (half_cycle == state[_HALF_CYCLE])
        )

        count = state[_COUNT] * unbroken + 1
        raw = np.isnan(divergence_m) | (count == state[_COUNT])  # only a second restart in a row repeats it
        gain = np.maximum(1 / count, step_s / self._smoothing_s if step_s < self._smoothing_s else 1.0)
        kept = 1 - gain
        lag_m = np.where(unbroken, kept * (state[_MEAN] + milliseconds * MILLISECOND_M - divergence_m), 0.0)
        carried = kept * state[_COVARIANCE] * math.exp(-step_s / self._correlation_s)
        variance = kept * kept * state[_VARIANCE] + gain * (gain + carried + carried)
        jump_variance = state[_JUMP_VARIANCE]
        jump_variance = (
            jump_variance + (np.fmin(jump_m2, usual_m2) - jump_variance) * (jump_m2 >= 0) / JUMP_MEMORY_STEPS
        )
        state = np.array(
            [
                divergence_m + lag_m,
                *combined_m[1:],
                jump_variance,
                count,
                variance,
                carried + gain,
                half_cycle,
            ]
        )
        self.memory = Memory(tracks, state, mix)
        return Smoothed(
            np.vecdot(selection.weights.T, code_m.T) + lag_m,
            np.maximum(variance / self._model_variance, 1.0),
            raw,
            2 * int(np.count_nonzero(milliseconds[unbroken])) > len(unbroken),
        )

    def _follow(self, selection: Selection) -> Memory:
        """Carry each track's state over to a new selection; a new satellite or signal starts afresh."""
        columns = {track: column for column, track in enumerate(self.memory.tracks)}
        with_fresh = np.concatenate([self.memory.state, _FRESH], axis=1)
        state = with_fresh[:, [columns.get(track, -1) for track in selection.tracks]]

        # Rows: iono-free code minus carrier, geometry-free carrier, and Melbourne-Wübbena.
        # Columns: the two codes in metres, the two carriers in cycles.
        first_m, second_m = selection.wavelength_m
        dual = ~selection.single_frequency
        narrow = first_m / (first_m + second_m) * dual
        wide_m = first_m * second_m / np.where(dual, second_m - first_m, second_m)
        mix = np.array(
            [
                [*selection.weights, *(-selection.weights * selection.wavelength_m)],
                [0 * narrow, 0 * narrow, first_m, -second_m],
                [1 - narrow, narrow, -wide_m, wide_m * dual],
            ]
        )
        return Memory(selection.tracks, state, mix)
