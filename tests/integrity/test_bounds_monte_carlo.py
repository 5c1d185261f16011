"""Seeded simulations at risks near 1e-3. Each also checks that the bound is not far above what happens."""

import itertools
import math

import numpy as np
import pytest
from scipy.special import ndtr

from rtraim.integrity import nikiforov
from rtraim.integrity.nikiforov import GaussianPair, TabulatedPair
from rtraim.integrity.period.exceedance import exceedance_table
from tests.integrity.error_models import Mixture, estimator

PATHS = 300_000
A, STEPS = 0.9, 20
WIDENING = math.sqrt((1 + A) / (1 - A))
AXES = np.eye(3)


def margin(failed):
    """Three sigmas of the failure rate."""
    return 3 * math.sqrt(failed.mean() / len(failed))


def assert_bounds(bound, failed, at_most_times):
    rate = failed.mean()
    assert 2e-4 < rate < 5e-3
    assert rate - margin(failed) <= bound <= at_most_times * (rate + margin(failed))


def filtered(start, drive):
    """Q_0 to Q_T; `drive(Q)` gives the next y."""
    yield start
    for _ in range(STEPS):
        yield (start := A * start + (1 - A) * drive(start))


def gaussian_paths(seed, axes=1):
    generator = np.random.default_rng(seed)
    shape = PATHS, axes
    return filtered(generator.standard_normal(shape), lambda _: WIDENING * generator.standard_normal(shape))


def leaving(errors, limit):
    """For each path that starts inside the limit, whether it leaves."""
    beyond = np.array([np.vecdot(error, error) >= limit**2 for error in errors])
    return beyond[1:].any(axis=0)[~beyond[0]]


def test_gaussian_errors_with_a_constant_bias():
    failed = leaving((x + 0.5 for x in gaussian_paths(1)), 4.2)
    assert_bounds(nikiforov.vertical_first_passage(1, 0.5, 4.2, A, STEPS), failed, 1)
    assert_bounds(nikiforov.vertical_period_bound(AXES, 1, 0.5, 4.2, A, STEPS), failed, 2.5)
    assert_bounds(nikiforov.reduced_limit_bound(AXES, 1, 0.5, 4.2, A, STEPS), failed, 2.5)


def test_the_table_matches_gaussian_errors():
    failed = np.any([np.abs(x[:, 0]) >= 3.9 for x in gaussian_paths(2)], axis=0)
    assert_bounds(exceedance_table(A, STEPS)(3.9), failed, 1.01)


def test_the_radial_solver_matches_gaussian_errors_in_the_plane():
    failed = leaving(gaussian_paths(3, axes=2), 4.3)
    assert_bounds(nikiforov.horizontal_first_passage(1, 4.3, A, STEPS), failed, 1)


def test_a_bias_in_the_drive_that_flips_sign_to_push_outward():
    generator = np.random.default_rng(4)

    def drive(error):
        return WIDENING * generator.standard_normal(error.shape) + np.sign(error)

    start = generator.standard_normal((PATHS, 1))
    failed = leaving(filtered(start + np.sign(start), drive), 4.8)
    assert_bounds(nikiforov.vertical_period_bound(AXES, 1, 1, 4.8, A, STEPS), failed, 1.3)
    assert failed.mean() - margin(failed) > nikiforov.vertical_first_passage(1, 1, 4.8, A, STEPS)


def test_a_bias_in_the_error_itself_that_flips_sign_at_any_step():
    failed = leaving((x + np.sign(x) for x in gaussian_paths(5)), 4.8)
    assert_bounds(nikiforov.reduced_limit_bound(AXES, 1, 1, 4.8, A, STEPS), failed, 1.2)


def test_only_the_reduced_limit_covers_a_bias_that_jumps_after_the_start():
    """The error barely moves, so the jump is nearly all the risk, and no y within the pair can make it."""
    noise = np.random.default_rng(6).standard_normal((2, PATHS, 1))
    a = 0.9995
    later = a * noise[0] + math.sqrt(1 - a * a) * noise[1]
    failed = leaving([noise[0] - np.sign(noise[0]), later + np.sign(later)], 4.3)
    assert_bounds(nikiforov.reduced_limit_bound(AXES, 1, 1, 4.3, a, 1), failed, 1.1)
    assert nikiforov.vertical_period_bound(AXES, 1, 1, 4.3, a, 1) < failed.mean() - margin(failed)


