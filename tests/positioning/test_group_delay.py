import pytest
from msgspec.structs import replace

from rtraim.gnss.navigation import InterSignalCorrections
from rtraim.gnss.nominal import mops_gps, walker_galileo
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from rtraim.positioning.group_delay import group_delay_m

TOE_S, NANOSECOND_M = 1_400_000_400.0, SPEED_OF_LIGHT_MPS * 1e-9
GPS = replace(mops_gps(TOE_S)[0], tgd_s=1e-9)
INAV = replace(walker_galileo(24, TOE_S)[0], message="INAV", tgd_s=2e-9, bgd_e5b_s=5e-9)
FNAV = replace(INAV, message="FNAV", bgd_e5b_s=0.0)


def test_group_delays_follow_the_specifications():
    def delay_ns(ephemeris, *pair, corrections=None):
        return group_delay_m(ephemeris, pair, corrections) / NANOSECOND_M

    assert delay_ns(GPS, "1W", "2W") == pytest.approx(0, abs=1e-9)
    assert [delay_ns(GPS, "1C", "1C"), delay_ns(GPS, "1C", "5Q")] == pytest.approx([1, 1])
    corrections = InterSignalCorrections(GPS.satellite, l1ca_s=-1e-9, l2c_s=-3e-9, l5i_s=6e-9, l5q_s=7e-9)
    for signal, ratio, isc_ns in (
        ("2L", (77 / 60) ** 2, -3),
        ("5Q", (154 / 115) ** 2, 7),
        ("5I", (154 / 115) ** 2, 6),
    ):
        assert delay_ns(GPS, "1C", signal, corrections=corrections) == pytest.approx(
            1 - (isc_ns + ratio) / (1 - ratio)
        )
    assert [delay_ns(INAV, "1C", "7Q"), delay_ns(FNAV, "1C", "5Q")] == pytest.approx([0, 0], abs=1e-9)
    assert [
        delay_ns(INAV, "1C", "1C"),
        delay_ns(FNAV, "1C", "1C"),
        delay_ns(INAV, "1C", "5Q"),
    ] == pytest.approx([5, 2, 3])
