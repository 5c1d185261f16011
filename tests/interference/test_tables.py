"""Some rows of the tables of attacks and of clean data. benchmarks/interference.py holds them all.

The attacks that are left out are simulated in the other files, or are among those that are not caught.
"""

from functools import cache

import pytest

from rtraim import load_config
from tests.interference import tables

AIRCRAFT, STATION = 0, 1
ATTACKS = {spec: row for spec, *row in tables.ATTACKS}


@cache
def sources(data):
    return tables.aircraft_and_station(data, load_config(), duration_s=180)


@pytest.mark.parametrize(
    ("spec", "source"),
    [
        ("jump:distance=10", AIRCRAFT),
        ("jump:distance=10", STATION),
        ("jump:distance=100,on=G,jam=20", AIRCRAFT),
        ("jump:distance=100,jam=20", STATION),
        ("jump:distance=100,jam=20,power=6", AIRCRAFT),
        ("jump:distance=10000,jam=20", AIRCRAFT),
        ("drag:speed=0.05,on=G", AIRCRAFT),
        ("drag:speed=0.05,on=G", STATION),
        ("drag:speed=0.5,on=G", AIRCRAFT),
        ("drag:speed=0.5,on=G", STATION),
        ("drag:speed=0.5,on=G+E+C", STATION),
        ("drag:speed=2,power=6", STATION),
        ("time:shift=0.000001", STATION),
        ("repeater:distance=300,jam=20", STATION),
    ],
)
def test_an_attack(data, spec, source):
    """It is watched until it must have been caught."""
    watch_s, *frozen = ATTACKS[spec]
    caught = frozen[source][0]
    until_s = watch_s if isinstance(caught, str) else caught + 1
    result = tables.attack_result(*sources(data)[source], load_config(), spec, watch_s, until_s)
    assert result.is_no_worse_than(frozen[source]), result


@pytest.mark.parametrize(
    "files",
    [
        "rtcm-msm7-2022/*.rtcm",
        "sbf-12s/*.sbf",
        "ublox-2021-331/*.ubx.gz",
        "kms3-2022-159-v4/*",
        "sept-2021-265-moving/*",
        "urbannav-2021-137-moving/*f9p* hkqt*",
    ],
)
def test_a_recording_with_no_attack(data, files):
    _, figures = tables.clean_result(data, files)
    assert all(now <= frozen for now, frozen in zip(figures, tables.CLEAN[files], strict=True)), figures


@pytest.mark.parametrize(
    "files",
    [
        "rtcm-city-drive/*.rtcm3.gz",
        "rtcm-msm4-rollover/*.rtcm3.gz",
        "rosalia-2025-001-canopy/*",
        "urbannav-2021-137-moving/*m8t* hkqt*",
    ],
)
def test_the_start_of_a_long_recording_has_no_sign_of_spoofing(data, files):
    outcome, _ = tables.clean_result(data, files, most_epochs=80)
    assert len(outcome.solutions) == 80 and not outcome.count("spoofing")


def test_strong_satellites_that_are_kilometres_out_are_suspected_until_they_agree_again(data):
    outcome, _ = tables.clean_result(data, "fault-hk-g31/*", most_epochs=330)
    assert outcome.suspected.nonzero()[0].tolist() == list(range(260, 314))
