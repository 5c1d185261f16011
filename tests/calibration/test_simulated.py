"""The whole way from records to a config, on simulated receivers with one thing wrong at a time."""

import dataclasses
import tomllib

import numpy as np
import pytest
from msgspec import structs

from rtraim import Epoch, InputError, load_config
from rtraim.config.monitor import SupportOverrides
from rtraim.gnss.constellations import CHOICES
from rtraim.positioning.receiver_errors import ReceiverErrors
from rtraim.positioning.smoothing import MILLISECOND_M
from rtraim_replay import inject, parse_truth
from rtraim_replay.calibration.calibrate import calibrate
from rtraim_replay.calibration.findings import OrbitFigures
from rtraim_replay.calibration.settings import calibrated_support, config_text
from rtraim_replay.calibration.text import model_texts
from tests.calibration.trials import TWO, UNCHECKED, parked, stretch, table_config, with_noise
from tests.monitor.scenes import shifted
from tests.positioning.streams import drifted

SIGMA_M = 0.3  # half of what `airborne` gives overhead
QUIET = table_config({"sigma_m": SIGMA_M}, signals=TWO, ism="measured")
DEFAULTS = load_config(signals=TWO, interference=UNCHECKED)
CHECKED = load_config(signals=TWO)
GPS = CHOICES[0].constellation


@pytest.fixture(scope="module")
def site():
    """Ten hours of records, and the truth."""
    simulation = parked(QUIET, 10)
    return list(simulation.records()), simulation.truth


@pytest.fixture(scope="module")
def hour(site):
    return site[0][: [place for place, one in enumerate(site[0]) if isinstance(one, Epoch)][120]]


@pytest.fixture(scope="module")
def sparse(site):
    """The ten hours at 90 s, which tell as much of the orbits."""
    return stretch(site[0], slice(None, None, 3))


def each_epoch(records, change):
    numbers = iter(range(len(records)))
    return [change(one, next(numbers)) if isinstance(one, Epoch) else one for one in records]


def raw_rms_m(result, name="GPS L1/L2"):
    (choice,) = (one for one in result.choices if one.name == name)
    return choice.series[0].overall.receiver_rms_m


def sigma_m(config, elevation_deg, cn0_dbhz):
    return (
        ReceiverErrors(config.errors).at(0, np.radians([elevation_deg]), np.array([cn0_dbhz])).sigma_m.item()
    )


def test_noise_alone_lowers_the_model_where_there_are_data_and_leaves_the_support_data(site):
    result = calibrate(site[0], DEFAULTS)
    assert result.is_bounded and raw_rms_m(result) == pytest.approx(SIGMA_M, rel=0.03)
    assert SIGMA_M <= sigma_m(result.fitted, 40, 47) <= 1.4 * SIGMA_M
    assert sigma_m(result.fitted, 70, 26) == sigma_m(DEFAULTS, 70, 26)  # no such signal was seen
    assert result.fitted.support() == DEFAULTS.support() and result.fitted.ism == "icao"
    assert 18 < result.fitted.errors.raw_correlation_s <= 25


@pytest.mark.filterwarnings("error")  # also of a setting that has no effect
def test_hours_with_a_truth_lower_the_ure_and_nothing_else_and_the_file_says_the_same(site, sparse, tmp_path):
    result = calibrate(sparse, DEFAULTS, site[1])
    assert result.fitted.ism_label == "measured"
    for letter in "GE":
        new, old = result.fitted.support()[letter], DEFAULTS.support()[letter]
        assert set(new.more_hopeful_than(old)) == {"ure_m", "broadcast_raises_ure"}
    assert "BeiDou" not in "".join(model_texts(result))
    assert 0.8 <= result.fitted.support()["G"].ure_m < 1.1
    (tmp_path / "fit.toml").write_text(config_text(result.fitted, ["a name\nism = 1"]))
    assert load_config(tmp_path / "fit.toml") == result.fitted
    again = calibrate(sparse, result.fitted, site[1])
    assert again.is_bounded and len(again.fitted.errors.table) == len(result.fitted.errors.table)


def test_a_constellation_that_is_in_use_and_was_not_measured_keeps_its_ure(site, sparse):
    config = load_config(interference=UNCHECKED)
    fitted = calibrate(sparse, config, site[1]).fitted
    assert fitted.ism == "measured"
    assert [fitted.support()[letter] for letter in "CR"] == [config.support()[letter] for letter in "CR"]


def test_an_hour_with_a_truth_is_too_little_to_lower_the_ure(site, hour):
    assert calibrate(hour, DEFAULTS, site[1]).fitted.support() == DEFAULTS.support()


def test_large_orbit_errors_are_not_charged_to_the_receiver():
    simulation = parked(structs.replace(QUIET, galileo=SupportOverrides(ure_m=2.0)), 16)
    records = stretch(list(simulation.records()), slice(None, None, 3))
    fitted = calibrate(records, DEFAULTS, simulation.truth).fitted
    assert fitted.support()["E"].ure_m == pytest.approx(2.0, rel=0.2)
    assert max(row.sigma_m for row in fitted.errors.table if row.signals == "e1e5b") < 1


def test_added_noise_fails_and_is_bounded_also_where_the_data_are_few(hour):
    noisy = list(with_noise(hour, 2.0))
    result = calibrate(noisy, DEFAULTS)
    assert {one.signals for one in result.excesses} >= {"GPS L1/L2", "Galileo E1/E5b"}
    assert min(sigma_m(result.fitted, 70, 26), sigma_m(result.fitted, 70, 47)) > 2.0 * 2.98 / 2.3
    assert calibrate(noisy, result.fitted).is_bounded


