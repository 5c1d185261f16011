"""The example files for running as a service, with only their paths and port changed."""

import subprocess
import sys

from tests.conftest import ROOT
from tests.node.harness import write_passwords

CONFIGS = ROOT / "configs"


def test_systemd_accepts_the_unit(program, tmp_path):
    unit = tmp_path / "rtraim.service"
    unit.write_text((CONFIGS / unit.name).read_text().replace("/opt/rtraim/bin/rtraim", sys.executable))
    result = subprocess.run([program("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert result.returncode == 0
    assert "rtraim.service" not in result.stderr


def test_the_node_publishes_and_a_subscriber_cannot(program, mosquitto, subscribe, invoke, log, tmp_path):
    users = {"node": "node-secret", "cockpit": "cockpit-secret"}
    write_passwords(program("mosquitto_passwd"), tmp_path / "rtraim.passwords", users)
    (tmp_path / "rtraim.acl").write_text((CONFIGS / "mosquitto.acl").read_text())
    (tmp_path / "mqtt-password").write_text("node-secret\n")
    config = (CONFIGS / "service.toml").read_text().replace("/run/credentials/rtraim.service", str(tmp_path))
    (tmp_path / "rtraim.toml").write_text(config)
    settings = (CONFIGS / "mosquitto.conf").read_text().replace("/etc/mosquitto", str(tmp_path))
    broker = mosquitto(settings.replace("listener 1883 127.0.0.1", f"persistence_location {tmp_path}/"))

    login = "-u", "cockpit", "-P", "cockpit-secret"
    subscriber = subscribe(broker.port, *login)
    where = "-h", "127.0.0.1", "-p", str(broker.port), "-t", "rtraim/rtraim/solution"
    subprocess.run([program("mosquitto_pub"), *where, *login, "-q", "1", "-m", '{"seq": -1}'], check=True)
    assert invoke("replay", log, "--config", "rtraim.toml", "--mqtt", broker.url)[0] == 0
    subscriber.first("status", reason="stopped")
    assert [solution["seq"] for solution in subscriber.of("solution")] == list(range(60))
