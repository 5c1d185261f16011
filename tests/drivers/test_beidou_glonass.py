"""What is peculiar to BeiDou and GLONASS: their time scales, channels, weak parity and lack of an issue."""

import datetime
import math

import pytest
from msgspec.structs import replace
from pyrtcm import RTCMReader

from rtraim.gnss.epoch import Epoch
from rtraim.gnss.glonass_fields import ACCURACIES_M
from rtraim.gnss.navigation import AnyEphemeris, GlonassEphemeris, Health
from rtraim.gnss.time import DAY_S, WEEK_S, to_calendar
from rtraim_drivers import Decoder
from rtraim_drivers.broadcast import beidou, glonass
from tests.drivers.pages import (
    CHANNEL,
    RECEIVERS,
    START_S,
    WITH_EPHEMERIS,
    Septentrio,
    Ublox,
    ephemeris_of,
    pages_of,
)
from tests.drivers.support import (
    WEEK,
    cells,
    damage,
    decode,
    log_frames,
    msm,
    only,
    reframe,
    rtcm_number,
    set_bits,
    sfrbx,
)

SUNDAY = to_calendar(WEEK * WEEK_S).date()
MSM7_DAY = datetime.date(2022, 12, 13)


def ephemerides(*parts):
    return only(AnyEphemeris, decode(Ublox.epoch(0), *parts))


@pytest.mark.parametrize("message", WITH_EPHEMERIS)
def test_both_receivers_give_the_ephemeris_that_was_sent(message):
    sent = ephemeris_of(message, af0_s=-(2**-12))
    one, other = (
        only(AnyEphemeris, decode(r.epoch(0), r.pages(pages_of(message, af0_s=sent.af0_s))))
        for r in RECEIVERS
    )
    assert one == other
    assert [(e.satellite, e.message, e.toe_s, e.af0_s) for e in one] == [
        (sent.satellite, message, sent.toe_s, sent.af0_s)
    ]
    assert getattr(one[0], "channel", CHANNEL) == CHANNEL


@pytest.mark.parametrize("message", ["D1", "CNV1", "CNV2", "FDMA"])
def test_any_wrong_bit_fails_the_parity_or_crc(message):
    first, *rest = pages_of(message)
    unprotected = 15 if message == "D1" else 0  # the preamble, and four spare bits
    decoder = Decoder()
    decoder.feed(Ublox.epoch(0))
    for bit in range(first.size - unprotected):
        decoder.feed(Ublox.pages([replace(first, bits=first.bits ^ 1 << bit)]))
    assert decoder.counters["damaged"] == first.size - unprotected
    assert only(AnyEphemeris, decoder.feed(Ublox.pages([first, *rest])))


@pytest.mark.parametrize("message", ["D1", "CNV2", "FDMA"])
def test_pages_with_no_issue_of_data_must_come_from_one_frame(message):
    early, late = pages_of(message), pages_of(message, after_s=30)
    assert ephemerides(Ublox.pages(early[:1]), Ublox.epoch(30), Ublox.pages(late[1:])) == []
    assert ephemerides(Ublox.pages(early[1:] + late[:1])) == []


@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize("message", ["D1", "FDMA"])
def test_the_pages_of_a_weak_signal_must_come_twice(receiver, message):
    decoder, counts = Decoder(), []
    for after_s, af0_s in (0, 2**-12), (30, 2**-13), (60, 2**-13):
        epoch = receiver.epoch(after_s, [ephemeris_of(message).satellite], cn0=26)
        pages = receiver.pages(pages_of(message, after_s=after_s, af0_s=af0_s))
        counts.append(len(only(AnyEphemeris, decoder.feed(epoch + 2 * pages))))
    assert counts == [0, 0, 1]


def test_a_beidou_clock_of_another_time_than_its_orbit_is_not_used(data):
    assert ephemerides(Ublox.pages(pages_of("D1", toc_s=START_S + 14 + 56))) == []
    frame = next(frame for frame in log_frames(data, "rtcm-msm7-2022") if rtcm_number(frame) == 1042)
    spoilt = reframe(frame, lambda content: set_bits(content, 54, 17, 7))
    assert "different reference times" in damage(decode(spoilt, msm(1074, 176_980_000), date=MSM7_DAY))[0]


