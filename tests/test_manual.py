"""The manual stays true: its examples run, its links lead somewhere, and its lists are the code's."""

import gzip
import json
import os
import re
import shlex
import shutil
import tomllib
from collections import defaultdict
from pathlib import Path

import click
import hatanaka
import msgspec
import pytest
from click.testing import CliRunner

from rtraim import Config, load_config
from rtraim.cli import COMMANDS, group
from rtraim.config.operations import LIMITS
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim_replay import Simulation
from rtraim_replay.regression.scores import SCORES
from tests.conftest import ROOT
from tests.node.harness import Terminal, bursts, positions, read_log, rtraim, wait_for

PAGES = {path.stem: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
# These wait for a receiver, a node or a person, so their flags are only parsed here. tests/node runs them.
ENDLESS = {"run", "demo", "simulate", "display", "select", "--display"}


def text(page):
    return PAGES[page].read_text("utf-8")


def blocks(page):
    """Each example's language and code."""
    found = re.findall(r"^```(\w*)\n(.*?)^```$", text(page), re.DOTALL | re.MULTILINE)
    assert 2 * len(found) == text(page).count("```")
    return found


def command_lines(code):
    return [line for line in code.splitlines() if line.startswith("rtraim ")]


def arguments_of(line):
    """As a shell would give them."""
    words = shlex.split(line, comments=True)[1:]
    return [str(one) for word in words for one in (sorted(Path().glob(word)) if "*" in word else [word])]


def run(*arguments, status=0):
    result = CliRunner().invoke(group, arguments, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def named_in(page):
    return set(re.findall(r"`\[?([\w.]+)\]?`", text(page)))


def table_under(heading, page):
    """The cells of the first table after that text, less its head and their code marks."""
    rows = re.search(r"(?:^\|.*\n)+", text(page).partition(heading)[2], re.MULTILINE)[0].splitlines()
    return [[cell.strip().replace("`", "") for cell in row.split("|")[1:-1]] for row in rows[2:]]


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """Then `suite` and `map` start no workers, whose imports would take longer than the examples."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0}, raising=False)


@pytest.fixture(scope="module")
def quarter_hour(data):
    day = hatanaka.decompress(next((data / "esbc-2020-177").glob("*.crx.gz")))
    return gzip.compress(day[: day.index(b"> 2020 06 25 00 15")])


@pytest.fixture
def folder(data, quarter_hour, tmp_path, monkeypatch):
    """The working folder, with the files that the examples name."""
    (tmp_path / "ESBC_MO.rnx.gz").write_bytes(quarter_hour)
    (tmp_path / "ESBC_MN.rnx.gz").symlink_to(next((data / "esbc-2020-177").glob("*MN.rnx.gz")))
    (tmp_path / "day.ubx").write_bytes(b"".join(bursts(Simulation(Config(), duration_s=2).records())))
    shutil.copy(data / "approaches" / "path_points.txt", tmp_path / "CIFP.zip")
    shutil.copy(ROOT / "configs" / "flight.toml", tmp_path / "node.toml")
    (tmp_path / "configs").symlink_to(ROOT / "configs")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page) and page != "verification"])
def test_the_examples_run_in_their_order(folder, page):
    for language, code in blocks(page):
        if language == "python":
            exec(code, {})
        elif language == "toml" and code.startswith("# suite.toml"):
            (folder / "suite.toml").write_text(code)
        elif language == "toml":
            assert load_config(**tomllib.loads(code)) != load_config()
        for line in command_lines(code):
            name, *arguments = arguments_of(line)
            if ENDLESS & {name, *arguments}:
                group.get_command(None, name).make_context(name, arguments)
            else:
                run(name, *arguments, status=int("exits with 1" in line))


def record_live(arguments, epochs, folder):
    """Run that command on a pseudo-terminal in place of its port, until it has solved the epochs."""
    name, _, *flags = arguments
    flags += "--no-configure", "--baud", 460_800, "--mqtt", "embedded:0", "--display-at", "127.0.0.1:0"
    flags += () if "--out" in flags else ("--out", "progress.jsonl")
    log = folder / flags[flags.index("--out") + 1]
    with Terminal(folder / "tty") as terminal, rtraim(name, terminal.name, *flags) as node:
        node.expect("NO DATA")
        terminal.send(b"".join(epochs))
        wait_for(lambda: len(positions(read_log(log))) == len(epochs))
        assert node.stop() == 0


def test_the_protocol_for_real_hardware_passes_on_the_simulator(tmp_path, monkeypatch):
    shutil.copy(ROOT / "examples" / "first-hardware.toml", tmp_path)
    monkeypatch.chdir(tmp_path)
    ((_, code),) = blocks("verification")
    parked, interrupted, *checks = map(arguments_of, command_lines(code))
    simulation = Simulation(Config(), duration_s=500, interval_s=5, moving=False)
    epochs = list(bursts(simulation.records()))
    record_live(parked, epochs, tmp_path)
    record_live(interrupted, epochs[:8] + epochs[11:16], tmp_path)
    _, compared, verdicts = (run(*arguments) for arguments in checks)
    assert compared.splitlines()[-1] == "same"
    assert len(re.findall(r"  new ", verdicts)) == 4


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^):]+)\)", text(page))):
        linked = PAGES[page].parent / target if target else PAGES[page]
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]


def test_the_flags_are_the_commands_own():
    listed = defaultdict(set)
    for names, flags in table_under("## Flags", "configuration"):
        for name in names.split(", "):
            listed[name] |= set(flags.split())
    options = {name: group.get_command(None, name).params for name in COMMANDS}
    assert listed == {
        name: {flag for one in params if isinstance(one, click.Option) for flag in one.opts}
        for name, params in options.items()
    }


def test_every_key_of_the_config_is_named():
    tables = msgspec.json.schema(Config)["$defs"]
    keys = {key for table in tables.values() for key in table.get("properties", ())}
    rows_of_an_error_table = set(re.findall(r"(\w+) = ", text("calibration")))
    assert keys - named_in("configuration") - rows_of_an_error_table == set()


def test_the_tables_of_operations_and_support_data_have_the_values_in_force():
    listed = {
        name: [float(cell) if cell else None for cell in cells]
        for name, _, *cells in table_under("## Operations", "configuration")
    }
    assert listed == {name: [x.hal_m, x.val_m, x.period_s, x.time_to_alert_s] for name, x in LIMITS.items()}
    for key, *cells in table_under("## Support data", "configuration"):
        assert [*map(float, cells)] == [getattr(one.support["icao"], key) for one in CONSTELLATIONS.values()]


@pytest.mark.parametrize("path", sorted((ROOT / "schemas").glob("*.json")), ids=lambda path: path.stem)
def test_every_field_and_keyword_of_a_message_is_named(path):
    schema = json.loads(path.read_text())
    parts = schema, *schema.get("$defs", {}).values()
    fields = [item for part in parts for item in part["properties"].items()]
    words = {word for name, field in fields for word in (name, *field.get("enum", field.get("examples", ())))}
    assert words - named_in("messages") - named_in("configuration") == set()


def test_every_score_and_key_of_a_summary_is_named(folder):
    files = arguments_of("rtraim ESBC*.gz")
    (folder / "suite.toml").write_text('[[recording]]\nname = "a"\nfiles = "day.ubx"')
    run("replay", "day.ubx", "--out", "day.jsonl", "--summary", "replay.json")
    run("suite", "suite.toml", "--update", "--jobs", "1", "--summary", "suite.json")
    run("calibrate", *files, "--out", "fit.toml", "--summary", "calibrate.json")
    run("predict", "gps24", "--at", "0,0", "--duration", "0", "--out", "predict.json")
    run("map", "gps24", "--grid", "90", "--duration", "0", "--jobs", "1", "--out", "map.json")
    (folder / "compare.json").write_text(run("compare", "day.jsonl", "day.jsonl", "--json"))
    summaries = [json.loads(path.read_text()) for path in folder.glob("*.json")]
    assert len(summaries) == 6
    assert set(SCORES).union(*summaries) - named_in("formats") == set()
