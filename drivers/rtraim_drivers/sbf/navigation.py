"""The SBF blocks of decoded navigation data. Their angles are in semicircles."""

import math
import struct
from collections.abc import Callable
from functools import partial

from rtraim.gnss.constellations import BEIDOU, GALILEO, GLONASS, GPS
from rtraim.gnss.glonass_fields import TB_STEP_S
from rtraim.gnss.navigation import Health, InterSignalCorrections, Klobuchar, NavigationMessage
from rtraim.gnss.records import Record
from rtraim.gnss.time import WEEK_S, nearest_week
from rtraim_drivers.bits import Field, Values
from rtraim_drivers.broadcast import beidou, beidou_cnav, galileo, glonass, gps, gps_cnav
from rtraim_drivers.broadcast.ephemeris import SEMICIRCLE_RAD, leap_seconds_in_force
from rtraim_drivers.sbf.blocks import BODY_START, CHANNEL_OFFSET, NO_FLOAT, satellite_of, unpack
from rtraim_drivers.shared_values import RECEIVER, SharedValues
from rtraim_drivers.stream import BadFrame, MixedIssues, satellite_name
from rtraim_drivers.week import GPS_WEEK_MODULUS

_IN_SEMICIRCLES = (
    "m0_rad", "omega_rad", "omega0_rad", "i0_rad",
    "delta_n_radps", "delta_n_dot_radps2", "omega_dot_radps", "idot_radps",
)  # fmt: skip
_NO_ACCURACY = 65_535
_LONGEST_DELAY_S = 1e-6  # no message can hold a longer one, so this also finds "do not use"
_GALILEO_SOURCES: dict[int, galileo.GalileoMessage] = {2: "INAV", 16: "FNAV"}
# Health_OSSOL has four bits a signal: whether the rest is known, data validity, and two of health status.
_GALILEO_HEALTH_SHIFTS = {"INAV": {"e1": 0, "e5b": 4}, "FNAV": {"e5a": 8}}


class _Body:
    """A block's fields in order, as `name:code` in the codes of `struct`, or a bare `x` to skip a byte."""

    def __init__(self, fields: str) -> None:
        self._names = [field.partition(":")[0] for field in fields.split() if ":" in field]
        self._struct = struct.Struct("<" + "".join(field.rpartition(":")[2] for field in fields.split()))

    def read(self, block: bytes) -> Values:
        values = dict(zip(self._names, unpack(self._struct, block, BODY_START), strict=True))
        return values | {name: values[name] * SEMICIRCLE_RAD for name in _IN_SEMICIRCLES if name in values}


_CLOCK_AND_ORBIT = (
    "toc:I af2_per_s:f af1:f af0_s:f crs_m:f delta_n_radps:f m0_rad:d cuc_rad:f eccentricity:d cus_rad:f "
    "sqrt_a:d toe:I cic_rad:f omega0_rad:d cis_rad:f i0_rad:d crc_m:f omega_rad:d omega_dot_radps:f "
    "idot_radps:f 2x week:H"
)
_GPS_NAV = _Body(
    f"svid:B 4x ura_index:B health:B x clock_issue:H issue:B issue3:B long_fit:B x tgd_s:f {_CLOCK_AND_ORBIT}"
)
_GPS_CNAV = _Body("svid:B flags:B 2x health:B 137x l1ca_s:f l2c_s:f l5i_s:f l5q_s:f")
_BDS_NAV = _Body(f"svid:B 3x ura_index:B health:B x issue:B 2x tgd_s:f tgd_b2i_s:f {_CLOCK_AND_ORBIT}")
_BDS_CNAV_START = (
    "number:B x toe:I axis_m:d a_dot_mps:d delta_n_radps:f delta_n_dot_radps2:f m0_rad:d eccentricity:d "
    "omega_rad:d omega0_rad:d omega_dot_radps:f i0_rad:d idot_radps:f cis_rad:f cic_rad:f crs_m:f crc_m:f "
    "cus_rad:f cuc_rad:f toc:I af2_per_s:f af1:f af0_s:d 4x clock_index:B x orbit_index:B x "
    "flags:B issue:B clock_issue:H"
)
_BDS_CNAV: dict[NavigationMessage, _Body] = {
    "CNV1": _Body(f"{_BDS_CNAV_START} isc_b1c_s:f tgd_b1c_s:f tgd_b2a_s:f"),
    "CNV2": _Body(f"{_BDS_CNAV_START} isc_b2a_s:f tgd_b2a_s:f tgd_b1c_s:f"),
}
_GLO_NAV = _Body(  # lengths are in kilometres
    "svid:B channel:B x_m:d y_m:d z_m:d x_mps:f y_mps:f z_mps:f x_mps2:f y_mps2:f z_mps2:f gamma:f tau_s:f "
    "l2_delay_s:f toe:I week:H 3x flags:B tb_min:H 2x ln:B 3x accuracy_cm:H operable:B"
)
_GAL_NAV = _Body(
    "svid:B source:B sqrt_a:d m0_rad:d eccentricity:d i0_rad:d omega_rad:d omega0_rad:d omega_dot_radps:f "
    "idot_radps:f delta_n_radps:f cuc_rad:f cus_rad:f crc_m:f crs_m:f cic_rad:f cis_rad:f toe:I toc:I "
    "af2_per_s:f af1:f af0_s:d week:H 2x issue:H status:H x FNAV_sisa:B INAV_sisa:B x tgd_s:f bgd_e5b_s:f"
)
_UTC = _Body("svid:B 18x leap_s:b leap_week:B leap_day:B next_leap_s:b")
_GPS_ION = struct.Struct("<Bx8f")