def test_a_horizontal_bias_that_flips_sign_on_an_ellipse():
    rows = np.diag([1, 0.9, 1])
    errors = (x * [1, 0.9] + np.sign(x) * [0.3, 0.27] for x in gaussian_paths(7, axes=2))
    bound = nikiforov.horizontal_period_bound(rows, 1, 0.3, 4.5, A, STEPS)
    assert_bounds(bound, leaving(errors, 4.5), 3.5)


def test_the_polygon_matches_gaussian_ranges_with_the_worst_biases():
    rows = estimator(8, 6)[:2]
    noise_m = 5 * np.random.default_rng(10).standard_normal((PATHS, 6)) @ rows.T
    biases_m = 2 * np.array(list(itertools.product([-1, 1], repeat=6)))[:32] @ rows.T
    hal_m = 4 * np.linalg.norm(5 * rows, 2)
    failed = max((np.hypot(*(noise_m + bias_m).T) >= hal_m for bias_m in biases_m), key=np.sum)
    assert_bounds(nikiforov.polygon_bound(rows, 5, 2, hal_m), failed, 1)


def test_the_mixture_at_one_epoch():
    rows, mixture = estimator(8, 6), Mixture(0.82)
    signs = np.sign(rows[2])  # each range is skewed the way that hurts
    east_m, north_m, up_m = (rows * signs) @ mixture.draw(np.random.default_rng(8), (6, PATHS))
    val_m, hal_m = np.quantile(np.abs(up_m), 0.999), np.quantile(np.hypot(east_m, north_m), 0.999)

    failed = np.abs(up_m) >= val_m
    assert_bounds(nikiforov.vertical_bound(rows, 5, 2, val_m), failed, 10)
    x_m = np.linspace(-62, 62, 50_001)
    itself = TabulatedPair(x_m, mixture.cdf(x_m), mixture.sf(x_m))
    assert_bounds(nikiforov.outside(nikiforov.convolve(rows[2] * signs, [itself] * 6), val_m), failed, 1.02)

    c = nikiforov.excess_mass(mixture.pdf, 5, -2, 1.1)
    bound = nikiforov.excess_mass_bound(rows, 5, 2, hal_m, c, 1.1)  # loose: c to the sixth alone is 23
    assert_bounds(bound, np.hypot(east_m, north_m) >= hal_m, 500)


@pytest.mark.parametrize("w", [0.08, 0.45, 0.82])
def test_the_mixture_over_a_period(w):
    """The drive is the mixture, and the start another draw of it, narrowed to the filter's output."""
    generator, drive, start = np.random.default_rng(9), Mixture(w), Mixture(w, 1 / WIDENING)
    errors = list(filtered(start.draw(generator, (PATHS, 1)), lambda q: drive.draw(generator, q.shape)))
    limit_m = float(np.quantile(np.abs(errors).max(axis=0), 0.999))
    failed = leaving(errors, limit_m)
    start_pair = GaussianPair(start.sigma_m, start.bias_m)
    assert_bounds(nikiforov.recursion_bound(GaussianPair(5, 2), start_pair, limit_m, A, STEPS), failed, 60)

    def itself(mixture):
        x_m = np.linspace(-12, 12, 50_001) * mixture.sigma_m
        return TabulatedPair(x_m, mixture.cdf(x_m), mixture.sf(x_m))

    assert_bounds(nikiforov.recursion_bound(itself(drive), itself(start), limit_m, A, STEPS), failed, 1.05)


def test_feeding_the_error_budget_in_as_the_drive_understates_the_risk():
    error = GaussianPair(1)
    assert nikiforov.recursion_bound(error, error, 3.9, A, STEPS) < 2 * ndtr(-3.9) / 5
    assert nikiforov.recursion_bound(nikiforov.driving_pair(error, A), error, 3.9, A, STEPS) > 10 * ndtr(-3.9)
