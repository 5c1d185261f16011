"""Properties of the risks over a period."""

import math
import pickle

import numpy as np
import pytest
from scipy.special import ndtr

from rtraim.errors import InputError
from rtraim.integrity import nikiforov
from rtraim.integrity.fault_free import FaultFreeGeometry, fault_free_bounds
from rtraim.integrity.nikiforov import recursion
from rtraim.integrity.period import first_passage
from tests.integrity.error_models import estimator

AXES = np.eye(3)
BOUNDS = [nikiforov.vertical_period_bound, nikiforov.reduced_limit_bound, nikiforov.horizontal_period_bound]


def exact_vertical(_, sigma_m, bias_m, *period):
    return nikiforov.vertical_first_passage(sigma_m, bias_m, *period)


@pytest.mark.parametrize("risk", [*BOUNDS, exact_vertical])
@pytest.mark.parametrize("seed", range(5))
def test_risk_rises_with_period_sigma_and_bias_and_falls_with_the_limit(risk, seed):
    generator = np.random.default_rng(seed)
    sigma_m, bias_m = generator.uniform([4, 0], [8, 4])
    a, steps = 1 - 10 ** generator.uniform(-2.5, 0), int(generator.integers(5, 100))
    base = risk(AXES, sigma_m, bias_m, 35, a, steps)
    assert risk(AXES, sigma_m, bias_m, 35, a, steps + 1) > base
    assert risk(AXES, sigma_m * 1.01, bias_m, 35, a, steps) > base
    assert risk(AXES, sigma_m, bias_m + 0.2, 35, a, steps) > base
    assert 0 < risk(AXES, sigma_m, bias_m, 35.2, a, steps) < base


@pytest.mark.parametrize("z", [0.5, 3, 7.5])
def test_no_correlation_gives_independent_samples(z):
    def in_20_samples(p):
        return pytest.approx(-math.expm1(20 * math.log1p(-p)), rel=0.002, abs=0)

    assert nikiforov.vertical_first_passage(1, 0.2, z, 0, 20) == in_20_samples(ndtr(0.2 - z) + ndtr(-0.2 - z))
    assert nikiforov.horizontal_first_passage(1, z, 0, 20) == in_20_samples(math.exp(-z * z / 2))
    assert nikiforov.vertical_period_bound(AXES, 1, 0, z, 0, 20) == in_20_samples(2 * ndtr(-z))


@pytest.mark.parametrize(("a", "steps"), [(0.9, 150), (0.99, 2), (0.9995, 1), (0.9995, 3000)])
@pytest.mark.parametrize("z", [0.3, 2, 7.6, 8.1])
def test_the_recursion_is_just_above_the_exact_risk_to_1e_12_and_beyond(z, a, steps):
    exact = nikiforov.vertical_first_passage(1, 0, z, a, steps)
    assert z < 7 or exact < 1e-11
    assert 1 - 1e-9 <= nikiforov.vertical_period_bound(AXES, 1, 0, z, a, steps) / exact < 1.05


def test_the_radial_solver_at_1e_12_and_20_hz_matches_the_limit_for_continuous_time():
    """Pickands' rate of leaving, z² exp(-z²/2), with Siegmund's correction for sampling."""
    z, a, steps = 8.5, 0.9995, 72_000
    step = -math.log(a)
    sampling = math.exp(-0.5826 * z * math.sqrt(2 * step))
    expected = steps * step * (z * z - 2) * math.exp(-z * z / 2) * sampling
    assert expected < 1e-12
    assert nikiforov.horizontal_first_passage(1, z, a, steps) == pytest.approx(expected, rel=0.01, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_the_bounds_cover_any_constant_mean_within_the_bias(seed):
    generator = np.random.default_rng(seed)
    bias_m, limit_m = generator.uniform([0, 3.1], [3, 9])
    period = limit_m, 1 - 10 ** generator.uniform(-2.7, 0), int(10 ** generator.uniform(0, 2.5))
    worst = max(nikiforov.vertical_first_passage(1, share * bias_m, *period) for share in (-1, 0, 0.5))
    assert nikiforov.vertical_period_bound(AXES, 1, bias_m, *period) >= worst
    assert nikiforov.reduced_limit_bound(AXES, 1, bias_m, *period) >= worst


def test_summing_the_settled_steps_in_closed_form_only_adds_a_little(monkeypatch):
    arguments = AXES, 6, 2, 35, 0.9, 1000
    quick = nikiforov.vertical_period_bound(*arguments)
    monkeypatch.setattr(recursion, "_SETTLED", 0)
    assert 1 < quick / nikiforov.vertical_period_bound(*arguments) < 1.002


@pytest.mark.parametrize("bound", BOUNDS[1:])
def test_where_quadrature_is_too_large_the_closed_form_is_safe(bound, monkeypatch):
    arguments = AXES, 6, 1, 35, 0.999, 1500
    by_quadrature = bound(*arguments)
    monkeypatch.setattr(first_passage, "_MAX_PANELS", 1)
    assert 1 < bound(*arguments) / by_quadrature < 4


@pytest.mark.parametrize("bound", BOUNDS)
def test_extremes(bound):
    assert bound(AXES, 1, 40, 35, 0.99, 150) == 1
    assert bound(AXES, 1e4, 0, 35, 0.99, 150) == 1
    assert bound(AXES, 1, 1, 100, 0.9, 10) < 1e-30
    assert bound(AXES, 6, 0, 35, 0.9, 0) < 1e-20
    with pytest.raises(InputError, match="below 1"):
        bound(AXES, 6, 0, 35, 1.0, 150)


def test_the_exact_solvers_refuse_what_they_cannot_do():
    with pytest.raises(InputError, match="inside the limit"):
        nikiforov.vertical_first_passage(1, -6, 5, 0.9, 10)
    with pytest.raises(InputError, match="too near 1"):
        nikiforov.horizontal_first_passage(1, 5, 1 - 1e-7, 10_000_000)


def test_fault_free_bounds_for_an_approach():
    ranges = estimator(5), np.full(8, 3.0), np.full(8, 0.75)
    bounds = fault_free_bounds(pickle.loads(pickle.dumps(FaultFreeGeometry(7, *ranges, 40, 35, 0.99, 150))))
    assert bounds.seq == 7
    assert bounds.epoch.vertical == nikiforov.vertical_bound(*ranges, 35)
    assert bounds.period.vertical == nikiforov.vertical_period_bound(*ranges, 35, 0.99, 150)
    for axis in ("horizontal", "vertical"):
        epoch, period = getattr(bounds.epoch, axis), getattr(bounds.period, axis)
        assert type(epoch) is type(period) is float  # the JSON encoder refuses numpy's
        assert 10 * epoch < period < 1e-2


def test_fault_free_bounds_for_an_hour_at_20_hz():
    geometry = FaultFreeGeometry(0, AXES, np.full(3, 30.0), np.zeros(3), 185, None, 0.9995, 72_000)
    bounds = fault_free_bounds(geometry)
    assert bounds.epoch.vertical is bounds.period.vertical is None
    assert bounds.period.horizontal == pytest.approx(
        nikiforov.horizontal_first_passage(30, 185, 0.9995, 72_000)
    )
    vertical = fault_free_bounds(geometry._replace(val_m=185)).period.vertical
    assert 0.999 < vertical / nikiforov.vertical_first_passage(30, 0, 185, 0.9995, 72_000) < 1.05
