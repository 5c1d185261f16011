"""Real receivers' logs, through the drivers. benchmarks/osnma.py has the whole of each."""

import gzip
import struct
from datetime import date
from functools import cache

import pytest
from pyrtcm import calc_crc24q
from pyubx2 import calc_checksum

from rtraim import Epoch, load_config
from rtraim.gnss.records import GalileoPage
from rtraim.messages import best_service, solution_time_s
from rtraim.osnma.anchors import GALILEO_ANCHORS
from rtraim_drivers.ubx.encode import Encoder
from rtraim_replay import read_recording
from tests.drivers.support import decode, frames_of, only
from tests.interference.trials import SPOOFED, cut, jammertest, jammertest_s, run, served_in, thinned
from tests.osnma.support import (
    CHECKS_OFF,
    COLDSTART,
    REAL_LOGS,
    anchors_of,
    real_pages,
    report_of,
    solve,
    verify,
)

REQUIRED = {"operation": "npa", "integrity": {"method": "mhss"}, "osnma": {"mode": "require"}}
RAWX, SFRBX = b"\x02\x15", b"\x02\x13"
FIRST_BYTES = 1_000_000  # of a log with no change of chain
FIRST_FRAMES = 2400  # of the cold start, until well after its first authenticated fix


@cache
def coldstart_frames(data):
    frames = frames_of(gzip.decompress((data / COLDSTART).read_bytes()))
    return [frame for frame in frames if frame[2:4] in (RAWX, SFRBX)]


@pytest.mark.parametrize("name", REAL_LOGS)
def test_true_pages_authenticate_and_never_fail(data, name):
    pages = real_pages(data / "osnma-real" / name, None if "eoc" in name else FIRST_BYTES)
    verifier, verdicts = verify(pages, anchors_of(data, REAL_LOGS[name]))
    assert verifier.counts.keys() == {"keys", "macseqs", "tags"}
    assert len({verdict.satellite for verdict in verdicts}) >= 6
    assert len(verifier.keys.chains) == (2 if "eoc" in name else 1)


@pytest.mark.parametrize(
    ("log", "status"),
    [
        ("ublox-2021-331/20211127-075446-ubx-nmea-data.ubx.gz", "no_key"),  # from before the final format
        ("sbf-12s/log_0000.sbf", "no_key"),
        ("rtcm-msm7-2022/20221213-010900.rtcm", "no_pages"),
    ],
)
def test_a_log_that_cannot_be_authenticated_raises_nothing(data, log, status):
    _, solutions = solve(
        read_recording(data / log, date(2022, 12, 13)), load_config(integrity={"method": "mhss"})
    )
    assert solutions[-1].authentication.status == status
    assert not any(one.check == "authentication" for s in solutions for one in s.interference.evidence)


def test_a_cold_start_has_an_authenticated_fix_as_soon_as_osnmalib(data):
    _, solutions = solve(decode(*coldstart_frames(data)[:FIRST_FRAMES]), load_config(**REQUIRED))
    served = [best_service(solution) is not None for solution in solutions]
    first = solutions[served.index(True)]
    assert solution_time_s(first) - solution_time_s(solutions[0]) == pytest.approx(174, abs=1)
    assert all(served[served.index(True) :]) and not any(one.authentication.failed for one in solutions)
    osnma = solutions[-1].authentication
    assert (osnma.service, osnma.key_status, osnma.time, osnma.keys) == (
        "test",
        "nominal",
        "unchecked",
        "built_in",
    )
    assert (
        osnma.authenticated == sum(report.authenticated is True for report in solutions[-1].satellites) >= 8
    )


def with_forged_clock(frame, number):
    """Word 4's af0 is 2 m larger, under a good CRC and checksum."""
    if frame[2:4] != SFRBX or frame[6:8] != bytes([2, number]):
        return frame
    page = int.from_bytes(struct.pack(">8I", *struct.unpack_from("<8I", frame, 14)))
    if page >> 248 != 4:
        return frame
    page += round(2 / 299_792_458 * 2**34) << 256 - 2 - 99
    crc = calc_crc24q((page >> 142 << 82 | page >> 46 & (1 << 82) - 1).to_bytes(25))
    page = page & ~(0xFFFFFF << 22) | crc << 22
    body = frame[2:14] + struct.pack("<8I", *struct.unpack(">8I", page.to_bytes(32))) + frame[46:-2]
    return frame[:2] + body + calc_checksum(body)


