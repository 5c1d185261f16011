"""What Nikiforov's fault-free bounds and Martineau's critical biases take from a fix."""

import math

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.integrity.araim.shared_ionosphere import SharedIonosphere
from rtraim.integrity.classical.critical_bias import critical_biases
from rtraim.integrity.fault_free import FaultFreeGeometry
from rtraim.messages import CriticalBias
from rtraim.monitor.subset_fix import SubsetFix


def fault_free_geometry(seq: int, fix: SubsetFix) -> FaultFreeGeometry | None:
    """What Nikiforov's bounds need; None if the geometry is singular."""
    estimator, planner = _estimator(fix), fix.planner
    if estimator is None:
        return None
    return FaultFreeGeometry(
        seq, estimator, _independent_sigma_m(fix, estimator), fix.ranging.bias_m,
        planner.operation.limits.hal_m, _val_m(fix), planner.correlation(fix.uses_raw_code), planner.steps,
    )  # fmt: skip


def satellite_critical_biases(fix: SubsetFix) -> tuple[CriticalBias, ...] | None:
    """Martineau's critical biases of the satellites in use; None if the geometry is singular."""
    estimator, plan = _estimator(fix), fix.plan
    if estimator is None or plan.hal_m is None:
        return None
    p_fault = np.delete(np.multiply(plan.priors.p_sat, np.add(plan.priors.tau_sat, 1)), plan.excluded)
    biases = critical_biases(
        estimator, _independent_sigma_m(fix, estimator), p_fault, hal_m=plan.hal_m, val_m=_val_m(fix),
        horizontal_risk=plan.budget.phmi_hor, vertical_risk=plan.budget.phmi_vert,
    )  # fmt: skip
    return tuple(
        CriticalBias(name, *(bias_m if math.isfinite(bias_m) else None for bias_m in both_m))
        for name, both_m in zip(fix.geometry.names(fix.used), np.transpose(biases).tolist(), strict=True)
    )


def _estimator(fix: SubsetFix) -> FloatArray | None:
    return fix.assessment.estimator if fix.assessment and fix.assessment.estimator.any() else None


def _independent_sigma_m(fix: SubsetFix, estimator: FloatArray) -> FloatArray:
    """Both figures take the ranges' errors as independent, and are horizontal only on one frequency."""
    variance_m2 = fix.ranging.integrity_variance_m2
    return np.sqrt(variance_m2) * SharedIonosphere(fix.ranging).horizontal_inflation(estimator, variance_m2)


def _val_m(fix: SubsetFix) -> float | None:
    return None if fix.uses_single_frequency else fix.plan.val_m