def test_d2_is_told_by_its_signal_or_by_its_frame_times():
    page = pages_of("D1")[0]
    data = beidou.strip_parity(page.bits)
    every_3_s = [replace(page, bits=beidou.add_parity(data + (3 * k << 186))) for k in (1, 2, 3)]
    for stream in sfrbx(3, 5, 1, [0] * 10), Ublox.pages(every_3_s), Septentrio.pages(every_3_s):
        assert [record.message for record in only(Health, decode(Ublox.epoch(0), stream))] == ["D2"]
    assert only(Health, decode(Ublox.epoch(0), Ublox.pages(every_3_s[:1]))) == []


def test_glonass_health_counts_from_any_string_that_has_it():
    seventh = replace(pages_of("FDMA")[0], bits=glonass.add_check_bits(7 << 72 | 1))
    assert [record.health for record in only(Health, decode(Ublox.epoch(0), Ublox.pages([seventh])))] == [1]


def test_the_strings_of_the_satellite_opposite_are_refused():
    records = decode(
        Ublox.epoch(0), Ublox.pages([replace(page, satellite="R01") for page in pages_of("FDMA")])
    )
    assert only(AnyEphemeris, records) == []
    assert "names satellite 5" in damage(records)[0]


@pytest.mark.parametrize("toe_after_s", [-900, 900])
def test_glonass_time_crosses_moscows_midnight(toe_after_s):
    midnight_s = 19 * 3600 + 18  # after the start
    toe_s = START_S + midnight_s + toe_after_s
    (heard,) = ephemerides(
        Ublox.epoch(midnight_s - toe_after_s // 90), Ublox.pages(pages_of("FDMA", toe_s=toe_s))
    )
    assert heard.toe_s == toe_s


@pytest.mark.parametrize("day", [0, 7], ids=["Sunday", "unknown"])
def test_msm_of_three_time_scales_make_one_epoch(day):
    moscow = day << 27 | 3 * 3_600_000 - 18_000 + 5000
    stream = msm(1087, moscow, True, extended=4), msm(1127, 604_791_000, True), msm(1077, 5000)
    (epoch,) = only(Epoch, decode(*stream, date=SUNDAY))
    assert (epoch.time_s, epoch.satellites) == (WEEK * WEEK_S + 5, ("C05", "G05", "R05"))


@pytest.mark.parametrize(
    ("frame", "frequency_hz"),
    [(msm(1127, 0), 1_561.098e6), (msm(1087, 10_800_000, extended=4), 1_602e6 - 3 * 562_500),
     (msm(1087, 10_800_000, extended=15), math.nan), (msm(1086, 10_800_000), math.nan)],
)  # fmt: skip
def test_a_carrier_is_in_cycles_of_its_own_frequency_or_absent(frame, frequency_hz):
    theirs = RTCMReader.parse(frame)
    ((range_m, cycles, *_),) = cells(decode(frame, date=SUNDAY)).values()
    rough_ms = theirs.DF397_01 + theirs.DF398_01
    assert range_m == pytest.approx((rough_ms + theirs.DF405_01) * 299_792.458, abs=1e-6, rel=0)
    assert cycles == pytest.approx(
        (rough_ms + theirs.DF406_01) * frequency_hz / 1000, abs=1e-5, rel=0, nan_ok=True
    )


def test_message_1020_matches_pyrtcm_and_keeps_its_own_day(data):
    frame = next(frame for frame in log_frames(data, "rtcm-msm7-2022") if rtcm_number(frame) == 1020)
    theirs = RTCMReader.parse(frame)

    def read(start=0, width=0, value=0):
        edited = reframe(frame, lambda content: set_bits(content, start, width, value))
        return only(GlonassEphemeris, decode(edited, msm(1074, 176_980_000), date=MSM7_DAY))[0]

    ours = read()
    assert (ours.l2_delay_s, ours.accuracy_m) == (theirs.DF125 * 2**-30, ACCURACIES_M[theirs.DF128])
    assert read(268, 11, theirs.DF129 - 2) == replace(ours, toe_s=ours.toe_s - 2 * DAY_S)
    assert read(268, 11, 0) == ours
    assert [ours.health, read(23, 2, 0b01).health, read(39, 1, 1).health, read(230, 1, 1).health] == [
        0,
        1,
        1,
        1,
    ]
