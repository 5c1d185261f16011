"""Why a level is what it is: the terms of the risk, each taken at that level."""

from typing import NamedTuple

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.integrity.araim.levels import RiskCurve
from rtraim.integrity.araim.solution_separation import SolutionSeparation

_TINY = 1e-300


class ModeTerms(NamedTuple):
    """Shape (..., 2, K): horizontal and vertical, for each mode.

    A mode's horizontal lengths are along the axis on which it has most risk.
    """

    sigma_m: FloatArray
    bias_m: FloatArray  # the nominal biases, and the linearisation's
    threshold_m: FloatArray
    separation_m: FloatArray  # NaN with no residuals
    share: FloatArray  # of the level's risk; they add up to 1, and are 0 with no level


def risk_shares(found: SolutionSeparation) -> FloatArray:
    """Each mode's share of the risk at each level, shape (..., 2, K)."""
    return _shares(_risks(found))


def mode_terms(found: SolutionSeparation) -> ModeTerms:
    curve, risks = found.risk_curve, _risks(found)
    worst = risks[..., :-1, :].argmax(axis=-2, keepdims=True)
    axes = np.concatenate([worst, np.full_like(worst, risks.shape[-2] - 1)], axis=-2)
    separation_m = np.nan if found.ranging.residual_m is None else found.separation_m
    lengths_m = curve.sigma_m, curve.offset_m - found.threshold_m, found.threshold_m, separation_m
    sigma_m, bias_m, threshold_m, separation_m = (
        np.take_along_axis(np.broadcast_to(one, risks.shape), axes, axis=-2) for one in lengths_m
    )
    return ModeTerms(sigma_m, bias_m, threshold_m, separation_m, _shares(risks))


def fault_free_levels_m(found: SolutionSeparation) -> FloatArray:
    """What the levels would be with no fault mode, for the same estimator and allowed risk: (..., 2)."""
    offset_m, sigma_m, weight, tail, _ = found.risk_curve
    alone = RiskCurve(offset_m[..., :1], sigma_m[..., :1], weight[..., :1], tail)
    return found.axes.levels(alone, found.allocation.allowed).level_m


def _risks(found: SolutionSeparation) -> FloatArray:
    """Shape (..., A, K)."""
    reach_m = found.levels.reach_m
    return found.risk_curve.terms(reach_m) * np.isfinite(reach_m)[..., None]


def _shares(risks: FloatArray) -> FloatArray:
    by_level = np.add.reduceat(risks, [0, risks.shape[-2] - 1], axis=-2)
    return by_level / (by_level.sum(axis=-1, keepdims=True) + _TINY)
