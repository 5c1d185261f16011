"""Figures that a config can switch on beside the protection levels."""

import math

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.integrity.araim.subsets import geometry_matrix, solve_subsets
from rtraim.integrity.classical.critical_bias import critical_biases
from rtraim.integrity.fault_free import FaultFreeGeometry
from rtraim.messages import CriticalBias
from rtraim.monitor.trial import Trial


def fault_free_geometry(seq: int, trial: Trial) -> FaultFreeGeometry | None:
    """What Nikiforov's bounds need; None if the geometry is singular."""
    estimator, sigma_m = _estimator_and_sigmas(trial)
    if estimator is None:
        return None
    return FaultFreeGeometry(
        seq, estimator, sigma_m, trial.sky.ranges.selection.bias_m[trial.fix.used],
        trial.planner.operation.limits.hal_m, _val_m(trial),
        trial.planner.correlation(trial.sky.uses_raw_code(trial.fix)), trial.planner.steps,
    )  # fmt: skip


def satellite_critical_biases(trial: Trial) -> tuple[CriticalBias, ...] | None:
    """Martineau's critical biases of the satellites in use; None if the geometry is singular."""
    estimator, sigma_m = _estimator_and_sigmas(trial)
    plan = trial.plan
    if estimator is None or plan.hal_m is None:
        return None
    p_fault = np.delete(np.multiply(plan.priors.p_sat, np.add(plan.priors.tau_sat, 1)), plan.excluded)
    biases = critical_biases(
        estimator, sigma_m, p_fault, hal_m=plan.hal_m, val_m=_val_m(trial),
        horizontal_risk=plan.budget.phmi_hor, vertical_risk=plan.budget.phmi_vert,
    )  # fmt: skip
    return tuple(
        CriticalBias(name, *(bias_m if math.isfinite(bias_m) else None for bias_m in both_m))
        for name, both_m in zip(trial.sky.names(trial.fix.used), np.transpose(biases).tolist(), strict=True)
    )


def _estimator_and_sigmas(trial: Trial) -> tuple[FloatArray | None, FloatArray]:
    ranging, modes = trial.sky.ranging(trial.fix), trial.plan.modes
    geometry = geometry_matrix(ranging.line_of_sight, modes.clocks)
    subsets = solve_subsets(geometry, ranging.integrity_variance_m2, modes.kept[:1])
    return subsets.estimator[0] if subsets.solvable[0] else None, np.sqrt(ranging.integrity_variance_m2)


def _val_m(trial: Trial) -> float | None:
    return None if trial.sky.uses_single_frequency(trial.fix) else trial.plan.val_m
