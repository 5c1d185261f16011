"""Disturbances of real recordings that once gave a wrong service, or took a right one away."""

import dataclasses
import datetime
import math
from functools import cache

import numpy as np
import pytest
from msgspec import structs

from rtraim import Ephemeris, load_config
from rtraim.messages import best_service
from rtraim_replay import read_recording
from tests.interference.tables import read_files, station_truth
from tests.interference.trials import each_epoch, epochs, run

SEPT, TLSE = "sept-2021-078-1hz", "tlse-2024-001-1hz"
SECOND_JUMP = "jump:distance=600,bearing=90,start=26,duration=3"


@cache
def first_epochs(data, name, count):
    return read_files(data, f"{name}/*", count)


def case(shared, pattern, date=None):
    return list(read_recording(sorted((shared / "cases").glob(pattern)), date))


@pytest.mark.parametrize(
    "first",
    ["jump:distance=22,start=22", "drag:speed=50,start=22,duration=100", "time:shift=0.00001,start=22"],
)
def test_the_return_of_a_second_jump_does_not_end_the_alert_for_the_first(data, first):
    outcome = run(first_epochs(data, SEPT, 70), load_config(), [first, SECOND_JUMP], station_truth(SEPT))
    assert outcome.suspected[25:].all() and not outcome.misleading.any()


def test_a_wild_time_tag_hides_no_jump(shared):
    wild, control = (
        run(case(shared, f"wild-time-tag/{name}*"), load_config()) for name in ("wild", "control")
    )
    assert control.suspected.sum() >= 50 and (wild.suspected == control.suspected).all()


def test_true_satellites_beside_a_spoofer_s_are_a_caution_from_the_second_and_then_a_suspicion(shared):
    outcome = run(case(shared, "partial-capture/*"), load_config())
    tracked = [len(solution.satellites) - 7 for solution in outcome.solutions]
    expected = {1: "none", 2: "indicated", 3: "suspected"}
    assert [s.interference.spoofing for s in outcome.solutions] == [expected[true] for true in tracked]


def test_the_suspicion_outlasts_those_true_satellites(shared):
    records = case(shared, "partial-capture/*")
    last, true = epochs(records)[-1], np.isin(epochs(records)[-1].satellites, ("G03", "G06", "G28"))
    spoofed = dataclasses.replace(last, pseudorange_m=np.where(true[:, None], np.nan, last.pseudorange_m))
    assert run([*records[:-1], spoofed], load_config()).suspected[-1]


def test_a_reversed_doppler_is_corrected_and_shows_a_jump(shared):
    records = case(shared, "reversed-doppler/*")
    outcome = run(records, load_config(), ["jump:distance=20,start=30"], station_truth(TLSE))
    assert outcome.caught_after_s(30) == 0 and not outcome.misleading.any()
    for solution in outcome.solutions[1:30]:
        assert solution.velocity.ground_speed_mps < 0.1 and "wrong sign" in solution.notes[-1]


def test_dopplers_of_zero_are_absent(shared):
    outcome = run(case(shared, "zero-doppler/*", datetime.date(2022, 12, 13)), load_config())
    fixes = [solution for solution in outcome.solutions if solution.position]
    assert len(fixes) == 54 and all(fix.velocity.ground_speed_mps < 0.1 for fix in fixes)
    with_glonass = [
        fix for fix in fixes if any(one.id[0] == "R" and one.use == "used" for one in fix.satellites)
    ]
    assert with_glonass and all(
        "GLONASS has Dopplers of exactly 0" in fix.notes[-1] for fix in with_glonass[1:]
    )


@pytest.mark.parametrize("loss_db", [5, 8])
def test_the_end_of_mild_jamming_costs_no_service(data, loss_db):
    outcome = run(first_epochs(data, TLSE, 160), load_config(), [f"jam:loss={loss_db},duration=60"])
    assert outcome.served.all() and outcome.solutions[-1].interference.spoofing == "none"


def test_a_banked_antenna_that_favours_one_constellation_costs_no_service(data):
    def tilt(epoch, number):
        gain_db = [{"E": 6, "G": -5}.get(name[0], 0) * (40 <= number < 60) for name in epoch.satellites]
        return dataclasses.replace(epoch, cn0_dbhz=epoch.cn0_dbhz + np.array(gain_db)[:, None])

    outcome = run(each_epoch(tilt)(first_epochs(data, TLSE, 160)), load_config())
    assert outcome.served.all() and outcome.count("spoofing") == 20


def test_a_pause_of_two_hours_raises_nothing(data):
    pause = each_epoch(lambda epoch, number: None if 10 <= number < 250 else epoch)
    outcome = run(pause(read_files(data, "esbc-2020-177/ESBC*", 260)), load_config())
    assert outcome.served.all() and not outcome.count("spoofing") + outcome.count("jamming")


def test_a_constellation_turned_with_the_earth_costs_higher_levels_and_says_so(data):
    def turned(record):
        is_galileo = isinstance(record, Ephemeris) and record.satellite[0] == "E"
        return structs.replace(record, omega0_rad=record.omega0_rad + 2e-5) if is_galileo else record

    outcome = run(list(map(turned, first_epochs(data, SEPT, 60))), load_config(), [], station_truth(SEPT))
    assert outcome.served.all() and not outcome.misleading.any()
    last, apart_m = outcome.solutions[-1], 2e-5 * math.hypot(*station_truth(SEPT).at(0)[:2])
    assert last.state == "unavailable" and {name[0] for name in last.excluded} == {"E"}
    assert last.fallback.raised.proved_hpl_m < apart_m < best_service(last).hpl_m < 1.5 * apart_m
    assert "GPS against Galileo" in last.fallback.raised.reason


def test_two_stations_months_apart_are_no_jamming(data):
    records = read_files(data, "tlse-2022-001-nav4/*", 20) + read_files(data, "kms3-2022-159-v4/*", 20)
    outcome = run(records, load_config(operation="npa"))
    assert not outcome.count("jamming") + outcome.count("spoofing")
