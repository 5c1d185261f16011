"""What the commands leave on the disk: tables, compressed logs, and the files of a stopped replay."""

import csv
import gzip
import io
import json
import math
import signal
from contextlib import ExitStack
from types import SimpleNamespace
from xml.etree import ElementTree

import pandas
import pytest
from msgspec import structs

from rtraim import Monitor, load_config
from rtraim.cli.wiring import open_log
from rtraim.config.node import Output
from rtraim.errors import InputError, InputWarning
from rtraim.node.node import Node
from rtraim_replay import Simulation, read_solutions
from rtraim_replay.regression.tables import COLUMNS, csv_line
from tests.conftest import ROOT
from tests.replay.solutions import solution

STATION = "kms3-2022-159-v4"
OLD_TABLE = (ROOT / "tests/released/0.1.0/kms3.csv").read_bytes()


@pytest.mark.parametrize("name", ["a.jsonl", "a.csv", "a.kml", "a.GPX"])
def test_a_compressed_log_holds_the_same(invoke, short_log, tmp_path, name):
    assert [invoke("replay", short_log, "--out", out)[0] for out in (name, f"{name}.gz")] == [0, 0]
    content = gzip.decompress((tmp_path / f"{name}.gz").read_bytes())
    assert content == (tmp_path / name).read_bytes()
    if name == "a.jsonl":
        assert len(list(read_solutions(tmp_path / "a.jsonl.gz"))) == 5
    elif name != "a.csv":
        assert len(ElementTree.fromstring(content))


def test_other_compressions_and_a_compressed_recording_are_refused(invoke, short_log):
    assert "end the name in .gz" in invoke("replay", short_log, "--out", "a.jsonl.xz")[1]
    assert "drop .gz" in invoke("run", "tcp://127.0.0.1:1", "--record", "a.ubx.gz")[1]


def test_pandas_reads_both_tables_and_the_errors_are_against_the_truth(invoke, short_log, tmp_path):
    """Against a truth 100 m above the positions, each range is longer by 100 m × sin(elevation)."""
    invoke("replay", short_log, "--out", "track.csv")
    track = pandas.read_csv(tmp_path / "track.csv")
    assert track.error_up_m.isna().all()
    track.assign(height_m=track.height_m + 100)[
        ["gps_week", "gps_tow_s", "lat_deg", "lon_deg", "height_m"]
    ].to_csv(tmp_path / "truth.csv", index=False)
    flags = "--truth", "truth.csv", "--out", "a.csv.gz", "--satellites", "b.csv.gz"
    assert invoke("replay", short_log, *flags)[0] == 0
    epochs, sky = (pandas.read_csv(tmp_path / f"{name}.csv.gz", parse_dates=["time_utc"]) for name in "ab")
    assert list(epochs.error_up_m) == pytest.approx([-100] * 5, abs=0.01) == list(-epochs.error_vertical_m)
    assert epochs.error_horizontal_m.max() < 0.01 and str(sky.time_utc.dt.tz) == "UTC"
    used = sky[sky.use == "used"]
    assert list(used.groupby("seq").size()) == list(epochs.satellites_used)
    assert not sky.duplicated(["seq", "satellite"]).any() and {"gps", "galileo"} <= set(sky.constellation)
    longer_m = used.el_deg.map(lambda el_deg: 100 * math.sin(math.radians(el_deg)))
    assert list(used.residual_at_truth_m - used.residual_m) == pytest.approx(list(longer_m), abs=0.02)


def test_the_residual_at_the_truth_shows_a_bias_that_the_fix_has_partly_absorbed(invoke, data, tmp_path):
    files = *(data / STATION).iterdir(), "--operation", "npa", "--config", "c.toml"
    (tmp_path / "c.toml").write_text("[signals]\nsmoothing_s = 0")
    for name, faults in (("clean", ()), ("biased", ("--inject", "G05:step=2"))):
        invoke("replay", *files, *faults, "--truth", "3516213.4,781859.9,5246037.9", "--satellites", name)
    clean, biased = (
        pandas.read_csv(tmp_path / name)
        .query("seq == 0 and use == 'used' and constellation == 'gps'")
        .set_index("satellite")
        for name in ("clean", "biased")
    )
    change_m = biased.residual_at_truth_m - clean.residual_at_truth_m
    assert list(change_m["G05"] - change_m.drop("G05")) == pytest.approx([2] * (len(clean) - 1), abs=0.02)
    assert (biased.residual_m - clean.residual_m).drop("G05").std() > 0.05


