"""Each way of changing a live node, through a pseudo-terminal, with Mosquitto and the embedded broker."""

import json
import os
import signal
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest

from rtraim import load_config
from rtraim.errors import InputError
from rtraim.node.commands import CommandGate
from rtraim_replay import Simulation, inject
from tests.config.path_points import write_cifp
from tests.conftest import ROOT
from tests.node.harness import (
    BROKER,
    PATIENCE_S,
    Terminal,
    bursts,
    read_log,
    rtraim,
    wait_for,
    write_passwords,
)

SPOOFED_FROM = 14  # epochs
INTERVAL_S = 10  # so that no epoch is late, however busy the machine
FAULTS = "G05:step=100,start=20", f"jump:distance=3000,start={SPOOFED_FROM * INTERVAL_S}"

OPEN_BROKERS = {
    "open": "allow_anonymous true",
    "unchecked names": f"allow_anonymous true\nacl_file {ROOT / 'configs/mosquitto.acl'}",
}


@pytest.fixture(scope="module")
def epochs():
    simulation = Simulation(load_config(), duration_s=30 * INTERVAL_S, interval_s=INTERVAL_S, moving=False)
    return list(bursts(inject(simulation.records(), FAULTS)))


class Rig:
    """A node that takes commands. Under Mosquitto, the users and their rights are those of the examples."""

    def __init__(self, request, kind, epochs, settings='operation = "enroute"'):
        names = "program", "mosquitto", "subscribe", "start", "invoke", "keep", "tmp_path"
        self.program, mosquitto, subscribe, start, self._invoke, keep, self.folder = map(
            request.getfixturevalue, names
        )
        self._epochs, self._own_commands = iter(epochs), {None}
        self.url = "embedded:0"
        if kind != "embedded":
            self.url = mosquitto(self._access_list() if kind == "mosquitto" else OPEN_BROKERS[kind]).url
        write_cifp(self.folder / "cifp")
        self.write(settings)
        self.terminal = keep(Terminal(self.folder / "tty"))
        files = "--config", "node.toml", "--out", "log.jsonl"
        self.node = start("run", self.terminal.name, "--baud", 460_800, *files)
        self.port = self.node.expect(BROKER)[1] if kind == "embedded" else self.url.rpartition(":")[2]
        self.pilot = "node" if kind == "embedded" else "pilot"
        self.heard = subscribe(
            self.port, "-u", self.pilot, "-P", f"{self.pilot}-secret", topic="rtraim/+/alert"
        )
        self.statuses = subscribe(self.port, "-u", "node", "-P", "node-secret", topic="rtraim/+/status")
        self.statuses.first("status", commands="unsafe" if kind in OPEN_BROKERS else "on")
        wait_for((self.folder / "log.jsonl").exists)

    def _access_list(self):
        passwords = self.folder / "passwords"
        users = {user: f"{user}-secret" for user in ("node", "cockpit", "pilot")}
        write_passwords(self.program("mosquitto_passwd"), passwords, users)
        return f"allow_anonymous false\npassword_file {passwords}\nacl_file {ROOT / 'configs/mosquitto.acl'}"

    def write(self, settings, approach=""):
        mqtt = f'url = "{self.url}"\nusername = "node"\npassword = "node-secret"\ncommands = true'
        (self.folder / "node.toml").write_text(
            f'{settings}\n[approach]\ncifp = "cifp"\n{approach}\n[mqtt]\n{mqtt}'
        )

    @property
    def solved(self):
        return [one for one in read_log(self.folder / "log.jsonl") if one["time_utc"]]

    def step(self, count=1):
        expected = len(self.solved) + count
        for _ in range(count):
            self.terminal.send(next(self._epochs))
        wait_for(lambda: len(self.solved) == expected, "a solution")
        return self.solved[-1]

    def outcome(self, action):
        """Not that of an earlier `select`, which this subscriber may hear after the command has ended."""

        def outcomes():
            answers = (one for one in self.heard.of("alert") if one["kind"] in ("selection", "refused"))
            return [one for one in answers if one["command"] in self._own_commands]

        before = len(outcomes())
        action()
        return wait_for(lambda: outcomes()[before:], "an answer")[0]

    def hang_up(self, settings, approach=""):
        self.write(settings, approach)
        return self.outcome(lambda: self.node.child.send_signal(signal.SIGHUP))

    def select(self, *flags, user=None, password=None):
        user = user or self.pilot
        url = f"mqtt://{user}:{password or user + '-secret'}@127.0.0.1:{self.port}"
        status, said = self._invoke("select", "--mqtt", url, *flags)
        return status, self._invoke.printed + said

    def command(self, **fields):
        status = self.statuses.of("status")[-1]
        now, own_id = datetime.now(UTC).isoformat(), os.urandom(4).hex()
        self._own_commands.add(own_id)
        return json.dumps({"id": own_id, "run": status["run"], "host_time_utc": now} | fields)

    def publish(self, payload, *flags):
        login = "-u", self.pilot, "-P", f"{self.pilot}-secret"
        where = "-h", "127.0.0.1", "-p", self.port, "-t", "rtraim/rtraim/command", "-q", "1"
        command = [self.program("mosquitto_pub"), *where, *login, "-m", payload, *flags]
        return self.outcome(lambda: subprocess.run(command, check=True, timeout=PATIENCE_S))


