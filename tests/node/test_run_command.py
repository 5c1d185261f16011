"""`rtraim run`, `simulate` and `demo` as processes, with real brokers and subscribers."""

import gzip
import re
import signal
import socket
import sys
import time
import urllib.request
from datetime import datetime

import pynmea2
import pytest

from tests.node.harness import BROKER, PATIENCE_S, Process, Terminal, free_port, positions, read_log, wait_for

# One of each protocol, with its date and enough bytes for a position. test_network_sources has two more.
REAL_LOGS = {
    "ubx-coldstart/16dBatt_no_interference_coldstart.ubx.gz": ("2025-04-25", 200_000),
    "rtcm-msm4-rollover/week-rollover-STR24.rtcm3.gz": ("2018-07-14", 100_000),
    "sbf-12s/log_0000.sbf": ("2025-04-01", 200_000),
}


@pytest.mark.parametrize("name", REAL_LOGS)
def test_a_real_log_through_a_terminal_gives_the_positions_of_its_replay(
    name, data, mosquitto, subscribe, start, invoke, keep, tmp_path
):
    broker, terminal = mosquitto(), keep(Terminal(tmp_path / "tty"))
    day, most_bytes = REAL_LOGS[name]
    subscriber, date = subscribe(broker.port), ("--date", day)
    files = "--out", "live.jsonl", "--record", "raw"
    node = start("run", terminal.name, "--baud", 115200, "--mqtt", broker.url, *date, *files)
    raw = (data / name).read_bytes()
    raw = (gzip.decompress(raw) if name.endswith(".gz") else raw)[:most_bytes]
    wait_for(lambda: (tmp_path / "raw").exists() and subscriber.of("status"))
    terminal.send(raw)
    wait_for(lambda: (tmp_path / "raw").stat().st_size == len(raw), "the whole log to be recorded")
    assert node.stop() == 0

    assert invoke("replay", "raw", *date, "--out", "replay.jsonl")[0] == 0
    expected = positions(read_log(tmp_path / "replay.jsonl"))
    assert any(position for _, position, *_ in expected)
    assert (tmp_path / "raw").read_bytes() == raw
    assert positions(read_log(tmp_path / "live.jsonl")) == expected
    dropped = subscriber.first("status", reason="stopped")["counters"]["solutions_dropped"]
    heard = positions(subscriber.of("solution"))
    assert heard == expected or (dropped and heard and all(item in expected for item in heard))


def test_unplugging_gives_an_alert_and_a_reconnect(flight, mosquitto, subscribe, start, tmp_path):
    broker = mosquitto()
    subscriber = subscribe(broker.port)
    with Terminal(tmp_path / "tty") as terminal:
        node = start("run", terminal.name, "--mqtt", broker.url)
        subscriber.first("status", online=True)
        terminal.send(flight[0])
        subscriber.first("alert", kind="state", state="available")
    subscriber.first("alert", kind="link_lost")
    wait_for(lambda: "no such port" in (subscriber.of("solution")[-1]["reason"] or ""))
    with Terminal(tmp_path / "tty") as terminal:
        for burst in flight[20:]:  # what is sent before the port is opened again is lost
            terminal.send(burst)
            if [alert["state"] for alert in subscriber.of("alert")].count("available") >= 2:
                break
            time.sleep(0.5)
        else:
            pytest.fail("no position after the receiver came back")
        subscriber.first("alert", kind="link_restored")
        assert node.stop(signal.SIGINT) == 0
    assert subscriber.first("status", reason="stopped")["counters"]["link_losses"] >= 1


def test_a_stalled_node_does_not_pass_its_backlog_off_as_fresh(flight, listener, start, keep, tmp_path):
    server, url = listener
    node = start("run", url, "--mqtt", "embedded:0", "--out", "a.jsonl")
    link = keep(server.accept()[0])
    link.sendall(flight[0] + flight[1])
    wait_for(lambda: len(positions(read_log(tmp_path / "a.jsonl"))) == 2)
    with node.frozen():
        link.sendall(flight[2])
        time.sleep(3.2)
    late = wait_for(lambda: [s for s in read_log(tmp_path / "a.jsonl") if s["time_utc"]][2:])[0]
    assert (late["state"], late["cause"]) == ("unavailable", "late")
    node.expect(r"warning: .* s late")


def test_a_stream_that_repeats_itself_raises_an_alert(
    flight, listener, mosquitto, subscribe, start, keep, tmp_path
):
    (server, url), broker = listener, mosquitto()
    subscriber = subscribe(broker.port)
    start("run", url, "--mqtt", broker.url, "--out", "a.jsonl")
    keep(server.accept()[0]).sendall(b"".join(flight[:20] + flight[8:30]))
    assert "stepped back" in subscriber.first("alert", state="alert")["text"]
    wait_for(lambda: len(positions(read_log(tmp_path / "a.jsonl"))) == 42)
    epochs = [solution for solution in read_log(tmp_path / "a.jsonl") if solution["time_utc"]]
    assert {(s["state"], s["cause"], s["fallback"]) for s in epochs[20:32]} == {("alert", "time", None)}
    assert epochs[19]["state"] == epochs[-1]["state"] == "available"


