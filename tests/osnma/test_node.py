"""Authentication in a live node, its state file, its alerts, the summary and the report."""

import gzip
import json
import socket
from datetime import UTC, datetime
from unittest import mock

import pytest
from click.testing import CliRunner

from rtraim import Epoch, Monitor, load_config
from rtraim.cli import group
from rtraim.gnss.time import from_utc
from rtraim.node import host_clock
from rtraim.node.alerts import Alerts
from rtraim_replay import inject
from tests.interference.trials import epochs
from tests.node.harness import bursts, read_log, rtraim, wait_for
from tests.node.test_state import Run
from tests.osnma.support import COLDSTART, anchors_of, configured, flight, scenario_pages, solve, subframes

FAST = 'mqtt.prediction = false\n[integrity]\nmethod = "mhss"\n[osnma]\n'


def parted(records, end, start):
    """The records up to one epoch, and from another on."""
    each = epochs(records)
    return records[: records.index(each[end])], records[records.index(each[start]) :]


def test_saved_keys_let_a_restart_authenticate_sooner_and_nothing_stays_authenticated(tmp_path):
    """Only two satellites are heard to send OSNMA after the restart, so a root key takes minutes."""
    before, after = parted(flight(420)[0], 70, 80)
    after = [r for r in after if not hasattr(r, "osnma") or not r.osnma or r.satellite in ("E03", "E04")]
    Run(tmp_path / "state.json", before, config=configured())
    warm, cold = (
        Run(tmp_path / name, after, config=configured()).solutions for name in ("state.json", "new.json")
    )
    waits = [[one.authentication.authenticated > 0 for one in run].index(True) for run in (warm, cold)]
    assert 0 < waits[0] <= 50 < waits[1]


def test_saved_keys_are_dropped_with_the_anchors_that_vouched_for_them(tmp_path):
    before, after = parted(flight(300)[0], 70, 80)
    Run(tmp_path / "state.json", before, config=configured())
    strict = load_config(integrity={"method": "mhss"})
    assert Run(tmp_path / "state.json", after, config=strict).solutions[-1].authentication.status == "no_key"


def test_a_restart_forgives_no_forgery(tmp_path):
    before, after = parted(list(inject(flight(300)[0], ["data:osnma=forged,start=110"])), 125, 130)
    Run(tmp_path / "state.json", before, config=configured())
    first = Run(tmp_path / "state.json", after[:1], config=configured()).solutions[0]
    assert first.cause == "spoofing" and len(first.authentication.failed) >= 8


@pytest.mark.parametrize(
    ("name", "status", "key_status"),
    [("crev_step1", "do_not_use", "chain_revoked"), ("oam_step1", "alert", "alert")],
)
def test_a_revocation_ends_authentication_at_once_and_raises_an_alert(data, name, status, key_status):
    tree = data / "osnma-official" / name / "OSNMA_MerkleTree.xml"
    monitor, alerts, told = Monitor(load_config(osnma={"merkle_tree": str(tree)})), Alerts("n", "replay"), []
    assert monitor.state().osnma.keys.anchors == anchors_of(data, name)
    for number in range(55, 63):
        pages = subframes(scenario_pages(data, name), number, number + 1)
        *_, solution = monitor.run([*pages, Epoch.from_measurements(pages[-1].start_s + 2, [])])
        told += [alert for alert in alerts.changes(solution) if alert.kind == "authentication"]
    osnma = solution.authentication
    assert (osnma.status, osnma.key_status, osnma.service, osnma.keys) == (
        status,
        key_status,
        "do_not_use",
        "files",
    )
    assert [alert.severity for alert in told] == ["info", "caution"] and osnma.reason in told[-1].text


def test_a_source_with_no_osnma_raises_no_alert_about_it():
    alerts, solutions = (
        Alerts("n", "replay"),
        solve(inject(flight(130)[0], ["data:osnma=zeros"]), configured())[1],
    )
    assert {alert.kind for solution in solutions for alert in alerts.changes(solution)} == {"state"}


@pytest.mark.parametrize(
    ("setting", "answer", "is_used"),
    [
        ("auto", 0, True),
        ("auto", 1, True),
        ("auto", 5, False),
        ("auto", -1, False),
        ("trusted", 5, True),
        ("off", 0, False),
    ],
)
def test_the_computer_s_clock_counts_only_if_the_system_or_the_config_vouches_for_it(
    setting, answer, is_used
):
    with mock.patch.object(host_clock, "_ntp_adjtime", return_value=lambda _: answer):
        record = host_clock.compare_with_host(from_utc(datetime.now(UTC)) - 1000, setting)
    assert record.behind_s == (pytest.approx(1030, abs=31) if is_used else None)


def test_the_kernel_can_be_asked():
    assert host_clock._ntp_adjtime() is not None and host_clock.is_synchronised() in (True, False)


@pytest.mark.parametrize(
    ("clock", "status", "spoofing"),
    [("trusted", "wrong_time", "indicated"), ("off", "authenticating", "none")],
)
def test_an_old_log_fed_to_run_keeps_its_service(tmp_path, clock, status, spoofing):
    (tmp_path / "c.toml").write_text(f'{FAST}test_keys = true\nclock = "{clock}"')
    data, log = list(bursts(flight(130)[0])), tmp_path / "log.jsonl"
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        flags = "--config", tmp_path / "c.toml", "--mqtt", "embedded:0", "--out", log
        with rtraim("run", url, *flags), server.accept()[0] as link:
            link.sendall(b"".join(data))
            wait_for(lambda: sum(bool(one["time_utc"]) for one in read_log(log)) == len(data))
    last = [one for one in read_log(log) if one["time_utc"]][-1]
    assert (last["state"], last["authentication"]["status"]) == ("available", status)
    assert last["interference"]["spoofing"] == spoofing


def test_the_simulator_names_its_test_keys_and_a_node_that_trusts_them_authenticates(tmp_path):
    (tmp_path / "c.toml").write_text(f'{FAST}mode = "require"\ntest_keys = true\nclock = "off"')
    config = "--config", tmp_path / "c.toml"
    with rtraim("simulate", *config, "--tcp", 0, "--osnma", "--speed", 40, "--interval", 2) as simulator:
        simulator.expect("TEST KEYS, under the Merkle root [0-9A-F]{64}")
        with rtraim("run", simulator.expect(r"socket://\S+")[0], *config, "--mqtt", "embedded:0") as node:
            node.expect("OSNMA is authenticating, with the time unchecked")
            node.expect("info: apv1 available")


def test_the_summary_and_the_report_say_what_was_authenticated(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.ubx").write_bytes(gzip.decompress((data / COLDSTART).read_bytes())[:1_300_000])
    (tmp_path / "c.toml").write_text(f'operation = "npa"\n{FAST}mode = "require"')
    outputs = "--summary", "s.json", "--report", "r.html"
    result = CliRunner().invoke(group, ["replay", "a.ubx", "--config", "c.toml", *outputs])
    assert result.exit_code == 0, result.output
    for text in (result.stderr, (tmp_path / "r.html").read_text()):
        assert "four or more satellites in use in 70 (28" in text
        assert "service test; keys nominal; time unchecked" in text
    figures = json.loads((tmp_path / "s.json").read_text())["authentication"]
    assert (figures["authenticated_epochs"], figures["failed"], figures["time"]) == (
        70,
        {},
        {"unchecked": 244},
    )
