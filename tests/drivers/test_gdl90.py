"""GDL 90 against the examples of Garmin's ICD, and its timing on a virtual clock."""

import asyncio
import contextlib
import socket
import threading

import pytest
from msgspec import structs

from rtraim.config.node import Address
from rtraim.messages import Accuracy, Fallback, Velocity
from rtraim_drivers import gdl90
from rtraim_drivers.transport import Gdl90Output, datagrams, open_gdl90_output
from tests.drivers.support import SOLUTION
from tests.node.harness import VirtualLoop, read_gdl90

AVAILABLE = structs.replace(SOLUTION, hpl_m=20.0, vpl_m=30.0, source="live")


def test_the_published_examples():
    assert gdl90.frame(bytes.fromhex("008141DBD00802")) == bytes.fromhex("7E 008141DBD00802 B38B 7E")
    report = gdl90.Ownship(44.90708, -122.99488, 10, 9, 123, 64, 45, True, 5000, "N825V", 1, 0xAB4549, 0)
    assert gdl90.ownship(report) == bytes.fromhex(
        "7E 0A00AB45491FEF15A889780F09A907B00120014E3832355620202000 855B 7E"
    )
    assert gdl90.geometric_altitude(630, 10, False) == bytes.fromhex("7E 0B007D5E000A A26F 7E")


def test_a_heartbeat_is_the_example_without_its_traffic_functions():
    assert gdl90.heartbeat(True, 0xD0DB) == gdl90.frame(bytes.fromhex("008101DBD00000"))
    assert gdl90.heartbeat(False, 86_399) == gdl90.frame(bytes.fromhex("0001817F510000"))
    assert gdl90.heartbeat(False, None) == gdl90.frame(bytes.fromhex("00010000000000"))


def test_every_height_survives_the_byte_stuffing():
    for steps in range(-200, 0x8000, 7):
        assert read_gdl90(gdl90.geometric_altitude(5 * steps, 0x7D, False)).height_ft == 5 * steps


def play(script, until_s):
    """Send each (time, solution), and return the decoded messages, each with the time it went out."""
    loop, messages = VirtualLoop(), []

    def write(frames):
        for frame in frames:
            messages.append(read_gdl90(frame))
            messages[-1].at = round(loop.time(), 2)

    async def main():
        output = Gdl90Output("live", write)
        for at_s, solution in script:
            await asyncio.sleep(at_s - loop.time())
            output.send(solution)
        await asyncio.sleep(until_s - loop.time())
        output.close()

    with contextlib.closing(loop):
        loop.run_until_complete(main())
    return messages


def of(kind, messages):
    return [message for message in messages if message.kind == kind]


def reports(**changes):
    messages = [one for one in play([(0.1, structs.replace(AVAILABLE, **changes))], 0.2) if one.at == 0.1]
    return of("ownship", messages)[0], of("altitude", messages)[0]


def test_a_solution_is_reported_in_the_units_of_the_icd():
    own, altitude = reports(velocity=Velocity(30.87, 41.16, -3.9, 51.4444, 359.9))
    assert (own.lat_deg, own.lon_deg) == pytest.approx((-5.123456, -108.654321), abs=180 / 2**23)
    assert (own.speed_kt, own.climb_fpm, own.track_deg, own.misc) == (100, -768, 0, 9)
    assert (altitude.height_ft, altitude.vfom_m, altitude.warning) == (4050, 4, False)
    unknown, _ = reports(velocity=None, accuracy=None)
    assert (unknown.speed_kt, unknown.climb_fpm, unknown.misc, unknown.nacp) == (0xFFF, -0x800 * 64, 0, 0)


@pytest.mark.parametrize(
    ("hpl_m", "vpl_m", "nic"),
    [
        (7.4, 10.9, 11),
        (7.5, 10, 10),
        (7, 11, 10),
        (24, 37.5, 9),
        (75, 50, 8),
        (20, 112, 8),
        (556, 1, 6),
        (4e4, 1, 0),
    ],
)
def test_nic_bounds_both_levels(hpl_m, vpl_m, nic):
    assert reports(hpl_m=hpl_m, vpl_m=vpl_m)[0].nic == nic