def service(solution):
    return solution["operation"], solution["state"], solution["excluded"]


def test_each_way_of_switching_loses_no_epoch_no_exclusion_and_no_suspicion(request, epochs):
    rig = Rig(request, "mosquitto", epochs)
    assert service(rig.step(8)) == ("enroute", "available", ["G05"])

    assert rig.hang_up('operation = "apv1"')["kind"] == "selection"
    assert service(rig.step()) == ("apv1", "available", ["G05"])

    status, text = rig.select("--operation", "approach", "--airport", "xsim", "--procedure", "r27z")
    assert status == 0 and "protecting lp; fallback rnp01" in text and "approach XSIM R27-Z" in text
    assert service(solution := rig.step()) == ("lp", "available", ["G05"])
    assert (solution["guidance"]["lateral"]["flag"], solution["guidance"]["glide_path_deg"]) == (None, None)
    wait_for(lambda: (rig.statuses.of("status")[-1]["approach"] or {}).get("procedure") == "R27-Z")
    assert "expired on 2020-01-30" in rig.heard.first("alert", kind="expired")["text"]

    assert rig.select("--operation", "auto", "--airport", "XFAR", "--procedure", "R09")[0] == 0
    assert service(rig.step()) == ("enroute", "available", ["G05"])
    rig.hang_up('operation = "auto"', 'airport = "XSIM"\nprocedure = "R27"')
    assert service(solution := rig.step()) == ("apv1", "available", ["G05"])
    assert (solution["phase"], solution["guidance"]["vertical"]["flag"]) == ("approach", None)
    assert (
        rig.statuses.first("status", operation="auto", phase="approach")["assumptions"]["operation"] == "apv1"
    )
    assert rig.select() == (0, rig.statuses.of("status")[-1]["selection"] + "\n")

    assert rig.step(SPOOFED_FROM + 1 - len(rig.solved))["cause"] == "spoofing"
    for switch, operation in [
        (lambda: rig.hang_up('operation = "npa"'), "npa"),
        (lambda: rig.select("--operation", "terminal"), "terminal"),
        (lambda: rig.select("--operation", "auto", "--airport", "XSIM", "--procedure", "R27-Y"), "lpv200"),
    ]:
        switch()
        solution = rig.step()
        assert (solution["operation"], solution["state"], solution["cause"]) == (
            operation,
            "alert",
            "spoofing",
        )
    times_s = [one["gps_tow_s"] for one in rig.solved]
    assert times_s == [times_s[0] + INTERVAL_S * n for n in range(len(times_s))]
    assert rig.node.stop() == 0


