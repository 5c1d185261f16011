"""Sweeps over a grid of places and a period, reduced place by place so that memory stays bounded."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.studies.availability import levels
from rtraim.studies.geometries import GEOMETRIES_AT_ONCE, Geometries, Places
from rtraim.studies.grid import Grid
from rtraim.studies.study import Study
from rtraim.studies.workers import THIS_PROCESS, Workers

DEFAULT_AVAILABILITY = 0.995
LEAST_CHUNKS = 2
_ROUNDING = 1e-12

Progress = Callable[[int], object]  # told how many more places are done


class Sweep(NamedTuple):
    """What to compute at each place. Both functions must pickle."""

    study: Study
    times_s: FloatArray
    sample: Callable[[Study, Geometries, int], FloatArray]  # with a random stream; to (places, times, k)
    reduce: Callable[[FloatArray], FloatArray]  # from that to (places, j)

    def run(
        self, grid: Grid, workers: Workers = THIS_PROCESS, progress: Progress | None = None
    ) -> FloatArray:
        """Shape (places, j). The chunks, and so the results, are the same whatever the workers."""
        lat_deg, lon_deg = (degrees[:, None] for degrees in grid.places_deg())
        places = Places(lat_deg, lon_deg, np.zeros_like(lat_deg))
        size = max(min(GEOMETRIES_AT_ONCE // len(self.times_s), math.ceil(len(grid) / LEAST_CHUNKS)), 1)
        chunks = ((at, Places(*(a[at : at + size] for a in places))) for at in range(0, len(grid), size))
        results = []
        for result in workers.map(partial(_run_chunk, self), chunks):
            results.append(result)
            if progress:
                progress(len(result))
        return np.concatenate(results)


def _run_chunk(sweep: Sweep, chunk: tuple[int, Places]) -> FloatArray:
    first, places = chunk
    study, times_s = sweep.study, sweep.times_s
    samples = [
        sweep.sample(
            study, Geometries(study, places, times_s[at : at + GEOMETRIES_AT_ONCE]), first * len(times_s) + at
        )
        for at in range(0, len(times_s), GEOMETRIES_AT_ONCE)
    ]
    return sweep.reduce(np.concatenate(samples, axis=1))


class WorldMap(NamedTuple):
    """One value for each place. The levels are those met for the `required` share of the time, or inf."""

    grid: Grid
    required: float
    hpl_m: FloatArray
    vpl_m: FloatArray
    availability: FloatArray
    satellites: FloatArray  # mean number in use

    @property
    def coverage(self) -> float:
        """The share of the area that has the required availability."""
        return self.mean((self.availability >= self.required - _ROUNDING).astype(float))

    def mean(self, values: FloatArray) -> float:
        """By area, over the places where the value exists."""
        return area_mean(self.grid, values)


def world_map(
    study: Study,
    grid: Grid,
    times_s: FloatArray,
    required: float = DEFAULT_AVAILABILITY,
    workers: Workers = THIS_PROCESS,
    progress: Progress | None = None,
) -> WorldMap:
    """The levels and availability of the study's chosen operation."""
    sweep = Sweep(study, times_s, _sample_levels, partial(_reduce_levels, required))
    return WorldMap(grid, required, *sweep.run(grid, workers, progress).T)


def area_mean(grid: Grid, values: FloatArray) -> float:
    """The area-weighted mean of the finite values; inf if there are none."""
    exists = np.isfinite(values)
    return float(np.average(values[exists], weights=grid.area_shares()[exists])) if exists.any() else np.inf


def percentile(share: float, samples: FloatArray) -> FloatArray:
    """The least sample that this share of them, along axis 1, does not exceed. Samples may be inf."""
    rank = max(math.ceil((share - _ROUNDING) * samples.shape[1]) - 1, 0)
    return np.partition(samples, rank, axis=1)[:, rank]


def _sample_levels(study: Study, geometries: Geometries, stream: int) -> FloatArray:
    found = levels(study, geometries, study.operation, stream)
    return np.stack([found.hpl_m, found.vpl_m, found.available, found.satellites], axis=-1)


def _reduce_levels(required: float, samples: FloatArray) -> FloatArray:
    return np.hstack([percentile(required, samples[..., :2]), samples[..., 2:].mean(axis=1)])
