"""Galileo (Galileo OS SIS ICD)."""

from rtraim.gnss.constellations.description import HOUR_S, Band, Combination, Constellation, Support
from rtraim.gnss.frames import EARTH_ROTATION_RADPS
from rtraim.gnss.navigation import AnyEphemeris, Ephemeris, InterSignalCorrections

_BANDS = {
    "1": Band("E1", 1_575.42e6, ("1C", "1X", "1B")),
    "5": Band("E5a", 1_176.45e6, ("5Q", "5X", "5I")),
    "7": Band("E5b", 1_207.14e6, ("7Q", "7X", "7I")),
}
_ICAO = Support(3e-5, 2e-4, 1.5 * HOUR_S, 2 * HOUR_S, 6.0, 4.0, 0.0, True)


def _group_delay_s(ephemeris: AnyEphemeris, signal: str, _: InterSignalCorrections | None) -> float:
    """I/NAV's clock refers to E1/E5b and F/NAV's to E1/E5a. Others are reached by way of E1 (5.1.5)."""
    assert isinstance(ephemeris, Ephemeris)
    bgd_s = {"1": 0.0, "5": ephemeris.tgd_s, "7": ephemeris.bgd_e5b_s}
    e1_delay_s = bgd_s["7" if ephemeris.message == "INAV" else "5"]
    ratio = (_BANDS["1"].frequency_hz / _BANDS[signal[0]].frequency_hz) ** 2
    return e1_delay_s + (ratio - 1) * bgd_s[signal[0]]


GALILEO = Constellation(
    letter="E",
    name="Galileo",
    key="galileo",
    highest_number=36,
    behind_gps_s=0.0,
    first_gps_week=1024,
    gravitational_parameter_m3ps2=3.986004418e14,
    earth_rotation_radps=EARTH_ROTATION_RADPS,
    bands=_BANDS,
    # E5b leads because I/NAV alone reports the health of E1, and receivers hold it longer than E5a.
    combinations=(
        Combination("e1e5b", ("1", "7"), ("INAV",)),
        Combination("e1e5a", ("1", "5"), ("FNAV", "INAV")),
        Combination("e1", ("1",), ("INAV", "FNAV")),
    ),
    group_delay_s=_group_delay_s,
    support={
        "icao": _ICAO,
        "measured": _ICAO.with_measured_ure(0.4),
        "study": Support(1e-5, 1e-4, HOUR_S, HOUR_S, 1.0, 0.67, 0.75, False),
    },
    least_broadcast_accuracy_m=3.12,
    in_baseline=True,
)
