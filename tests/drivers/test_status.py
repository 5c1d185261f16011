"""The receiver's own fix, and its word on interference and authentication."""

import struct

import pytest
from pysbf2 import SBFReader
from pyubx2 import UBXReader

from rtraim.gnss.records import Notice, ReceiverFix, ReceiverInterference
from tests.drivers.support import damage, decode, log_frames, msm, nmea, only, rawx, sbf, sbf_number, ubx
from tests.drivers.test_rtcm import SUNDAY
from tests.drivers.test_sbf import first, meas_epoch

SEC_SIG, MON_RF, NAV_STATUS, NAV_PVT = b"\x27\x09", b"\x0a\x38", b"\x01\x03", b"\x01\x07"


def words(*frames):
    return [
        (w.jamming, w.spoofing, w.failed_authentication) for w in only(ReceiverInterference, decode(*frames))
    ]


def indicated(state):
    return [None, False, True, True][state]


def osnma(*results, time_check=3, root_key=1, key_status=1, timing=1):
    entries = b"".join(struct.pack("<HBx", authentic << 15 | 77, number) for number, authentic in results)
    head = 3, 1 | time_check << 1, root_key | 3 << 6, key_status, len(results) | timing << 12
    return ubx(b"\x27\x0a", struct.pack("<B3xB11xIII", *head) + entries)


def test_a_real_receivers_flags_match_pyubx2(data):
    frames = [frame for frame in log_frames(data, "ubx-coldstart") if frame[2:4] in (SEC_SIG, NAV_STATUS)][
        :60
    ]
    expected = [
        (indicated(one.jammingState), indicated(one.spoofingState), None)
        if one.identity == "SEC-SIG"
        else (None, indicated(one.spoofDetState), None)
        for one in map(UBXReader.parse, frames)
    ]
    assert words(*frames) == [word for word in expected if word != (None, None, None)]
    assert {(False, False, None), (True, True, None), (None, True, None)} <= set(expected)


@pytest.mark.parametrize(("jamming", "spoofing"), [(1, 3), (2, 1), (3, 0), (0, 2)])
def test_both_versions_of_sec_sig(jamming, spoofing):
    one = ubx(SEC_SIG, struct.pack("<III", 1, 1 | jamming << 1, 1 | spoofing << 1))
    two = ubx(SEC_SIG, bytes((2, 0b1001 | jamming << 1 | spoofing << 4, 0, 0)))
    for frame in one, two:
        theirs = UBXReader.parse(frame)
        assert (theirs.jammingState, theirs.spoofingState) == (jamming, spoofing)
        assert words(frame) == [(indicated(jamming), indicated(spoofing), None)]


def test_a_detector_that_is_off_says_nothing():
    assert words(ubx(SEC_SIG, bytes((2, 0b0010_0110, 0, 0))), ubx(SEC_SIG, b""), osnma()) == []


@pytest.mark.parametrize(("states", "expected"), [((1, 3), [True]), ((1, 0), [False]), ((0, 0), [])])
def test_mon_rf_takes_the_worst_band(states, expected):
    frame = ubx(MON_RF, bytes((0, 2, 0, 0)) + b"".join(struct.pack("<xB22x", state) for state in states))
    assert UBXReader.parse(frame).jammingState_02 == states[1]
    assert [word[0] for word in words(frame)] == expected


def test_a_failed_authentication_stands_until_it_passes_or_is_old():
    stream = [
        rawx(0),
        osnma((3, 0), (5, 0), (7, 1), (5, 1)),
        osnma(),
        osnma((3, 1)),
        rawx(601),
        osnma(),
        osnma(),
    ]
    assert [word[2] for word in words(*stream)] == [("E03", "E05"), ("E03", "E05"), ("E05",), ()]


@pytest.mark.parametrize(
    ("field", "suspect"), [("time_check", {4}), ("root_key", {4}), ("key_status", {2, 4}), ("timing", {2})]
)
def test_a_failed_check_of_the_time_or_of_a_key_is_a_sign_of_spoofing(field, suspect):
    for value in range(4 if field == "timing" else 8):
        assert words(osnma(**{field: value})) == [(None, True, None)] * (value in suspect)