@pytest.mark.parametrize("mode", ["monitor", "require"])
def test_a_clock_that_is_forged_by_two_metres_takes_its_satellite_out(data, mode):
    records = decode(*(with_forged_clock(frame, 25) for frame in coldstart_frames(data)[:FIRST_FRAMES]))
    _, solutions = solve(thinned(records, 5), load_config(**REQUIRED | {"osnma": {"mode": mode}}))
    last, report = solutions[-1], report_of(solutions[-1], "E25")
    assert (report.authenticated, report.use, report.reason) == (False, "unused", "failed authentication")
    assert (last.state, last.authentication.failed, last.interference.spoofing) == (
        "available",
        ("E25",),
        "indicated",
    )
    assert not any(report_of(one, "E25").authenticated for one in solutions)


@cache
def pages_at_one_a_second(data):
    pages = only(GalileoPage, decode(*coldstart_frames(data)))
    return {(page.satellite, page.word, page.start_s) for page in pages}


@pytest.mark.parametrize(("every", "first"), [(2, 0), (2, 1), (5, 0), (30, 0), (30, 1)])
def test_pages_are_dated_between_slow_epochs_as_at_one_a_second(data, every, first):
    frames = coldstart_frames(data)
    true = pages_at_one_a_second(data)
    slow = [f for f in frames if f[2:4] != RAWX or round(struct.unpack_from("<d", f, 6)[0]) % every == first]
    pages = only(GalileoPage, decode(*slow))
    assert sum((page.satellite, page.word, page.start_s) in true for page in pages) > 0.9 * len(pages) > 2400
    verifier, _ = verify(pages, GALILEO_ANCHORS)
    assert verifier.counts["tags"] > 300 and not verifier.counts["failed_tags"]


def test_one_satellite_s_word_out_of_place_moves_no_page_at_one_epoch_a_second():
    """Word 2 begins a subframe, and so sets the count right between slow epochs."""
    pages = [
        GalileoPage("E01", 1_433_401_203.0, 2 << 122, 1),
        GalileoPage("E02", 1_433_401_203.0, 16 << 122, 1),
    ]
    before = [Epoch.from_measurements(1_433_401_204.0 + second, []) for second in (0, 1)]
    assert only(GalileoPage, decode(*map(Encoder().encode, before + pages))) == pages


def test_a_frame_that_comes_twice_moves_no_page(data):
    frames = coldstart_frames(data)[:800]
    twice = [copy for frame in frames for copy in [frame] * (2 if frame[2:4] == SFRBX else 1)]
    assert only(GalileoPage, decode(*twice)) == only(GalileoPage, decode(*frames)) != []


@pytest.mark.xdist_group("jammertest")
def test_jammertest_under_require_with_no_other_check(data):
    """Every tenth epoch, with every page."""
    records = jammertest(data)
    config = load_config(**REQUIRED, interference=CHECKS_OFF)
    tenths = thinned(cut(records, "10:19:00", "11:04:00"), 10)
    outcome = run(tenths, config)
    assert served_in(tenths, outcome, ("10:33:30", SPOOFED[0][1]), ("10:41:30", SPOOFED[1][1])) == 0
    assert served_in(tenths, outcome, ("10:20:43", "10:21:57")) == 7 and outcome.served[-6:].all()
    failed = {
        name: solution_time_s(one) for one in outcome.solutions[::-1] for name in one.authentication.failed
    }
    assert failed.keys() == {"E13", "E24", "E31"} and min(failed.values()) > jammertest_s("10:46:00")

    start = cut(records, "10:52:00", "10:53:00")
    assert run(start, load_config(**REQUIRED | {"osnma": {}}, interference=CHECKS_OFF)).served.any()
    outcome = run(start, config)
    assert not outcome.served.any() and outcome.solutions[-1].cause == "authentication"


@pytest.mark.xdist_group("jammertest")
def test_authentication_ends_a_suspicion_of_jammertest_s_spoofer_that_no_other_evidence_does(data):
    """It is too loud only at first, and its position is within 50 m of the true one."""
    records = thinned(cut(jammertest(data), "10:52:00", "11:04:50"), 3)
    outcome = run(records, load_config(**REQUIRED | {"osnma": {}}))
    assert outcome.suspected[outcome.during(60, 720)].all() and not outcome.suspected[-1]
