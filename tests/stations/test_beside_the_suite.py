"""Real stations with no fault: what no requirement of suite.toml can express."""

from itertools import islice

import numpy as np
import pytest

from rtraim import Monitor, load_config
from rtraim.gnss.navigation import InterSignalCorrections
from rtraim.messages import best_service, solution_time_s
from rtraim_replay import parse_truth, read_recording, read_rinex
from tests.interference.trials import thinned
from tests.monitor.scenes import TWO_CONSTELLATIONS
from tests.stations.recordings import (
    BASELINE,
    ESBC,
    NYA1,
    TRUTH_ECEF_M,
    records,
    replay,
)


def assert_quiet_and_bounded(run):
    assert run.states <= {"available", "unavailable"}
    assert not run.excluded
    assert 0 < run.error_over_level.max() < 1


@pytest.mark.parametrize("name", [ESBC, NYA1])
def test_a_station_stands_still(data, name):
    solutions = Monitor().run(thinned(records(data / name), 3600))
    assert np.percentile([solution.velocity.ground_speed_mps for solution in solutions], 95) < 0.05


def test_a_car_has_its_true_speed(data):
    folder = data / "urbannav-2021-137-moving"
    truth, errors_mps = parse_truth(folder / "UrbanNav_TST_GT_raw.txt"), []
    config = load_config(operation="npa", errors={"model": "ground"}, **BASELINE)
    drive = read_rinex([*folder.glob("*m8t*"), *folder.glob("hkqt*")])
    for solution in Monitor(config).run(thinned(drive, 4)):
        before, after = (truth.at(solution_time_s(solution) + half_s) for half_s in (-0.5, 0.5))
        if solution.velocity and before is not None and after is not None:
            true_mps = np.linalg.norm(after - before)
            errors_mps += [abs(solution.velocity.ground_speed_mps - true_mps)] * bool(true_mps > 5)
    assert len(errors_mps) > 50
    assert np.median(errors_mps) < 1


def test_a_u_blox_has_a_service_from_its_first_ephemerides_on(data):
    rover = list(Monitor().run(read_recording(list((data / "ublox-2021-331").glob("*.ubx.gz")))))
    assert all(best_service(solution) for solution in rover[20:])
    assert rover[-1].state == "available"


def test_galileo_alone_says_why_it_is_unavailable(data):
    solutions = list(islice(Monitor().run(read_rinex(sorted((data / "ajac-2024-209-galnav").iterdir()))), 20))
    assert len(solutions) == 20
    for solution in solutions:
        assert "whole Galileo constellation" in solution.reason
        assert "no ephemeris" in solution.reason
        assert solution.hpl_m is None


def test_each_further_constellation_and_the_optimised_method_lower_the_levels(data):
    day, keys = thinned(records(data / ESBC), 3600), ["galileo", "beidou", "glonass"]
    one, two, three, four = (
        replay(day, TRUTH_ECEF_M[ESBC], fallback=[], signals=dict.fromkeys(keys[n:], "off")).levels_m
        for n in range(4)
    )
    for fewer, more in ((one, two), (two, three), (three, four)):
        assert (more <= 1.02 * fewer).all(axis=0).mean() >= 0.99
    assert np.median(two[1]) <= 0.88 * np.median(replay(day, TRUTH_ECEF_M[ESBC], **BASELINE).levels_m[1])


def test_a_moving_receiver_never_uses_the_low_satellite_while_it_has_a_reflection(data):
    solutions = list(Monitor().run(records(data / "sept-2021-265-moving")))
    assert {solution.state for solution in solutions} == {"available", "unavailable"}
    assert not any(solution.excluded for solution in solutions)
    low = [report for solution in solutions for report in solution.satellites if report.id == "E12"]
    wrong = [report for report in low if abs(report.residual_m or 0) > 20]
    assert max(report.residual_m for report in wrong) > 50
    assert all("newly tracked" in report.reason for report in wrong)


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
    run = replay(thinned(records(data / ESBC), 1800), TRUTH_ECEF_M[ESBC], **settings)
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
