"""RTCM 3: each kind of MSM, the closing of epochs, and the week."""

import datetime
import math

import pytest
from pyrtcm import RTCMReader

from rtraim.gnss.epoch import HALF_CYCLE_UNRESOLVED, LOCK_LOST, Epoch
from rtraim.gnss.navigation import Ephemeris, LeapSeconds
from rtraim.gnss.records import Notice
from rtraim.gnss.time import DAY_S, WEEK_S, to_calendar
from rtraim_drivers import Decoder
from rtraim_drivers.rtcm.driver import MAX_WAITING
from tests.drivers.support import (
    WEEK,
    cells,
    comparable,
    damage,
    decode,
    log_frames,
    msm,
    nmea,
    only,
    reframe,
    rtcm,
    rtcm_fields,
    rtcm_number,
    set_bits,
)

SUNDAY = to_calendar(WEEK * WEEK_S).date()
ROLLOVER = "rtcm-msm4-rollover"


def tows_s(records):
    return [epoch.time_s - WEEK * WEEK_S for epoch in only(Epoch, records)]


def times_s(records):
    return [epoch.time_s for epoch in only(Epoch, records)]


def without(data, *numbers):
    return [frame for frame in log_frames(data, ROLLOVER)[:500] if rtcm_number(frame) not in numbers]


def system_parameters(day):
    mjd = (day - datetime.date(1858, 11, 17)).days
    return rtcm_fields((12, 1013), (12, 1), (16, mjd), (17, 5), (5, 0), (8, 18))


@pytest.mark.parametrize("number", [1074, 1075, 1076, 1077, 1094, 1095, 1096, 1097])
def test_each_kind_of_msm_matches_pyrtcm(number):
    frame = msm(number, 1000)
    theirs = RTCMReader.parse(frame)
    ((key, (range_m, cycles, doppler_hz, cn0, _)),) = cells(decode(frame, date=SUNDAY)).items()
    fine = ("DF405", "DF406", "DF408") if number % 10 > 5 else ("DF400", "DF401", "DF403")
    range_ms, phase_ms, their_cn0 = (getattr(theirs, f"{field}_01") for field in fine)
    rough_ms = theirs.DF397_01 + theirs.DF398_01
    assert key[1:] == ("G05" if number < 1080 else "E05", "1C")
    assert range_m == pytest.approx((rough_ms + range_ms) * 299_792.458, abs=1e-6, rel=0)
    assert cycles == pytest.approx((rough_ms + phase_ms) * 1_575_420, abs=1e-6, rel=0)
    assert cn0 == their_cn0
    rate_mps = theirs.DF399_01 + theirs.DF404_01 if number % 2 else math.nan
    assert doppler_hz == pytest.approx(-rate_mps * 1_575.42e6 / 299_792_458, nan_ok=True)


def test_invalid_markers_mean_absent():
    assert cells(decode(msm(1074, 0, whole_ms=255), date=SUNDAY)) == {}
    for frame in msm(1074, 0, fine=-(2**14)), msm(1077, 0, fine=-(2**19)):
        ((range_m, cycles, *_),) = cells(decode(frame, date=SUNDAY)).values()
        assert math.isnan(range_m)
        assert cycles > 0


@pytest.mark.parametrize("last", [1084, 1094, 1107, 1114, 1124, 1137, 1081])
def test_an_epoch_closes_with_the_last_message_of_any_constellation(last):
    decoder = Decoder(SUNDAY)
    assert decoder.feed(msm(1074, 20_000, more=True)) == []
    assert tows_s(decoder.feed(msm(last, 6000 if last == 1124 else 20_000))) == [20]


def test_a_lost_closing_message_costs_no_other():
    stream = [msm(1094, 1000, True), msm(1074, 2000, True), msm(1094, 2000, True), msm(1084, 77)]
    epochs = only(Epoch, decode(*stream, date=SUNDAY))
    assert (tows_s(epochs), [epoch.satellites for epoch in epochs]) == ([1, 2], [("E05",), ("E05", "G05")])


