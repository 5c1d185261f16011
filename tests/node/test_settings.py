import json
import random

import pytest
from click.testing import CliRunner
from rich.pretty import pretty_repr

from rtraim.cli import group
from rtraim.config import load_config
from rtraim.config.node import Mqtt, Output, Receiver, is_loopback, parse_caster
from rtraim.errors import InputError
from rtraim.node import credentials


@pytest.mark.parametrize(
    ("given", "url"),
    [
        ("embedded", "embedded"),
        ("embedded:1900", "embedded://127.0.0.1:1900"),
        (" MQTT://localhost/ ", "mqtt://localhost:1883"),
        ("mqtts://broker.example", "mqtts://broker.example:8883"),
        ("mqtt://[::1]:1900", "mqtt://[::1]:1900"),
    ],
)
def test_urls_are_read_as_users_write_them(given, url):
    assert Mqtt(url=given).url == Mqtt(url=url).url == url


@pytest.mark.parametrize("written", ["hunter2@/#:x", "hunter2%40%2F%23%3Ax"])
def test_a_password_in_a_url_is_used_and_never_shown(written):
    config = load_config(mqtt={"url": f"mqtt://pilot:{written}@localhost"})
    assert (config.mqtt.username, config.mqtt.password) == ("pilot", "hunter2@/#:x")
    assert "hunter2" not in repr(config) + pretty_repr(config) + json.dumps(config.effective())


@pytest.mark.parametrize(
    "settings",
    [
        {"mqtt": {"url": "http://pilot:hunter2@localhost"}},
        {"mqtt": {"url": "mqtt://pilot:hunter2"}},
        {"mqtt": {"url": "mqtt://pilot:hunter2@localhost:99999"}},
        {"mqtt": {"url": "mqtt://localhost?password=hunter2"}},
        {"mqtt": {"password": "hunter2\0"}},
        {"mqtt": {"url": "mqtt://localhost", "ca_file": "ca.pem", "password": "hunter2"}},
        {"receiver": {"port": "socket://pilot:hunter2@localhost:5"}},
        {"receiver": {"port": "ntrip://pilot:hunter2/MOUNT"}},
        {"receiver": {"port": "ntrip://pilot:hunter2@localhost"}},
        {"receiver": {"port": "ntrip:/pilot:hunter2@localhost/MOUNT"}},
        {"receiver": {"port": "ntrip://localhost/MOUNT?password=hunter2"}},
        {"receiver": {"port": "ntrip://pilot:hunter2%0D%0A@localhost/MOUNT"}},
        {"output": {"gdl90": ["pilot:hunter2@localhost"]}},
    ],
)
def test_a_refusal_does_not_repeat_the_password(settings):
    with pytest.raises(InputError) as refusal:
        load_config(**settings)
    assert "hunter2" not in str(refusal.value)


def test_any_url_is_refused_or_settles_without_credentials():
    generator = random.Random(1)
    parts = ["://", ":", "@", "/", "[", "]", "::1", "host", ".", "1883", "%40", "é", "²", " ", "\n"]
    accepted = 0
    for _ in range(5000):
        start = generator.choice(["mqtt://", "mqtts://", "embedded", ""])
        try:
            settings = Mqtt(url=start + "".join(generator.choices(parts, k=generator.randrange(6))))
        except InputError:
            continue
        accepted += 1
        assert "@" not in settings.url
        assert Mqtt(url=settings.url).address == settings.address
    assert accepted > 200


@pytest.mark.parametrize(("ending", "encoding"), [("", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n", "utf-16")])
def test_a_password_file_is_read_as_editors_save_it(tmp_path, ending, encoding):
    path = tmp_path / "password"
    path.write_bytes(f"pä ss{ending}".encode(encoding))
    assert credentials.password(Mqtt(username="pilot", password_file=str(path))) == "pä ss"


def test_a_password_needs_a_user_name():
    with pytest.raises(InputError, match="username"):
        credentials.password(Mqtt(password="hunter2"))


def test_only_loopback_counts_as_loopback():
    assert all(map(is_loopback, ["127.0.0.1", "127.8.0.1", "::1", "LocalHost"]))
    assert not any(map(is_loopback, ["0.0.0.0", "::", "", "0", "127.0.0.1.example"]))


@pytest.mark.parametrize("written", ["hunter2@/#:x", "hunter2%40%2F%23%3Ax"])
def test_a_casters_password_is_used_and_never_shown(written, tmp_path):
    (tmp_path / "c.toml").write_text(f'[receiver]\nport = "NTRIP://me%40home:{written}@localhost/M_1"\n')
    config = load_config(tmp_path / "c.toml")
    receiver = config.receiver
    assert (receiver.port, receiver.username) == ("ntrip://localhost/M_1", "me@home")
    assert receiver.password == "hunter2@/#:x"
    printed = CliRunner().invoke(group, ["config", "--config", str(tmp_path / "c.toml")]).output
    assert "ntrip://localhost/M_1" in printed
    assert "hunter2" not in printed + repr(config) + pretty_repr(config)


@pytest.mark.parametrize(
    ("url", "port", "tls"),
    [("ntrip://a/M", 2101, False), ("ntrips://a/M", 443, True), ("ntrip://a:443/M", 443, True)],
)
def test_a_casters_port_and_tls_follow_from_its_url(url, port, tls):
    assert parse_caster(url) == (("a", port), "M", tls)


def test_a_login_goes_only_to_the_caster_that_it_was_given_for():
    configured = Receiver("ntrips://pilot:hunter2@a/M")
    assert configured.at("ntrips://a/OTHER").password == "hunter2"
    assert configured.at("ntrips://b/M").password is configured.at("ntrip://a/M").password is None
    assert Receiver(username="pilot", password="hunter2").at("ntrip://b/M").password == "hunter2"


def test_tablets_are_read_as_users_write_them():
    assert load_config(output={"gdl90": "ipad.local"}).output.tablets() == [("ipad.local", 4000)]
    assert Output(gdl90=("udp://a:1", "[::1]", "a:1")).tablets() == [("a", 1), ("::1", 4000)]
    assert Output().tablets() == []


@pytest.mark.parametrize("text", ["", "udp://", "a:0", "a:70000", "tcp://a:1", "a b"])
def test_no_tablet_is_guessed(text):
    with pytest.raises(InputError, match="gdl90"):
        Output(gdl90=(text,))
