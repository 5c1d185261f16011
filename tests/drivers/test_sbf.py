"""SBF blocks that the real logs lack."""

import math
import struct

import pytest
from msgspec.structs import replace
from pysbf2 import SBFReader

from rtraim.gnss.epoch import HALF_CYCLE_UNRESOLVED, LOCK_LOST, Epoch
from rtraim.gnss.navigation import Ephemeris, GlonassEphemeris, Health, InterSignalCorrections
from rtraim_drivers import Decoder
from rtraim_drivers.broadcast import compose
from rtraim_drivers.sbf.blocks import satellite_of
from tests.drivers.pages import Septentrio
from tests.drivers.support import cells, damage, decode, log_frames, only, reframe, sbf, sbf_number

RANGE_MM = 23_000_000_123
GAL_SOURCE, GAL_HEALTH, GAL_SISA_E5A, GPS_IODE3 = 1, 116, 119, 11  # offsets after the time stamp


def first(kind=0, svid=5, others=0, lock=100, info=0, doppler=10_000_000, carrier_high=0):
    high, low = divmod(RANGE_MM, 2**32)
    return struct.pack(
        "<BBBBIiHbBHBB", 1, kind, svid, high, low, doppler, 0, carrier_high, 140, lock, info, others
    )


def other(kind, highs=0, code=0, carrier_high=0):
    return struct.pack("<BBBBbBHHH", kind, 254, 120, highs, carrier_high, 0, code, 0, 0)


def meas_epoch(*parts, count=1, flags=0, padding=0, **stamp):
    body = b"".join(part + bytes(padding) for part in parts)
    return sbf(4027 | 1 << 13, bytes((count, 20 + padding, 12 + padding, flags, 0, 0)) + body, **stamp)


def by_signal(block):
    return {key[2]: values for key, values in cells(decode(block)).items()}


def navigation_block(data, number):
    return next(f for f in log_frames(data, "sbf-12s") if sbf_number(f) == number)


@pytest.mark.parametrize("padding", [0, 4])
def test_offsets_are_signed_and_scaled_by_frequency(padding):
    signals = by_signal(meas_epoch(first(others=2), other(4, 0b11111_111, 65_000), other(2), padding=padding))
    range_m, cycles, doppler_hz, cn0, _ = signals["5Q"]
    assert range_m == pytest.approx(RANGE_MM / 1000 - 0.536, abs=1e-6, rel=0)
    assert cycles == pytest.approx(range_m * 1_176.45e6 / 299_792_458, abs=1e-4, rel=0)
    assert doppler_hz == pytest.approx(1000 * 115 / 154 - 6.5536)
    assert (signals["1C"][3], cn0, signals["2W"][3]) == (45, 40, 30)


def test_an_unused_signal_may_lead_the_used_ones():
    signals = by_signal(meas_epoch(first(kind=22, svid=75, others=1), other(17)))
    assert list(signals) == ["1C"]
    assert signals["1C"][2] == pytest.approx(1000 * 154 / 116.5)


def test_do_not_use_values_mean_absent():
    block = meas_epoch(first(others=2, doppler=-(2**31), carrier_high=-128), other(3, highs=0b100), other(4))
    absent = {
        signal: [math.isnan(value) for value in values[:3]] for signal, values in by_signal(block).items()
    }
    assert absent == {"1C": [False, True, True], "5Q": [False, False, True]}


def test_a_second_antenna_is_left_out():
    assert by_signal(meas_epoch(first(kind=1 << 5, others=1), other(3 | 1 << 5))) == {}


def test_lock_flags():
    states = [(100, 0), (101, 0), (0, 0), (1, 4), (65_534, 4), (65_534, 4), (65_535, 4)]
    blocks = [
        meas_epoch(first(lock=lock, info=info), tow_ms=1000 * k) for k, (lock, info) in enumerate(states)
    ]
    half, both = HALF_CYCLE_UNRESOLVED, HALF_CYCLE_UNRESOLVED | LOCK_LOST
    assert [e.lock_flags.item() for e in only(Epoch, decode(*blocks))][1:] == [
        0,
        LOCK_LOST,
        both,
        half,
        half,
        both,
    ]


@pytest.mark.parametrize(
    ("block", "reason"),
    [
        (meas_epoch(first(), flags=0x80), "scrambled"),
        (meas_epoch(first(), count=2), "too short"),
        (meas_epoch(first(), week=65_535), "has not found the time"),
    ],
    ids=["scrambled", "short", "no time"],
)
def test_unusable_measurements_are_explained(block, reason):
    decoder = Decoder()
    assert only(Epoch, decoder.feed(block)) == []
    assert reason in decoder.diagnosis()


def test_mixed_issues_of_data_are_refused(data):
    def edit(content):
        content[GPS_IODE3] ^= 1

    records = decode(meas_epoch(first()), reframe(navigation_block(data, 5891), edit))
    assert only(Ephemeris, records) == []
    assert [bool(word.health) for word in only(Health, records)] == [True]
    assert "issues of data" in damage(records)[0]


def galileo(data, source, status):
    def edit(content):
        content[GAL_SOURCE], content[GAL_SISA_E5A] = source, 50
        struct.pack_into("<H", content, GAL_HEALTH, status)

    return decode(reframe(navigation_block(data, 4002), edit))


def test_fnav_takes_the_accuracy_and_health_of_e5a(data):
    (ephemeris,) = galileo(data, 16, 0b0111_0000_0000)
    assert (ephemeris.message, ephemeris.accuracy_m, ephemeris.bgd_e5b_s) == ("FNAV", 0.5, 0)
    assert ephemeris.health == 0b011_000


def test_unknown_health_is_not_good_health(data):
    assert galileo(data, 2, 0b0000_0001) == []
    assert [(type(record), record.health) for record in galileo(data, 2, 0b0000_1101)] == [(Health, 0b110)]


