"""BeiDou, GLONASS and receivers with mixed signals, on real recordings."""

import math
from collections import defaultdict

import numpy as np
import pytest

from rtraim import Epoch, Monitor, load_config
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.positioning.least_squares import cold_start_m, solve_position
from rtraim.positioning.selection import satellite_and_codes
from rtraim_replay import read_recording, read_rinex
from tests.monitor.scenes import shifted
from tests.positioning.streams import range_errors, ranges_of
from tests.stations.recordings import ESBC, TRUTH_ECEF_M, records, replay

ALL_OFF = {constellation.key: "off" for constellation in CONSTELLATIONS.values()}


def every_hour(folder):
    """One epoch of each, and all the navigation data."""
    return [r for r in records(folder) if not isinstance(r, Epoch) or r.time_s % 3600 == 1800]


@pytest.mark.parametrize(
    "signals", [{"beidou": "b1i"}, {"beidou": "b1ib3i"}, {"glonass": "l1"}, {"glonass": "l1l2"}], ids=str
)
def test_one_constellation_alone_gives_positions_and_errors_within_its_budget(data, signals):
    stream, truth_m = every_hour(data / ESBC), TRUTH_ECEF_M[ESBC]
    run = replay(stream, truth_m, operation="enroute", signals=ALL_OFF | signals)
    all_ranges = ranges_of(load_config(signals=ALL_OFF | signals), stream)
    errors = [list(range_errors(ranges, truth_m)) for ranges in all_ranges]
    assert [bool(solution.position) for solution in run.solutions] == [len(e) >= 4 for e in errors]
    assert np.nanmedian(np.hypot(run.horizontal_m, run.vertical_m)) < 7
    normalised = np.array([error_m / sigma_m for epoch in errors for _, error_m, sigma_m in epoch])
    assert len(normalised) > 100
    assert np.abs(normalised).max() < 2


def test_b1c_and_b2a_agree_with_the_other_constellations(data):
    """Without their group delays, the median satellite is off by 8 m."""
    stream = list(read_recording(data / "ubx-walk-2025" / "gnss_1730.ubx.gz"))
    navigation = [record for record in stream if not isinstance(record, Epoch)]
    epochs = [record for record in stream if isinstance(record, Epoch)][::12]
    residuals_m = defaultdict(list)
    for ranges in ranges_of(load_config(), navigation + epochs):
        used = np.ones(len(ranges.range_m), dtype=bool)
        fix = solve_position(ranges, ranges.seen_from(cold_start_m(ranges, used)), used)
        for track, residual_m in zip(ranges.selection.tracks, fix.residual_m, strict=True):
            satellite, codes = satellite_and_codes(track)
            if codes == ("1P", "5P"):
                residuals_m[satellite].append(residual_m)
    means_m = np.abs([np.mean(one) for one in residuals_m.values()])
    assert len(means_m) >= 6
    assert np.median(means_m) < 2


def test_a_few_satellites_with_l5_do_not_cost_the_fallback_its_fix(shared):
    stream = list(read_rinex(sorted((shared / "cases" / "three-with-l5").iterdir())))
    chosen = list(Monitor(load_config(operation="npa")).run(stream))
    fallen_back = list(Monitor(load_config(fallback=["npa"])).run(stream))
    assert [solution.state for solution in chosen] == ["available"] * 60
    assert [s.position.ecef_m for s in fallen_back] == [s.position.ecef_m for s in chosen]


def test_l1_alone_on_a_third_of_gps_adds_to_the_rest_and_does_not_replace_it(data):
    def hpl_m(stream, gps):
        signals = ALL_OFF | {"gps": gps, "galileo": "auto"}
        run = replay(stream, TRUTH_ECEF_M[ESBC], operation="npa", signals=signals)
        return np.median([solution.hpl_m for solution in run.solutions])

    def as_a_ublox(epoch):
        return shifted(
            shifted(epoch, "pseudorange_m", math.nan, signal="2W"), "pseudorange_m", math.nan, signal="5Q"
        )

    stream = [as_a_ublox(r) if isinstance(r, Epoch) else r for r in every_hour(data / ESBC)]
    mixed_m, dual_m, single_m = (hpl_m(stream, gps) for gps in ("auto", "l1l2", "l1"))
    assert mixed_m < min(dual_m, single_m)