@pytest.mark.parametrize(("resumed_s", "expected"), [(90, [30, 60, 90]), (120, [30, 120])])
def test_an_epoch_cut_short_by_an_outage_does_not_come_out_late(resumed_s, expected):
    stream = msm(1074, 30_000), msm(1074, 60_000, more=True), msm(1074, 1000 * resumed_s)
    assert tows_s(decode(*stream, date=SUNDAY)) == expected


@pytest.mark.parametrize("bad_ms", [0, 1000, 300_000_000, 2**30 - 1])
@pytest.mark.parametrize(("bad", "left"), [(1074, "E05"), (1094, "G05")])
def test_one_constellations_bad_time_does_not_move_the_others(bad, left, bad_ms):
    stream = [
        msm(number, bad_ms if (number, tow_ms) == (bad, 2000) else tow_ms, more=number == 1074)
        for tow_ms in (1000, 2000, 3000)
        for number in (1074, 1094)
    ]
    records = decode(*stream, date=SUNDAY)
    assert tows_s(records) == [1, 2, 3]
    assert only(Epoch, records)[1].satellites == (left,)
    assert len(damage(records)) == 1


def test_two_stations_never_share_an_epoch():
    records = decode(msm(1074, 1000, more=True), msm(1094, 1000, station=2), date=SUNDAY)
    assert [epoch.satellites for epoch in only(Epoch, records)] == [("G05",)]


@pytest.mark.parametrize(
    ("number", "locks", "lost"),
    [
        (1074, [7, 7, 8, 3, 6], [0, 0, 1, 0]),
        (1074, [15, 15, 0, 0], [0, 1, 1]),
        (1077, [704, 704, 200, 1023], [0, 1, 1]),
    ],
)
def test_lock_indicators(number, locks, lost):
    records = decode(*(msm(number, 1000 * k, lock=lock) for k, lock in enumerate(locks)), date=SUNDAY)
    assert [epoch.lock_flags.item() for epoch in only(Epoch, records)][1:] == lost


def test_half_cycle_changes():
    records = decode(*(msm(1074, 1000 * k, half=half) for k, half in enumerate((0, 1, 1, 0))), date=SUNDAY)
    expected = [LOCK_LOST | HALF_CYCLE_UNRESOLVED, HALF_CYCLE_UNRESOLVED, LOCK_LOST]
    assert [epoch.lock_flags.item() for epoch in only(Epoch, records)][1:] == expected


def test_short_and_empty_messages():
    records = decode(rtcm(b""), rtcm(msm(1074, 0)[3:-6]), msm(1074, 1000), date=SUNDAY)
    assert tows_s(records) == [1]
    assert ["too short" in text for text in damage(records)] == [True]


@pytest.mark.parametrize("day", range(7))
def test_the_date_gives_the_week_on_each_day(day):
    for tow_s in (day * DAY_S, (day + 1) * DAY_S - 1):
        assert tows_s(decode(msm(1074, 1000 * tow_s), date=SUNDAY + datetime.timedelta(day))) == [tow_s]


@pytest.mark.parametrize(
    "dated",
    [
        system_parameters(SUNDAY),
        nmea(f"GPZDA,000005.00,{SUNDAY:%d,%m,%Y},,"),
        nmea(f"GNRMC,000005,A,,,,,,,{SUNDAY:%d%m%y},,"),
    ],
    ids=["1013", "ZDA", "RMC"],
)
def test_epochs_wait_for_the_stream_to_give_the_date(dated):
    decoder = Decoder()
    assert decoder.feed(msm(1074, 21_000) + msm(1074, 22_000)) == []
    assert "--date" in decoder.diagnosis()
    assert tows_s(decoder.feed(dated + msm(1074, 23_000))) == [21, 22, 23]
    assert "--date" not in decoder.diagnosis()


def test_waiting_is_bounded_and_what_is_lost_is_counted():
    waiting = [msm(1074, 1000 * k) for k in range(MAX_WAITING + 9)]
    records = decode(*waiting, system_parameters(SUNDAY), msm(1074, 1000 * len(waiting)))
    assert len(only(Epoch, records)) == MAX_WAITING
    assert [(notice.count, "--date" in notice.text) for notice in only(Notice, records)] == [(10, True)]
    assert only(LeapSeconds, records) == [LeapSeconds(18)]


