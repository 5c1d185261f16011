"""`[errors] model = "table"`: which row applies, and what it does to the live levels."""

import numpy as np
import pytest

from rtraim import InputError, Monitor, load_config
from rtraim.config.error_table import MAX_ROWS
from rtraim.errors import InputWarning
from rtraim.gnss.constellations import CHOICES
from rtraim.monitor.plans import correlation_times_s
from rtraim.positioning.error_budget import user_sigma_m
from rtraim.positioning.receiver_errors import ReceiverErrors
from tests.monitor.scenes import TWO_CONSTELLATIONS, Scene
from tests.node.harness import Mosquitto, Process, rtraim

PLACES = {choice.combination.name: place for place, choice in reversed(list(enumerate(CHOICES)))}
BY_HAND = """
[errors]
model = "table"
outside_table = "ground"

[[errors.table]]
constellation = "gps"
signals = "l1l2"
elevation_deg = [30, 90]
cn0_dbhz = [40, 100]
sigma_m = 0.5
accuracy_sigma_m = 0.2

[[errors.table]]
cn0_dbhz = [0, 35]
sigma_m = 4
bias_m = 3
"""


def last_solution(*rows, **errors):
    scene = Scene(5)
    config = load_config(signals=TWO_CONSTELLATIONS, errors={"model": "table", "table": list(rows)} | errors)
    return list(Monitor(config).run(scene.navigation + scene.epochs))[-1]


@pytest.mark.parametrize(
    ("signals", "elevation_deg", "cn0_dbhz", "expected"),
    [
        ("l1l2", 30.001, 40, (0.5, 0, 0.2)),
        ("l1l2", 90, 120, (0.5, 0, 0.2)),
        ("l1l2", 29.9, 45, None),
        ("l1l2", 60, 35, None),
        ("l1l5", 60, 45, None),
        ("e1", 60, 34.9, (4, 3, 19**0.5)),
        ("l1l2", 60, np.nan, (4, 3, 19**0.5)),
    ],
)
def test_the_first_row_that_fits_applies_and_else_the_formula(
    tmp_path, signals, elevation_deg, cn0_dbhz, expected
):
    (tmp_path / "table.toml").write_text(BY_HAND)
    place = np.radians([elevation_deg]), np.array([cn0_dbhz], dtype=float)
    found = ReceiverErrors(load_config(tmp_path / "table.toml").errors).at(PLACES[signals], *place)
    formula_m = user_sigma_m("ground", place[0], CHOICES[PLACES[signals]].noise_gain, place[1]).item()
    assert np.ravel(found) == pytest.approx(expected or (formula_m, 0, formula_m))


@pytest.mark.parametrize("change", [{"sigma_m": 1.5}, {"bias_m": 0.5}, {"correlation_time_s": 2}])
def test_sigma_bias_and_time_each_raise_the_levels(change):
    row = {"sigma_m": 1.0, "accuracy_sigma_m": 1.0}
    plain, changed = last_solution(row), last_solution(row | change)
    assert changed.hpl_m > 1.01 * plain.hpl_m and changed.vpl_m > 1.01 * plain.vpl_m


def test_a_young_filter_inflates_the_bias_with_the_sigma():
    assert all(2.0 < report.bias_m < 2.3 for report in last_solution({"sigma_m": 1, "bias_m": 1}).satellites)


def test_only_the_accuracy_sigma_sets_the_accuracy():
    wide, narrow = (last_solution({"sigma_m": 3.0, "accuracy_sigma_m": sigma_m}) for sigma_m in (3.0, 0.3))
    assert narrow.sigma_v_acc_m < 0.6 * wide.sigma_v_acc_m
    assert [one.sigma_m for one in narrow.satellites] == [one.sigma_m for one in wide.satellites]


def test_the_shortest_time_of_a_constellation_in_use_counts_and_none_lengthens_it():
    def times_s(*rows, **errors):
        errors |= {"model": "table", "table": [row | {"sigma_m": 1} for row in rows]}
        return correlation_times_s(load_config(signals=TWO_CONSTELLATIONS, errors=errors))

    assert times_s({"correlation_time_s": 900}, {}) == (100, 25)
    assert times_s({"correlation_time_s": 40}, {"constellation": "beidou", "correlation_time_s": 3}) == (
        40,
        25,
    )
    assert times_s({}, raw_correlation_s=4) == (100, 4)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([], "has no row"),
        ([{"bias_m": 1}], r"errors.table\[0\].*sigma_m"),
        ([{"sigma_m": 1}, {"sigma_m": 0}], r"errors.table\[1\].sigma_m"),
        ([{"sigma_m": float("nan")}], "finite"),
        ([{"sigma": 1}], "the nearest is 'errors.table.sigma_m'"),
        ([{"sigma_m": 1, "elevation_deg": [30, 10]}], "from low to high"),
        ([{"sigma_m": 1, "constellation": "qzss"}], "one of gps, galileo, beidou, glonass"),
        ([{"sigma_m": 1, "constellation": "gps", "signals": "e1"}], "one of l1l2, l1l5, l1, not 'e1'"),
        ([{"sigma_m": 1}] * 501, "500"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(rows, cause):
    with pytest.raises(InputError, match=cause):
        load_config(errors={"model": "table", "table": rows})


def test_a_table_that_is_not_the_model_warns_and_does_nothing():
    with pytest.warns(InputWarning, match="^errors.table has no effect: errors.model is airborne"):
        assert not load_config(errors={"table": [{"sigma_m": 9, "correlation_time_s": 1}]}).errors.rows


def test_a_node_with_the_largest_table_reaches_its_broker(program, tmp_path):
    """A last will holds 65,535 bytes."""
    row = "{ constellation = 'gps', signals = 'l1l2', elevation_deg = [1, 2], cn0_dbhz = [1, 2], "
    row += "sigma_m = 0.123, bias_m = 0.123, accuracy_sigma_m = 0.123, correlation_time_s = 12.3 },"
    (tmp_path / "large.toml").write_text(f"[errors]\nmodel = 'table'\ntable = [{row * MAX_ROWS}]")
    with Mosquitto(program("mosquitto"), tmp_path) as broker:
        flags = "--config", tmp_path / "large.toml", "--mqtt", broker.url, "--display-at", "127.0.0.1:0"
        with (
            rtraim("demo", *flags),
            Process(program("mosquitto_sub"), "-p", broker.port, "-t", "rtraim/+/status") as heard,
        ):
            assert heard.expect(r'"online":true.*"table":"500 rows, crc \w{8}"')
