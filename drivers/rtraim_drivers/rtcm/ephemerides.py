"""Messages 1019 (GPS), 1045 (Galileo F/NAV) and 1046 (Galileo I/NAV)."""

from typing import Literal, NamedTuple

from rtraim.gnss.navigation import Ephemeris, NavigationMessage
from rtraim.gnss.signals import GALILEO, GPS
from rtraim.gnss.time import WEEK_S, nearest_week
from rtraim_drivers.bits import BitReader, Field, Layout, Values
from rtraim_drivers.broadcast import galileo, gps
from rtraim_drivers.stream import BadFrame, satellite_name
from rtraim_drivers.week import GPS_WEEK_MODULUS, WeekResolver

# An ephemeris whose toe is this near the end of a week may be labelled with the week on the other side.
WEEK_EDGE_S = 4 * 3600

_CLOCK = "toc af2_per_s af1 af0_s"
_ORBIT = (
    "crs_m delta_n_radps m0_rad cuc_rad eccentricity cus_rad sqrt_a toe "
    "cic_rad omega0_rad cis_rad i0_rad crc_m omega_rad omega_dot_radps tgd_s"
)
_GALILEO = f"number week issue sisa_index idot_radps {_CLOCK} {_ORBIT}"
_GPS = f"number week ura_index 2 idot_radps issue {_CLOCK} 2 clock_issue {_ORBIT} health 1 long_fit"
LAYOUTS: dict[int, tuple[NavigationMessage, Layout]] = {
    1019: ("LNAV", Layout(gps.FIELDS | {"number": Field(6), "clock_issue": Field(8)}, _GPS)),
    1045: ("FNAV", Layout(galileo.FIELDS, f"{_GALILEO} e5a_hs e5a_dvs")),
    1046: ("INAV", Layout(galileo.FIELDS, f"{_GALILEO} bgd_e5b_s e5b_hs e5b_dvs e1_hs e1_dvs")),
}


class UndatedEphemeris(NamedTuple):
    """An ephemeris as RTCM gives it, before the present week is known."""

    satellite: str
    message: NavigationMessage
    values: Values

    def tell_week(self, weeks: WeekResolver) -> None:
        week, toe_s = int(self.values["week"]), self.values["toe"]
        if self.message != "LNAV":
            weeks.hear_time(self.satellite, (week + galileo.FIRST_GPS_WEEK) * WEEK_S + toe_s)
        else:
            weeks.hear_gps_week(self.satellite, week, toe_s)

    def dated(self, now_s: float) -> Ephemeris:
        """It keeps its own week: receivers also send what they stored days ago. Raises `BadFrame`."""
        week = int(self.values["week"])
        if self.message == "LNAV":
            near_s = toe_time_s(nearest_week(week, GPS_WEEK_MODULUS, now_s), self.values["toe"], now_s)
            return gps.lnav_ephemeris(self.satellite, self.values, now_s, near_s)
        near_s = toe_time_s(week + galileo.FIRST_GPS_WEEK, self.values["toe"], now_s)
        message: Literal["INAV", "FNAV"] = "INAV" if self.message == "INAV" else "FNAV"
        return galileo.galileo_ephemeris(self.satellite, message, self.values, now_s, near_s)


def toe_time_s(week: int, toe_s: float, now_s: float) -> float:
    """The full time of a toe, whether `week` is its own or the one in which it was sent."""
    time_s = week * WEEK_S + toe_s
    if toe_s <= WEEK_EDGE_S:
        other_s = time_s + WEEK_S
    elif toe_s >= WEEK_S - WEEK_EDGE_S:
        other_s = time_s - WEEK_S
    else:
        return time_s
    return other_s if abs(other_s - now_s) <= WEEK_EDGE_S else time_s


def parse_ephemeris(number: int, bits: BitReader) -> UndatedEphemeris | None:
    """`bits` stands just after the message number. None for a satellite that the monitor does not use."""
    message, layout = LAYOUTS[number]
    values = layout.unpack(bits)
    satellite = satellite_name(GPS if message == "LNAV" else GALILEO, int(values["number"]))
    if satellite is None:
        return None
    if values.get("clock_issue", values["issue"]) != values["issue"]:
        raise BadFrame(f"the clock and orbit of {satellite} have different issues of data")
    return UndatedEphemeris(satellite, message, values)
