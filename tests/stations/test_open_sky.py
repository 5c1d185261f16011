"""Real stations with no fault: accuracy, availability and integrity against surveyed positions."""

import numpy as np
import pytest

from rtraim import Monitor, load_config
from rtraim.gnss.navigation import InterSignalCorrections
from rtraim.messages import best_service, solution_time_s
from rtraim_replay import Summary, parse_truth, read_recording, read_rinex
from tests.conftest import ROOT
from tests.monitor.scenes import TWO_CONSTELLATIONS
from tests.stations.recordings import (
    BASELINE,
    BELE,
    ESBC,
    NYA1,
    TRUTH_ECEF_M,
    excerpt,
    records,
    replay,
    thinned,
)

# RTKLIB 2.4.3 b34, single point, iono-free, GPS and Galileo.
RTKLIB_H95_V95_M = {ESBC: (1.38, 2.48), NYA1: (1.45, 3.83)}
# H95, V95, median HPL and median VPL of rtraim 0.1.0.
FIRST_RELEASE_M = {
    ESBC: (1.03, 1.76, 22.4, 27.3),
    NYA1: (1.33, 3.06, 18.5, 37.2),
    BELE: (1.59, 3.90, 17.9, 29.8),
}
OTHERS = sorted(TRUTH_ECEF_M.keys() - {ESBC, NYA1, BELE, "ajac-2024-209-galnav", "fault-hk-g31"})


def assert_quiet_and_bounded(run):
    assert run.states <= {"available", "unavailable"}
    assert not run.excluded
    assert 0 < run.error_over_level.max() < 1


@pytest.mark.parametrize("name", [ESBC, NYA1, BELE])
def test_a_day_with_defaults(data, name):
    run = replay(records(data / name), TRUTH_ECEF_M[name])
    assert len(run.solutions) == 2880
    assert_quiet_and_bounded(run)
    assert run.available.mean() >= (0.98 if name == NYA1 else 0.995)
    errors_m = np.percentile([run.horizontal_m, run.vertical_m], 95, axis=1)
    assert (errors_m <= 1.15 * np.array(FIRST_RELEASE_M[name][:2])).all()
    if name != NYA1:
        assert (np.median(run.levels_m, axis=1) <= np.multiply((0.78, 0.82), FIRST_RELEASE_M[name][2:])).all()
    if name in RTKLIB_H95_V95_M:
        assert (errors_m <= 1.1 * np.array(RTKLIB_H95_V95_M[name])).all()
        assert np.percentile([solution.velocity.ground_speed_mps for solution in run.solutions], 95) < 0.05


def test_each_further_constellation_and_the_optimised_method_lower_the_levels(data):
    day, keys = thinned(data / ESBC, 600), ["galileo", "beidou", "glonass"]
    one, two, three, four = (
        replay(day, TRUTH_ECEF_M[ESBC], fallback=[], signals=dict.fromkeys(keys[n:], "off")).levels_m
        for n in range(4)
    )
    for fewer, more in ((one, two), (two, three), (three, four)):
        assert (more <= 1.02 * fewer).all(axis=0).mean() >= 0.99
    assert np.median(two[1]) <= 0.88 * np.median(replay(day, TRUTH_ECEF_M[ESBC], **BASELINE).levels_m[1])


def test_vertical_guidance_without_trusting_gps_as_a_whole(data):
    day, doubted = thinned(data / ESBC, 600), {"gps": {"p_const": 1e-4}}
    assert load_config(ROOT / "configs" / "gps-doubted.toml") == load_config(**doubted)
    run = replay(day, TRUTH_ECEF_M[ESBC], **doubted)
    assert_quiet_and_bounded(run)
    assert run.available.mean() >= 0.8
    assert not replay(day, TRUTH_ECEF_M[ESBC], **doubted, **BASELINE).available.any()


def test_u_blox_receivers_have_a_service_with_no_settings(data):
    cold, rover = (
        list(Monitor().run(read_recording(list((data / name).glob("*.ubx.gz")))))
        for name in ("ubx-coldstart", "ublox-2021-331")
    )
    assert np.mean([best_service(solution) is not None for solution in cold]) >= 0.95
    assert all(best_service(solution) for solution in rover[20:])
    assert rover[-1].state == "available"