def test_the_csv_has_the_needles():
    simulation = Simulation(load_config(), duration_s=2)
    *_, last = Monitor(structs.replace(load_config(), approach=simulation.approach)).run(simulation.records())
    row, needles = dict(zip(COLUMNS, next(csv.reader([csv_line(last).decode()])), strict=True)), last.guidance
    assert float(row["guidance_vertical_path_m"]) == needles.vertical.path_m
    assert float(row["guidance_lateral_deflection"]) == needles.lateral.deflection
    assert (row["guidance_approach"], row["guidance_lateral_flag"]) == (needles.approach, "")


def append_to(path):
    listener = SimpleNamespace(solution=id, alert=id)
    node = Node(load_config(), "replay", listener)
    with ExitStack() as stack:
        open_log(stack, node, Output(solutions=str(path), append=True))
        node.emit(solution(0))


OLD_TABLES = {
    "0.1.0.csv": OLD_TABLE,
    "0.2.0.csv": ",".join(COLUMNS[:44]).encode() + b"\r\n",
    "packed.csv.gz": gzip.compress(OLD_TABLE),
    "edited.csv": b'\xef\xbb\xbf"state",remark,hpl_m,time_utc\navailable,mine,3,2020',
}


@pytest.mark.parametrize("name", OLD_TABLES)
def test_an_old_table_that_is_added_to_stays_one_table(tmp_path, name):
    (path := tmp_path / name).write_bytes(OLD_TABLES[name])
    with pytest.warns(InputWarning, match="keeps its own columns"):
        append_to(path)
    content = gzip.decompress(path.read_bytes()) if name.endswith(".gz") else path.read_bytes()
    rows = list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))
    assert len(set(map(len, rows))) == 1 and path.read_bytes().startswith(OLD_TABLES[name])
    last = dict(zip(rows[0], rows[-1], strict=True))
    assert (last["time_utc"], float(last["hpl_m"])) == (solution(0).time_utc, solution(0).hpl_m)


@pytest.mark.parametrize(
    "content", [b"a,b\n1,2\n", b"time_utc;state\n", "time_utc,state\n".encode("utf-16"), b"\n", b'{"a": 1}']
)
def test_a_table_that_is_not_ours_is_left_alone(tmp_path, content):
    (path := tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match="cannot be added to"):
        append_to(path)
    assert path.read_bytes() == content


def test_a_least_availability_is_checked_with_or_without_a_truth(invoke, short_log):
    lost = short_log, "--operation", "lpv200", "--mask", 20
    status, text = invoke("replay", *lost, "--check", "--min-availability", 0.5)
    assert status == 1 and text.endswith("0 of 5 epochs available (0.0%), and 50% are required\n")
    assert invoke("replay", *lost, "--min-service-availability", 1, "--out", "track.csv")[0] == 0
    assert invoke("replay", *lost, "--min-service-availability", 1, "--fallback", "none")[0] == 1
    assert invoke("replay", short_log, "--min-availability", 1)[0] == 0
    assert invoke("replay", short_log, "--min-availability", 99)[0] == 2
    status, text = invoke("replay", *lost, "--check", "--truth", "track.csv")
    assert status == 0 and "passed with no epoch available" in text


@pytest.mark.parametrize("pace", [(), ("--speed", 100)], ids=["unpaced", "paced"])
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_replay_keeps_the_old_files_and_its_own_say_that_they_are_partial(
    invoke, log, tmp_path, monkeypatch, pace, stop
):
    emit = Node.emit

    def emit_and_stop(node, each):
        emit(node, each)
        if each.seq == 2:
            signal.raise_signal(stop)

    monkeypatch.setattr(Node, "emit", emit_and_stop)
    files = {"--out": "a.jsonl.gz", "--satellites": "a.csv", "--report": "a.html", "--summary": "a.json"}
    for name in files.values():
        (tmp_path / name).write_text("yesterday")
    status, text = invoke("replay", log, *pace, *(word for pair in files.items() for word in pair))
    assert status == 128 + stop and {(tmp_path / name).read_text() for name in files.values()} == {
        "yesterday"
    }
    partials = [name.replace("a.", "a.partial.") for name in files.values()]
    assert {path.name for path in tmp_path.iterdir()} == {log.name, *files.values(), *partials}
    assert text.index("PARTIAL") < text.index("Epochs") and all(name in text for name in partials)
    figures = json.loads((tmp_path / "a.partial.json").read_text())
    assert next(iter(figures.items())) == ("complete", False)
    assert figures["epochs"] == len(list(read_solutions(tmp_path / partials[0]))) < 60
    assert "<title>Partial" in (tmp_path / "a.partial.html").read_text()
