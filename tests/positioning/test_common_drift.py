"""Carriers that drift against the code, while filters restart."""

from functools import cache

import numpy as np
import pytest

from rtraim.gnss.epoch import LOCK_LOST
from rtraim_replay import read_rinex
from tests.monitor.scenes import Scene, only, report, shifted
from tests.positioning.streams import drifted, ranges_of
from tests.stations.recordings import TRUTH_ECEF_M, replay

TWO_CONSTELLATIONS = {"beidou": "off", "glonass": "off"}


@cache
def scene_of(interval_s=1, error_scale=0.5, gps="auto"):
    options = {"moving": False, "interval_s": interval_s, "error_scale": error_scale}
    return Scene(
        120 if interval_s == 1 else 30 * interval_s, options, signals=TWO_CONSTELLATIONS | {"gps": gps}
    )


def lose_lock(epoch, satellites):
    for name in satellites:
        epoch = shifted(epoch, "lock_flags", LOCK_LOST, name)
    return epoch


def smoothed(scene, epochs):
    return ranges_of(scene.config, scene.navigation + epochs)


def restarts_at_random(epochs, rng):
    """Satellites slip singly and in crowds, and come and go until as few as two are left."""
    names = list(epochs[0].satellites)
    present, changed = names, []
    for number, epoch in enumerate(epochs):
        if number % 20 == 19:
            present = sorted(rng.choice(names, rng.integers(2, len(names) + 1), replace=False).tolist())
        share = 0.6 if rng.random() < 0.03 else 0.01
        slipping = [name for name in present if name in epoch.satellites and rng.random() < share]
        changed.append(
            lose_lock(only(epoch, [name for name in present if name in epoch.satellites]), slipping)
        )
    return changed


@pytest.mark.parametrize(
    ("interval_s", "gps", "letters", "drift_mps"),
    [(1, "auto", "GE", 0.3), (1, "auto", "G", -5.0), (1, "l1", "GE", 3.0), (30, "auto", "E", 5.0)],
)
def test_a_drift_changes_no_range_and_no_variance(interval_s, gps, letters, drift_mps):
    scene, rng = scene_of(interval_s, gps=gps), np.random.default_rng(1)
    epochs = restarts_at_random(scene.epochs, rng)
    gains_m = np.cumsum(drift_mps * interval_s * rng.uniform(0, 2, len(epochs)))  # and not a steady one
    drifting = [drifted(epoch, gain_m, letters) for epoch, gain_m in zip(epochs, gains_m, strict=True)]
    plain = smoothed(scene, epochs)
    for ours, undisturbed in zip(smoothed(scene, drifting), plain, strict=True):
        assert ours.range_m == pytest.approx(undisturbed.range_m, abs=1e-4, rel=0)
        assert ours.noise_inflation == pytest.approx(undisturbed.noise_inflation)
    assert min(ranges.noise_inflation.min() for ranges in plain) < 0.75 * plain[0].noise_inflation.min()


@pytest.mark.parametrize("in_view", [3, 4, 7])
@pytest.mark.parametrize("restarting", [1, 2])
def test_a_code_fault_stays_with_its_satellite(in_view, restarting):
    """The ramp is too slow to restart the filter, which follows it late."""
    scene = scene_of(error_scale=0)
    faulty, *healthy = [name for name in scene.epochs[0].satellites if name[0] == "G"][:in_view]
    epochs = [drifted(only(epoch, [faulty, *healthy]), 2.0 * n) for n, epoch in enumerate(scene.epochs)]
    epochs[100] = lose_lock(epochs[100], healthy[:restarting])
    ramped = [shifted(epoch, "pseudorange_m", 0.4 * n, faulty) for n, epoch in enumerate(epochs)]
    for n, (ours, clean) in enumerate(zip(smoothed(scene, ramped), smoothed(scene, epochs), strict=True)):
        fault_m, *others_m = ours.range_m - clean.range_m
        assert np.ptp(others_m) < 0.01
        assert fault_m - others_m[0] >= 0.499 * 0.4 * n


def ramped(epochs, satellites, rate_mps=0.6):
    """Code faults that are too slow to restart a filter."""
    for name in satellites:
        epochs = [shifted(epoch, "pseudorange_m", rate_mps * n, name) for n, epoch in enumerate(epochs)]
    return epochs


def spread_m(solution, satellites):
    return np.ptp([report(solution, name).residual_m for name in satellites])