def _toe_time_s(values: Values, now_s: float, first_week: int = 0) -> float:
    """Ten bits of the week are right in the counts of both GPS and Galileo."""
    return nearest_week(int(values["week"]) + first_week, GPS_WEEK_MODULUS, now_s) * WEEK_S + values["toe"]


def _as_broadcast(value: float, field: Field) -> float:
    """Undo the rounding to a 32-bit float, so that a block equals the raw pages that it came from."""
    return round(value / field.scale) * field.scale if math.isfinite(value / field.scale) else math.nan


def _gps_nav(block: bytes, now_s: float) -> list[Record]:
    values = _GPS_NAV.read(block)
    satellite = satellite_of(values["svid"], GPS)
    if satellite is None:
        return []
    if not values["issue"] == values["issue3"] == values["clock_issue"] % 256:
        raise MixedIssues(satellite)
    return [gps.lnav_ephemeris(satellite, values, now_s, _toe_time_s(values, now_s))]


def _gal_nav(block: bytes, now_s: float) -> list[Record]:
    values = _GAL_NAV.read(block)
    satellite, message = satellite_of(values["svid"], GALILEO), _GALILEO_SOURCES.get(int(values["source"]))
    if satellite is None or message is None:
        return []
    if message == "FNAV":
        values["bgd_e5b_s"] = 0.0
    complete = NO_FLOAT not in (values["tgd_s"], values["bgd_e5b_s"])
    for signal, shift in _GALILEO_HEALTH_SHIFTS[message].items():
        status = int(values["status"]) >> shift
        if status & 1:
            values |= {f"{signal}_dvs": status >> 1 & 1, f"{signal}_hs": status >> 2 & 3}
        else:
            complete = False
    if not complete:  # part of it is yet to come, but bad news does not wait
        health = galileo.health_word(values)
        return [Health(satellite, message, now_s, health)] if health else []
    values["sisa_index"] = values[f"{message}_sisa"]
    return [galileo.galileo_ephemeris(satellite, message, values, now_s, _toe_time_s(values, now_s))]


def _gps_cnav(block: bytes, now_s: float) -> list[Record]:
    values = _GPS_CNAV.read(block)
    satellite = satellite_of(values["svid"], GPS)
    if satellite is None:
        return []
    health = gps_cnav.cnav_health(
        satellite, now_s, int(values["health"]) & 0b111, alert=bool(values["flags"] % 2)
    )
    delays_s = [values[name] for name in ("l1ca_s", "l2c_s", "l5i_s", "l5q_s")]
    known_s = [delay_s if abs(delay_s) < _LONGEST_DELAY_S else None for delay_s in delays_s]
    return [health, InterSignalCorrections(satellite, *known_s)]


