"""The support data `measured`, and LPV-200."""

import tomllib

import numpy as np
import pytest
from click.testing import CliRunner

from rtraim import InputError, load_config, protection_levels
from rtraim.cli import group
from rtraim.integrity.araim.optimised.tuning import Tuning
from rtraim.positioning.error_budget import signal_in_space_errors
from tests.monitor.scenes import Scene
from tests.stations.recordings import NYA1, TRUTH_ECEF_M, excerpt, replay

LPV200 = {"operation": "lpv200", "ism": "measured"}


def test_only_the_ures_differ_from_icao():
    icao, measured = (load_config(ism=name).support() for name in ("icao", "measured"))
    for letter, support in measured.items():
        assert support.more_hopeful_than(icao[letter]) == ["ure_m", "broadcast_raises_ure"]
        assert not icao[letter].more_hopeful_than(support)


@pytest.mark.parametrize(
    ("settings", "broadcast_m", "expected_m"),
    [
        ({}, 3.4, (3.4, 3.4)),
        ({"ism": "measured"}, 3.4, (3.4, 0.8)),
        ({"ism": "measured"}, 6.85, (6.85, 6.85)),  # not in normal service
        ({"gps": {"use_broadcast_accuracy": False}}, 3.4, (2.4, 2.4)),
        ({"ism": "study", "gps": {"use_broadcast_accuracy": True}}, 3.4, (3.4, 3.4)),
        ({"gps": {"broadcast_raises_ure": False, "ure_m": 1}}, 3.4, (3.4, 1.0)),
    ],
)
def test_the_broadcast_floor_is_separate_for_ura_and_ure(settings, broadcast_m, expected_m):
    variances_m2 = signal_in_space_errors(load_config(**settings).support()["G"], broadcast_m, 0.0)[:2]
    assert np.sqrt(variances_m2) == pytest.approx(expected_m)


def test_taking_the_floor_off_the_ure_is_hopeful():
    assert load_config(gps={"broadcast_raises_ure": False}).ism_label == "custom"
    assert load_config(ism="measured", gps={"ure_m": 0.5}).ism_label == "custom"
    assert load_config(ism="measured", gps={"ure_m": 1.5}).ism_label == "measured"


def test_a_config_printed_by_an_old_release_cannot_take_the_name_without_the_values():
    printed = tomllib.loads(CliRunner().invoke(group, ["config"]).stdout)["gps"]
    del printed["broadcast_raises_ure"]
    with pytest.raises(InputError, match="every value of icao"):
        load_config(ism="measured", gps=printed)


def test_the_reason_names_the_option_and_apv1_serves_meanwhile():
    last = Scene(3, operation="lpv200").run()[-1]
    assert "vertical accuracy sigma" in last.reason and "--ism measured" in last.reason
    assert (last.fallback.operation, last.fallback.state) == ("apv1", "available")
    last = Scene(3, **LPV200, limits={"sigma_v_acc_m": 0.1}).run()[-1]
    assert last.cause == "accuracy" and "--ism" not in last.reason
    line = "predict gps24 galileo24 --at 55,8 --start 2025-04-03T14:00 --duration 10min --operation lpv200"
    assert "--ism measured" in CliRunner().invoke(group, line.split()).stdout


def test_the_estimator_moves_to_meet_the_accuracy_limit_where_the_val_can_bear_it(data, monkeypatch):
    def run():
        return replay(excerpt(data / NYA1, 0, 120), TRUTH_ECEF_M[NYA1], **LPV200, fallback=[])

    moved = run()
    sky = [(one.id, one.az_deg, one.el_deg) for one in moved.solutions[0].satellites if one.use == "used"]

    def vpl_m(val_m):
        config = load_config(**LPV200, limits={"val_m": val_m, "sigma_v_acc_m": 0.9 * plain.sigma_v_acc_m})
        return protection_levels(*zip(*sky, strict=True), config).vpl_m

    plain = protection_levels(*zip(*sky, strict=True), load_config(ism="measured"))
    assert vpl_m(10) < 1.05 * plain.vpl_m < vpl_m(100)
    monkeypatch.setattr(Tuning, "meet_accuracy_limit", lambda _: None)
    assert moved.available.mean() > run().available.mean() + 0.1 and moved.error_over_level.max() < 1
