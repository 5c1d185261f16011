"""From the numbers of a RINEX navigation record to an ephemeris, with the habits of real writers."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, cast

from msgspec.structs import replace

from rtraim.gnss.constellations import BEIDOU, CONSTELLATIONS, GLONASS, GPS
from rtraim.gnss.fortran import UNREADABLE
from rtraim.gnss.navigation import (
    ALARM_HEALTH,
    STANDARD_FIT_INTERVAL_S,
    AnyEphemeris,
    Ephemeris,
    Health,
    InterSignalCorrections,
    NavigationMessage,
    b_cnav_accuracy_m,
    sisa_from_index_m,
)
from rtraim.gnss.time import WEEK_S, nearest_time
from rtraim_replay.reading.rinex.record_values import (
    MAX_GROUP_DELAY_S,
    ROUNDING,
    UNKNOWN_FROM,
    impossible,
    is_plausible_transmission,
    optional_delay_s,
    signed,
    transmission_s,
    whole,
)
from rtraim_replay.reading.rinex.schedule import Timed
from rtraim_replay.reading.rinex.state_vector import make_state_vector, state_vector_health
from rtraim_replay.reading.rinex.text import DamageError
from rtraim_replay.reading.rinex.time_systems import LeapHeader, TimeSystem

Values = Sequence[float]  # in the order of the record: NaN where blank, and `UNREADABLE` where junk

# Places in a record, counted from the clock bias.
_ISSUE, _TOE, _DATA_SOURCES, _WEEK, _ACCURACY, _HEALTH, _TGD, _IODC, _TRANSMISSION, _FIT = (
    3, 11, 20, 21, 23, 24, 25, 26, 27, 28,
)  # fmt: skip
_BGD_E5B = _TGD2 = _IODC
# In GPS's CNAV.
_CORRECTIONS, _CNAV_TRANSMISSION, _CNAV_FLAGS = slice(27, 31), 31, 33
_ALERT_FLAG = 0b100
# In BeiDou's CNV1 and CNV2.
_B_CNAV = ("CNV1", "CNV2")
_A_DOT, _DELTA_N_DOT, _SISAI = 3, 20, (23, 24)
_B_CNAV_DELAYS = {"isc_b1c_s": 27, "isc_b2a_s": 28, "tgd_b1c_s": 29, "tgd_b2a_s": 30}
_B_CNAV_HEALTH, _B_CNAV_FLAGS, _B_CNAV_TRANSMISSION, _B_CNAV_ISSUE = 32, 33, 35, 38


def _either_sign(place: int, greatest: float) -> tuple[int, float, float]:
    return place, -greatest * ROUNDING, greatest * ROUNDING


# Place, least and greatest value: the widest of what LNAV, Galileo's messages and D1 have bits for.
_ELEMENTS = {
    "af0_s": _either_sign(0, 2.0**-4),
    "af1": _either_sign(1, 2.0**-26),
    "af2_per_s": _either_sign(2, 2.0**-48),
    "crs_m": _either_sign(4, 2048),
    "delta_n_radps": _either_sign(5, 2.0**-28 * math.pi),
    "m0_rad": _either_sign(6, math.tau),
    "cuc_rad": _either_sign(7, 2.0**-14),
    "eccentricity": (8, 0.0, 0.5),
    "cus_rad": _either_sign(9, 2.0**-14),
    "sqrt_a": (10, 4000.0, 8192.0),
    "cic_rad": _either_sign(12, 2.0**-14),
    "omega0_rad": _either_sign(13, math.tau),
    "cis_rad": _either_sign(14, 2.0**-14),
    "i0_rad": _either_sign(15, math.pi),
    "crc_m": _either_sign(16, 2048),
    "omega_rad": _either_sign(17, math.tau),
    "omega_dot_radps": _either_sign(18, 2.0**-20 * math.pi),
    "idot_radps": _either_sign(19, 2.0**-30 * math.pi),
}
_MAX_TOE_FROM_TOC_S = 2 * 3600  # they are equal in practice
_MAX_ISSUE = 1023
_IODC_SCALE = 2048  # by which some writers of the IGS's older files multiplied it
_MAX_SISA_M = 6.0
_FIT_HOURS = (2, 3, 4, 6, 8, 14, 26, 50, 74, 98, 122, 146)  # from 4 up: IS-GPS-200, table 20-XII
# Galileo's data sources: E1-B, E5b-I or a clock for E1/E5b; E5a-I or a clock for E1/E5a.
_INAV_BITS, _FNAV_BITS = 0b10_0000_0101, 0b01_0000_0010


def make_ephemeris(
    satellite: str, written_s: float, values: Values, heading: str = "", leap: LeapHeader | None = None
) -> AnyEphemeris:
    """`written_s` is the record's date, and `heading` the message that RINEX 4 names. Raises `DamageError`.

    A URA stays as written until the ephemeris has been through `WriterHabits`.
    """
    time_system = TimeSystem.of(satellite[0], leap)
    if satellite[0] == GLONASS.letter:
        return make_state_vector(satellite, written_s, values, time_system)
    fields: dict[str, Any] = {}
    for name, (place, least, greatest) in _ELEMENTS.items():
        value = values[place]
        if least <= value <= greatest:
            fields[name] = value
        elif name == "af2_per_s" and math.isnan(value):  # it is nearly always zero, and may be left blank
            fields[name] = 0.0
        else:
            raise impossible(name, value)
    message = _message(satellite, values, heading)
    week = math.nan if message in _B_CNAV else values[_WEEK]
    ephemeris = Ephemeris(
        satellite=satellite,
        message=message,
        transmit_s=math.nan,
        toe_s=time_system.gps_time_s(_toe_s(satellite, values[_TOE], week, written_s)),
        toc_s=time_system.gps_time_s(written_s),
        health=_health(values, message),
        **fields,
        **_OWN_FIELDS[message](values),
    )
    transmit_s = _transmission_s(satellite, values, message, ephemeris.toe_s)
    if transmit_s is None or not is_plausible_transmission(
        transmit_s, ephemeris.validity_s, ephemeris.health
    ):
        transmit_s = ephemeris.validity_s[0]
    is_d2 = message == "D1" and ephemeris.is_geostationary  # before version 4, only the orbit tells
    return replace(ephemeris, transmit_s=transmit_s, message="D2" if is_d2 else message)


def health_warning(
    satellite: str, written_s: float, values: Values, heading: str = "", leap: LeapHeader | None = None
) -> Iterator[Timed]:
    """The flag of a record that `make_ephemeris` refuses, if set: a sick satellite may send nonsense."""
    time_system = TimeSystem.of(satellite[0], leap)
    with suppress(DamageError):
        if satellite[0] == GLONASS.letter:
            warning = state_vector_health(satellite, written_s, values, time_system)
        else:
            message, toc_s = _message(satellite, values, heading), time_system.gps_time_s(written_s)
            transmit_s = _transmission_s(satellite, values, message, toc_s) or toc_s
            warning = Health(satellite, message, transmit_s, _health(values, message))
        if warning.health:
            yield warning.transmit_s, warning


def read_cnav(satellite: str, toc_s: float, values: Values) -> Iterator[Timed]:
    """A GPS CNAV record gives the health of each band and the inter-signal corrections, but no orbit."""
    from_s = transmission_s(values[_CNAV_TRANSMISSION], toc_s) or toc_s
    health, flags = whole(values[_HEALTH], 7, "health"), values[_CNAV_FLAGS]
    if 0 < flags < UNKNOWN_FROM and int(flags) & _ALERT_FLAG:
        yield (
            from_s,
            Health(satellite, "CNAV", from_s, health | ALARM_HEALTH, "unhealthy: its alert flag is set"),
        )
    else:
        yield from_s, Health(satellite, "CNAV", from_s, health)
    delays_s = [optional_delay_s(value, "inter-signal correction") for value in values[_CORRECTIONS]]
    yield from_s, InterSignalCorrections(satellite, *delays_s)


def _message(satellite: str, values: Values, heading: str) -> NavigationMessage:
    if satellite[0] == GPS.letter:
        return "LNAV"
    if satellite[0] == BEIDOU.letter:
        return cast(NavigationMessage, heading or "D1")
    sources = whole(values[_DATA_SOURCES], 1023, "data source")
    if bool(sources & _INAV_BITS) == bool(sources & _FNAV_BITS):
        raise DamageError(f"data source {sources} does not say whether the clock is I/NAV's or F/NAV's")
    message: NavigationMessage = "INAV" if sources & _INAV_BITS else "FNAV"
    if heading not in ("", message):
        raise DamageError(f"the record is {message}, but is headed {heading}")
    return message


def _health(values: Values, message: NavigationMessage) -> int:
    if message not in _B_CNAV:
        return whole(values[_HEALTH], 511, "health")
    # HS in the low two bits, and above them DIF, SIF and AIF of each signal that the message reports on.
    return (
        whole(values[_B_CNAV_HEALTH], 3, "health") | whole(values[_B_CNAV_FLAGS], 63, "integrity flags") << 2
    )


def _transmission_s(
    satellite: str, values: Values, message: NavigationMessage, near_s: float
) -> float | None:
    tow_s = values[_B_CNAV_TRANSMISSION if message in _B_CNAV else _TRANSMISSION]
    return transmission_s(tow_s, near_s, CONSTELLATIONS[satellite[0]].behind_gps_s or 0.0)


def _toe_s(satellite: str, tow_s: float, week: float, toc_s: float) -> float:
    """The calendar date of toc decides: writers give the week of transmission, or only its last ten bits."""
    if not 0 <= tow_s <= WEEK_S:
        raise impossible("toe", tow_s)
    toe_s = nearest_time(tow_s, toc_s)
    weeks = week, week + CONSTELLATIONS[satellite[0]].first_gps_week
    week_is_wrong = 0 < week < UNKNOWN_FROM and all((each - toe_s // WEEK_S + 1) % 1024 > 2 for each in weeks)
    if week_is_wrong or abs(toe_s - toc_s) > _MAX_TOE_FROM_TOC_S:
        raise DamageError("its date, week and toe disagree")
    return toe_s


def _legacy_fields(values: Values) -> dict[str, Any]:
    if values[_ACCURACY] == UNREADABLE:
        raise impossible("accuracy", UNREADABLE)
    return {
        "issue": whole(values[_ISSUE], _MAX_ISSUE, "issue of data"),
        "accuracy_m": values[_ACCURACY],
        "tgd_s": signed(values[_TGD], MAX_GROUP_DELAY_S, "group delay"),
    }


def has_impossible_iodc(values: Values) -> bool:
    """Of an LNAV record. Such a number is its writer's mistake, and no sign of two issues."""
    return _MAX_ISSUE < values[_IODC] < UNKNOWN_FROM