def test_a_steady_bias_shows_only_with_a_truth_and_its_satellite_is_named(site, hour):
    satellite = next(one for one in hour if isinstance(one, Epoch)).satellites[1]
    biased = list(inject(hour, [f"{satellite}:step=40"]))
    assert calibrate(biased, DEFAULTS).is_bounded
    worst = calibrate(biased, DEFAULTS, site[1]).excesses[0]
    assert (worst.errors, worst.satellite) == ("whole range errors", satellite)


def test_a_gross_error_is_a_fault_and_no_part_of_the_model(site, hour):
    result = calibrate(inject(hour, ["G05:step=300000,start=600,duration=60"]), DEFAULTS, site[1])
    assert result.is_bounded
    assert "2 ranges off by over 1000 m left out, as faults" in result.notices.examples["warning"]


def slipped(epoch, number):
    return shifted(epoch, "carrier_cycles", 20.0 * (number >= 60), "G05", "1C")


def stepped(epoch, number):
    return shifted(epoch, "pseudorange_m", MILLISECOND_M * (number >= 60))


@pytest.mark.parametrize("change", [slipped, stepped, lambda epoch, number: drifted(epoch, 60.0 * number)])
def test_slips_clock_steps_and_drifting_carriers_are_not_noise(hour, change):
    result = calibrate(each_epoch(hour, change), DEFAULTS)
    assert result.is_bounded and raw_rms_m(result) == pytest.approx(SIGMA_M, rel=0.1)


def test_one_frequency_gives_its_noise_in_flight_and_lowers_nothing():
    config = table_config({"sigma_m": 0.1}, signals=TWO | {"gps": "l1", "galileo": "e1"}, operation="npa")
    flight = dataclasses.replace(parked(config, 0.25, interval_s=1), moving=True)
    result = calibrate(flight.records(), DEFAULTS)
    assert result.is_bounded and raw_rms_m(result, "GPS L1") == pytest.approx(0.1, rel=0.15)
    assert result.fitted.errors.model == "airborne" and not result.multipath


def test_a_spoofed_recording_lowers_nothing(site):
    records = stretch(site[0], slice(0, 600, 2))
    assert sigma_m(calibrate(records, CHECKED).fitted, 40, 47) < sigma_m(DEFAULTS, 40, 47)
    result = calibrate(inject(records, ["jump:distance=5000,start=17400"]), CHECKED)
    assert any("spoofing is suspected" in text for text in result.notices.examples["warning"])
    assert sigma_m(result.fitted, 40, 47) >= sigma_m(DEFAULTS, 40, 47)


def test_a_truth_for_another_time_is_told(hour, tmp_path):
    (tmp_path / "t.csv").write_text("time_utc,lat_deg,lon_deg,height_m\n2020-01-01T00:00:00,50,0,0\n")
    result = calibrate(hour, DEFAULTS, parse_truth(tmp_path / "t.csv"))
    assert (
        not result.has_truth
        and "the truth does not cover 120 of 120 epochs" in result.notices.examples["warning"]
    )


@pytest.mark.parametrize(("seconds", "interval_s", "minutes"), [(290, 1, 5), (840, 30, 15)])
def test_too_short_a_recording_is_refused_with_how_much_is_needed(seconds, interval_s, minutes):
    with pytest.raises(InputError, match=f"or {seconds} s, and at least {minutes} minutes are needed"):
        calibrate(parked(QUIET, seconds / 3600, interval_s=interval_s).records(), DEFAULTS)


def test_a_recording_with_nothing_to_measure_is_refused(site, hour):
    bare = each_epoch(hour, lambda epoch, _: shifted(epoch, "carrier_cycles", np.nan))
    with pytest.raises(InputError, match=r"no unbroken carriers.*--truth"):
        calibrate(bare, DEFAULTS)
    assert {series.kind for one in calibrate(bare, DEFAULTS, site[1]).choices for series in one.series} == {
        "whole"
    }
    with pytest.raises(InputError, match="no epoch of the recording has a position"):
        calibrate([one for one in hour if isinstance(one, Epoch)], DEFAULTS)


@pytest.mark.parametrize(
    ("rms_m", "independent", "excess", "expected"),
    [
        (0.3, 100, 0.1, (2.4, 0.8)),
        (1.0, 100, 0.4, (2.4, 1.2)),
        (0.3, 10, 0.1, (2.4, 2.4)),
        (4.0, 100, 1.5, (5.0, 4.78)),
    ],
)
def test_orbit_errors_may_lower_the_ure_and_only_ever_raise_the_ura(rms_m, independent, excess, expected):
    orbits = OrbitFigures(
        "GPS", 999, independent, rms_m, 9, rms_m, 1.25 * rms_m, 0.2, 3600, excess, "G01", [], []
    )
    support = calibrated_support(GPS, GPS.support["icao"], [], orbits, may_lower=True)
    assert (support.ura_m, support.ure_m) == expected
    assert set(support.more_hopeful_than(GPS.support["icao"])) <= {"ure_m", "broadcast_raises_ure"}


def test_the_file_keeps_the_other_settings_and_no_password(tmp_path):
    config = load_config(
        operation="npa", mqtt={"url": "mqtt://127.0.0.1:1883", "username": "u", "password": "s3cret"}
    )
    text = config_text(config, [])
    assert "s3cret" not in text and "# The password of [mqtt] is left out" in text
    assert tomllib.loads(text) == {
        "operation": "npa",
        "mqtt": {"url": "mqtt://127.0.0.1:1883", "username": "u"},
        "errors": {},
    }