@pytest.mark.parametrize("restarting", [2, 3])
def test_faults_below_the_mask_have_no_vote(restarting):
    scene = Scene(100, {"moving": False, "error_scale": 0}, signals={"mask_deg": 24})
    above = scene.highest()[:5]
    below = [name for name in scene.epochs[0].satellites if name[0] == "G" and name not in scene.highest()][
        :2
    ]
    galileo = [name for name in scene.epochs[0].satellites if name[0] == "E"]
    epochs = [only(epoch, above + below + galileo) for epoch in scene.epochs]
    epochs[50] = lose_lock(epochs[50], above[:restarting])
    solutions = scene.run(epochs=ramped(epochs, below))
    assert len(below) == 2
    assert max(spread_m(solution, above) for solution in solutions) < 0.05
    assert np.abs(scene.error_m(solutions[-1])).max() < 0.05


def test_an_excluded_satellite_has_no_vote():
    """It passes its tests again, so its filter grows old, while one in use has a fault."""
    scene = Scene(100, {"moving": False, "error_scale": 0}, integrity={"readmit_after_s": 1000})
    out, faulty, *healthy = scene.highest()[:5]
    galileo = [name for name in scene.epochs[0].satellites if name[0] == "E"]
    epochs = [only(epoch, [out, faulty, *healthy, *galileo]) for epoch in scene.epochs]
    epochs[70] = lose_lock(epochs[70], healthy[:2])
    solutions = scene.run(f"{out}:step=500,start=2,duration=2", epochs=ramped(epochs, [out, faulty], 0.1))
    clean = scene.run(f"{out}:step=500,start=2,duration=2", epochs=ramped(epochs, [faulty], 0.1))
    assert solutions[-1].excluded == (out,)
    assert scene.error_m(solutions[-1]) == pytest.approx(scene.error_m(clean[-1]), abs=0.01)


def test_what_a_fault_did_to_a_group_with_no_quorum_does_not_outlast_that():
    scene = scene_of(error_scale=0)
    faulty, healthy, *rising, young = [name for name in scene.epochs[0].satellites if name[0] == "G"][:5]
    epochs = ramped([only(epoch, [faulty, healthy, *rising, young]) for epoch in scene.epochs], [faulty])
    epochs[105] = lose_lock(epochs[105], [young])
    uncovered = lambda index: {*rising, young} if index < 100 else ()  # noqa: E731
    ours, clean = (
        ranges_of(scene.config, scene.navigation + stream, uncovered)[-1].range_m
        for stream in (epochs, [only(epoch, epochs[0].satellites) for epoch in scene.epochs])
    )
    assert np.ptp((ours - clean)[1:]) < 0.05


def test_the_variances_bound_the_error_between_young_and_old_filters():
    """Half of a group restarts. Their mean error against the rest is where the drift's noise shows."""
    scene, rng = scene_of(error_scale=0), np.random.default_rng(2)
    names = [name for name in scene.epochs[0].satellites if name[0] == "G"][:6]
    epochs = [only(epoch, names) for epoch in scene.epochs[:32]]
    epochs[30] = lose_lock(epochs[30], names[:3])
    exact = smoothed(scene, epochs)[-1]
    contrast, gaps_m = np.repeat([1, -1], 3) / 3, []
    correlation = np.exp(-1 / 25)
    for _ in range(40):
        noise_m, noisy = rng.normal(size=(6, 1)), []
        for epoch in epochs:
            noise_m = correlation * noise_m + np.sqrt(1 - correlation**2) * rng.normal(size=(6, 1))
            noisy.append(shifted(epoch, "pseudorange_m", 0.1 * noise_m))
        gaps_m.append(contrast @ (smoothed(scene, noisy)[-1].range_m - exact.range_m))
    raw_inflation = smoothed(scene, epochs[:1])[0].noise_inflation[0]
    claimed_m = 0.1 * np.sqrt(contrast**2 @ exact.noise_inflation / raw_inflation)
    assert 0.6 < np.std(gaps_m) / claimed_m < 1.1


def test_a_real_recording_whose_carriers_drift_and_slip(shared):
    records = read_rinex(sorted((shared / "cases" / "carrier-drift").iterdir()))
    run = replay(records, TRUTH_ECEF_M["sept-2021-078-1hz"])
    assert (run.states, run.excluded) == ({"available"}, set())
    assert run.vertical_m.max() < 1.5