@pytest.mark.parametrize("message", [SEC_SIG, MON_RF, NAV_STATUS, NAV_PVT, b"\x27\x0a"])
def test_a_short_status_message_is_damage(message):
    assert "too short" in damage(decode(ubx(message, b"\x03")))[0]


@pytest.mark.parametrize(
    ("flags", "mode", "expected"), [(0, 2, (False, False)), (1, 8, (True, True)), (2, 1, (False, True))]
)
def test_rf_status(flags, mode, expected):
    block = sbf(4092, bytes((2, 8, flags, 0, 0, 0)) + struct.pack("<IHBxIHBx", 1, 1, 1, 1, 1, mode | 1 << 6))
    assert SBFReader.parse(block).Mode_02 == mode
    assert words(block) == [(*expected, None)]


@pytest.mark.parametrize(("status", "expected"), [(6, [("E03", "G02")]), (1, []), (5, [])])
def test_active_but_not_authentic_is_forged(status, expected):
    block = sbf(4245, struct.pack("<HfQQQQ", status | 100 << 3, 0, 0b10101, 0b11001, 0b10, 0))
    assert SBFReader.parse(block).GalAuthenticMask == 0b11001
    assert [word[2] for word in words(block)] == expected


@pytest.mark.parametrize("status", [3, 4])
def test_an_inconsistent_time_or_a_bad_root_key_is_a_sign_of_spoofing(status):
    assert words(sbf(4245, struct.pack("<HfQQQQ", status, 0, 0, 0, 0, 0))) == [(None, True, None)]


def test_nav_pvt_matches_pyubx2(data):
    frame = next(frame for frame in log_frames(data, "ubx-walk-2025") if frame[2:4] == NAV_PVT)
    (fix,), theirs = decode(frame), UBXReader.parse(frame)
    assert (fix.lat_deg, fix.lon_deg, fix.height_m) == pytest.approx(
        (theirs.lat, theirs.lon, theirs.height / 1000)
    )
    assert fix.geoid_separation_m == (theirs.height - theirs.hMSL) / 1000


def test_both_septentrio_fixes_agree_with_pysbf2(data):
    block = next(block for block in log_frames(data, "sbf-12s") if sbf_number(block) == 4007)
    (fix,), theirs = decode(block), SBFReader.parse(block)
    assert (fix.height_m, fix.geoid_separation_m) == pytest.approx((theirs.Height, theirs.Undulation))
    (pole,) = decode(sbf(4006, struct.pack("<BBdddf", 1, 0, 0, 1e-3, 6_356_762.314, 14.5)))
    assert (pole.lat_deg, pole.height_m, pole.geoid_separation_m) == pytest.approx((90, 10, 14.5), abs=1e-3)
    assert decode(sbf(4007, struct.pack("<BBdddf", 0, 1, -2e10, -2e10, -2e10, -2e10))) == []


@pytest.mark.parametrize(("text", "separation_m"), [("-21.4", -21.4), ("", None), ("0.0", None)])
def test_the_geoid_of_gga(text, separation_m):
    gga = nmea(f"GNGGA,000001.00,3345.0000,S,07030.0000,W,1,12,0.8,500.0,M,{text},M,,")
    assert [fix.geoid_separation_m for fix in only(ReceiverFix, decode(rawx(19), gga))] == [separation_m]


@pytest.mark.parametrize(
    ("frame", "warnings"),
    [(msm(1074, 0), 0), (msm(1074, 0, smoothing=0b0011), 1), (msm(1127, 0, smoothing=0b1000), 1),
     (meas_epoch(first()), 0), (meas_epoch(first(), flags=0b10), 1), (meas_epoch(first(info=1)), 1)],
)  # fmt: skip
def test_declared_smoothing_is_warned_of_once(frame, warnings):
    notices = only(Notice, decode(frame, frame, date=SUNDAY))
    assert (
        sum(notice.kind == "warning" and "smooths the code" in notice.text for notice in notices) == warnings
    )
