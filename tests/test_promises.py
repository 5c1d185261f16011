"""What was written against a release keeps working, and what was stored with it opens whole."""

import csv
import gzip
import inspect
import json
import pkgutil
import tomllib

import msgspec
import pytest
from jsonschema import Draft202012Validator

from rtraim import Monitor, load_config
from rtraim.cli import group
from rtraim.messages import best_service
from rtraim.node.node import Node
from rtraim_replay import Simulation, Summary, inject, parse_truth, read_recording, read_solutions
from rtraim_replay.regression.compare import Comparison, Tolerances
from rtraim_replay.regression.logs import CSV_HEADER, csv_line
from tests.conftest import ROOT

RELEASE = ROOT / "tests" / "released" / "0.1.0"
INTERFACE = json.loads((RELEASE / "interface.json").read_text())
MEANINGS = json.loads((RELEASE / "meanings.json").read_text())
CHANGED_DEFAULTS = {"fallback", "integrity.method"}  # a file that does not set these gets today's
FAULTS = "G05:step=100,start=10", "E:step=300,start=20", "G+E:step=900,start=30"


def flat(values, prefix=""):
    """By dotted key."""
    result = {}
    for key, value in values.items():
        result |= flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return result


def plain(value):
    return json.loads(msgspec.json.encode(value))


def holds(new, old):
    """Whether `new` has all that `old` has."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.fixture(scope="module")
def hour(data):
    return list(read_recording((data / "kms3-2022-159-v4").iterdir()))


def test_each_public_name_keeps_its_parameters_and_asks_for_no_more():
    for name, released in INTERFACE["python"].items():
        found = pkgutil.resolve_name(name)
        if not released:
            continue
        parameters = [p for p in inspect.signature(found).parameters.values() if p.name != "self"]
        assert [p.name for p in parameters[: len(released)]] == released, name
        assert all(p.default is not p.empty for p in parameters[len(released) :]), name


def test_each_command_keeps_its_flags():
    for name, released in INTERFACE["flags"].items():
        options = group.get_command(None, name).params
        assert set(released) <= {flag for one in options for flag in (*one.opts, *one.secondary_opts)}, name


def test_every_stored_config_is_checked():
    assert MEANINGS.keys() == {path.relative_to(RELEASE).as_posix() for path in RELEASE.rglob("*.toml")}


@pytest.mark.parametrize("name", MEANINGS)
def test_a_config_means_what_it_meant(name):
    config, stated = load_config(RELEASE / name), flat(tomllib.loads((RELEASE / name).read_text()))
    meant, means = flat(MEANINGS[name]["effective"]), flat(plain(config.effective()))
    kept = meant.keys() - (CHANGED_DEFAULTS - stated.keys())
    assert {key: means[key] for key in kept} == {key: meant[key] for key in kept}
    if "integrity.method" in stated:
        assert config.constellations() == ("G", "E")
    if "fallback" in stated:
        assert [operation.name for operation in config.operations()[1:]] == stated["fallback"]


def test_no_config_gives_less_availability(hour):
    results = {}  # several configs differ only in where they read and publish
    for name, released in MEANINGS.items():
        monitor = Monitor(load_config(RELEASE / name))
        key = msgspec.json.encode(monitor.assumptions())
        solutions = results[key] = results.get(key) or list(monitor.run(hour))
        assert sum(each.state == "available" for each in solutions) >= released["kms3_available"], name
        assert sum(best_service(each) is not None for each in solutions) >= released["kms3_served"], name


def test_the_log_opens_whole():
    solutions = list(read_solutions(RELEASE / "kms3.jsonl.gz", pytest.fail))
    lines = gzip.decompress((RELEASE / "kms3.jsonl.gz").read_bytes()).splitlines()
    assert len(solutions) == 120 and holds(plain(solutions), list(map(json.loads, lines)))
    summary = Summary(load_config(fallback="npa"))
    for each in solutions:
        summary.add(each)
    assert summary.services == {"apv1": 110, "npa": 10} and summary.exclusions["G05"].epochs == 60


def test_the_csv_keeps_its_columns_and_their_cells_and_serves_as_truth():
    with (RELEASE / "kms3.csv").open(newline="") as file:
        released = list(csv.reader(file))
    lines = [CSV_HEADER, *map(csv_line, read_solutions(RELEASE / "kms3.jsonl.gz"))]
    assert [row[: len(released[0])] for row in csv.reader(map(bytes.decode, lines))] == released
    trajectory = parse_truth(RELEASE / "kms3.csv")
    assert len(trajectory.times_s) == 120 and not trajectory.warnings


def test_the_released_settings_repeat_the_released_log(hour):
    """But for corrections, which move a few epochs across a limit and no position far."""
    config = load_config(RELEASE / "defaults.toml", fallback="npa")
    today = list(Monitor(config).run(inject(hour, ["G05:step=100,start=1800"])))
    comparison = Comparison(read_solutions(RELEASE / "kms3.jsonl.gz"), today, Tolerances(0.5, 1.0))
    assert comparison.matched == 120 and not comparison.differences, "\n".join(comparison.lines())


class Silent:
    solution = alert = notice = say = staticmethod(lambda _: None)


def test_todays_messages_pass_the_released_schemas():
    config = load_config()
    node, sent = Node(config, "simulated", Silent()), []
    node.send = lambda topic, payload: sent.append((topic, json.loads(payload)))
    for faults in (FAULTS, ["jump:distance=5000,start=10"]):
        for record in inject(Simulation(config, duration_s=40, interval_s=5).records(), faults):
            node.feed(record)
    node.no_data("unplugged")
    sent += [("status", plain(node.status(reason))) for reason in (None, "stopped")]
    assert {"available", "alert", "no_data"} <= {m["state"] for topic, m in sent if topic == "solution"}
    for topic in ("solution", "alert", "status"):
        validator = Draft202012Validator(json.loads((RELEASE / f"{topic}.schema.json").read_text()))
        messages = [message for its_topic, message in sent if its_topic == topic]
        assert messages
        for message in messages:
            validator.validate(message)


@pytest.mark.parametrize("topic", ["solution", "alert", "status"])
def test_no_field_is_lost_and_no_released_list_of_values_has_grown(topic):
    """This covers the messages that the run above does not happen to send."""
    released = json.loads((RELEASE / f"{topic}.schema.json").read_text())
    today = json.loads((ROOT / "schemas" / f"{topic}.schema.json").read_text())
    parts = [
        (released, today),
        *((old, today["$defs"][name]) for name, old in released.get("$defs", {}).items()),
    ]
    for old, new in parts:
        assert old["properties"].keys() <= new["properties"].keys()
        for name, field in old["properties"].items():
            if "enum" in field:
                assert set(new["properties"][name]["enum"]) <= set(field["enum"]), name
