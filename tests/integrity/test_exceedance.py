"""The table of C(z), against a step-by-step computation that shares no code with it."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import ndtr, roots_legendre

from rtraim.errors import InputError
from rtraim.integrity.nikiforov import vertical_first_passage
from rtraim.integrity.period.exceedance import LAST_Z, crossing_bound, exceedance_table

TABLES = pytest.mark.parametrize("make", [exceedance_table, crossing_bound])


def direct(z, a, steps):
    """P(outside within n steps | start) = leaves + kernel × the same for n - 1, by repeated squaring."""
    sigma = math.sqrt(1 - a * a)
    x, weights = (z * values for values in roots_legendre(int(4.4 * z / sigma) + 40))
    matrix = np.eye(len(x) + 1)
    matrix[:-1, :-1] = weights * np.exp(-0.5 * ((x - a * x[:, None]) / sigma) ** 2) / sigma
    matrix[:-1, :-1] /= math.sqrt(2 * math.pi)
    matrix[:-1, -1] = ndtr((a * x - z) / sigma) + ndtr((-a * x - z) / sigma)
    matrix[matrix < 1e-90] = 0
    leaves = np.linalg.matrix_power(matrix, steps)[:-1, -1]
    return 2 * ndtr(-z) + (weights * np.exp(-0.5 * x * x)) @ leaves / math.sqrt(2 * math.pi)


def solved(z, a, steps):
    return 2 * ndtr(-z) + (1 - 2 * ndtr(-z)) * vertical_first_passage(1, 0, z, a, steps)


@pytest.mark.parametrize(("a", "steps"), [(0, 150), (0.3, 2), (0.74, 5), (0.9, 1), (0.9, 3600), (0.99, 150)])
def test_table_is_just_above_a_direct_computation(a, steps):
    generator = np.random.default_rng(steps)
    z = np.append(10 ** generator.uniform(-3, 0, 12), generator.uniform(1, 10, 12))
    exact = np.array([direct(limit, a, steps) for limit in z]) * (1 - 1e-9)
    assert (exceedance_table(a, steps)(z) >= exact).all()
    assert (exceedance_table(a, steps)(z) <= 1.01 * exact).all()
    assert (crossing_bound(a, steps)(z) >= exact).all()


def test_an_hour_at_20_hz_is_accurate_below_1e_12():
    exact = direct(8.2, 0.9995, 72_000)
    assert 1e-13 < exact < 1e-12
    assert solved(8.2, 0.9995, 72_000) == pytest.approx(exact, rel=1e-3, abs=0)
    assert exact <= exceedance_table(0.9995, 72_000)(8.2) <= 1.01 * exact


@pytest.mark.parametrize("seed", range(12))
def test_any_config_gives_a_table_above_the_exact_risk(seed):
    generator = np.random.default_rng(seed)
    step_s, correlation_s, period_s = 10 ** generator.uniform([-1.3, -1, 0], [1.48, 2.3, 4.93])
    a, steps = math.exp(-step_s / correlation_s), math.ceil(period_s / step_s)
    z = np.append(generator.uniform(0, 8, 6), generator.uniform(8, LAST_Z, 3))
    exact = np.array([solved(limit, a, steps) for limit in z])
    assert (exact <= exceedance_table(a, steps)(z)).all()
    assert (exceedance_table(a, steps)(z) <= 1.01 * exact).all()
    assert (exact <= crossing_bound(a, steps)(z)).all()
    assert (crossing_bound(a, steps)(z) <= 2.5 * exact).all()


def test_the_closed_form_for_the_shortest_step_covers_every_longer_one():
    z = np.linspace(0, 12, 601)
    unknown_interval = crossing_bound(math.exp(-0.01 / 100), 15_000)(z)
    for step_s in (0.05, 1, 30):
        known = exceedance_table(math.exp(-step_s / 100), round(150 / step_s))(z)
        assert (unknown_interval >= known).all()


def test_steps_too_short_for_quadrature_get_the_closed_form():
    a, steps = math.exp(-0.01 / 86_400), 8_640_000
    assert exceedance_table(a, steps) is crossing_bound(a, steps)
    sampled_less = exceedance_table(a**3000, steps // 3000)(5.5)
    assert sampled_less < exceedance_table(a, steps)(5.5) < 2 * sampled_less


def test_no_correlation_gives_independent_samples():
    z = np.linspace(0.5, 30, 200)
    independent = -np.expm1(151 * np.log1p(-2 * ndtr(-z)))
    np.testing.assert_allclose(exceedance_table(0.0, 150)(z), independent, rtol=0.004)


@TABLES
@pytest.mark.parametrize(
    ("a", "steps"), [(0, 0), (1e-300, 9), (0.37, 8_640_000), (0.99, 150), (1 - 1e-7, 100)]
)
def test_every_z_has_a_value_and_none_rises(make, a, steps):
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        c = make(a, steps)
    with np.errstate(all="raise"):
        values = c(np.linspace(-1, 40, 41_001))
        assert c([-np.inf, -1e300, 0]).tolist() == [1, 1, 1]
        assert 0 < c(np.inf) == c(1e300) == c(LAST_Z) < 1e-270
    steps_in_log = np.diff(np.log(values))
    assert (steps_in_log <= 0).all() and (steps_in_log > -0.04).all()
    assert np.isnan(c(np.nan))


@TABLES
def test_inverse_undoes_the_table(make):
    c = make(0.99, 150)
    p = 10 ** np.linspace(-200, -0.001, 24).reshape(2, 3, 4)
    with np.errstate(all="raise"):
        np.testing.assert_allclose(c(c.inverse(p)), p, rtol=1e-9)
        assert c.inverse([np.inf, 2, 1, 0, -1]).tolist() == [0, 0, 0, LAST_Z, LAST_Z]


@TABLES
@pytest.mark.parametrize(
    ("a", "steps"), [(1, 5), (-0.1, 5), (math.nan, 5), (0.5, -1), (0.5, 2.5), (0.5, math.inf)]
)
def test_an_impossible_process_is_refused(make, a, steps):
    with pytest.raises(InputError, match="must be"):
        make(a, steps)


def test_preparation_loads_no_slow_part_of_scipy():
    program = (
        "import sys, rtraim.integrity.fault_free, rtraim.integrity.period.exceedance as e;"
        "e.exceedance_table(0.99, 150); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert "scipy.special" in loaded.split()
    assert not {"scipy.linalg", "scipy.sparse", "scipy.stats", "scipy.optimize"} & set(loaded.split())
