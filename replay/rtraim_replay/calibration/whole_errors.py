"""The whole error of each range that the monitor would use, against a true position."""

import math

import numpy as np

from rtraim.arrays import FloatArray, IntArray
from rtraim.gnss.constellations import CHOICES, Choice
from rtraim.interference.series import SLOW_CORRELATION_S
from rtraim.positioning.least_squares import GROSS_RESIDUAL_M
from rtraim_replay.calibration.samples import Table
from rtraim_replay.calibration.series import ENOUGH, LEAST_SIGMA_M, Series, cell_numbers

HIGH_DEG = 30.0  # above this, the satellites' own errors are most of what an open sky has
_REWEIGHTINGS = 2
_LEAST_WEIGHT_SHARE = 0.25  # of the median variance: no cell may set the clock by itself


def gross_errors(ranges: Table) -> int:
    """These are faults, and no part of any error model."""
    return int(np.count_nonzero(np.abs(ranges["misfit_m"]) > GROSS_RESIDUAL_M))


def whole_errors(ranges: Table, choice: Choice, smoothed: Series | None) -> Series | None:
    """`ranges` are in order of satellite. The receiver's clock is each epoch's weighted mean.

    The weights come from the errors themselves, so that a poor range does not spoil the good ones.
    """
    ranges = ranges[
        (ranges["choice"] == CHOICES.index(choice)) & (np.abs(ranges["misfit_m"]) <= GROSS_RESIDUAL_M)
    ]
    ranges = ranges[np.bincount(ranges["epoch"])[ranges["epoch"]] > 1]
    if not len(ranges):
        return None
    misfit_m, epoch, cell = ranges["misfit_m"].astype(float), ranges["epoch"], cell_numbers(ranges)
    error_m = misfit_m  # about their median
    for _ in range(_REWEIGHTINGS):
        variance_m2 = (np.bincount(cell, error_m**2) / np.maximum(np.bincount(cell), 1))[cell]
        least_m2 = max(_LEAST_WEIGHT_SHARE * float(np.median(variance_m2)), LEAST_SIGMA_M**2)
        error_m = _less_clock_m(misfit_m, epoch, 1 / np.maximum(variance_m2, least_m2))
    series = Series("whole", choice, ranges, error_m, ranges["inflation"].astype(float))
    series.orbit_m = _orbit_m(series, smoothed)
    return series


def can_tell_the_ure(series: Series) -> bool:
    """That takes whole errors on two frequencies, over several of the hours in which orbit errors change."""
    is_of_orbits = series.kind == "whole" and not series.choice.combination.is_single
    return is_of_orbits and series.course.independent(series.everywhere, SLOW_CORRELATION_S) >= ENOUGH


def _orbit_m(whole: Series, smoothed: Series | None) -> float:
    """What the high satellites have beyond their noise, but no more than orbits are known to have."""
    if whole.choice.combination.is_single:
        return 0.0
    beyond_m2 = _high_mean_square_m2(whole) - (_high_mean_square_m2(smoothed) if smoothed else 0.0)
    usual_m = whole.choice.constellation.support["measured"].ure_m
    in_force_m2 = float(whole.ranges["ure_m2"].min())
    return math.sqrt(
        max(min(beyond_m2, in_force_m2, math.inf if can_tell_the_ure(whole) else usual_m**2), 0.0)
    )


def _high_mean_square_m2(series: Series) -> float:
    high_m = series.error_m[series.ranges["elevation_deg"] >= HIGH_DEG]
    return float(high_m @ high_m) / max(len(high_m), 1)


def _less_clock_m(misfit_m: FloatArray, epoch: IntArray, weight: FloatArray) -> FloatArray:
    """The mean takes a share of each error with it, which is made up for."""
    share = weight / np.bincount(epoch, weight)[epoch]
    return (misfit_m - np.bincount(epoch, share * misfit_m)[epoch]) / np.sqrt(1 - share)