def test_a_killed_node_leaves_a_will_and_files_that_open(start, subscribe, invoke, tmp_path):
    receiver = start("simulate", "--interval", 0.2, "--speed", 4)
    port = receiver.expect(r"rtraim run (\S+)\n")[1]
    (tmp_path / "c.toml").write_text(
        f'[receiver]\nport = "{port}"\n[integrity]\nfault_free_bounds = true\n'
        '[output]\nsolutions = "live.jsonl"\nrecord = "raw"\n'
    )
    node = start("run", "--config", "c.toml", "--configure", "--mqtt", "embedded://pilot:hunter2@:0")
    subscriber = subscribe(node.expect(BROKER)[1], "-u", "pilot", "-P", "hunter2")
    wait_for(lambda: any(s["fault_free_bounds"] for s in subscriber.of("solution")))
    node.stop(signal.SIGKILL)
    will = subscriber.first("status", online=False)
    assert "connection" in will["reason"]
    assert {message["run"] for message in subscriber.messages} == {will["run"]} != {None}
    assert "hunter2" not in node.text + str(subscriber.messages)
    assert invoke("replay", "raw", "--out", "replay.jsonl")[0] == 0
    live = positions(read_log(tmp_path / "live.jsonl"))
    assert positions(read_log(tmp_path / "replay.jsonl"))[: len(live)] == live != []


def test_a_full_disk_raises_an_alert_and_stops_nothing(flight, listener, mosquitto, subscribe, start, keep):
    (server, url), broker = listener, mosquitto()
    subscriber = subscribe(broker.port)
    node = start("run", url, "--mqtt", broker.url, "--record", "/dev/full")
    keep(server.accept()[0]).sendall(b"".join(flight))
    assert "No space left" in subscriber.first("alert", kind="output_failed")["text"]
    subscriber.first("solution", state="available")
    node.stop(signal.SIGKILL)
    assert subscriber.first("status", online=False)["counters"] is None, "Mosquitto sends the will"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "name the receiver's port"),
        (["absent-port"], "no such port"),
        (["absent-port", "--nav", "old.jsonl"], "would overwrite"),
        (["absent-port", "--record", "old.jsonl"], "would overwrite"),
        (["flight.ubx"], "use `rtraim replay`"),
    ],
)
def test_a_failed_start_keeps_the_old_output(invoke, log, tmp_path, arguments, cause):
    (tmp_path / "old.jsonl").write_text("yesterday\n")
    status, text = invoke("run", *arguments, "--mqtt", "embedded:0", "--out", "old.jsonl")
    assert status == 2
    assert cause in text.splitlines()[-1]
    assert (tmp_path / "old.jsonl").read_text() == "yesterday\n"


def test_the_demo_flies_an_approach_with_a_fault_and_ends(start, subscribe, keep):
    places = "--mqtt", "embedded:0", "--display-at", "0", "--nmea", "socket://127.0.0.1:0"
    demo = start("demo", "--speed", 100, "--wait", PATIENCE_S, *places)
    with urllib.request.urlopen(demo.expect(r"Cockpit display: (\S+)\n")[1]) as page:
        assert b"<html" in page.read()
    nmea_port = int(demo.expect(r"NMEA output: \S+:(\d+)\n")[1])
    nmea = keep(keep(socket.create_connection(("127.0.0.1", nmea_port), PATIENCE_S)).makefile())
    subscriber = subscribe(demo.expect(BROKER)[1])
    assert pynmea2.parse(nmea.readline(), check=True).sentence_type in ("GGA", "RMC")
    assert demo.wait() == 0

    status = subscriber.first("status", reason="stopped")
    assert status["source"] == "simulated"
    assert status["approach"]["glide_path_deg"] == 3
    assert len(positions(subscriber.of("solution"))) == 80
    assert subscriber.first("alert", kind="exclusion")["satellite"]
    assert "SIMULATED" in demo.text
    assert "Misleading        0 of" in demo.text


def test_the_looping_demo_goes_on_until_it_is_stopped(start, tmp_path):
    demo = start("demo", "--loop", "--speed", 1e6, "--no-display", "--mqtt", "embedded:0", "--out", "a.csv")
    wait_for(lambda: (tmp_path / "a.csv").exists() and (tmp_path / "a.csv").read_text().count("\n") > 100)
    assert demo.stop() == 0
    assert "Misleading        0 of" in demo.text


def test_a_program_that_reads_the_port_without_locking_it_is_named(
    flight, mosquitto, subscribe, start, keep, tmp_path
):
    broker, terminal = mosquitto(), keep(Terminal(tmp_path / "tty"))
    subscriber = subscribe(broker.port)
    reading = (
        "import sys\nport = open(sys.argv[1], 'rb', 0)\nprint('open', flush=True)\nwhile True: port.read(64)"
    )
    other = keep(Process(sys.executable, "-c", reading, terminal.name))
    other.expect("open")
    start("run", terminal.name, "--baud", 115200, "--mqtt", broker.url)
    subscriber.first("status", online=True)
    terminal.send(flight[0])
    reason = subscriber.first("solution", state="no_data")["reason"]
    assert re.search(rf"may be shared with \S+ \(process {other.child.pid}\):", reason)


def test_a_node_recovers_when_a_simulator_that_flies_by_the_clock_is_started_again(start, tmp_path):
    port, log = free_port(), tmp_path / "log.jsonl"
    flags = "simulate", "--tcp", port, "--by-clock", "--interval", 0.2

    def served_since(count):
        return [one for one in read_log(log)[count:] if one["time_utc"] and best_service_of(one)]

    def best_service_of(solution):
        return "available" in (solution["state"], (solution["fallback"] or {}).get("state"))

    simulator = start(*flags)
    start("run", f"tcp://127.0.0.1:{port}", "--mqtt", "embedded:0", "--out", log)
    wait_for(lambda: len(served_since(0)) > 6)
    simulator.stop()
    wait_for(lambda: read_log(log)[-1]["state"] == "no_data")
    count = len(read_log(log))
    start(*flags)
    last = wait_for(lambda: served_since(count)[6:])[-1]
    assert abs(datetime.fromisoformat(last["time_utc"]).timestamp() - time.time()) < PATIENCE_S
    assert "alert" not in {one["state"] for one in read_log(log)}
