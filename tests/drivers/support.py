"""The real logs, and small frames built here without the drivers' own encoders or checksums."""

import functools
import gzip
import math
import operator
import struct
from binascii import crc_hqx

import numpy as np
import pytest
from pyrtcm import calc_crc24q
from pyubx2 import calc_checksum

from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import Notice
from rtraim.messages import Accuracy, Position, SatelliteReport, Solution, Velocity
from rtraim_drivers import Decoder
from rtraim_drivers.framing import Framer

LOGS = {
    "ubx-coldstart": "16dBatt_no_interference_coldstart.ubx.gz",
    "ubx-walk-2025": "gnss_1730.ubx.gz",
    "ubx-short-2026": "pygpsdata_testobsnavdata.log",
    "ubx-f9t-5min": "F9T-L2-5min.ubx.gz",
    "rtcm-msm4-rollover": "week-rollover-STR24.rtcm3.gz",
    "rtcm-msm7-2022": "20221213-010900.rtcm",
    "ublox-2021-331": "20211127-075446-ubx-nmea-data.ubx.gz",
    "sbf-12s": "log_0000.sbf",
    "sbf-allblocks": "all_blocks_0000.sbf",
    "nmea-rosalia": "ROSR01TUW_R_20250010000_15M_05S_AA.nmea.gz",
}
WEEK = 2300
SOLUTION = Solution(
    node="test", seq=1, time_utc="2025-06-08T07:00:01.250Z", gps_week=2370, gps_tow_s=25_219.25,
    state="available", reason=None, operation="apv1", hal_m=40.0, val_m=50.0,
    position=Position(-5.123456, -108.654321, 1234.567, (0.0, 0.0, 0.0)),
    velocity=Velocity(30.87, 41.16, 0.0, 51.4444, 36.87),
    accuracy=Accuracy(east_m=0.5, north_m=0.7, up_m=1.9),
    satellites=(
        SatelliteReport("G01", 0.0, 90.0, "used", 0.5, 1.0),
        *(SatelliteReport(f"E0{k}", 120.0 * k, 0.0, "used", -0.5, 1.0) for k in (1, 2, 3)),
        SatelliteReport("G09", 10.0, 40.0, "excluded", 61.0, 2.5),
    ),
)  # fmt: skip


@functools.cache
def log_bytes(data, name):
    content = (data / name / LOGS[name]).read_bytes()
    return gzip.decompress(content) if LOGS[name].endswith(".gz") else content


@functools.cache
def log_frames(data, name):
    return frames_of(log_bytes(data, name))


@functools.cache
def log_records(data, name):
    return decode(log_bytes(data, name))


def frames_of(stream):
    framer = Framer()
    return [frame.data for frame in framer.feed(stream) + framer.finish()]


def decode(*chunks, date=None):
    decoder = Decoder(date)
    return [record for chunk in chunks for record in decoder.feed(chunk)] + decoder.finish()


def only(kind, records):
    return [record for record in records if isinstance(record, kind)]


def damage(records):
    return [notice.text for notice in only(Notice, records) if notice.kind == "damage"]


def cells(records, letters="GECR"):
    """(range, carrier, Doppler, C/N0, flags) by (millisecond, satellite, signal)."""
    found = {}
    for epoch in only(Epoch, records):
        arrays = epoch.pseudorange_m, epoch.carrier_cycles, epoch.doppler_hz, epoch.cn0_dbhz, epoch.lock_flags
        for satellite, row in zip(epoch.satellites, np.stack(arrays, -1).tolist(), strict=True):
            for signal, values in zip(epoch.signals, row, strict=True):
                if satellite[0] in letters and not (math.isnan(values[0]) and math.isnan(values[1])):
                    found[round(epoch.time_s * 1000), satellite, signal] = values
    return found


def comparable(records):
    """Records in a form that `==` compares, NaN included."""
    return [
        (r.time_s, r.satellites, r.signals, r.lock_flags.tobytes(),
         np.stack([r.pseudorange_m, r.carrier_cycles, r.doppler_hz, r.cn0_dbhz]).tobytes())
        if isinstance(r, Epoch) else r
        for r in records
    ]  # fmt: skip


def assert_same_ephemeris(ours, theirs, but=()):
    """To RINEX's twelve digits, which is finer than the resolution of even a 32-bit field."""
    for name in set(ours.__struct_fields__) - {"transmit_s", *but}:
        expected = getattr(theirs, name)
        if isinstance(expected, float | tuple) and name not in ("toe_s", "toc_s"):
            expected = pytest.approx(expected, rel=1e-11, abs=0)
        assert getattr(ours, name) == expected, f"{name} of {ours.satellite}"


