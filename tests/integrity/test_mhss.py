import numpy as np
import pytest
from msgspec.structs import replace

from rtraim.integrity.araim.assessment import Period, Plan
from rtraim.integrity.araim.levels import GAUSSIAN_TAIL, LEVEL_TOLERANCE_M, RiskCurve
from rtraim.integrity.araim.mhss import Mhss
from rtraim.integrity.araim.modes import Priors
from rtraim.integrity.araim.optimised import Optimised
from rtraim.integrity.araim.subsets import Ranging, chi_square, geometry_matrix, solve_subsets
from rtraim.integrity.budget import VERTICAL_BUDGET
from rtraim.integrity.period.exceedance import exceedance_table


def priors(counts, p_sat=1e-5, p_const=1e-4):
    members = tuple(index for index, count in enumerate(counts) for _ in range(count))
    n, c = len(members), len(counts)
    return Priors(members, (p_sat,) * n, (0.0,) * n, (p_const,) * c, (0.0,) * c)


def random_ranging(rng, *shape):
    azimuth, up = rng.uniform(0, 2 * np.pi, shape), rng.uniform(0.1, 1, shape)
    level = np.sqrt(1 - up**2)
    variance_m2 = rng.uniform(1, 4, shape)
    line_of_sight = np.stack([level * np.sin(azimuth), level * np.cos(azimuth), up], axis=-1)
    return Ranging(
        line_of_sight, variance_m2, variance_m2, np.zeros(shape), rng.normal(0, np.sqrt(variance_m2))
    )


def test_subsets_match_a_pseudo_inverse_with_three_constellations():
    ranging = random_ranging(np.random.default_rng(1), 14)
    modes = Plan(priors((6, 5, 3), p_sat=1e-4), VERTICAL_BUDGET).modes
    geometry, variance_m2 = (
        geometry_matrix(ranging.line_of_sight, modes.clocks),
        ranging.integrity_variance_m2,
    )
    subsets = solve_subsets(geometry, variance_m2, modes.kept)
    misfits = chi_square(geometry, variance_m2, ranging.residual_m, modes.kept)
    assert subsets.solvable.all()
    for k, kept in enumerate(modes.kept):
        root = np.sqrt(kept / variance_m2)
        estimator = np.linalg.pinv(geometry * root[:, None]) * root
        assert subsets.estimator[k] == pytest.approx(estimator[:3], abs=1e-9)
        assert subsets.sigma_m()[:, k] ** 2 == pytest.approx(estimator[:3] ** 2 @ variance_m2)
        left = root * (ranging.residual_m - geometry @ estimator @ ranging.residual_m)
        assert misfits[k] == pytest.approx(left @ left)


def test_satellites_on_one_cone_have_no_level():
    azimuth = np.arange(8.0)
    cone = np.stack([0.8 * np.sin(azimuth), 0.8 * np.cos(azimuth), np.full(8, 0.6)], axis=-1)
    ranging = Ranging(cone, np.ones(8), np.ones(8), np.zeros(8))
    assert np.isinf(Mhss(ranging, Plan(priors([8], p_const=1e-8), VERTICAL_BUDGET)).protection()[:2]).all()


@pytest.mark.parametrize("period", [None, Period(exceedance_table(0.99, 150), 0.99, 150)])
@pytest.mark.parametrize("method", [Mhss, Optimised])
def test_a_batch_equals_its_members(method, period):
    batch = random_ranging(np.random.default_rng(2), 3, 5, 11)
    plan = Plan(priors((6, 5)), VERTICAL_BUDGET, period=period)
    together = method(batch, plan)
    for index in np.ndindex(3, 5):
        alone = method(Ranging(*(values[index] for values in batch[:5])), plan)
        assert alone.passes() == together.passes()[index]
        assert alone.protection()[:3] == pytest.approx(
            [values[index] for values in together.protection()[:3]]
        )


@pytest.mark.parametrize("tail", [GAUSSIAN_TAIL, exceedance_table(0.99, 150)])
@pytest.mark.parametrize("capped", [False, True])
def test_the_solver_errs_upward_and_only_by_its_tolerance(tail, capped):
    rng = np.random.default_rng(3)
    shape = (3000, 12)
    offset_m, sigma_m = 10 ** rng.uniform(-1, 3, shape), 10 ** rng.uniform(-2, 3, shape)
    weight = 10 ** rng.uniform(-12, -3, shape)  # around the budget, which makes plateaus and jumps
    weight[:, 0] = 1
    curve = RiskCurve(offset_m, sigma_m, weight, tail, weight / 25 if capped else None)
    allowed = 10 ** rng.uniform(-11, -2, len(weight))
    level_m = curve.level_m(allowed)
    assert (curve.risk(level_m) <= allowed).all()
    assert (curve.risk(level_m - 1.001 * LEVEL_TOLERANCE_M) > allowed).all()


def test_the_chi_square_test_catches_what_no_separation_shows():
    ranging = random_ranging(np.random.default_rng(4), 24)
    plan = Plan(priors((12, 12)), VERTICAL_BUDGET)
    noisy = ranging._replace(residual_m=np.sqrt(ranging.accuracy_variance_m2) * 2.5 * (-1.0) ** np.arange(24))
    assert not Mhss(noisy, plan).passes()
    assert Mhss(noisy, plan._replace(budget=replace(VERTICAL_BUDGET, pfa_chi2=1e-100))).passes()
