"""Run the integrity code over many places and times, in batches that share their satellite counts."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from rtraim.arrays import BoolArray, FloatArray, IntArray
from rtraim.config import Operation
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.frames import enu_rotation, geodetic_to_ecef
from rtraim.integrity.araim.assessment import UP, Plan
from rtraim.integrity.araim.subsets import Ranging
from rtraim.integrity.classical.separation import FixedDepth
from rtraim.integrity.methods import METHODS
from rtraim.monitor.plans import MAX_SATELLITES
from rtraim.monitor.verdict import FIX_SATELLITES
from rtraim.studies.study import Study

GEOMETRIES_AT_ONCE = 20_000  # about 25 MB of lines of sight
BATCH_NUMBERS = 200_000  # in a batch's subset estimators: enough to hide numpy's overhead, and still cached


class Places(NamedTuple):
    """Arrays of one shape that broadcasts against the times: (P, 1) for a grid, and (T,) for a route."""

    lat_deg: FloatArray
    lon_deg: FloatArray
    height_m: FloatArray


class Measure(NamedTuple):
    """Numbers to compute for each geometry. `function` must pickle, and returns shape (batch, width)."""

    function: Callable[[Ranging, Plan], FloatArray]
    width: int
    draws_errors: bool = False


class Geometries:
    """The sky at some places and times, flattened to N geometries over the fleet's n satellites."""

    def __init__(self, study: Study, places: Places, times_s: FloatArray) -> None:
        self._study = study
        states = study.fleet.at(times_s)
        lat_rad, lon_rad = np.radians(places.lat_deg), np.radians(places.lon_deg)
        offset_m = states.position_m - geodetic_to_ecef(lat_rad, lon_rad, places.height_m)[..., None, :]
        local_m = offset_m @ enu_rotation(lat_rad, lon_rad).mT
        local_m /= np.sqrt(np.einsum("...i,...i", local_m, local_m))[..., None]
        systems = [satellite[0] for satellite in study.fleet.satellites]
        in_use = study.combinations
        least_up = [math.sin(math.radians(study.mask_deg(s))) if s in in_use else math.inf for s in systems]
        usable = states.usable & [
            name not in study.config.signals.deselect for name in study.fleet.satellites
        ]

        self.shape, count = local_m.shape[:-2], len(systems)
        self.used: BoolArray = ((local_m[..., UP] >= least_up) & usable).reshape(-1, count)
        self._line_of_sight = local_m.reshape(-1, count, 3)
        self._broadcast_m = states.accuracy_m
        self._members = np.array(systems)[:, None] == np.array(list(CONSTELLATIONS))
        self._drop_lowest()
        if study.drop_critical:
            self._drop_critical()

    def counts(self) -> IntArray:
        """Satellites in use, shape (N, constellations)."""
        return (self.used @ self._members.astype(float)).astype(np.intp)

    def measure(self, measure: Measure, operation: Operation, stream: int = 0) -> FloatArray:
        """Shape (*self.shape, width); inf with too few satellites. `stream` picks the random errors."""
        values = np.full((len(self.used), measure.width), np.inf)
        noise = None
        if measure.draws_errors:
            noise = np.random.default_rng([self._study.seed, stream]).standard_normal(self.used.shape)
        for rows, columns, ranging, plan in self.batches(operation):
            if noise is not None:
                errors_m = noise[rows[:, None], columns] * np.sqrt(ranging.accuracy_variance_m2)
                ranging = ranging._replace(residual_m=errors_m)
            values[rows] = measure.function(ranging, plan)
        return values.reshape(*self.shape, measure.width)

    def batches(self, operation: Operation) -> Iterator[tuple[IntArray, IntArray, Ranging, Plan]]:
        """Each batch's geometries (B,), their satellites (B, m), and what the integrity code needs."""
        counts = self.counts()
        keys = np.ravel_multi_index(tuple(counts.T), (self.used.shape[1] + 1,) * len(CONSTELLATIONS))
        for key in np.unique(keys[counts.sum(axis=1) >= FIX_SATELLITES]):
            rows = np.flatnonzero(keys == key)
            shared = tuple(counts[rows[0]].tolist())
            plan = self._study.plan(operation, shared)
            columns = self.used[rows].nonzero()[1].reshape(len(rows), -1)
            line_of_sight, *errors, ionosphere_m = self._ranging(rows, columns, shared)
            size = max(BATCH_NUMBERS // (3 * sum(shared) * self._most_subsets(plan)), 1)
            for part in (slice(start, start + size) for start in range(0, len(rows), size)):
                ranging = Ranging(line_of_sight[part], *(values[part] for values in errors))
                ranging = ranging._replace(ionosphere_sigma_m=ionosphere_m[part])
                yield rows[part], columns[part], ranging, plan

    def _ranging(self, rows: IntArray, columns: IntArray, counts: tuple[int, ...]) -> list[FloatArray]:
        line_of_sight = self._line_of_sight[rows[:, None], columns]
        elevation_rad = np.arcsin(np.minimum(line_of_sight[..., UP], 1.0))
        broadcast_m = self._broadcast_m[rows[:, None] % len(self._broadcast_m), columns]
        by_system = [
            self._study.range_errors(
                system, elevation_rad[:, end - count : end], broadcast_m[:, end - count : end]
            )
            for system, count, end in zip(CONSTELLATIONS, counts, np.cumsum(counts), strict=True)
            if count
        ]
        return [line_of_sight, *(np.concatenate(parts, axis=1) for parts in zip(*by_system, strict=True))]

    def _most_subsets(self, plan: Plan) -> int:
        method = self._study.config.integrity.method
        faults = plan.separation_faults if method == "separation" else 1
        return max(len(METHODS[method].modes(plan).removed), math.comb(len(plan.priors.p_sat), faults))

    def _drop_lowest(self) -> None:
        """Keep to the monitor's limit. It drops those that help least; the lowest stand in for them."""
        (crowded,) = np.nonzero(self.used.sum(axis=1) > MAX_SATELLITES)
        up = np.where(self.used[crowded], self._line_of_sight[crowded, :, UP], -np.inf)
        self.used[crowded[:, None], np.argsort(-up, axis=1)[:, MAX_SATELLITES:]] = False

    def _drop_critical(self) -> None:
        """Ene's shortcut: the critical satellite is the one whose loss leaves the largest vertical sigma."""
        used = self.used.copy()
        for rows, columns, ranging, plan in self.batches(self._study.operation):
            subsets = FixedDepth(ranging, plan, faults=1)
            sigma_m = np.where(subsets.solvable, subsets.sigma_m[:, UP], np.inf)
            used[rows, columns[np.arange(len(rows)), sigma_m[:, 1:].argmax(axis=1)]] = False
        self.used = used