def _lnav_fields(values: Values) -> dict[str, Any]:
    fields = _legacy_fields(values)
    iodc = values[_IODC]
    if has_impossible_iodc(values) and iodc % _IODC_SCALE == 0:
        iodc /= _IODC_SCALE
    if 0 < iodc <= _MAX_ISSUE and (iodc - fields["issue"]) % 256:
        raise DamageError("orbit and clock have different issues of data")
    fit_interval_s = values[_FIT] * 3600 if values[_FIT] in _FIT_HOURS else STANDARD_FIT_INTERVAL_S
    return fields | {"fit_interval_s": fit_interval_s}


def _fnav_fields(values: Values) -> dict[str, Any]:
    return _legacy_fields(values) | {"accuracy_m": _sisa_m(values[_ACCURACY])}


def _sisa_m(written: float) -> float | None:
    """From metres or an index."""
    if 0 < round(written, 2) <= _MAX_SISA_M:
        return round(written, 2)
    return sisa_from_index_m(int(written)) if written.is_integer() else None


def _inav_fields(values: Values) -> dict[str, Any]:
    return _fnav_fields(values) | {"bgd_e5b_s": signed(values[_BGD_E5B], MAX_GROUP_DELAY_S, "BGD")}


def _d1_fields(values: Values) -> dict[str, Any]:
    # Satellites that do not send B2I leave anything in its delay.
    return _legacy_fields(values) | {
        "tgd_b2i_s": values[_TGD2] if abs(values[_TGD2]) < MAX_GROUP_DELAY_S else None
    }


def _b_cnav_fields(values: Values) -> dict[str, Any]:
    indices = [whole(values[place], 15, "accuracy index", -16) for place in _SISAI]
    return {
        "issue": whole(values[_B_CNAV_ISSUE], 255, "issue of data"),
        "accuracy_m": b_cnav_accuracy_m(indices),
        "a_dot_mps": signed(values[_A_DOT], 8.0, "a_dot_mps"),
        "delta_n_dot_radps2": signed(values[_DELTA_N_DOT], 2.0**-35 * math.pi, "delta_n_dot_radps2"),
        **{name: optional_delay_s(values[place], name) for name, place in _B_CNAV_DELAYS.items()},
    }


_OWN_FIELDS: dict[str, Callable[[Values], dict[str, Any]]] = {
    "LNAV": _lnav_fields,
    "INAV": _inav_fields,
    "FNAV": _fnav_fields,
    "D1": _d1_fields,
    "D2": _d1_fields,
    "CNV1": _b_cnav_fields,
    "CNV2": _b_cnav_fields,
}