@pytest.mark.parametrize("kind", ["mosquitto", "embedded"])
def test_what_is_refused_changes_nothing(request, epochs, monkeypatch, kind):
    rig = Rig(request, kind, epochs)
    for settings, problem in [
        ('operation = "npa', "not valid TOML"),
        ('operation = "npa"\nism = "study"', "a change of ism needs a restart"),
    ]:
        alert = rig.hang_up(settings)
        assert (alert["kind"], alert["severity"]) == ("refused", "caution") and problem in alert["text"]
    status, text = rig.select("--operation", "npa", "--airport", "XSIM", "--procedure", "R9")
    assert status == 2 and "its own are R27, R27-Y, R27-Z" in text

    accepted = rig.command(operation="terminal")
    assert rig.publish(accepted)["command"] == json.loads(accepted)["id"]
    rig.publish(rig.command(operation="enroute"))
    stale = (datetime.now(UTC) - timedelta(seconds=30)).isoformat()
    for payload, flags, problem in [
        (accepted, (), "repeats"),
        (rig.command(operation="npa"), ["--retain"], "retained"),
        (rig.command(operation="npa", host_time_utc=stale), (), "stale"),
        (rig.command(operation="npa", run="0123"), (), "another node"),
        (rig.command(operation="npa", ism="study"), (), "unknown field `ism`"),
        (rig.command(operation="npa", cifp="other"), (), "unknown field `cifp`"),
        (rig.command(), (), "selects nothing"),
        ("npa", (), "malformed"),
    ]:
        alert = rig.publish(payload, *flags)
        assert alert["kind"] == "refused" and problem in alert["text"]

    assert rig.select("--operation", "npa", password="wrong")[0] == 2
    if kind == "mosquitto":
        monkeypatch.setattr("rtraim.cli.select.ANSWER_TIMEOUT_S", 1.0)
        status, text = rig.select("--operation", "npa", user="cockpit")
        assert status == 2 and "no right to command" in text
    assert rig.step()["operation"] == "enroute"
    assert rig.publish(rig.command(operation="npa"))["kind"] == "selection"  # beside the one that is retained


@pytest.mark.parametrize("kind", OPEN_BROKERS)
def test_a_broker_that_asks_for_no_password_gets_no_commands(request, epochs, kind):
    rig = Rig(request, kind, epochs)
    status, text = rig.select("--operation", "npa")
    assert status == 2 and "with no password" in text
    assert rig.publish(rig.command(operation="npa"))["kind"] == "refused"
    assert rig.step()["operation"] == "enroute"


def test_commands_are_off_unless_they_are_turned_on_with_a_password(invoke, keep, tmp_path):
    node = keep(rtraim("run", keep(Terminal(tmp_path / "tty")).name, "--mqtt", "embedded:0"))
    url = f"mqtt://127.0.0.1:{node.expect(BROKER)[1]}"
    status, said = invoke("select", "--operation", "npa", "--mqtt", url)
    assert status == 2 and "set commands = true" in said
    node.child.send_signal(signal.SIGHUP)
    node.expect("refused, and the old settings stand: .* without --config")
    assert node.stop() == 0
    (tmp_path / "open.toml").write_text("mqtt.commands = true")
    status, said = invoke("run", tmp_path / "tty", "--config", "open.toml", "--mqtt", "embedded:0")
    assert status == 2 and "needs a broker with a password" in said


def test_closing_the_terminal_still_stops_a_node(keep, tmp_path):
    master, slave = os.openpty()
    port = keep(Terminal(tmp_path / "tty")).name
    command = [sys.executable, "-m", "rtraim", "run", port, "--mqtt", "embedded:0"]
    with subprocess.Popen(command, preexec_fn=lambda: os.login_tty(slave)) as node:
        try:
            os.close(slave)
            shown = b""
            while b"Publishing" not in shown:
                shown += os.read(master, 1000)
            os.close(master)
            assert node.wait(PATIENCE_S) >= 0
        finally:
            node.kill()


@pytest.mark.parametrize(
    "changes",
    [
        {"id": "a b"},
        {"host_time_utc": "2030-01-01T00:00:00"},
        {"operation": 1},
        {"airport": "X" * 33},
        {"x": "y" * 999},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_malformed_command_is_refused(changes):
    now = datetime(2030, 1, 1, tzinfo=UTC)
    command = {"id": "a", "run": "r", "host_time_utc": now.isoformat(), "operation": "npa"}
    with pytest.raises(InputError, match="malformed"):
        CommandGate("r").admit(json.dumps(command | changes).encode(), is_retained=False, now=now)
    with pytest.raises(InputError, match="stale"):
        CommandGate("r").admit(
            json.dumps(command).encode(), is_retained=False, now=now - timedelta(seconds=3)
        )
    assert CommandGate("r").admit(json.dumps(command).encode(), is_retained=False, now=now).operation == "npa"