def ubx(message, payload):
    body = message + struct.pack("<H", len(payload)) + payload
    return b"\xb5\x62" + body + calc_checksum(body)


def with_ninth_words(log):
    """Galileo pages as older firmware sends them. RTKLIB 2.4.3 reads no others, even from a real receiver."""
    frames = [frame.data for frame in Framer().feed(log)]
    return b"".join(
        ubx(data[2:4], data[6:10] + b"\x09" + data[11:-2] + bytes(4))
        if (data[2:4], data[6], data[10]) == (b"\x02\x13", 2, 8)
        else data
        for data in frames
    )


def sbf_number(frame):
    return int.from_bytes(frame[4:6], "little") & 0x1FFF


def rawx(tow_s, *measurements, week=WEEK, count=None):
    header = struct.pack("<dHbBBB2x", tow_s, week, 18, len(measurements) if count is None else count, 0, 1)
    return ubx(b"\x02\x15", header + b"".join(measurements))


def raw(number=5, gnss=0, signal=0, lock_ms=64_500, status=7, range_m=2.1e7, cn0=44):
    return struct.pack("<ddfBBBxHB3xBx", range_m, 1.1e8, -900.5, gnss, number, signal, lock_ms, cn0, status)


def sfrbx(gnss, number, signal, words, count=None, channel=-7):
    header = bytes((gnss, number, signal, channel + 7, len(words) if count is None else count, 0, 2, 0))
    return ubx(b"\x02\x13", header + struct.pack(f"<{len(words)}I", *words))


def rtcm(payload):
    head = b"\xd3" + struct.pack(">H", len(payload)) + payload
    return head + calc_crc24q(head).to_bytes(3)


def rtcm_fields(*fields):
    """A frame from (width, value) pairs."""
    bits = "".join(f"{value % (1 << width):0{width}b}" for width, value in fields)
    bits += "0" * (-len(bits) % 8)
    return rtcm(int(bits, 2).to_bytes(len(bits) // 8))


def rtcm_number(frame):
    return int.from_bytes(frame[3:5]) >> 4


def msm(
    number, tow_ms, more=False, *, station=1, lock=15, half=0, whole_ms=70, fine=1234, smoothing=0, extended=0
):
    """Satellite 5 with the signal in place 2, which is 1C."""
    rates, high = number % 10 in (5, 7), number % 10 in (6, 7)
    header = [
        (12, number),
        (12, station),
        (30, tow_ms),
        (1, more),
        (18, smoothing),
        (64, 1 << 59),
        (32, 1 << 30),
        (1, 1),
    ]
    satellite = [(8, whole_ms), *[(4, extended)] * rates, (10, 512), *[(14, -300)] * rates]
    widths = (20, 24, 10, 1, 10) if high else (15, 22, 4, 1, 6)
    signal = [*zip(widths, (fine, -4321, lock, half, 45), strict=True), *[(15, 2500)] * rates]
    return rtcm_fields(*header, *satellite, *signal)


def sbf(number, body, tow_ms=1000, week=WEEK):
    body = struct.pack("<IH", tow_ms, week) + body
    body += bytes(-len(body) % 4)
    checked = struct.pack("<HH", number, len(body) + 8) + body
    return b"$@" + struct.pack("<H", crc_hqx(checked, 0)) + checked


def nmea(text):
    return f"${text}*{functools.reduce(operator.xor, text.encode()):02X}\r\n".encode()


def reframe(frame, edit):
    """The frame with `edit(bytearray)` applied to its content, and a good checksum again."""
    start, end = {0xB5: (6, -2), 0xD3: (3, -3)}.get(frame[0], (14, None) if frame[1] == ord("@") else (1, -3))
    content = bytearray(frame[start:end])
    edit(content)
    if frame[0] == 0xB5:
        return ubx(frame[2:4], bytes(content))
    if frame[0] == 0xD3:
        return rtcm(bytes(content))
    if frame[1] == ord("@"):
        number, _, tow_ms, week = struct.unpack_from("<HHIH", frame, 4)
        return sbf(number, bytes(content), tow_ms, week)
    return nmea(content.decode("latin-1"))


def set_bits(content, start, width, value):
    """Overwrite a big-endian bit field of a bytearray."""
    shift = 8 * len(content) - start - width
    whole = int.from_bytes(content) & ~((1 << width) - 1 << shift) | value << shift
    content[:] = whole.to_bytes(len(content))
