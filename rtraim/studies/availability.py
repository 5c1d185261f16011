"""The configured method's levels for many geometries, and which of them meet an operation's limits."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rtraim.arrays import BoolArray, FloatArray, IntArray
from rtraim.config import Operation
from rtraim.config.operations import Limits
from rtraim.integrity.araim.assessment import UP, Plan
from rtraim.integrity.araim.subsets import Ranging
from rtraim.integrity.methods import METHODS
from rtraim.monitor.verdict import FIX_SATELLITES
from rtraim.studies.geometries import Geometries, Measure
from rtraim.studies.study import Study

# Why a geometry is unavailable, in the words of a solution's `cause`. The first that applies is given.
CAUSES = (None, "satellites", "redundancy", "hpl", "vpl", "emt", "accuracy")


class Levels(NamedTuple):
    """Arrays of one shape. A value that does not exist is inf."""

    hpl_m: FloatArray
    vpl_m: FloatArray
    emt_m: FloatArray
    sigma_v_acc_m: FloatArray
    satellites: IntArray
    cause: IntArray  # index into CAUSES

    @property
    def available(self) -> BoolArray:
        return self.cause == 0


def levels(study: Study, geometries: Geometries, operation: Operation, stream: int = 0) -> Levels:
    """What the monitor would report while no fault is present."""
    method, limits = study.config.integrity.method, operation.limits
    measure = Measure(partial(_protection, method), 4, METHODS[method].levels_need_residuals)
    values_m = np.moveaxis(geometries.measure(measure, operation, stream), -1, 0)
    satellites = geometries.used.sum(axis=1).reshape(geometries.shape)
    no_level = ~np.isfinite(values_m[0] + values_m[1])
    failures = {"satellites": satellites < FIX_SATELLITES, "redundancy": no_level}
    cause = first_cause(failures, limits, *values_m)
    values_m[:3, no_level] = np.inf
    if study.single_frequency:
        values_m[1:3] = np.inf
    hpl_m, vpl_m, emt_m, sigma_m = values_m
    return Levels(hpl_m, vpl_m, emt_m, sigma_m, satellites, cause)


def first_cause(failures: dict[str, BoolArray], limits: Limits, *values_m: FloatArray) -> IntArray:
    """Indices into CAUSES: of the first of `failures`, or else of the first limit that the values miss."""
    failures = failures | {check.cause: np.logical_not(check.met) for check in limits.checks(*values_m)}
    return np.select(list(failures.values()), list(map(CAUSES.index, failures)))


def _protection(method: str, ranging: Ranging, plan: Plan) -> FloatArray:
    found = METHODS[method].assess(ranging, plan).protection()
    return np.stack([found.hpl_m, found.vpl_m, found.emt_m, found.accuracy_sigma_m[..., UP]], axis=-1)
