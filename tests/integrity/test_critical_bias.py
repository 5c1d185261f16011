import numpy as np
import pytest
from scipy import integrate, stats

from rtraim.integrity.classical.critical_bias import critical_biases, horizontal_exceedance

LIMITS = {"hal_m": 10.0, "val_m": 14.0, "horizontal_risk": 1e-3, "vertical_risk": 2e-3}


def estimator(seed, satellites=9):
    """East, north and up by numpy's pseudo-inverse, and the sigmas."""
    rng = np.random.default_rng(seed)
    azimuth, elevation = rng.uniform(0, 2 * np.pi, satellites), rng.uniform(0.1, 1.5, satellites)
    level = np.cos(elevation)
    geometry = np.column_stack(
        [level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation), level**0]
    )
    sigma_m = rng.uniform(0.8, 1.6, satellites)
    return (np.linalg.pinv(geometry / sigma_m[:, None]) / sigma_m)[:3], sigma_m


@pytest.mark.parametrize("mean_m", [(0, 0), (3, -2), (-1, 5.5), (4.2, 4.3), (7, 2), (0, -12)])
def test_the_horizontal_integral_agrees_with_monte_carlo(mean_m):
    mean_m, sigmas_m, samples = np.array(mean_m, float), np.array([0.9, 2.2]), 1_000_000
    errors_m = np.random.default_rng(1).normal(mean_m, sigmas_m, (samples, 2))
    seen = np.mean(np.hypot(*errors_m.T) > 6.0)
    assert horizontal_exceedance(mean_m, sigmas_m, 6.0) == pytest.approx(
        seen, abs=4 * np.sqrt(seen * (1 - seen) / samples) + 2e-4
    )


@pytest.mark.parametrize("shift_m", [0.0, 2.0, 6.0])
def test_the_far_tail_of_a_round_error_is_a_noncentral_chi_square(shift_m):
    expected = stats.ncx2.sf((12 / 1.5) ** 2, 2, (shift_m / 1.5) ** 2)
    assert horizontal_exceedance(shift_m * np.array([0.6, 0.8]), np.full(2, 1.5), 12.0) == pytest.approx(
        expected, rel=1e-6, abs=0
    )


def test_the_far_tail_of_a_long_ellipse_agrees_with_quadrature():
    def strip(x_m):
        half_m = np.sqrt(400 - x_m**2)
        return stats.norm.pdf(x_m, 3, 0.5) * (stats.norm.sf(half_m, 4, 2.5) + stats.norm.cdf(-half_m, 4, 2.5))

    expected = integrate.quad(strip, -3, 9, epsabs=0)[0]
    assert horizontal_exceedance(np.array([3.0, 4.0]), np.array([0.5, 2.5]), 20.0) == pytest.approx(
        expected, rel=1e-5, abs=0
    )


@pytest.mark.parametrize("p_fault", [0.1, 0.0025])
def test_a_critical_bias_uses_up_the_risk_in_monte_carlo(p_fault):
    gains, sigma_m = estimator(2)
    biases = critical_biases(gains, sigma_m, p_fault, **LIMITS)
    noise_m = np.random.default_rng(3).normal(0, sigma_m, (400_000, 9)) @ gains.T

    def risk(axes, limit_m, shift_m):
        beyond = [np.linalg.norm((noise_m + shift)[:, axes], axis=1) > limit_m for shift in (0, shift_m)]
        return (1 - p_fault) * beyond[0].mean() + p_fault * beyond[1].mean()

    for gain, horizontal_m, vertical_m in zip(gains.T, *biases, strict=True):
        assert risk([0, 1], 10, gain * horizontal_m) == pytest.approx(1e-3, rel=0.06)
        assert risk([2], 14, gain * vertical_m) == pytest.approx(2e-3, rel=0.06)


def test_a_batch_equals_its_geometries():
    gains, sigma_m = map(np.array, zip(*map(estimator, range(20)), strict=True))
    batch = critical_biases(gains, sigma_m, 0.05, **LIMITS)
    singles = [critical_biases(*one, 0.05, **LIMITS) for one in zip(gains, sigma_m, strict=True)]
    np.testing.assert_allclose(np.stack(batch, axis=1), singles, rtol=1e-3)


def test_the_ends_of_the_range():
    gains, sigma_m = estimator(2)
    assert not np.any(critical_biases(gains, 10 * sigma_m, 0.05, **LIMITS))  # too risky with no fault
    assert np.isinf(critical_biases(gains, sigma_m, 1e-4, **LIMITS)).all()  # faults too rare to matter
    assert np.isinf(critical_biases(gains, sigma_m, 0.0, **LIMITS)).all()
    assert np.isinf(critical_biases(gains, sigma_m, 0.05, **LIMITS | {"val_m": None}).vertical_m).all()


def test_a_satellite_that_moves_nothing_has_no_critical_bias():
    gains, sigma_m = estimator(2)
    biases = critical_biases(np.pad(gains, ((0, 0), (0, 1))), np.append(sigma_m, 1.0), 0.05, **LIMITS)
    assert np.isfinite(biases).tolist() == [[True] * 9 + [False]] * 2