@pytest.mark.parametrize(
    ("sigmas_m", "nacp"), [((1, 1, 2), 11), ((1, 1, 2.1), 10), ((3, 4, 2), 9), ((60, 80, 2), 6)]
)
def test_nacp_bounds_the_95_percent_errors(sigmas_m, nacp):
    assert reports(accuracy=Accuracy(*sigmas_m))[0].nacp == nacp


@pytest.mark.parametrize(("hpl_m", "nic"), [(20.0, 8), (400.0, 6)])
def test_a_fallback_gives_its_own_level_and_no_assurance_of_height(hpl_m, nic):
    fallback = Fallback("npa", "available", None, hpl_m, 20.0, 556.0, None, None)
    own, altitude = reports(state="unavailable", fallback=fallback)
    assert (own.nic, altitude.warning) == (nic, True)


@pytest.mark.parametrize("state", ["unavailable", "alert", "no_fix", "no_data"])
def test_without_a_service_the_position_is_withdrawn_at_once(state):
    messages = play([(0.5, AVAILABLE), (0.55, structs.replace(AVAILABLE, state=state))], 2)
    after = [message for message in messages if message.at >= 0.55]
    assert [(beat.at, beat.valid) for beat in of("heartbeat", after)] == [(0.55, False), (1.55, False)]
    assert {(own.lat_deg, own.lon_deg, own.nic, own.nacp) for own in of("ownship", after)} == {(0, 0, 0, 0)}
    assert of("altitude", after) == []


def test_a_position_expires_by_itself_and_is_never_repeated():
    messages = play([(0.2, structs.replace(AVAILABLE, interval_s=30.0))], 3)
    beats = [(beat.at, beat.valid, beat.time_s) for beat in of("heartbeat", messages)]
    assert beats == [
        (0, False, 0),
        (0.2, True, 25_201),
        (1.2, True, 25_202),
        (1.7, False, 0),
        (2.7, False, 0),
    ]
    assert [own.at for own in of("ownship", messages) if own.nic] == [0.2]


def test_a_fast_receiver_gives_five_reports_and_one_heartbeat_a_second_until_the_end():
    messages = play([(0.05 * index, AVAILABLE) for index in range(1, 59)], 2.95)
    assert len(of("altitude", messages)) == 15
    assert [beat.valid for beat in of("heartbeat", messages)] == [False, True, True, True, False]


def test_a_tablet_that_is_dead_unknown_or_never_found_holds_up_no_other(monkeypatch):
    real_look_up, released, said = socket.getaddrinfo, threading.Event(), []

    def look_up(host, *arguments, **options):
        if host == "127.0.0.1":
            return real_look_up(host, *arguments, **options)
        if host == "hangs":
            released.wait()
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    monkeypatch.setattr(datagrams, "FIRST_LOOKUP_S", 0.2)

    async def main(alive, deaf, gone):
        tablets = Address("hangs", 1), Address("unknown", 1), gone, Address(*deaf.getsockname())
        async with open_gdl90_output(
            [*tablets, Address(*alive.getsockname())], "live", said.append
        ) as output:
            for _ in range(300):  # far more than the deaf one's buffer holds
                for solution, is_valid in (
                    (AVAILABLE, True),
                    (structs.replace(AVAILABLE, state="alert"), False),
                ):
                    output.send(solution)
                    while getattr(read_gdl90(alive.recv(100)), "valid", None) != is_valid:
                        pass

    with contextlib.ExitStack() as stack:
        stack.callback(released.set)
        alive, deaf, gone = (stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(3))
        for tablet in (alive, deaf, gone):
            tablet.bind(("127.0.0.1", 0))
            tablet.settimeout(60)
        gone_address = Address(*gone.getsockname())
        gone.close()
        asyncio.run(main(alive, deaf, gone_address))
    assert said == ["cannot send to unknown:1: its name is not known; trying again"]
