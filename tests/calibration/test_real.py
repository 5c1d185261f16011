"""Against gnssmultipath and precise orbits, and out of sample. The benchmark judges the whole halves."""

import pytest
from msgspec import structs

from rtraim import load_config
from rtraim_replay import parse_truth, read_recording
from rtraim_replay.calibration.calibrate import calibrate
from rtraim_replay.reading.sp3 import read_precise_orbits
from tests.calibration.trials import FOREST, POINTS, STREET, UNCHECKED, halves, stretch, summarised
from tests.interference.trials import thinned
from tests.stations.recordings import ESBC, records

DEFAULTS = load_config(interference=UNCHECKED)
# What gnssmultipath 2.2.0 gives with a mask of 10°, in metres.
MULTIPATH_M = {
    "sept-2021-078-1hz": {
        "GPS": {"C1C": 0.332, "C2W": 0.351, "C2L": 0.370, "C5Q": 0.153},
        "Galileo": {"C1C": 0.229, "C5Q": 0.154, "C7Q": 0.186},
    },
    "tlse-2024-001-1hz": {
        "GPS": {"C1C": 0.174, "C2W": 0.277, "C2X": 0.183, "C5X": 0.135},
        "Galileo": {"C1X": 0.136, "C5X": 0.157, "C7X": 0.179},
    },
}


@pytest.mark.parametrize("station", MULTIPATH_M)
def test_the_multipath_is_gnssmultipaths(data, station):
    config = load_config(signals={"mask_deg": 10}, interference=UNCHECKED)
    result = calibrate(read_recording((data / station).iterdir()), config)
    ours_m = {(one.constellation, one.signal): one.rms_m for one in result.multipath}
    theirs_m = {
        (name, code): rms_m for name, codes in MULTIPATH_M[station].items() for code, rms_m in codes.items()
    }
    assert {key: ours_m[key] for key in theirs_m} == pytest.approx(theirs_m, rel=0.1)
    assert result.is_bounded


def test_the_orbit_errors_are_those_of_an_independent_comparison(data):
    precise = read_precise_orbits((data / ESBC).iterdir())
    result = calibrate(thinned(records(data / ESBC), 900), DEFAULTS, precise=precise)
    ours = {
        one.constellation: (one.rms_m, one.largest_m, one.rms_about_satellite_means_m)
        for one in result.orbits
    }
    assert ours["GPS"] == pytest.approx((0.64, 3.39, 0.40), rel=0.03)
    assert ours["Galileo"] == pytest.approx((0.11, 0.32, 0.08), rel=0.03)
    assert all(one.excess < 1 for one in result.orbits)
    assert [support.ure_m for support in result.fitted.support().values()] == [0.8, 0.4, 7.0, 3.0]


def test_orbits_of_another_day_are_told(data):
    result = calibrate(
        stretch(records(data / "kms3-2022-159-v4"), slice(30)),
        DEFAULTS,
        precise=read_precise_orbits((data / ESBC).iterdir()),
    )
    assert not result.orbits and "no SP3 record, from 2020-06-24" in next(
        iter(result.notices.examples["warning"])
    )


def test_half_a_day_with_its_truth_gives_lpv200_in_the_other_half(data):
    day, truth = records(data / ESBC), parse_truth(",".join(map(str, POINTS[ESBC])))
    fitted = calibrate(stretch(day, slice(0, 1440, 4)), DEFAULTS, truth).fitted
    in_service = structs.replace(fitted, operation="lpv200", interference=load_config().interference)
    summary = summarised(in_service, stretch(day, slice(2040, 2100)), truth)
    assert summary.availability >= 0.95 and summary.checked == summary.epochs
    assert not (summary.misleading or summary.states["alert"] or summary.diagnostics.noisy.epochs)


@pytest.mark.parametrize(("name", "with_alerts"), [(FOREST, slice(180)), (STREET, slice(220, 310))])
def test_a_poor_sky_fails_the_check_and_its_fit_holds_out_of_sample_with_fewer_alerts(
    data, name, with_alerts
):
    first, second, truth = halves(data / name)
    result, later = calibrate(first, DEFAULTS, truth), stretch(second, with_alerts)
    before, after = (summarised(config, later, truth) for config in (result.config, result.fitted))
    assert not result.is_bounded
    assert after.checked >= before.checked > 0 and not after.misleading
    assert after.states["alert"] < before.states["alert"]
    assert not after.diagnostics.noisy.epochs and (before.diagnostics.noisy.epochs > 120 or name == STREET)