def _bds_nav(block: bytes, now_s: float) -> list[Record]:
    values = _BDS_NAV.read(block)
    satellite = satellite_of(values["svid"], BEIDOU)
    if satellite is None:
        return []
    for name in ("tgd_s", "tgd_b2i_s"):
        delay_s = values.pop(name)
        if abs(delay_s) < _LONGEST_DELAY_S:
            values[name] = _as_broadcast(delay_s, beidou.FIELDS[name])
    if "tgd_s" not in values:
        raise BadFrame(f"the ephemeris of {satellite} has no group delay")
    return [beidou.d1_ephemeris(satellite, values, now_s, _toe_time_s(values, now_s, BEIDOU.first_gps_week))]


def _bds_cnav(message: NavigationMessage, block: bytes, now_s: float) -> list[Record]:
    values = _BDS_CNAV[message].read(block)
    satellite = satellite_name(BEIDOU, int(values["number"]))  # these two blocks have no SVID
    if satellite is None or values["issue"] != values["clock_issue"] % 256:
        return []
    if values["toe"] % beidou_cnav.REFERENCE_TIME_STEP_S:
        raise BadFrame(f"the ephemeris of {satellite} is impossible")
    values = {
        name: value for name, value in values.items() if value != NO_FLOAT or name[:3] not in ("tgd", "isc")
    }
    for name in ("orbit_index", "clock_index"):  # five bits of two's complement
        values[name] = (values[name] + 16) % 32 - 16
    flags = int(values["flags"])
    status = {
        "status": flags >> 6,
        "b1c_flags": flags & 7,
        "b2a_flags": flags >> 3 & 7 if message == "CNV2" else 0,
    }
    health = beidou_cnav.health_word(status)
    return [beidou_cnav.cnav_ephemeris(satellite, message, values, values["axis_m"], health, now_s)]


def _glo_nav(block: bytes, now_s: float, shared: SharedValues) -> list[Record]:
    values = _GLO_NAV.read(block)
    satellite = satellite_of(values["svid"], GLONASS)
    if satellite is None:
        return []
    for name in [name for name in values if name.startswith(("x_", "y_", "z_"))]:
        values[name] = _as_broadcast(1000 * values[name], glonass.FIELDS[name])
    values["ln"] = values["ln"] or not values["operable"]
    values |= {"tb": 60 * values["tb_min"] // TB_STEP_S, "malfunction": int(values["flags"]) & 0b100}
    ephemeris = glonass.glonass_ephemeris(
        satellite,
        values,
        channel=int(values["channel"]) - CHANNEL_OFFSET,
        accuracy_m=None if values["accuracy_cm"] == _NO_ACCURACY else values["accuracy_cm"] / 100,
        received_s=now_s,
        toe_s=float(_toe_time_s(values, now_s)),  # the receiver has put it in GPS time
    )
    return [*shared.almanac_health(RECEIVER, satellite, now_s, healthy=values["operable"] != 0), ephemeris]


def _gps_ion(block: bytes, now_s: float, shared: SharedValues) -> list[Record]:
    svid, *terms = unpack(_GPS_ION, block, BODY_START)
    sender = satellite_of(svid)
    if sender is None or NO_FLOAT in terms or not all(map(math.isfinite, terms)):
        return []
    return shared.ionosphere(sender, Klobuchar(tuple(terms[:4]), tuple(terms[4:])), now_s)


def _utc(block: bytes, now_s: float, shared: SharedValues) -> list[Record]:
    values = _UTC.read(block)
    sender = satellite_of(values["svid"])
    return shared.leap_seconds(sender, leap_seconds_in_force(values, now_s), now_s) if sender else []


READERS: dict[int, Callable[[bytes, float], list[Record]]] = {
    5891: _gps_nav,
    4042: _gps_cnav,
    4081: _bds_nav,
    4251: partial(_bds_cnav, "CNV1"),
    4252: partial(_bds_cnav, "CNV2"),
    4002: _gal_nav,
}
# These hold what one satellite said of others. GALIon (4030) is left out, since our model is not NeQuick.
SHARED_READERS: dict[int, Callable[[bytes, float, SharedValues], list[Record]]] = {
    5893: _gps_ion,
    5894: _utc,  # GPSUtc
    4031: _utc,  # GALUtc
    4004: _glo_nav,
}