# Our names for pysbf2's. Those in radians are in semicircles there.
ORBIT_NAMES = {
    "m0_rad": "M_0", "omega_rad": "omega", "omega0_rad": "OMEGA_0", "i0_rad": "i_0", "eccentricity": "e",
    "omega_dot_radps": "OMEGADOT", "idot_radps": "IDOT", "crs_m": "C_rs", "crc_m": "C_rc",
    "cus_rad": "C_us", "cuc_rad": "C_uc", "cis_rad": "C_is", "cic_rad": "C_ic", "issue": "IODE",
}  # fmt: skip


def assert_matches_pysbf2(block, names):
    (ours,), theirs = decode(block), SBFReader.parse(block)
    for name, their_name in (ORBIT_NAMES | names).items():
        scale = math.pi if "_rad" in name and not name.startswith("c") else 1
        assert getattr(ours, name) == pytest.approx(scale * getattr(theirs, their_name), rel=1e-6, abs=0), (
            name
        )
    assert ours.toe_s % 604_800 == ours.toc_s % 604_800 == theirs.t_oe + 14
    return ours


def bds_cnav(number, orbit_index=0, clock_index=0):
    body = struct.pack("<BBI2d2f4dfd7f", 25, 3, 3600, 27_906_000.0, *(0.001 * k for k in range(1, 17)))
    body += struct.pack("<Iffd4xBxBx", 3600, 1e-18, 1e-11, 1e-4, clock_index, orbit_index)
    return sbf(number, body + struct.pack("<BBHfff", 0b10, 9, 265, 1e-9, 2e-9, 3e-9))


def test_bds_nav_matches_pysbf2(data):
    names = {"sqrt_a": "SQRT_A", "delta_n_radps": "DEL_N", "af0_s": "a_f0", "af1": "a_f1", "tgd_s": "T_GD1"}
    blocks = [block for block in log_frames(data, "sbf-12s") if sbf_number(block) == 4081]
    read = [assert_matches_pysbf2(block, names | {"health": "SatH1"}) for block in blocks]
    assert len(read) == 20
    assert [ephemeris.satellite for ephemeris in read if ephemeris.message == "D2"] == ["C05"]


@pytest.mark.parametrize(
    ("number", "isc"), [(4251, {"isc_b1c_s": "ISC_B1Cd"}), (4252, {"isc_b2a_s": "ISC_B2ad"})]
)
def test_bds_cnav_matches_pysbf2(number, isc):
    names = {"a_dot_mps": "A_DOT", "delta_n_radps": "DELTA_n0", "delta_n_dot_radps2": "DELTA_n0_DOT"}
    names |= {"af0_s": "a_0", "af1": "a_1", "tgd_b1c_s": "T_GDB1Cp", "tgd_b2a_s": "T_GDB2ap"}
    ours = assert_matches_pysbf2(bds_cnav(number), names | isc)
    assert SBFReader.parse(bds_cnav(number)).PRNidx == 25
    assert (ours.satellite, ours.sqrt_a**2, bool(ours.health)) == ("C25", pytest.approx(27_906_000), True)


@pytest.mark.parametrize("number", [4251, 4252])
@pytest.mark.parametrize(
    ("orbit_index", "clock_index", "accuracy_m"),
    [(0, 27, 2.4), (0, 251, 2.4), (6, 2, 24.0), (0, 3, 6.85), (15, 27, None), (0, 16, None)],
)
def test_bds_cnav_has_its_accuracy(number, orbit_index, clock_index, accuracy_m):
    block = bds_cnav(number, orbit_index, clock_index)
    (ours,), theirs = decode(block), SBFReader.parse(block)
    assert (theirs.SISAI_oe, theirs.SISAI_ocb, ours.accuracy_m) == (orbit_index, clock_index, accuracy_m)


def test_gps_cnav_matches_pysbf2():
    block = sbf(4042, struct.pack("<BBHB137x4f", 5, 1, 0, 0b001, 2**-30, 2**-29, -2e10, 2**-28))
    (health, corrections), theirs = decode(block), SBFReader.parse(block)
    assert (health.health & 7, "alert" in health.reason) == (theirs.Health, theirs.Alert)
    assert corrections == InterSignalCorrections(
        "G05", theirs.ISC_L1CA, theirs.ISC_L2C, None, theirs.ISC_L5Q5
    )


def test_raw_glonass_strings_give_what_the_receiver_decoded(data):
    """The log starts at string 2, so string 1 is made from what the receiver decoded."""
    blocks = log_frames(data, "sbf-12s")
    decoded = only(GlonassEphemeris, decode(*(block for block in blocks if sbf_number(block) == 4004)))
    firsts = Septentrio.pages([compose.pages(ephemeris, 18)[0] for ephemeris in decoded])
    epoch = next(block for block in blocks if sbf_number(block) == 4027)
    raw = only(
        GlonassEphemeris, decode(epoch, firsts, *(block for block in blocks if sbf_number(block) == 4026))
    )
    assert len(raw) >= 5
    assert {replace(e, transmit_s=0) for e in raw} <= {replace(e, transmit_s=0) for e in decoded}


@pytest.mark.parametrize("number", [4017, 4023, 4026, 4047])
def test_real_raw_pages_pass_our_checks_and_spoilt_ones_do_not(data, number):
    def edit(content):
        content[10] ^= 1

    blocks = [block for block in log_frames(data, "sbf-12s") if sbf_number(block) == number and block[15]]
    blocks = [block for block in blocks if satellite_of(block[14])]
    assert len(blocks) >= 24
    assert damage(decode(*blocks)) == []
    assert len(damage(decode(*(reframe(block, edit) for block in blocks)))) == len(blocks)
