import bz2
import csv
import gzip
import json
import os
import re
import resource
import signal
import socket
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.node.harness import BROKER, PATIENCE_S, free_port, read_log, wait_for

FAULT = "--inject", "G05:step=200,start=20", "--method", "mhss"  # which is quick enough for 100 Hz


@pytest.mark.parametrize("pace", [(), ("--speed", 100)], ids=["unpaced", "paced"])
def test_a_subscriber_of_the_embedded_broker_sees_every_epoch(start, subscribe, log, tmp_path, pace):
    replay = start(
        "replay", log, "--mqtt", "embedded:0", "--wait", PATIENCE_S, "--out", "a.jsonl", *FAULT, *pace
    )
    subscriber = subscribe(replay.expect(BROKER)[1])
    assert replay.wait() == 0
    assert subscriber.first("status", reason="stopped")["counters"]["epochs"] == 60
    written = read_log(tmp_path / "a.jsonl")
    assert len(written) == 60
    published = [heard | {"run": None} for heard in subscriber.of("solution")]  # a replay's log has no run
    assert [{key: heard[key] for key in written[0]} for heard in published] == written
    assert re.search(
        rf"Publishing replay data to \S+:{replay.expect(BROKER)[1]} as rtraim/rtraim/", replay.text
    ), "it says where it publishes"
    assert subscriber.first("alert", kind="exclusion", satellite="G05")["solution_seq"] == 20
    assert "Traceback" not in replay.text


def test_an_unpaced_replay_waits_for_an_absent_broker(start, mosquitto, subscribe, log, tmp_path):
    kept = f"persistence true\npersistence_location {tmp_path}/\nqueue_qos0_messages true"
    broker = mosquitto(f"allow_anonymous true\n{kept}")
    subscriber = subscribe(broker.port, "-c", "-i", "lasting")
    broker.stop()
    replay = start("replay", log, "--mqtt", broker.url)
    replay.expect("waiting for it")
    broker.start()
    assert replay.wait() == 0
    wait_for(lambda: len(subscriber.of("solution")) >= 60)
    assert [solution["seq"] for solution in subscriber.of("solution")] == list(range(60))


def test_the_embedded_broker_is_started_again_if_it_dies(start, subscribe, log):
    replay = start("replay", log, "--mqtt", "embedded:0", "--wait", 0, "--speed", 1)
    port, pid = replay.expect(BROKER)[1], replay.child.pid
    subscriber = subscribe(port)
    subscriber.first("solution")
    os.kill(int(Path(f"/proc/{pid}/task/{pid}/children").read_text()), signal.SIGKILL)
    replay.expect("starting it again")
    assert subscribe(port).first("solution")["seq"] > 0


def test_a_paced_replay_does_not_wait_for_an_absent_broker(invoke, log, tmp_path):
    url = f"mqtt://pilot:hunter2@127.0.0.1:{free_port()}"
    status, text = invoke("replay", log, "--mqtt", url, "--speed", 1000, "--out", "a.jsonl")
    assert (status, len(read_log(tmp_path / "a.jsonl"))) == (0, 60)
    assert text.count("no connection to the broker") == 1
    assert "hunter2" not in text


def test_a_plain_replay_imports_no_network_or_terminal_library(short_log):
    command = sys.executable, "-X", "importtime", "-m", "rtraim", "replay", short_log
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "numpy" in imported
    assert not imported & {"amqtt", "aiomqtt", "rich", "websockets"}


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress])
def test_a_compressed_and_split_log_gives_the_same_solutions(invoke, short_log, tmp_path, compress):
    whole = short_log.read_bytes()
    (tmp_path / "1").write_bytes(compress(whole[:-5001]))
    (tmp_path / "2").write_bytes(compress(whole[-5001:]))
    invoke("replay", short_log, "--out", "a.jsonl")
    invoke("replay", "1", "2", "--out", "b.jsonl")
    assert len(read_log(tmp_path / "a.jsonl")) == 8
    assert read_log(tmp_path / "b.jsonl") == read_log(tmp_path / "a.jsonl")


def test_csv_a_report_and_another_method(invoke, short_log, tmp_path):
    status, text = invoke(
        "replay", short_log, "--out", "a.CSV", "--report", "a.html", "--method", "least-squares"
    )
    with (tmp_path / "a.CSV").open(newline="") as file:
        assert [row["seq"] for row in csv.DictReader(file)] == list(map(str, range(8)))
    assert status == 0
    assert "least-squares; threat model: any bias on one satellite" in text
    assert "any bias on one satellite" in (tmp_path / "a.html").read_text()


def test_fault_free_bounds_follow_a_fixed_schedule_when_unpaced(invoke, log, tmp_path):
    (tmp_path / "c.toml").write_text("[integrity]\nfault_free_bounds = true\n")
    invoke("replay", log, "--config", "c.toml", "--out", "a.jsonl")
    assert [s["fault_free_bounds"]["seq"] for s in read_log(tmp_path / "a.jsonl")] == [0] * 30 + [30] * 30


