"""What the decoder says of a stream that it cannot use, and what it needs of the host."""

import subprocess
import sys

import pytest

from rtraim.gnss.records import Notice
from rtraim_drivers import Decoder
from tests.drivers.support import msm, only, rtcm_fields, sbf, ubx


@pytest.mark.parametrize(
    ("frame", "name"),
    [
        (rtcm_fields((12, 1004), (52, 0)), "RTCM 1004"),
        (rtcm_fields((12, 1012), (49, 0)), "RTCM 1012"),
        (msm(1073, 0), "RTCM 1073 (MSM3)"),
        (ubx(b"\x02\x10", bytes(8)), "UBX RXM-RAW"),
        (ubx(b"\x02\x14", bytes(44)), "UBX RXM-MEASX"),
        (sbf(4109, bytes(8)), "SBF Meas3Ranges"),
    ],
)
def test_raw_measurements_that_are_not_read_are_named(frame, name):
    decoder = Decoder()
    notices = only(Notice, decoder.feed(3 * frame) + decoder.finish())
    assert f"has {name}, which is not read: enable" in decoder.diagnosis()
    assert Notice("skipped", f"{name} messages, which are not read", 3) in notices


def test_navigation_data_that_are_not_read_are_named():
    decoder = Decoder()
    decoder.feed(ubx(b"\x02\x15", bytes(8) + b"\x01\x09" + bytes(6)) + ubx(b"\x02\x11", bytes(42)))
    assert "has UBX RXM-SFRB, which is not read: enable UBX RXM-SFRBX" in decoder.diagnosis()


def test_measurements_of_other_constellations_alone_are_explained():
    decoder = Decoder()
    decoder.feed(msm(1117, 0))
    assert "only of constellations and signals that are not used" in decoder.diagnosis()


def test_the_decoder_needs_nothing_that_only_posix_has():
    absent = ["fcntl", "termios", "tty", "pty", "pwd", "grp", "resource", "serial", "asyncio"]
    code = f"import sys; sys.modules.update(dict.fromkeys({absent})); import rtraim_drivers as d; d.Decoder()"
    subprocess.run([sys.executable, "-c", code], check=True)
