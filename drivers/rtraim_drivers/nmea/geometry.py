"""The figures that NMEA wants and a solution does not carry, worked out from its list of satellites."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.messages import SatelliteReport

LARGEST_DOP = 99.9  # what the fields have room for
_LEAST_REDUNDANCY = 1e-6  # below this, the other satellites cannot check a range


class Dilution(NamedTuple):
    """Dilutions of precision, in the order of GSA."""

    position: float | None = None
    horizontal: float | None = None
    vertical: float | None = None


class LikeliestFault(NamedTuple):
    """The satellite that is most likely to have failed, and its bias."""

    satellite: str
    bias_m: float
    bias_sigma_m: float | None


def dilution(satellites: Sequence[SatelliteReport]) -> Dilution:
    """Of the satellites used, with one clock for all constellations, as receivers report it."""
    used = [one for one in satellites if one.use == "used" and None not in (one.az_deg, one.el_deg)]
    if len(used) < 4:
        return Dilution()
    design = np.column_stack([_range_gradients(used), np.ones(len(used))])
    try:
        east, north, up, _ = np.linalg.inv(design.T @ design).diagonal()
    except np.linalg.LinAlgError:
        return Dilution()
    variances = east + north + up, east + north, up
    return Dilution(*(min(math.sqrt(one), LARGEST_DOP) if one > 0 else None for one in variances))


def likeliest_fault(satellites: Sequence[SatelliteReport]) -> LikeliestFault | None:
    """The worst of the excluded satellites, or else the used one with the largest normalised residual.

    It comes from a weighted least-squares fit, with one clock for each constellation.
    """
    ranged = [
        one for one in satellites if one.sigma_m and None not in (one.az_deg, one.el_deg, one.residual_m)
    ]
    used = [one for one in ranged if one.use == "used"]
    excluded = [one for one in ranged if one.use == "excluded"]
    if not used:
        return None
    clocks = sorted({one.id[0] for one in used})
    design, sigma_m = _design(used, clocks), np.array([one.sigma_m for one in used])
    weighted = design.T / sigma_m**2
    covariance_m2 = np.linalg.pinv(weighted @ design, hermitian=True)
    if excluded:
        worst = max(excluded, key=lambda one: abs(one.residual_m or 0))
        row = _design([worst], clocks)[0]
        bias_sigma_m = math.sqrt((worst.sigma_m or 0) ** 2 + row @ covariance_m2 @ row)
        has_clock = worst.id[0] in clocks
        return LikeliestFault(worst.id, worst.residual_m or 0, bias_sigma_m if has_clock else None)

    projection = np.eye(len(used)) - design @ covariance_m2 @ weighted
    residual_m, redundancy = projection @ np.array([one.residual_m for one in used]), projection.diagonal()
    checked = np.flatnonzero(redundancy > _LEAST_REDUNDANCY)
    if not checked.size:
        return None
    biases_m, bias_sigmas_m = (
        residual_m[checked] / redundancy[checked],
        sigma_m[checked] / redundancy[checked] ** 0.5,
    )
    likeliest = np.argmax(abs(biases_m) / bias_sigmas_m)
    return LikeliestFault(used[checked[likeliest]].id, biases_m[likeliest], bias_sigmas_m[likeliest])


def _design(satellites: Sequence[SatelliteReport], clocks: list[str]) -> FloatArray:
    on_clock = [[one.id[0] == clock for clock in clocks] for one in satellites]
    return np.column_stack([_range_gradients(satellites), on_clock])


def _range_gradients(satellites: Sequence[SatelliteReport]) -> FloatArray:
    """How each range grows as the antenna moves east, north and up."""
    azimuth, elevation = np.radians(np.array([(one.az_deg, one.el_deg) for one in satellites])).T
    level = np.cos(elevation)
    return -np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)])
