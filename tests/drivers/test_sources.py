"""gpsd's and NTRIP's handshakes and framing, against scripted servers on loopback."""

import asyncio
import base64
import io
import random

import pytest

from rtraim.config.node import parse_caster
from rtraim.errors import InputError
from rtraim_drivers.transport import LinkLost, Login, Refused, link, ntrip, open_link
from rtraim_drivers.transport.gpsd import WithoutReports
from rtraim_drivers.transport.ntrip import Dechunker

DATA = b"\xd3" + random.Random(1).randbytes(3000) + b"\r\n0\r\n\r\n{"
CHUNKED = b"HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\ntransfer-encoding: Chunked\r\n\r\n"
TEXT = b"HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\n"
TABLE = b"".join(b"STR;M%d;somewhere\r\n" % number for number in range(9)) + b"ENDSOURCETABLE\r\n"
LOGIN = Login("pilot", "hunter2:é")


def cut(data, generator, longest):
    while data:
        size = generator.randint(1, longest)
        yield data[:size]
        data = data[size:]


def in_chunks(data, generator):
    return b"".join(b"%X;note\r\n%b\r\n" % (len(part), part) for part in cut(data, generator, 300))


def exchange(url, answer, login=LOGIN):
    """What a server that gives `answer` was sent, what the link passed on, and how the link ended."""

    async def main():
        asked, data = asyncio.Future(), b""

        async def serve(reader, writer):
            if answer is not None:
                writer.write(answer)
                writer.write_eof()
            asked.set_result(await reader.read())
            writer.close()

        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
            with pytest.raises(LinkLost) as end:
                place = f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
                async with open_link(url.format(place), login=login) as source:
                    while True:
                        data += await source.read()
            return await asked, data, end.value

    return asyncio.run(asyncio.wait_for(main(), 60))


@pytest.mark.parametrize(
    "answer",
    [
        b"ICY 200 OK\r\n" + DATA,
        b"ICY 200 OK\r\n\r\n" + DATA,
        b"HTTP/1.0 200 OK\nServer: x\n\n" + DATA,
        b"HTTP/1.1 200 OKNtrip-Version: Ntrip/2.0\r\n\r\n" + DATA,
        CHUNKED + in_chunks(DATA, random.Random(2)) + b"0\r\n\r\n",
        TEXT + b"\r\n" + DATA,
    ],
    ids=["1", "1 with a blank line", "2 with bare line feeds", "2 with a run-on status", "2 chunked", "text"],
)
def test_each_ntrip_version_gives_exactly_the_stream(answer):
    asked, data, end = exchange("ntrip://{}/MOUNT0", answer)
    assert data == DATA
    assert not isinstance(end, Refused)
    lines = asked.split(b"\r\n")
    assert lines[0] == b"GET /MOUNT0 HTTP/1.1"
    assert {
        b"Ntrip-Version: Ntrip/2.0",
        b"Authorization: Basic " + base64.b64encode("pilot:hunter2:é".encode()),
    } < {*lines}
    assert b"\r\nUser-Agent: NTRIP " in asked