@pytest.mark.parametrize("name", [ESBC, NYA1])
def test_a_day_of_lpv200_under_the_study_assumptions(data, name):
    run = replay(records(data / name), TRUTH_ECEF_M[name], ism="study", operation="lpv200")
    assert_quiet_and_bounded(run)
    assert run.available.mean() >= 0.95


@pytest.mark.parametrize("name", OTHERS)
def test_other_stations(data, name):
    run = replay(excerpt(data / name, 0, 360), TRUTH_ECEF_M[name])
    assert_quiet_and_bounded(run)
    assert run.available.any()


def test_galileo_alone_gives_positions_and_says_why_it_is_unavailable(data):
    name = "ajac-2024-209-galnav"
    run = replay(records(data / name), TRUTH_ECEF_M[name])
    assert run.states == {"unavailable"}
    assert np.percentile(run.horizontal_m, 95) < 1.1 * 0.98  # RTKLIB's
    for solution in run.solutions:
        assert "whole Galileo constellation" in solution.reason
        assert "no ephemeris" in solution.reason
        assert solution.hpl_m is None


def test_a_moving_receiver_never_uses_the_low_satellite_while_it_has_a_reflection(data):
    solutions = list(Monitor().run(records(data / "sept-2021-265-moving")))
    assert {solution.state for solution in solutions} == {"available", "unavailable"}
    assert not any(solution.excluded for solution in solutions)
    low = [report for solution in solutions for report in solution.satellites if report.id == "E12"]
    wrong = [report for report in low if abs(report.residual_m or 0) > 20]
    assert max(report.residual_m for report in wrong) > 50
    assert all("newly tracked" in report.reason for report in wrong)


@pytest.mark.parametrize("model", ["airborne", "ground"])
def test_a_drive_through_a_city(data, model):
    folder = data / "urbannav-2021-137-moving"
    truth = parse_truth(str(folder / "UrbanNav_TST_GT_raw.txt"))
    config = load_config(operation="npa", errors={"model": model})
    summary, speed_errors_mps = Summary(config, truth), []
    for solution in Monitor(config).run(read_rinex([*folder.glob("*m8t*"), *folder.glob("hkqt*")])):
        summary.add(solution)
        before, after = (truth.at(solution_time_s(solution) + half_s) for half_s in (-0.5, 0.5))
        if solution.velocity and before is not None and after is not None:
            true_mps = np.linalg.norm(after - before)
            speed_errors_mps += [abs(solution.velocity.ground_speed_mps - true_mps)] * bool(true_mps > 5)
    assert summary.checked > 700
    assert summary.misleading == 0
    assert model == "airborne" or not summary.exclusions
    assert len(speed_errors_mps) > 200
    assert np.median(speed_errors_mps) < 1


@pytest.mark.parametrize(
    ("signals", "h95_m"),
    [
        ({"gps": "l1", "galileo": "e1"}, 1.94),  # RTKLIB's, with the broadcast ionosphere
        ({"gps": "off", "galileo": "e1"}, 1.94),
        ({"gps": "l1l2", "galileo": "e1e5a"}, 1.38),
        ({"gps": "l1l5", "galileo": "e1e5a"}, 3.0),  # half the GPS satellites, with unknown L5 delays
    ],
)
def test_other_signals(data, signals, h95_m):
    # A wrong sign of any group delay costs metres.
    settings = {"operation": "npa", "signals": signals | TWO_CONSTELLATIONS, "galileo": {"p_const": 1e-8}}
    run = replay(thinned(data / ESBC, 300), TRUTH_ECEF_M[ESBC], **settings)
    assert_quiet_and_bounded(run)
    assert run.available.mean() > 0.5
    assert np.percentile(run.horizontal_m, 95) < 1.1 * h95_m


def test_inter_signal_corrections_shrink_the_l5_levels_and_errors(data):
    name, signals = "tlse-2022-001-nav4", {"gps": "l1l5", "galileo": "off"} | TWO_CONSTELLATIONS
    without = [r for r in records(data / name) if not isinstance(r, InterSignalCorrections)]
    plain, corrected = (
        replay(r, TRUTH_ECEF_M[name], signals=signals) for r in (without, records(data / name))
    )
    assert corrected.solutions[-1].hpl_m < 0.8 * plain.solutions[-1].hpl_m
    assert (
        np.hypot(corrected.horizontal_m, corrected.vertical_m).mean()
        < np.hypot(plain.horizontal_m, plain.vertical_m).mean()
    )