def test_a_navigation_file_gives_a_fix_from_the_first_epoch(invoke, data, tmp_path):
    folder = data / "rtcm-msm7-2022"
    invoke("replay", folder / "20221213-010900.rtcm", "--out", "cold.jsonl")
    invoke("replay", folder / "convbin.nav.gz", folder / "20221213-010900.rtcm", "--out", "warm.jsonl")
    assert read_log(tmp_path / "cold.jsonl")[0]["state"] == "no_fix"
    assert read_log(tmp_path / "warm.jsonl")[0]["position"]


def test_rinex_with_truth_ends_in_a_summary(invoke, data):
    folder = data / "rtcm-msm7-2022"
    status, text = invoke(
        "replay", folder / "convbin.obs.gz", folder / "convbin.nav.gz", "--truth", "6378137,0,0"
    )
    assert status == 0
    assert "MARKED AVAILABLE" in text, "a wrong truth must show as misleading"


def test_a_whole_folder_replays_its_rinex_and_names_the_log_left_out(invoke, data):
    status, text = invoke("replay", *(data / "sbf-12s").iterdir())
    assert status == 0
    assert re.search(r"Epochs +12\b", text)
    assert "log_0000.sbf: a receiver's log, left out" in text


def test_the_logs_of_two_kinds_of_receiver_are_not_joined(invoke, log, data):
    status, text = invoke("replay", log, data / "rtcm-msm7-2022/20221213-010900.rtcm")
    assert (status, text.count("\n")) == (2, 1)
    assert "one receiver at a time" in text


def test_a_trajectory_among_the_inputs_is_not_read_as_data(invoke, short_log, tmp_path):
    invoke("replay", short_log, "--out", "track.csv")
    status, text = invoke("replay", short_log, "track.csv")
    assert (status, "Damaged" in text) == (0, False)
    assert "track.csv: a trajectory, left out" in text
    status, text = invoke("replay", short_log, "track.csv", "--truth", tmp_path / "track.csv")
    assert (status, "Misleading" in text, "Warnings" in text) == (0, True, False)
    assert invoke("replay", "track.csv")[0] == 2


def test_an_unrecognised_file_beside_rinex_is_still_refused(invoke, data, tmp_path):
    (tmp_path / "day2.obs").write_text("<html>Please log in</html>")
    status, text = invoke("replay", *(data / "sbf-12s").iterdir(), "day2.obs")
    assert (status, text.count("\n")) == (2, 1)
    assert "day2.obs: a web page" in text


def test_a_replay_stopped_before_its_first_epoch_keeps_the_old_report(start, log, tmp_path):
    (tmp_path / "a.html").write_text("yesterday")
    replay = start("replay", log, "--report", "a.html", "--mqtt", "embedded:0", "--wait", PATIENCE_S)
    replay.expect("Waiting")
    assert replay.stop(signal.SIGINT) == 130
    assert (tmp_path / "a.html").read_text() == "yesterday"


def test_logs_that_lack_something_say_what(invoke, data):
    assert "no navigation data" in invoke("replay", data / "ubx-f9t-5min/F9T-L2-5min.ubx.gz")[1]
    status, text = invoke("replay", *(data / "nmea-rosalia").iterdir())
    assert (status, text.count("\n")) == (2, 1)
    assert "RXM-RAWX" in text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.ubx"], "absent.ubx: No such file"),
        (["empty"], "empty: empty"),
        (["old.jsonl.txt"], "neither RINEX nor a log"),
        ([], "Missing argument"),
        (["flight.ubx", "--operation", "lpv"], "is not one of"),
        (["flight.ubx", "--sped", "2"], "--speed"),
        (["flight.ubx", "--report", "-"], "needs the name of a file"),
        (["flight.ubx", "--report", "a.html.gz"], "not compressed"),
        (["flight.ubx", "--check"], "--check needs --truth"),
        (["flight.ubx", "--summary", "-"], "--summary needs the name of a file"),
        (["flight.ubx", "--summary", "absent/a.json"], "cannot be written"),
        (["flight.ubx", "--summary", "old.jsonl"], "would overwrite old.jsonl"),
        (["flight.ubx", "--summary", "a", "--report", "a"], "would overwrite a"),
        (["flight.ubx", "--mask", "nan"], "mask_deg must be a finite number"),
        (["flight.ubx", "--fallback", "none", "--fallback", "npa"], "cannot go with"),
        (["flight.ubx", "--inject", "G99:step=1"], "not a satellite"),
        (["flight.ubx", "--report", "absent/a.html"], "cannot be written"),
        (["flight.ubx", "--report", "link.ubx"], "would overwrite flight.ubx"),
        (["flight.ubx", "--report", "old.jsonl"], "would overwrite old.jsonl"),
        (["flight.ubx", "--nmea", "absent-port"], "no such port"),
        (["flight.ubx", "--nmea", "socket://0.0.0.0:0"], "--allow-remote"),
        (["flight.ubx", "--display-at", "0.0.0.0:0", "--mqtt", "embedded:0"], "--allow-remote"),
    ],
)
def test_a_failed_start_is_one_line_and_keeps_the_old_output(
    invoke, log, tmp_path, monkeypatch, arguments, cause
):
    monkeypatch.setattr(socket.socket, "bind", lambda *_: pytest.fail("it tried to listen"))
    for name in ("old.jsonl", "old.jsonl.txt"):
        (tmp_path / name).write_text("yesterday\n")
    (tmp_path / "empty").touch()
    (tmp_path / "link.ubx").symlink_to(log)
    status, text = invoke("replay", *arguments, "--out", "old.jsonl")
    assert (status, text.count("\n")) == (2, 1)
    assert cause in text
    assert (tmp_path / "old.jsonl").read_text() == "yesterday\n"