@pytest.mark.parametrize(
    ("answer", "cause", "is_final"),
    [
        (b"HTTP/1.1 401 hunter2 is wrong\r\n\r\n", "refused the user name or password", True),
        (b"ERROR - Bad Password\r\n", "refused the user name or password", True),
        (
            b"SOURCETABLE 200 OK\r\n\r\n" + TABLE,
            "no such mountpoint; it offers M0, M1, M2, M3, M4 and more",
            True,
        ),
        (b"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\n", "no such mountpoint", True),
        (b"HTTP/1.1 404 Not Found\r\n\r\n", "no such mountpoint", True),
        (b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<html>", "not NTRIP", True),
        (bytes(100_000), "not NTRIP", True),
        (b"HTTP/1.1 503 Busy\r\n\r\n", "status 503", False),
        (CHUNKED + b"nonsense\r\n", "chunks are damaged", False),
        (b"", "closed by the other end", False),
        (TEXT + b"\r\n" + TABLE, "no such mountpoint; it offers M0, M1, M2, M3, M4 and more", True),
        (TEXT + b"\r\n\r\nCAS;host;2101\r\nSTR;M0;\r\n", "no such mountpoint; it offers M0", True),
        (
            TEXT + b"Transfer-Encoding: chunked\r\n\r\n2\r\nST\r\n5\r\nR;M0;\r\n0\r\n\r\n",
            "no such mountpoint; it offers M0",
            True,
        ),
        (b"HTTP/1.0 200 OK\r\n\r\nENDSOURCETABLE\r\n", "no such mountpoint", True),
        (b"ICY 200 OK\r\n\r\n" + TABLE, "no such mountpoint; it offers M0", True),
    ],
    ids=range(15),
)
def test_a_casters_refusal_is_one_line_without_the_password(answer, cause, is_final):
    _, data, end = exchange("ntrip://{}/MOUNT", answer)
    assert (data, isinstance(end, Refused)) == (b"", is_final)
    assert cause in str(end)
    assert "hunter2" not in str(end) + repr(LOGIN)


@pytest.mark.parametrize("url", ["ntrip://{}/MOUNT", "gpsd://{}"])
def test_a_server_that_never_answers_is_given_up(url, monkeypatch):
    monkeypatch.setattr(link, "CONNECT_S", 0.3)
    assert "no answer" in str(exchange(url, None)[2])


def test_a_stream_that_starts_late_is_waited_for(monkeypatch):
    monkeypatch.setattr(ntrip, "SOURCE_TABLE_S", 0.01)

    async def main():
        reader = asyncio.StreamReader()
        reader.feed_data(TEXT + b"\r\n\xd3")
        greeting = await ntrip.request("caster", parse_caster("ntrip://host/M"), LOGIN, reader, io.BytesIO())
        reader.feed_data(b"later")
        return greeting.early + greeting.unwrap(await reader.read(9))

    assert asyncio.run(main()) == b"\xd3later"


@pytest.mark.parametrize("longest", [1, 7, 1000])
def test_chunks_lose_nothing_wherever_reads_cut_them(longest):
    generator, dechunk = random.Random(longest), Dechunker("caster")
    assert b"".join(map(dechunk, cut(in_chunks(DATA, generator), generator, longest))) == DATA


def test_no_byte_waits_for_the_end_of_its_chunk():
    assert Dechunker("caster")(b"FF\r\nepoch") == b"epoch"


def devices(*paths):
    listed = ",".join(f'{{"class":"DEVICE","path":"{path}"}}' for path in paths)
    return f'{{"class":"VERSION"}}\r\n{{"class":"DEVICES","devices":[{listed}]}}\r\n'.encode()


@pytest.mark.parametrize(("url", "other"), [("gpsd://{}", "/dev/pps0"), ("GPSD://{}/dev/b", "/dev/a")])
def test_gpsd_is_asked_for_one_devices_packets_and_its_reports_are_left_out(url, other):
    asked, data, _ = exchange(url, devices(other, "/dev/b") + DATA[:99] + devices("/dev/b") + DATA[99:])
    assert asked == b'?DEVICES;\n?WATCH={"enable":true,"raw":2,"device":"/dev/b"};\n'
    assert data == DATA


@pytest.mark.parametrize(
    ("url", "answer", "cause"),
    [
        ("gpsd://{}", devices(), "no receiver"),
        ("gpsd://{}", devices("/dev/a", "/dev/b"), "name one"),
        ("gpsd://{}/dev/c", devices("/dev/a"), "only /dev/a"),
        ("gpsd://{}", b"$GPGGA\r\n", "not gpsd's"),
        ("gpsd://{}", b"[" * 30_000 + b"\n", "not gpsd's"),
        ("gpsd://{}", b"[" * 100_000, "not gpsd's"),
    ],
    ids=range(6),
)
def test_trouble_with_gpsd_is_named(url, answer, cause):
    assert cause in str(exchange(url, answer)[2])


def test_a_report_that_a_read_cuts_is_left_out_and_a_frames_end_never_waits():
    report = b'{"class":"WATCH","enable":true}\r\n'
    for place in range(3, len(report)):
        unwrap = WithoutReports()
        assert (unwrap(b"a" + report[:place]), unwrap(report[place:] + b'b{"')) == (b"a", b'b{"')


@pytest.mark.parametrize("url", ["gpsd://", "ntrip://127.0.0.1/MOUNT"])
def test_only_a_direct_link_can_configure(url):
    with pytest.raises(InputError, match="direct link"):
        link.server_of(url, configure=True)
