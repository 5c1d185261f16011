"""Satellites that rise, change their group or change their ephemeris, through the whole monitor."""

import math
from functools import cache

import numpy as np
import pytest
from msgspec.structs import replace

from rtraim import Ephemeris, Monitor
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from tests.monitor.scenes import Scene, only, report, shifted
from tests.positioning.streams import drifted, ranges_of

CHANGE = 25  # the epoch at which it happens
RECEIVER_L2_DELAY_M = 40.0


@cache
def npa_scene():
    """Its receiver delays L2, and its carriers drift."""
    scene = Scene(35, {"error_scale": 0.3}, operation="npa", signals={"beidou": "off", "glonass": "off"})
    scene.epochs = [
        drifted(shifted(epoch, "pseudorange_m", RECEIVER_L2_DELAY_M, signal="2L"), 3.0 * number)
        for number, epoch in enumerate(scene.epochs)
    ]
    return scene


def without_l2(epoch, satellites):
    for name in satellites:
        epoch = shifted(epoch, "pseudorange_m", math.nan, name, "2L")
    return epoch


def assert_within_levels(scene, solutions):
    for solution in solutions:
        east_m, north_m, _ = scene.error_m(solution)
        assert solution.state == "available"
        assert math.hypot(east_m, north_m) < solution.hpl_m / 3


@pytest.mark.parametrize("loses_l2", [True, False])
def test_healthy_satellites_change_group_unnoticed(loses_l2):
    scene = npa_scene()
    moving = scene.highest()[:3]
    epochs = [without_l2(e, moving) if (n >= CHANGE) == loses_l2 else e for n, e in enumerate(scene.epochs)]
    solutions = scene.run(epochs=epochs)
    assert_within_levels(scene, solutions)
    assert {report(solution, name).use for solution in solutions for name in moving} == {"used"}


def test_an_excluded_satellite_stays_out_in_its_new_group():
    scene = npa_scene()
    faulty, *others = scene.highest()[:3]
    epochs = [
        shifted(epoch, "pseudorange_m", 300.0 * (n > 5), faulty) for n, epoch in enumerate(scene.epochs)
    ]
    epochs[CHANGE:] = [without_l2(epoch, [faulty, *others]) for epoch in epochs[CHANGE:]]
    solutions = scene.run(epochs=epochs)
    assert_within_levels(scene, solutions)
    assert {solution.excluded for solution in solutions[6:]} == {(faulty,)}


def test_a_satellite_that_comes_up_faulty_is_excluded_as_it_joins():
    scene = npa_scene()
    faulty = scene.highest()[-1]
    epochs = [only(e, [name for name in e.satellites if name != faulty]) for e in scene.epochs[:CHANGE]]
    epochs += [shifted(epoch, "pseudorange_m", 80.0, faulty) for epoch in scene.epochs[CHANGE:]]
    solutions = scene.run(epochs=epochs)
    assert_within_levels(scene, solutions)
    assert [report(s, faulty).use for s in solutions[CHANGE : CHANGE + 6]] == ["unused"] * 5 + ["excluded"]


def test_a_new_ephemeris_counts_in_full_at_once_and_restarts_nothing():
    scene = npa_scene()
    name, error_m = scene.highest()[0], 60.0
    old = next(r for r in scene.navigation if isinstance(r, Ephemeris) and r.satellite == name)
    sent_s, af0_s = scene.epochs[CHANGE].time_s, old.af0_s + error_m / SPEED_OF_LIGHT_MPS
    new = replace(old, issue=old.issue + 1, transmit_s=sent_s, af0_s=af0_s)
    records = [*scene.navigation, *scene.epochs[:CHANGE], new, scene.epochs[CHANGE]]
    changed = ranges_of(scene.config, records)[-1]
    plain = ranges_of(scene.config, [record for record in records if record is not new])[-1]
    expected_m = error_m * (np.array(plain.selection.satellites) == name)
    assert changed.range_m - plain.range_m == pytest.approx(expected_m, abs=1e-3)
    assert changed.noise_inflation == pytest.approx(plain.noise_inflation)
    *_, last = Monitor(scene.config).run(records)
    assert last.state == "alert" or last.excluded == (name,)
