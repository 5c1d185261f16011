"""The server as an HTTP client, a WebSocket client and a user at the command line meet it."""

import asyncio
import http.client
import json
import socket

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from rtraim.config.node import Mqtt
from rtraim.display import serve, server
from rtraim.display.site import Site
from tests.display.rig import Publisher, display
from tests.node.harness import PATIENCE_S, Mosquitto, free_port, rtraim, wait_for


def get(port, path="/", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE_S)
    connection.request("GET", path, headers=headers)
    with connection.getresponse() as response:
        return response


def frames(port, **options):
    return connect(f"ws://127.0.0.1:{port}/frames", proxy=None, open_timeout=PATIENCE_S, **options)


def ask(link):
    link.send("next")
    return json.loads(link.recv(PATIENCE_S))


def test_the_page_is_served_only_to_itself(broker):
    with display(broker.url) as shown:
        page = get(shown.port)
        assert page.status == 200
        assert page.headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
        assert page.headers["Cache-Control"] == "no-store"
        assert get(shown.port, Host="elsewhere.invalid").status == 403
        assert get(shown.port, "/../site.py").status == 404
        with pytest.raises(InvalidStatus, match="403"), frames(shown.port, origin="http://elsewhere.invalid"):
            pass
        assert shown.stop() == 0
        assert "Traceback" not in shown.text


@pytest.mark.parametrize(
    ("header", "on_loopback", "beyond"),
    [
        ("127.0.0.1:8642", True, True),
        ("LOCALHOST:9000", True, True),
        ("[::1]:8642", True, True),
        ("192.0.2.7:8642", False, True),
        ("localhost.elsewhere.invalid", False, False),
        ("elsewhere.invalid@localhost", False, False),
        ("localhost/; script-src *", False, False),
        ("localhost:port", False, False),
        ("", False, False),
    ],
)
def test_host_names(header, on_loopback, beyond):
    assert (Site("127.0.0.1").accepts(header), Site("0.0.0.0").accepts(header)) == (on_loopback, beyond)


def test_a_stalled_browser_holds_nothing_up_and_is_owed_nothing(broker):
    with (
        display(broker.url) as shown,
        Publisher(broker.port, 0.01) as node,
        frames(shown.port) as stalled,
        frames(shown.port) as lively,
    ):
        ask(stalled)
        wait_for(lambda: (ask(lively)["solution"] or {"seq": 0})["seq"] > 80)
        node.scene = "alert"
        wait_for(lambda: ask(lively)["service"]["mode"] == "alert")
        assert ask(stalled)["service"]["mode"] != "available"


def test_a_refusing_broker_is_named_and_the_password_is_not(program, tmp_path):
    with Mosquitto(program("mosquitto"), tmp_path, "allow_anonymous false") as broker:
        url = f"mqtt://pilot:hunter2@127.0.0.1:{broker.port}"
        with rtraim("display", "--mqtt", url, "--listen", 0) as shown:
            shown.expect("(?i)No link to the broker.*not authori")
            with frames(shown.expect(r"http://127\.0\.0\.1:(\d+)")[1]) as link:
                frame = ask(link)
    assert frame["service"]["detail"].endswith(f":{broker.port}: it refuses this user name or password")
    assert "hunter2" not in shown.text + json.dumps(frame)


def test_an_absent_broker_is_named_in_plain_words():
    with rtraim("display", "--mqtt", f"mqtt://127.0.0.1:{(port := free_port())}", "--listen", 0) as shown:
        shown.expect("No link to the broker")
        with frames(shown.expect(r"http://127\.0\.0\.1:(\d+)")[1]) as link:
            detail = ask(link)["service"]["detail"]
    assert detail == f"No link to the broker at 127.0.0.1:{port}: nothing is listening there"


def test_a_chosen_port_that_is_taken_is_an_error(broker):
    with rtraim("display", "--mqtt", broker.url, "--listen", broker.port) as shown:
        assert shown.wait() == 2
    assert (
        shown.text
        == f"rtraim: the display cannot listen on 127.0.0.1:{broker.port}: Address already in use\n"
    )


def test_listening_beyond_loopback_needs_the_flag(broker):
    with rtraim("display", "--mqtt", broker.url, "--listen", "0.0.0.0:0") as shown:
        assert shown.wait() == 2
    assert "--allow-remote" in shown.text


def test_the_default_port_gives_way_when_it_is_taken(broker, monkeypatch):
    async def serve_twice():
        reports = asyncio.Queue()
        async with (
            serve(Mqtt(broker.url), "node", report=reports.put_nowait) as first,
            serve(Mqtt(broker.url), "node", report=reports.put_nowait) as second,
        ):
            for _ in range(2):  # a connection still in the making would outlive the loop
                await reports.get()
            return first, second

    port = free_port()
    monkeypatch.setattr(server, "DEFAULT_PORT", port)
    first, second = asyncio.run(serve_twice())
    assert first == f"http://127.0.0.1:{port}/" != second
    socket.create_server(("127.0.0.1", port)).close()  # it was given back
