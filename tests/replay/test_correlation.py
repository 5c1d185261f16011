import math
import pickle

import numpy as np
import pytest
from scipy.signal import lfilter

from rtraim_replay.regression.correlation import MAX_SAMPLES, CorrelationMeter


def meter_for(correlation_s, times_s, seed=1, slow_s=None):
    """Gauss-Markov errors with an offset, sampled at whole seconds. `slow_s` is for east and north."""
    noise = np.random.default_rng(seed).normal(size=(3, max(times_s) + 1))
    kept = [math.exp(-1 / time_s) for time_s in (slow_s or correlation_s,) * 2 + (correlation_s,)]
    errors = np.array([lfilter([1], [1, -a], axis) for a, axis in zip(kept, noise, strict=True)]).T + 40
    meter = CorrelationMeter()
    for time_s in times_s:
        meter.add(1.3e9 + time_s, *errors[time_s].tolist())
    return meter


@pytest.mark.parametrize(
    ("correlation_s", "verdict"), [(5, "optimistic"), (30, "optimistic"), (200, "holds")]
)
def test_the_fastest_axis_is_measured(correlation_s, verdict):
    result = meter_for(correlation_s, range(0, 100_000, 4), slow_s=1000).measure(100)
    assert (result.verdict, result.axis) == (verdict, "up")
    assert result.time_s == pytest.approx(correlation_s, rel=0.2)
    assert ("OPTIMISTIC" in str(result)) == (verdict == "optimistic")


def test_the_right_time_is_seldom_called_optimistic():
    verdicts = [meter_for(100, range(0, 4000, 2), seed).measure(100).verdict for seed in range(40)]
    assert verdicts.count("optimistic") <= 2


@pytest.mark.parametrize("count", [0, 1, 10, 300, 900])
def test_short_data_cannot_tell(count):
    result = meter_for(3600, range(count)).measure(300) if count else CorrelationMeter().measure(300)
    assert result.verdict == "too_short" and "too short" in str(result)


def test_coarse_data_tells_only_against_a_longer_configured_time():
    meter = meter_for(3, range(0, 30_000, 30))
    assert meter.measure(10).verdict == "too_coarse"
    assert meter.measure(100).verdict == "optimistic" and "interval of 30 s" in str(meter.measure(100))


def test_gaps_and_jumps_back_do_not_spoil_it():
    kept = np.flatnonzero(np.random.default_rng(2).random(12_000) < 0.7).tolist()
    times_s = kept[5000:] + kept[:2000] + kept[3000:5000]
    assert meter_for(20, times_s).measure(100).time_s == pytest.approx(20, rel=0.25)


def test_memory_is_bounded_and_the_result_survives_thinning():
    meter = meter_for(50, range(5 * MAX_SAMPLES))
    assert len(pickle.dumps(meter)) < 33 * MAX_SAMPLES
    assert meter.measure(100).time_s == pytest.approx(50, rel=0.15)
