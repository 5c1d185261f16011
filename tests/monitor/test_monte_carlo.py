"""With the budget loosened to 1e-2, misleading epochs and false alerts are frequent enough to count."""

import numpy as np
import pytest

from rtraim.integrity.araim.subsets import Ranging
from rtraim.integrity.methods import METHODS
from rtraim.monitor.plans import Planner
from tests.monitor.scenes import Scene

ALLOWED = 1e-2
P_SAT, P_CONST = 4e-3, 1e-3
SUPPORT = {"p_sat": P_SAT, "p_const": P_CONST, "ura_m": 1.0, "ure_m": 1.0, "bias_m": 0.0}
LOOSE = {
    "ism": "study",
    "gps": SUPPORT,
    "galileo": SUPPORT,
    "integrity": {"temporal": "snapshot", "exclusion": False},
    "budget": dict.fromkeys(("phmi_vert", "phmi_hor", "pfa_vert", "pfa_hor"), ALLOWED)
    | {"p_thres": 0.015, "n_es_continuity": 1},
}


def test_the_whole_monitor_with_no_fault():
    # Errors at their bound, and independent from epoch to epoch.
    options = {"interval_s": 30, "moving": False, "correlation_time_s": 0.001, "seed": 1}
    scene = Scene(
        30 * 2500, options, errors={"multipath_correlation_s": 0.1}, signals={"smoothing_s": 0}, **LOOSE
    )
    solutions = scene.run()
    passed = [solution for solution in solutions if solution.hpl_m is not None]
    east, north, up = np.array([scene.error_m(solution) for solution in passed]).T
    horizontal = np.hypot(east, north) / [solution.hpl_m for solution in passed]
    vertical = np.abs(up) / [solution.vpl_m for solution in passed]
    assert len(passed) > 0.95 * len(solutions)
    assert 0 < np.mean([solution.state == "alert" for solution in solutions]) <= 2 * ALLOWED
    for error_over_level in (horizontal, vertical):
        assert np.mean(error_over_level > 1) <= ALLOWED < np.mean(error_over_level > 0.5)


@pytest.mark.parametrize("fault_m", [3, 6, 12])
def test_faults_at_their_priors_and_of_the_sizes_that_are_hardest_to_see(fault_m):
    scene, trials, rng = Scene(1, **LOOSE), 20_000, np.random.default_rng(fault_m)
    used = [report for report in scene.run()[0].satellites if report.use == "used"]
    azimuth, elevation = np.radians([(report.az_deg, report.el_deg) for report in used]).T
    sight = np.stack(
        [np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation)], -1
    )
    sigma_m = np.array([report.sigma_m for report in used]) / 2
    members = np.array([[report.id[0] == system for report in used] for system in "GE"])

    faulty = (rng.random((trials, len(used))) < P_SAT) | ((rng.random((trials, 2)) < P_CONST) @ members)
    errors_m = rng.normal(0, sigma_m, faulty.shape) + faulty * fault_m * rng.choice([-1, 1], faulty.shape)
    geometry = np.column_stack([-sight, members.T])
    position_m = np.linalg.lstsq(geometry / sigma_m[:, None], (errors_m / sigma_m).T)[0][:3]

    plan = Planner(scene.config, scene.config.operations()[0], 1.0).plan(tuple(members.sum(axis=1).tolist()))
    one = Ranging(sight, sigma_m**2, sigma_m**2, 0 * sigma_m)
    protection = METHODS["mhss"].assess(one, plan).protection()
    passes = METHODS["mhss"].assess(one._replace(residual_m=errors_m), plan).passes()
    assert np.mean(~passes[~faulty.any(axis=1)]) <= 2 * ALLOWED
    for error_over_level in (
        np.hypot(*position_m[:2]) / protection.hpl_m,
        np.abs(position_m[2]) / protection.vpl_m,
    ):
        assert (
            np.mean(passes & (error_over_level > 1)) <= ALLOWED < np.mean(passes & (error_over_level > 0.5))
        )
