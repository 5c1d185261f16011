"""The fit, the correlation time and the verdict, on samples whose distribution is known."""

import numpy as np
import pytest
from scipy.stats import norm

from rtraim import InputError, fit_overbound
from rtraim_replay.calibration.series import Cell, Series
from rtraim_replay.calibration.statistics import SHORTEST_TIME_S, excess_of_change
from rtraim_replay.calibration.table import measured_rows, rounded
from tests.calibration.trials import known_series

PAIRS = {
    "normal": (0.0, 1.0),
    "laplace": (0.883, 1.930),
    "t5": (1.230, 1.938),
    "bimodal": (1.478, 1.130),
    "skew": (3.148, 1.191),
}


@pytest.mark.parametrize("name", PAIRS)
def test_the_pair_is_the_references_and_encloses_the_sample(shared, name):
    sample = np.sort(np.loadtxt(shared / "reference" / "overbound" / f"s_{name}.txt"))
    pair = fit_overbound(sample[::-1])
    assert (pair.bias_m, pair.sigma_m) == pytest.approx(PAIRS[name], abs=0.002)
    below = (np.arange(len(sample)) + 0.5) / len(sample)
    assert (below <= pair.below(sample) + 1e-9).all() and (1 - below <= pair.above(sample) + 1e-9).all()


def test_fewer_independent_samples_widen_both_parts():
    sample = norm.ppf((np.arange(1000) + 0.5) / 1000)
    many, few = fit_overbound(sample, 1000), fit_overbound(sample, 30)
    assert 1 < many.sigma_m < 1.06 and few.sigma_m == pytest.approx(1.416, abs=0.002)
    assert 0 < many.bias_m < 0.08 and few.bias_m == pytest.approx(0.60, abs=0.01)


@pytest.mark.parametrize(
    "arguments", [([],), ([1.0],), ([2.0, 2.0],), ([0, np.nan],), ([0, 1], 3), ([0, 1], 0)]
)
def test_a_sample_that_gives_no_pair_is_refused(arguments):
    with pytest.raises(InputError):
        fit_overbound(*arguments)


@pytest.mark.parametrize("known", [(1.0, 0.0, 100.0), (0.5, 0.4, 100.0), (1.0, 0.3, 600.0)])
def test_a_day_bounds_the_known_sigma_bias_and_time_closely(known):
    rows = [measured_rows([known_series(seed, *known)])[Cell(5, 5)] for seed in range(20)]
    fitted = np.array([(row.sigma_m, row.bias_m, row.correlation_time_s) for row in rows])
    assert ((fitted - known) * (1, 1, -1) >= 0).all(axis=1).mean() >= 0.95
    assert fitted[:, 0].max() <= 1.3 * known[0] and fitted[:, 2].min() >= 0.7 * known[2]


def test_an_hour_still_bounds_the_sigma_which_its_rms_would_not():
    each = [known_series(seed, 1.0, 0.0, 200.0, hours=1) for seed in range(60)]
    assert np.mean([one.fit(one.everywhere).sigma_m >= 1 for one in each]) >= 0.95
    assert np.mean([one.receiver_rms_m(one.everywhere) >= 1 for one in each]) < 0.7


def test_a_small_fast_part_shortens_the_time_although_it_hardly_moves_the_decay():
    slow, fast = (
        known_series(1, sigma_m, 0, s, hours=4, interval_s=1) for sigma_m, s in ((1, 100), (0.3, 1))
    )
    mixed = Series("whole", slow.choice, slow.ranges, slow.error_m + fast.error_m, 1.0)
    correlation = mixed.autocorrelation(mixed.everywhere)
    assert correlation.decay_s > 80 and 10 < correlation.correlation_time_s < 17  # 16 s at a lag of 1 s


def test_errors_that_are_new_at_every_epoch_get_the_shortest_time():
    series = known_series(0, 1.0, 0.0, 0.5, hours=4)
    assert series.autocorrelation(series.everywhere).correlation_time_s == SHORTEST_TIME_S


def test_errors_that_fit_have_no_excess_and_larger_ones_or_one_wild_one_do():
    for seed in range(30):
        series = known_series(seed, 1.0, 0.0, 100.0, hours=6)
        assert series.excess(series.error_m, series.everywhere) <= 1
        assert series.excess(1.3 * series.error_m, series.everywhere) > 1
    series.error_m[100] = 7.0
    assert series.excess(series.error_m, series.everywhere) > 1


@pytest.mark.parametrize(("sigma", "time_s", "fails"), [(1.0, 100, False), (1.0, 40, True), (0.3, 40, False)])
def test_errors_are_too_fast_only_if_their_changes_are_too_large(sigma, time_s, fails):
    series = known_series(0, sigma, 0.0, time_s, hours=2, interval_s=1)
    factor = excess_of_change(series.course, series.error_m, 100.0, series.independent(series.everywhere))
    assert (factor > 1) == fails


def test_figures_are_rounded_toward_caution():
    assert (rounded(0.12301, up=True), rounded(99.99, up=False), rounded(2.4, up=True)) == (0.124, 99.9, 2.4)
