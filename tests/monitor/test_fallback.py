"""Each operation gets the ranges that serve it best, and the best service is shown."""

import math

import numpy as np
import pytest

from rtraim import InputError, Monitor, load_config
from rtraim.config.operations import operation_name
from rtraim.messages import best_service
from tests.monitor.scenes import Scene, report, shifted


def without_second_frequency(scene, satellites):
    epochs = scene.epochs
    for name in satellites:
        signal = {"G": "2L", "E": "7Q"}[name[0]]
        epochs = [shifted(epoch, "pseudorange_m", math.nan, name, signal) for epoch in epochs]
    return epochs


HORIZONTAL = ["rnp01", "npa", "terminal", "enroute"]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, HORIZONTAL),
        ({"operation": "npa"}, ["terminal", "enroute"]),
        ({"operation": "enroute"}, []),
        ({"fallback": []}, []),
        ({"operation": "LPV-200"}, ["apv1", "rnp01", "npa", "terminal", "enroute"]),
        ({"operation": "lpv200", "fallback": HORIZONTAL}, HORIZONTAL),  # as 0.2.0 printed it
        ({"operation": "lpv200", "fallback": ["apv1"]}, ["apv1"]),
    ],
)
def test_the_default_is_every_lesser_horizontal_operation(settings, expected):
    assert list(Monitor(load_config(**settings)).assumptions().fallback) == expected


def test_operations_go_by_the_displays_names_too():
    names = "LNAV", "apv-i", "APV-II", "Lpv-200", "RNP 0.1", "en route", "NPA", "ILS"
    assert list(map(operation_name, names)) == [
        "npa",
        "apv1",
        "apv2",
        "lpv200",
        "rnp01",
        "enroute",
        "npa",
        "ILS",
    ]


@pytest.mark.parametrize("method", ["optimised", "mhss"])
def test_with_three_on_two_frequencies_the_fallback_is_the_operation_chosen_directly(method):
    settings = {"signals": {"galileo": "off"}, "integrity": {"method": method}}
    scene, direct = Scene(3, fallback="npa", **settings), Scene(3, operation="npa", **settings)
    epochs = without_second_frequency(scene, scene.highest()[3:])
    for ours, theirs in zip(scene.run(epochs=epochs), direct.run(epochs=epochs), strict=True):
        assert (ours.state, ours.cause, ours.fallback.state) == (
            "unavailable",
            "single_frequency",
            "available",
        )
        assert (ours.position, ours.fallback.hpl_m) == (theirs.position, theirs.hpl_m)


def test_a_horizontal_operation_uses_one_and_two_frequencies_together():
    vertical, horizontal = Scene(1), Scene(1, operation="npa")
    lone = vertical.highest()[1::3]
    epochs = without_second_frequency(vertical, lone)
    (apv1,), (npa,) = vertical.run(epochs=epochs), horizontal.run(epochs=epochs)
    assert {report(apv1, name).reason for name in lone} == {"no second frequency"}
    assert {report(npa, name).use for name in lone} == {"used"}
    assert npa.hpl_m < 1.1 * apv1.hpl_m


def test_a_fallbacks_level_covers_the_chosen_operations_position():
    plain, scene, direct = (
        Scene(3, operation="apv2", fallback=[]),
        Scene(3, operation="apv2"),
        Scene(3, operation="rnp01"),
    )
    epochs = without_second_frequency(scene, scene.highest()[1::3])
    own, ours, theirs = (one.run(epochs=epochs)[-1] for one in (plain, scene, direct))
    assert (ours.state, ours.position, ours.hpl_m, ours.risk) == (
        own.state,
        own.position,
        own.hpl_m,
        own.risk,
    )
    apart_m = np.hypot(*(scene.error_m(ours) - scene.error_m(theirs))[:2])
    assert apart_m > 0.01
    assert best_service(ours) == ("rnp01", pytest.approx(theirs.hpl_m + apart_m, abs=1e-3), None)


def test_a_fault_that_only_the_fallbacks_satellites_can_exclude_is_no_alert():
    scene = Scene(4, operation="apv1", fallback="enroute")
    gps = scene.highest()
    epochs = without_second_frequency(scene, gps[5:] + scene.highest("E"))
    last = scene.run(f"{gps[1]}:step=3000,start=2", epochs=epochs)[-1]
    assert (last.state, last.excluded, last.fallback.state) == ("unavailable", (gps[1],), "available")
    assert np.hypot(*scene.error_m(last)[:2]) < 30


def test_a_default_fallback_with_too_many_modes_is_dropped_but_one_that_was_asked_for_is_refused():
    often = {"p_sat": 1.4e-4}
    settings = {"gps": often, "galileo": often, "integrity": {"method": "mhss"}}
    assert Monitor(load_config(**settings), source="live").assumptions().fallback == ()
    with pytest.raises(InputError, match="npa would need"):
        Monitor(load_config(fallback=["npa"], **settings), source="live")