def test_a_ten_bit_week_is_never_guessed(data):
    decoder = Decoder()
    records = decoder.feed(b"".join(without(data, 1013, 1042, 1045, 1046))) + decoder.finish()
    assert only(Epoch | Ephemeris, records) == []
    assert "--date" in decoder.diagnosis()


@pytest.mark.parametrize("source", [1013, 1042, 1045, 1046])
def test_each_message_with_a_full_date_dates_every_epoch(data, source):
    stream = without(data, *{1013, 1042, 1045, 1046} - {source})
    assert times_s(decode(*stream)) == times_s(decode(*without(data)))


def test_a_date_years_off_still_settles_a_ten_bit_week(data):
    records = decode(*without(data, 1013, 1042, 1045, 1046), date=datetime.date(2025, 1, 1))
    assert times_s(records)[10:] == times_s(decode(*without(data)))[10:]


def test_the_right_date_changes_nothing(data):
    stream = log_frames(data, ROLLOVER)[:500]
    dated, undated = (
        only(Epoch | Ephemeris, decode(*stream, date=d)) for d in (datetime.date(2018, 7, 14), None)
    )
    assert comparable(dated) == comparable(undated)


def test_the_stream_overrules_the_date_and_says_so():
    stream = msm(1074, 1000), system_parameters(SUNDAY), msm(1074, 2000)
    records = decode(*stream, date=SUNDAY + datetime.timedelta(70))
    assert tows_s(records) == [10 * WEEK_S + 1, 2]
    assert f"gives the date as {SUNDAY}" in only(Notice, records)[0].text


def test_a_wrong_galileo_week_moves_no_epoch(data):
    stream = log_frames(data, ROLLOVER)[:500]
    spoilt = [
        reframe(frame, lambda content: set_bits(content, 18, 12, 900))
        if rtcm_number(frame) in (1045, 1046)
        else frame
        for frame in stream
    ]
    assert spoilt != stream
    assert times_s(decode(*spoilt)) == times_s(decode(*stream))


def test_an_ephemeris_stored_last_week_is_not_taken_for_todays(data):
    stream = log_frames(data, ROLLOVER)[:600]
    frame = next(frame for frame in stream if rtcm_number(frame) == 1019)
    stale = reframe(frame, lambda content: set_bits(content, 18, 10, RTCMReader.parse(frame).DF076 - 2))
    records = decode(*stream, stale, *log_frames(data, ROLLOVER)[600:610])
    ages_s = [times_s(records)[-1] - ephemeris.toe_s for ephemeris in only(Ephemeris, records)]
    assert [age_s > WEEK_S for age_s in ages_s].count(True) == 1
    assert times_s(records)[-1] - times_s(records)[0] < 200


@pytest.mark.parametrize("date", [None, datetime.date(2022, 12, 13), datetime.date(2023, 6, 1)])
def test_weeks_cut_to_ten_bits_move_no_epoch_and_no_ephemeris(data, date):
    stream = log_frames(data, "rtcm-msm7-2022")[:300]
    cut = [
        reframe(frame, lambda content: set_bits(content, 18, 2, 0))
        if rtcm_number(frame) in (1045, 1046)
        else frame
        for frame in stream
    ]
    assert cut != stream
    one, other = (only(Epoch | Ephemeris, decode(*frames, date=date)) for frames in (cut, stream))
    assert comparable(one) == comparable(other)
    assert to_calendar(times_s(one)[-1]).date() == datetime.date(2022, 12, 13)


@pytest.mark.parametrize("rollovers", [-1, 1])
def test_a_date_whole_rollovers_from_the_users_is_the_users(rollovers):
    lost_count = system_parameters(SUNDAY + datetime.timedelta(weeks=1024 * rollovers))
    assert tows_s(decode(lost_count, msm(1074, 21_000), date=SUNDAY)) == [21]
