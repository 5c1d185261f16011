"""Monte Carlo with a loosened budget: every single fault at its worst size, weighted by its prior."""

import numpy as np
import pytest

from rtraim.integrity.methods import METHODS
from tests.integrity.plain_risk import WholeRisk

ALLOWED, P_FAULT, DRAWS = 1e-4, 2e-3, 1000
SIZES = np.linspace(0.3, 1.3, 6)  # of the fault that puts the error at the level on average
SUPPORT = {"p_sat": P_FAULT, "p_const": P_FAULT, "ura_m": 1.0, "ure_m": 1.0, "use_broadcast_accuracy": False}
LOOSE = {
    "gps": SUPPORT,
    "galileo": SUPPORT,
    "budget": {"phmi_vert": ALLOWED, "phmi_hor": ALLOWED, "pfa_vert": 0.01, "pfa_hor": 0.01, "p_thres": 8e-5},
}


def worst_faults(sky, estimator, hits, levels_m):
    """For each satellite or constellation: range errors that take the position to each level."""
    for hit in hits:
        for axes, level_m in zip((slice(2), slice(2, 3)), levels_m, strict=True):
            # A constellation that agrees with itself on a wrong position shows least in the residuals.
            shapes = hit[:, None] * (sky.line_of_sight[:, axes] if hit.sum() > 1 else np.ones((len(hit), 1)))
            _, gains, directions = np.linalg.svd(estimator[axes] @ shapes)
            yield shapes @ directions[0] * level_m / gains[0]


@pytest.mark.parametrize(("method", "seed"), [("optimised", 1), ("optimised", 2), ("mhss", 1)])
def test_the_levels_hold_and_two_thirds_of_them_would_not(method, seed):
    integrity = {"method": method, "temporal": "snapshot", "exclusion": False}
    risk = WholeRisk(((0, 7), (1, 6)), 1, seed, integrity=integrity, **LOOSE)
    sky = type(risk.skies)(*(values[0] for values in risk.skies[:4]))
    assessment = METHODS[method].assess(sky, risk.plan)
    protection = assessment.protection()
    levels_m = np.array([protection.hpl_m, protection.vpl_m])
    noise_m = np.random.default_rng(seed).normal(0, np.sqrt(sky.integrity_variance_m2), (DRAWS, 13))

    def misleading(errors_m):
        """How often, with the levels as they are and cut by a third."""
        assessment.ranging = sky._replace(residual_m=errors_m)
        east, north, up = assessment.estimator @ errors_m.T
        ratio = (
            np.maximum(np.hypot(east, north) / levels_m[0], np.abs(up) / levels_m[1]) * assessment.passes()
        )
        return np.mean(ratio > 1), np.mean(ratio > 2 / 3)

    faults_m = list(worst_faults(sky, assessment.estimator, risk.hit, levels_m))
    missed = np.array([[misleading(noise_m + size * fault_m) for size in SIZES] for fault_m in faults_m])
    by_fault = missed.reshape(len(risk.hit), -1, 2).max(axis=1)
    whole, cut = np.array(misleading(noise_m)) + P_FAULT * by_fault.sum(axis=0) + protection.p_not_monitored
    assert whole <= 2 * ALLOWED < cut
