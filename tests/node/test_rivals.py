"""One publisher for each name: run ids, conflicts, and the will of a node that was replaced."""

import json
import signal
import subprocess

import pytest

from rtraim.node import publisher
from rtraim.node.rivals import SILENCE_S, Rivals
from tests.node.harness import Chatty, read_log, wait_for


def message(**fields):
    return json.dumps(fields).encode()


@pytest.mark.parametrize(
    ("payload", "named"),
    [
        (message(run="b2", source="replay"), "a replay (run b2)"),
        (message(source="live"), "a live node (no run id)"),
        (message(run="\x1b[2J", source="?"), "an unknown program (no run id)"),
        (b"\xff[", "an unknown program (no run id)"),
    ],
)
def test_any_other_publisher_is_a_conflict_until_it_falls_silent(payload, named):
    rivals = Rivals("n", "a1")
    rivals.hear("solution", message(run="a1"), False, 0.0)
    assert rivals.conflict(0.0) is None
    rivals.hear("solution", payload, False, 1.0)
    assert named in rivals.conflict(SILENCE_S)
    assert rivals.conflict(1.0 + SILENCE_S) is None


def test_a_goodbye_ends_only_its_own_conflict():
    rivals = Rivals("n", "a1")
    for run in ("b2", "c3"):
        assert not rivals.hear("status", message(run=run, online=True), False, 0.0)
    assert rivals.hear("status", message(run="b2", online=False), False, 0.0)
    assert ("b2" in rivals.conflict(0.0), "c3" in rivals.conflict(0.0)) == (False, True)


def test_a_retained_status_is_no_proof_of_a_rival():
    rivals = Rivals("n", "a1")
    rivals.hear("status", message(run="b2", online=True), True, 0.0)
    assert (rivals.has_unconfirmed, rivals.conflict(0.0)) == (True, None)


@pytest.fixture
def cockpit(mosquitto, subscribe, start, listener, keep):
    """A broker, a subscriber, and a function that starts a live node with its receiver's socket."""
    (server, url), broker = listener, mosquitto()

    def start_node(*flags):
        node = start("run", url, "--mqtt", broker.url, *flags)
        return node, node.expect(r"\(run (\w+)\)")[1], keep(Chatty(server.accept()[0]))

    return broker, subscribe(broker.port), start_node


def test_a_replay_under_a_live_nodes_name_is_never_green(cockpit, flight, invoke, short_log, tmp_path):
    broker, subscriber, start_node = cockpit
    node, run, receiver = start_node("--out", "live.jsonl")
    subscriber.first("status", online=True)
    status, said = invoke("replay", short_log, "--mqtt", broker.url, "--out", "published.jsonl")
    assert status == 0
    assert f"Publishing replay data to {broker.url} as rtraim/rtraim/#" in said
    assert f'name conflict: "rtraim" is also used by a live node (run {run})' in said
    subscriber.first("alert", kind="conflict_ended", run=run)
    replayed = [solution for solution in subscriber.of("solution") if solution["source"] == "replay"]
    assert {(s["state"], s["cause"], s["fallback"]) for s in replayed} == {("unavailable", "conflict", None)}
    assert (
        f"a replay (run {replayed[0]['run']})" in subscriber.first("alert", kind="conflict", run=run)["text"]
    )

    receiver.sendall(flight[0])
    subscriber.first("solution", state="available", run=run)
    assert node.stop() == 0
    assert {item["run"] for item in subscriber.messages} == {run, replayed[0]["run"]}
    assert {solution["run"] for solution in read_log(tmp_path / "live.jsonl")} == {run}
    assert invoke("replay", short_log, "--out", "alone.jsonl")[0] == 0
    assert (tmp_path / "published.jsonl").read_bytes() == (tmp_path / "alone.jsonl").read_bytes()


def test_a_publisher_with_no_run_id_takes_the_service_off_the_broker_only(cockpit, flight, program, tmp_path):
    broker, subscriber, start_node = cockpit
    _, run, receiver = start_node("--out", "live.jsonl")
    subscriber.first("status", online=True)
    where = "-h", "127.0.0.1", "-p", str(broker.port), "-t", "rtraim/rtraim/solution"
    subprocess.run([program("mosquitto_pub"), *where, "-m", message(source="replay", seq=0)], check=True)
    assert "a replay (no run id)" in subscriber.first("alert", kind="conflict")["text"]
    wait_for(lambda: subscriber.of("status")[-1]["conflict"])
    receiver.sendall(flight[0])
    seq = subscriber.first("solution", run=run, cause="conflict")["seq"]
    assert wait_for(lambda: read_log(tmp_path / "live.jsonl")[seq:])[0]["state"] == "available"


def test_the_will_of_a_frozen_node_does_not_leave_its_successor_offline(cockpit, subscribe, program):
    broker, subscriber, start_node = cockpit
    # Mosquitto's clients stand in for the frozen node, so that the test chooses when its will comes.
    topic, online, offline = "rtraim/rtraim/status", message(run="a1"), message(run="a1", online=False)
    old = subscribe(broker.port, "--will-topic", topic, "--will-payload", offline.decode(), "--will-retain")
    where = "-h", "127.0.0.1", "-p", str(broker.port), "-t", topic
    subprocess.run([program("mosquitto_pub"), *where, "-r", "-q", "1", "-m", online], check=True)
    new, run, _ = start_node()
    subscriber.first("alert", run=run, state="no_data")
    wait_for(lambda: subscriber.messages[-1].get("state") == "no_data" and subscriber.of("solution")[1:])
    old.stop(signal.SIGKILL)
    will = subscriber.first("status", online=False)
    mended = wait_for(lambda: [status for status in subscriber.of("status") if status["at"] > will["at"]])[0]
    assert (mended["online"], mended["run"]) == (True, run)
    assert mended["at"] - will["at"] < publisher.STATUS_INTERVAL_S / 2, "it did not wait for its turn"
    assert subscribe(broker.port).first("status", retained=True)["online"]
    assert "conflict" not in new.text


@pytest.mark.parametrize("access", ["write", "readwrite"])
def test_a_node_says_when_the_access_list_hides_rivals(
    access, mosquitto, invoke, short_log, tmp_path, monkeypatch
):
    monkeypatch.setattr(publisher, "ANSWER_TIMEOUT_S", 0.7)
    (tmp_path / "acl").write_text(f"topic {access} rtraim/#\n")
    broker = mosquitto(f"allow_anonymous true\nacl_file {tmp_path}/acl")
    status, said = invoke("replay", short_log, "--mqtt", broker.url, "--speed", 3)
    assert (status, said.count("would go unnoticed")) == (0, access == "write")
