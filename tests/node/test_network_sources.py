"""`rtraim run` through Debian's gpsd and pygnssutils's NTRIP caster, on loopback."""

import gzip
import queue
import socket
import subprocess
import threading
import time

import pytest
from pygnssutils.socket_server import ClientHandler, ClientHandlerTLS, SocketServer

from tests.drivers.support import frames_of, nmea
from tests.node.harness import Process, Terminal, free_port, positions, read_log, wait_for

RTCM = "rtcm-msm7-2022/20221213-010900.rtcm", "2022-12-13"
UBX = "ubx-short-2026/pygpsdata_testobsnavdata.log", "2026-04-13"
FILES = "--mqtt", "embedded:0", "--out", "live.jsonl", "--record", "raw"
FRAMES_AT_ONCE = 20  # gpsd drops a client that falls behind


@pytest.fixture
def compare_with_replay(data, invoke, tmp_path):
    """Sends a log's frames to a running node, and checks its positions."""

    def compare(node, send, name, date):
        recorded, content = tmp_path / "raw", (data / name).read_bytes()
        frames = frames_of(gzip.decompress(content) if name.endswith(".gz") else content)
        frames = [frame + b"\r\n" if frame.startswith(b"$") else frame for frame in frames]

        def is_through():
            send(nmea("GPTXT,01,01,02,hello"))
            time.sleep(0.05)
            return recorded.exists() and recorded.stat().st_size

        wait_for(is_through, "the first bytes")
        for start in range(0, len(frames), FRAMES_AT_ONCE):
            batch = b"".join(frames[start : start + FRAMES_AT_ONCE])
            send(batch)
            wait_for(lambda batch=batch: recorded.read_bytes().endswith(batch), "the frames to pass")
        assert node.stop() == 0
        assert invoke("replay", data / name, "--date", date, "--out", "replay.jsonl")[0] == 0
        expected = positions(read_log(tmp_path / "replay.jsonl"))
        assert any(position for _, position, *_ in expected)
        assert positions(read_log(tmp_path / "live.jsonl")) == expected
        assert b'"class"' not in recorded.read_bytes()

    return compare


@pytest.mark.parametrize(("name", "date"), [UBX, RTCM])
def test_a_real_log_through_gpsd(name, date, program, start, keep, compare_with_replay, tmp_path):
    terminal, port = keep(Terminal(tmp_path / "tty")), free_port()
    keep(Process(program("gpsd"), "-N", "-n", "-b", "-S", port, terminal.name.resolve()))
    node = start("run", f"gpsd://127.0.0.1:{port}", "--date", date, *FILES)
    compare_with_replay(node, terminal.send, name, date)


@pytest.fixture
def caster(keep):
    """`caster(version)` gives its HOST:PORT, and a function that broadcasts bytes."""

    def start(version, certificate=None):
        stream, handler = queue.Queue(), ClientHandlerTLS if certificate else ClientHandler
        options = {"ntripuser": "pilot", "ntrippassword": "hunter2", "tlspempath": certificate}
        server = keep(
            SocketServer(None, 1, 5, stream, ("127.0.0.1", 0), handler, ntripversion=version, **options)
        )
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return f"127.0.0.1:{server.server_address[1]}", stream.put

    servers = []
    yield start
    for server in servers:
        server.shutdown()


@pytest.fixture
def certificate(program, tmp_path):
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=caster -days 2"
    files = "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out ca.pem"
    subprocess.run(
        [program("openssl"), *request.split(), *files.split()], cwd=tmp_path, check=True, capture_output=True
    )
    (tmp_path / "both.pem").write_text((tmp_path / "key.pem").read_text() + (tmp_path / "ca.pem").read_text())
    return tmp_path / "both.pem"


def test_a_real_log_through_a_version_1_caster(caster, start, subscribe, compare_with_replay, tmp_path):
    place, send = caster("1.0")
    node = start("run", f"ntrip://pilot:hunter2@{place}/pygnssutils", "--date", RTCM[1], *FILES)
    subscriber = subscribe(node.expect(r"Embedded broker: \S+:(\d+)")[1])
    compare_with_replay(node, send, *RTCM)
    subscriber.first("status", reason="stopped")
    assert "hunter2" not in node.text + str(subscriber.messages) + (tmp_path / "live.jsonl").read_text()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # the caster's
def test_a_real_log_through_a_version_2_caster_with_tls(
    caster, certificate, start, compare_with_replay, tmp_path
):
    place, send = caster("2.0", certificate)
    (tmp_path / "c.toml").write_text(
        f'[receiver]\nport = "ntrips://pilot@{place}/pygnssutils"\nca_file = "ca.pem"\n'
    )
    (tmp_path / "password").write_text("hunter2\n")
    node = start("run", "--config", "c.toml", "--password-file", "password", "--date", RTCM[1], *FILES)
    compare_with_replay(node, send, *RTCM)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("version", "url", "cause"),
    [
        ("1.0", "ntrip://pilot:hunter3@{}/pygnssutils", "refused the user name or password"),
        ("2.0", "ntrip://{}/pygnssutils", "needs a user name and password"),
        ("1.0", "ntrip://pilot:hunter2@{}/other", "no such mountpoint; it offers pygnssutils"),
        ("2.0", "ntrip://pilot:hunter2@{}/other", "no such mountpoint; it offers pygnssutils"),
        ("2.0", "ntrips://pilot:hunter2@{}/pygnssutils", "certificate is not trusted"),
    ],
)
def test_a_refusal_ends_the_start_with_one_line(version, url, cause, caster, certificate, mosquitto, invoke):
    place, _ = caster(version, certificate if url.startswith("ntrips") else None)
    status, said = invoke("run", url.format(place), "--mqtt", mosquitto().url)
    assert (status, said.count(cause)) == (2, 1)
    assert cause in said.splitlines()[-1]
    assert "hunter" not in said


def test_a_stalled_caster_gives_no_data_and_is_asked_again(listener, flight, start, keep, tmp_path):
    server, url = listener
    node = start("run", url.replace("socket", "ntrip") + "/MOUNT", *FILES)
    head = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
    first = keep(server.accept()[0])
    first.sendall(head + b"FFFFF\r\n" + flight[0])  # it stalls in the middle of a chunk
    node.expect(r"(?s)apv1 available.*no data")
    first.shutdown(socket.SHUT_WR)
    keep(server.accept()[0]).sendall(head + b"FFFFF\r\n" + b"".join(flight[40:43]))
    node.expect(r"(?s)receiving again.*apv1 available")


def test_a_caster_that_waits_for_a_position_is_named(listener, start, keep):
    server, url = listener
    node = start("run", url.replace("socket", "ntrip") + "/VRS", *FILES)
    keep(server.accept()[0]).sendall(b"HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\n\r\n")
    assert node.expect(r"no bytes have been received.*may wait for a GGA")
