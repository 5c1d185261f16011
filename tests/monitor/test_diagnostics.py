"""What a solution says of why: its drivers, its nearest test, its exclusions and its noise."""

import re

import numpy as np
import pytest

from rtraim import Monitor, load_config, protection_levels
from rtraim.node.alerts import Alerts
from rtraim_replay import Summary
from tests.calibration.trials import with_noise
from tests.monitor.scenes import NO_INTERFERENCE_CHECKS, TWO_CONSTELLATIONS, Scene

ONE_FREQUENCY = {"gps": "l1", "galileo": "e1"}


def texts(solutions, *kinds):
    alerts = Alerts("n", "live")
    return [alert.text for one in solutions for alert in alerts.changes(one) if alert.kind in kinds]


def summary_text(config, solutions):
    summary = Summary(config)
    for solution in solutions:
        summary.add(solution)
    return "\n".join(summary.lines())


@pytest.mark.parametrize("method", ["optimised", "mhss"])
def test_a_satellite_that_alone_holds_the_height_drives_the_vpl(method):
    names, config = [f"G{n:02d}" for n in range(1, 10)], load_config(integrity={"method": method})
    levels = protection_levels(names, [*range(0, 320, 40), 0], [10, 30] * 4 + [88], config)
    assert max(levels.modes, key=lambda row: row.vertical_share).mode == ("G09",)


@pytest.mark.parametrize("method", ["optimised", "mhss"])
def test_the_drivers_are_the_largest_terms_and_the_fault_free_level_is_that_with_no_faults(method):
    scene = Scene(1, integrity={"method": method})
    (solution,) = scene.run()
    used = [(one.id, one.az_deg, one.el_deg, one.sigma_m) for one in solution.satellites if one.use == "used"]
    *sky, sigma_m = zip(*used, strict=True)
    levels, why = (
        protection_levels(*sky, scene.config, sigma_m=sigma_m, interval_s=None),
        solution.diagnostics,
    )
    for name, driver, level_m in (
        ("horizontal", why.horizontal, solution.hpl_m),
        ("vertical", why.vertical, solution.vpl_m),
    ):
        row = max(levels.modes, key=lambda row: getattr(row, f"{name}_share"))
        assert (driver.mode, driver.prior) == (row.mode, row.prior)
        assert driver.share == pytest.approx(getattr(row, f"{name}_share"), abs=0.01)
        assert 0.3 * level_m < driver.fault_free_m < level_m
    own = levels.modes[0]
    assert 5.3 < (why.vertical.fault_free_m - own.vertical_bias_m) / own.vertical_sigma_m < 7.5
    assert why.ionosphere_share == 0 and not why.detections


@pytest.mark.parametrize("method", ["optimised", "mhss", "least-squares", "separation"])
def test_the_nearest_test_passes_its_threshold_just_as_the_alert_comes(method):
    scene = Scene(60, integrity={"method": method, "exclusion": False}, interference=NO_INTERFERENCE_CHECKS)
    satellite = scene.highest()[0]
    solutions = scene.run(f"{satellite}:ramp=1")
    tests = [one.diagnostics.nearest_test for one in solutions]
    assert [test.value > test.threshold for test in tests] == [one.state == "alert" for one in solutions]
    assert tests[0].ratio < 0.8 and tests[-1].ratio > 1.2 and tests[-1].value > tests[-1].threshold
    assert method != "mhss" or tests[-1].mode == (satellite,)


def test_an_exclusion_gives_the_error_and_the_size_that_would_just_have_passed():
    scene = Scene(8, {"error_scale": 0}, interference=NO_INTERFERENCE_CHECKS)
    satellite = scene.highest()[0]
    solutions = scene.run(f"{satellite}:step=100,start=5")
    (text,) = texts(solutions, "exclusion")
    threshold_m = float(
        re.fullmatch(rf"{satellite} excluded: its range is off by 100.0 m, threshold (.*) m", text)[1]
    )
    assert [len(one.diagnostics.detections) for one in solutions] == [0] * 5 + [1, 0, 0]
    for share, is_excluded in ((0.95, False), (1.05, True)):
        assert bool(scene.run(f"{satellite}:step={share * threshold_m},start=5")[5].excluded) == is_excluded


def test_a_constellations_exclusion_gives_its_largest_error_without_its_clock():
    found = texts(Scene(8, interference=NO_INTERFERENCE_CHECKS).run("E:step=300,start=5"), "exclusion")
    match = re.fullmatch(r"E\d\d excluded with all of Galileo: .* up to (.*) m, threshold (.*) m", found[0])
    assert 150 < float(match[1]) < 450 and 10 < float(match[2]) < 60


def test_a_high_level_on_one_frequency_names_the_ionosphere():
    scene = Scene(3, operation="npa", limits={"hal_m": 20}, signals=ONE_FREQUENCY)
    solutions = scene.run()
    assert solutions[-1].reason.endswith("mostly because one frequency cannot remove the ionosphere")
    assert (
        solutions[-1].fallback.diagnostics.ionosphere_share > 0.5
        and solutions[-1].diagnostics.vertical is None
    )
    assert re.search(r"Levels set by +the ionosphere", summary_text(scene.config, solutions))
    assert "ionosphere" not in Scene(3, operation="npa", limits={"hal_m": 5}).run()[-1].reason


def test_the_summary_says_why_a_constellation_is_unused():
    scene, config = Scene(3), load_config(signals={"galileo": "e1e5a", "glonass": "off"})
    text = summary_text(config, Monitor(config).run(scene.navigation + scene.epochs))
    assert re.search(r"Galileo: 0.0 used .*; \d+.\d no ranges for the setting 'e1e5a'", text)
    assert "BeiDou: not in the data" in text and "GLONASS" not in text


@pytest.fixture(scope="module")
def quarter_hour():
    return Scene(900, {"interval_s": 5.0, "moving": False}, interference=NO_INTERFERENCE_CHECKS)


def test_noise_that_just_fits_the_model_or_one_faulty_code_gives_no_caution(quarter_hour):
    for faults in ([], [f"{quarter_hour.highest()[0]}:ramp=0.5,code-only"]):
        solutions = quarter_hour.run(*faults)
        assert solutions[20].noise is None and not texts(solutions, "noise")
    assert np.median([one.noise.ratio for one in quarter_hour.run()[30:]]) == pytest.approx(0.95, abs=0.1)


def test_lasting_noise_is_a_caution_until_it_ends_and_a_burst_is_none(quarter_hour):
    def run(first, end, config=quarter_hour.config):
        epochs = list(quarter_hour.epochs)
        epochs[first:end] = with_noise(epochs[first:end], 1.2)
        return list(Monitor(config).run(quarter_hour.navigation + epochs))

    solutions = run(30, 80)
    began, ended = texts(solutions, "noise", "noise_ended")
    assert "rtraim calibrate" in began and "again" in ended
    assert re.search(r"Noise +high in .*calibrate", summary_text(quarter_hour.config, solutions))
    assert not texts(run(60, 62), "noise")
    fitting = load_config(signals=TWO_CONSTELLATIONS, errors={"model": "table", "table": [{"sigma_m": 2.0}]})
    assert not texts(run(30, 80, fitting), "noise")
