"""Real nodes, one after another, as the page shows them."""

import re
import signal
import time
from types import SimpleNamespace

import pytest

from rtraim import Config
from rtraim_replay import Simulation
from tests.display.rig import display, modes_since, open_page, seconds_to_no_data, see
from tests.display.samples import NODE
from tests.node.harness import Mosquitto, bursts, rtraim


@pytest.fixture(scope="module")
def watched(browser, program, tmp_path_factory):
    with (
        Mosquitto(program("mosquitto"), tmp_path_factory.mktemp("broker")) as broker,
        display(broker.url) as server,
        open_page(browser, server.url) as page,
    ):

        def fly(*flags):
            return rtraim("demo", "--loop", "--no-display", "--mqtt", broker.url, "--node", NODE, *flags)

        yield SimpleNamespace(page=page, fly=fly)


def test_a_node_at_one_hertz_is_frozen_and_then_killed(watched):
    page = watched.page
    with watched.fly() as node:
        shown = see(page, "available", approach="SIM 27")
        assert (shown["title"]["text"], shown["source"]["text"]) == ("APV-I", "SIMULATED")
        assert {"lateral-needle", "vertical-needle"} <= shown.keys()
        assert seconds_to_no_data(page, node.frozen, at_most=2) <= 2
        see(page, "available")
        node.stop(signal.SIGKILL)
        assert not see(page, "no_data", detail="offline")["green"]


def test_a_node_that_falls_back_and_excludes(watched):
    with watched.fly("--operation", "apv2", "--fallback", "npa", "--speed", 20):
        shown = see(watched.page, "fallback", excluded="G05", alerts="G05 excluded")
    assert (shown["title"]["text"], shown["headline"]["text"]) == ("LNAV", "DOWNGRADED FROM APV-II")
    assert "vertical-flag" in shown
    see(watched.page, "no_data")


def test_a_node_that_cannot_exclude(watched, tmp_path):
    config = tmp_path / "detect-only.toml"
    config.write_text("integrity.exclusion = false")
    with watched.fly("--config", config, "--speed", 20):
        assert not see(watched.page, "alert", alerts="cannot be excluded")["green"]
    see(watched.page, "no_data")


def test_two_nodes_under_one_name_are_never_green_until_one_dies(watched):
    page = watched.page
    with watched.fly() as first:
        see(page, "available")
        with watched.fly("--speed", 4):
            assert not see(page, "conflict", detail="Two publishers")["green"]
            began_s = time.time()
            time.sleep(2)
            assert modes_since(page, began_s) == []
            first.stop(signal.SIGKILL)
            see(page, "available", source="SIMULATED ×4")
    see(page, "no_data", detail="offline")


def test_a_node_that_is_spoofed(watched):
    with watched.fly("--spoof", "--speed", 20):
        shown = see(watched.page, "alert", title="SPOOFING", evidence="position jumped", alerts="suspected")
    assert (shown["green"], shown["latitude"]["text"]) == (False, "NO POSITION")
    see(watched.page, "no_data")


def test_the_demo_serves_its_own_display_from_the_embedded_broker(browser):
    with (
        rtraim("demo", "--loop", "--mqtt", "embedded:0", "--display-at", 0, "--speed", 2) as demo,
        open_page(browser, demo.expect(r"http://\S+/")[0]) as page,
    ):
        assert see(page, "available", approach="SIM 27")["green"]
        assert demo.stop() == 0
        see(page, "no_data", headline="THE SIMULATION HAS ENDED")


def test_a_whole_flight_is_shown_to_its_end(browser):
    flags = "--mqtt", "embedded:0", "--display-at", 0, "--speed", 25, "--wait", 600
    with (
        rtraim("demo", "--flight", *flags) as demo,
        open_page(browser, demo.expect(r"http://\S+/")[0]) as page,
    ):
        assert "map" in see(page, "available", title="TERMINAL", phase="TERMINAL · AUTO")
        assert "vertical-needle" in see(page, "available", title="APV-I", forecast="APV-I AVAILABLE")
        assert demo.wait() == 0
        page.wait_for_timeout(1200)  # through two attempts to connect again
        see(page, "no_data", headline="THE SIMULATION HAS ENDED", alerts="protecting APV-I")
    assert re.search("enroute available.*terminal phase.*approach phase.*G05 excluded", demo.text, re.DOTALL)
    assert "has ended" in demo.lines[-1] and "--loop" in demo.lines[-1]


def test_a_replay_starts_as_soon_as_its_page_is_open(browser, tmp_path):
    (tmp_path / "log.ubx").write_bytes(b"".join(bursts(Simulation(Config(), duration_s=20).records())))
    with (
        rtraim(
            "replay",
            tmp_path / "log.ubx",
            "--display-at",
            0,
            "--speed",
            5,
            "--wait",
            600,
            "--mqtt",
            "embedded:0",
        ) as replay,
        open_page(browser, replay.expect(r"http://\S+/")[0]) as page,
    ):
        see(page, "available", source="REPLAY")
        assert replay.wait() == 0
        see(page, "no_data", headline="THE REPLAY HAS ENDED")
