"""Support data are called by a set's name only if they are no more hopeful, and idle settings are named."""

import warnings

import pytest
import tomli_w

from rtraim import Monitor, load_config
from rtraim.cli.config import _without_unset
from rtraim.config.idle import idle_link_settings
from rtraim.config.node import Output, Receiver
from rtraim.errors import InputWarning
from rtraim_replay import Simulation, Summary, inject
from tests.conftest import ROOT

MHSS, NO_BROADCAST = {"method": "mhss"}, {"use_broadcast_accuracy": False}


@pytest.mark.parametrize(
    ("key", "hopeful", "cautious"),
    [
        ("p_sat", 1e-9, 1e-4),
        ("p_const", 0.0, 1e-3),
        ("sat_fault_duration_s", 86_400, 60),
        ("const_fault_duration_s", 86_400, 60),
        ("ura_m", 0.9, 20),
        ("ure_m", 0.5, 20),
        ("bias_m", 0.1, 2),
    ],
)
def test_any_more_hopeful_value_makes_the_set_custom(key, hopeful, cautious):
    configs = [load_config(ism="study", galileo={key: value}) for value in (hopeful, cautious)]
    assert [config.ism_label for config in configs] == ["custom", "study"]
    assert configs[0].hopeful_values()[0].startswith(f"galileo.{key} = {hopeful:g} (study: ")


def test_every_output_of_a_monitor_has_the_label_and_a_printed_config_the_name():
    config = load_config(glonass=NO_BROADCAST)
    monitor = Monitor(config)
    (solution,) = monitor.run(Simulation(config, duration_s=1).records())
    assert {solution.ism, monitor.assumptions().ism, Summary(config).to_dict()["ism"]} == {"custom"}
    assert monitor.assumptions().hopeful == ("glonass.use_broadcast_accuracy = false (icao: true)",)
    assert config.effective()["ism"] == "icao"
    assert load_config(ism="study", gps={"use_broadcast_accuracy": True}).ism_label == "study"


IDLE = [
    ({}, "gps", "ura_m", 0.8),
    ({}, "gps", "ure_m", 0.8),
    ({"signals": {"galileo": "off"}}, "galileo", "p_sat", 1e-4),
    ({}, "integrity", "separation_faults", 2),
    ({"integrity": {"exclusion": False}}, "integrity", "readmit_after_s", 1),
    ({"integrity": {"temporal": "fixed"}}, "integrity", "correlation_time_s", 10),
    ({"integrity": {"method": "ene"}}, "integrity", "correlation_time_s", 10),
    ({"signals": {"gps": "l1l2"}}, "errors", "uncorrected_l5_bias_m", 1),
    ({}, "budget", "n_es_integrity", 500),
    ({"integrity": {"temporal": "snapshot"}}, "budget", "n_es_integrity", 500),
    ({}, "budget", "n_es_continuity", 500),
    ({}, "budget", "fc_thres", 0.5),
    ({}, "budget", "p_exc_thres", 1e-6),
    ({"integrity": MHSS}, "budget", "cap_missed_detection", True),
]
IN_FORCE = [
    ({"gps": NO_BROADCAST}, "gps", "ura_m", 0.8),
    ({}, "galileo", "ura_m", 4),
    ({"integrity": {"method": "separation"}}, "integrity", "separation_faults", 2),
    ({}, "integrity", "readmit_after_s", 1),
    ({}, "integrity", "correlation_time_s", 10),
    ({"signals": {"gps": "l1l5"}}, "errors", "uncorrected_l5_bias_m", 1),
    ({"integrity": {"temporal": "fixed"}}, "budget", "n_es_integrity", 500),
    ({"integrity": MHSS}, "budget", "n_es_continuity", 5000),
]


def warnings_and_effect(settings, section, key, value):
    plain = load_config(**settings)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        changed = load_config(**settings | {section: settings.get(section, {}) | {key: value}})
    records = list(inject(Simulation(plain, duration_s=6).records(), ["G05:step=100,start=1,duration=1"]))
    before, after = (
        [(s.hpl_m, s.vpl_m, s.excluded) for s in Monitor(c).run(records)] for c in (plain, changed)
    )
    return [str(one.message) for one in caught], before != after


@pytest.mark.parametrize(("settings", "section", "key", "value"), IDLE)
def test_a_setting_with_no_effect_gets_a_warning(settings, section, key, value):
    (warning,), has_effect = warnings_and_effect(settings, section, key, value)
    assert warning.startswith(f"{section}.{key} = ") and " has no effect: " in warning
    assert not has_effect


@pytest.mark.parametrize("case", IN_FORCE)
def test_a_setting_with_an_effect_gets_none(case):
    assert warnings_and_effect(*case) == ([], True)


@pytest.mark.filterwarnings("error")
def test_no_example_released_or_printed_config_gets_one(tmp_path):
    printed = load_config(operation="npa", limits={"period_s": 7200}, signals={"beidou": "off"})
    (tmp_path / "printed.toml").write_text(tomli_w.dumps(_without_unset(printed.effective())))
    paths = [
        *(ROOT / "configs").glob("*.toml"),
        *(ROOT / "tests" / "released").rglob("*.toml"),
        *tmp_path.iterdir(),
    ]
    assert {load_config(path).ism_label for path in paths} == {"icao", "study"}


@pytest.mark.parametrize(
    ("receiver", "output", "idle"),
    [
        ({"port": "tcp://localhost:1", "baud": 9600}, {}, ["receiver.baud"]),
        ({"port": "/dev/ttyACM0", "baud": 9600, "password": "hunter2"}, {}, ["receiver.password"]),
        ({"port": "ntrip://user:hunter2@localhost/MOUNT"}, {"nmea": "/dev/ttyS0", "nmea_baud": 9600}, []),
        ({}, {"nmea": "udp://localhost", "nmea_baud": 9600, "nmea_best_service": True}, ["output.nmea_baud"]),
        ({}, {"nmea_best_service": True, "append": True}, ["output.nmea_best_service", "output.append"]),
    ],
)
def test_idle_settings_of_the_links(receiver, output, idle):
    found = idle_link_settings(Receiver(**receiver), Output(**output))
    assert [warning.split()[0] for warning in found] == idle
    assert "hunter2" not in "".join(found)