def test_a_full_disk_stops_nothing_and_fails_the_replay_at_its_end(invoke, log):
    status, text = invoke("replay", log, "--out", "/dev/full")
    assert status == 2
    assert text.count("monitoring goes on") == 1
    assert re.search(r"Epochs +60\b", text)
    assert text.endswith("/dev/full is incomplete: No space left on device\n")


def test_an_interrupted_replay_keeps_its_log_and_says_so(start, flight, tmp_path):
    (tmp_path / "long.ubx").write_bytes(b"".join(flight) * 200)
    replay = start("replay", "long.ubx", "--out", "a.jsonl")
    wait_for(lambda: read_log(tmp_path / "a.jsonl"))
    assert replay.stop(signal.SIGINT) == 130
    assert replay.expect(r"Epochs +([\d,]*\d)")[1] == f"{len(read_log(tmp_path / 'a.jsonl')):,}"


def test_a_terminal_shows_progress(short_log):
    ours, theirs = os.openpty()
    command = sys.executable, "-m", "rtraim", "replay", short_log, "--speed", "20"
    with (
        subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}),
        os.fdopen(ours, "rb", 0) as screen,
    ):
        os.close(theirs)
        shown = b""
        while b"Exclusions" not in shown:
            shown += screen.read(4096)
    assert re.search(rb"\d%  [\d:]{8}  apv1 ", shown)
    assert b"\x1b[2K" in shown, "the line is redrawn in place"


@pytest.fixture
def short_log(flight, tmp_path):
    (tmp_path / "short.ubx").write_bytes(b"".join(flight[:8]))
    return tmp_path / "short.ubx"


def test_check_gates_on_misleading_epochs_and_the_summary_has_the_figures(invoke, short_log, tmp_path):
    def checked(truth, *flags):
        status, _ = invoke("replay", short_log, "--truth", truth, "--summary", "a.json", *flags)
        figures = json.loads((tmp_path / "a.json").read_text())
        return status, figures["complete"], figures["checked"], figures["misleading"]

    invoke("replay", short_log, "--out", "track.csv")
    assert checked("track.csv", "--check") == (0, True, 8, 0)
    assert checked("55,3,50", "--check") == (1, True, 8, 8)
    assert checked("55,3,50") == (0, True, 8, 8)
    (tmp_path / "old.csv").write_text((tmp_path / "track.csv").read_text().replace(",2370,", ",2300,"))
    assert checked("old.csv", "--check") == (2, True, 0, None), "nothing checked is no pass"


def test_the_displays_names_a_mask_and_no_fallback(invoke, short_log, tmp_path):
    flags = "--operation", "Lpv-200", "--mask", 20, "--out", "a.jsonl"
    assert invoke("replay", short_log, *flags, "--fallback", "lnav")[0] == 0
    first = read_log(tmp_path / "a.jsonl")[0]
    assert (first["operation"], first["fallback"]["operation"]) == ("lpv200", "npa")
    assert 20 <= min(each["el_deg"] for each in first["satellites"] if each["use"] == "used") < 30
    assert invoke("replay", short_log, *flags, "--fallback", "None")[0] == 0
    assert {(each["state"], each["fallback"]) for each in read_log(tmp_path / "a.jsonl")} == {
        ("unavailable", None)
    }


@pytest.mark.parametrize(("name", "point"), [("a.kml", "Placemark"), ("a.GPX", "trkpt")])
def test_a_track_for_a_map(invoke, short_log, tmp_path, name, point):
    assert invoke("replay", short_log, "--out", name)[0] == 0
    assert len(ElementTree.parse(tmp_path / name).findall(f".//{{*}}{point}")) == 8


@pytest.mark.parametrize(
    ("flag", "name"),
    [("--report", "a.html"), ("--summary", "a.json"), ("--out", "a.kml"), ("--out", "a.jsonl")],
)
def test_a_disk_that_fills_keeps_the_old_file(invoke, short_log, tmp_path, flag, name):
    (tmp_path / name).write_text("yesterday")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1200, before[1]))
    try:
        status, text = invoke("replay", short_log, flag, name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert status == 2 and re.search(f"{name}.*File too large", text.splitlines()[-1])
    assert (tmp_path / name).read_text() == "yesterday"
    assert {path.name for path in tmp_path.iterdir()} == {short_log.name, name}
