"""From the numbers of a RINEX navigation record to an `Ephemeris`, with the habits of real writers."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from rtraim.gnss.navigation import (
    STANDARD_FIT_INTERVAL_S,
    URA_UPPER_M,
    Ephemeris,
    Health,
    NavigationMessage,
    sisa_from_index_m,
    ura_from_index_m,
)
from rtraim.gnss.signals import GPS
from rtraim.gnss.time import DAY_S, WEEK_S, nearest_time
from rtraim_replay.reading.rinex.text import DamageError

# Places in a record, counted from the clock bias.
ISSUE, TOE, DATA_SOURCES, WEEK, ACCURACY, HEALTH, TGD, IODC, TRANSMISSION, FIT = (
    3, 11, 20, 21, 23, 24, 25, 26, 27, 28,
)  # fmt: skip
BGD_E5B = IODC

_ROUNDING = 1.001
MAX_GROUP_DELAY_S = 2.0**-23 * _ROUNDING


def _signed(place: int, greatest: float) -> tuple[int, float, float]:
    return place, -greatest * _ROUNDING, greatest * _ROUNDING


# Place, least and greatest value: the wider of what the GPS and Galileo messages have bits for.
_ELEMENTS = {
    "af0_s": _signed(0, 2.0**-4),
    "af1": _signed(1, 2.0**-26),
    "af2_per_s": _signed(2, 2.0**-48),
    "crs_m": _signed(4, 1024),
    "delta_n_radps": _signed(5, 2.0**-28 * math.pi),
    "m0_rad": _signed(6, math.tau),
    "cuc_rad": _signed(7, 2.0**-14),
    "eccentricity": (8, 0.0, 0.5),
    "cus_rad": _signed(9, 2.0**-14),
    "sqrt_a": (10, 4000.0, 8192.0),
    "cic_rad": _signed(12, 2.0**-14),
    "omega0_rad": _signed(13, math.tau),
    "cis_rad": _signed(14, 2.0**-14),
    "i0_rad": _signed(15, math.pi),
    "crc_m": _signed(16, 1024),
    "omega_rad": _signed(17, math.tau),
    "omega_dot_radps": _signed(18, 2.0**-20 * math.pi),
    "idot_radps": _signed(19, 2.0**-30 * math.pi),
    "tgd_s": _signed(TGD, 2.0**-23),
}
_MAX_TOE_FROM_TOC_S = 2 * 3600  # they are equal in practice
_EARLIEST_BEFORE_VALIDITY_S = 3600
_FIT_HOURS = (2, 3, 4, 6, 8, 14, 26, 50, 74, 98, 122, 146)  # from 4 up: IS-GPS-200, table 20-XII
_MAX_SISA_M = 6.0
_NOMINAL_WHOLE_URA_M = (2, 4, 8)
_LAST_URA_INDEX = 15
# Galileo's data sources: E1-B, E5b-I or a clock for E1/E5b; E5a-I or a clock for E1/E5a.
_INAV_BITS, _FNAV_BITS = 0b10_0000_0101, 0b01_0000_0010


def make_ephemeris(satellite: str, toc_s: float, values: Sequence[float]) -> Ephemeris:
    """`values` are in the order of the record, NaN where blank. Raises `DamageError`.

    A GPS ephemeris holds its accuracy as written until it has been through `settle_accuracies`.
    """
    elements = {}
    for name, (place, least, greatest) in _ELEMENTS.items():
        elements[name] = value = values[place]
        if not least <= value <= greatest:
            raise DamageError(_impossible(name, value))
    is_gps = satellite[0] == GPS
    message = _message(satellite, values)
    issue = _whole(values[ISSUE], 1023, "issue of data")
    if is_gps and values[IODC] > 0 and (values[IODC] - issue) % 256:
        raise DamageError("orbit and clock have different issues of data")
    if message == "INAV" and not abs(values[BGD_E5B]) <= MAX_GROUP_DELAY_S:
        raise DamageError(_impossible("BGD", values[BGD_E5B]))
    ephemeris = Ephemeris(
        satellite=satellite,
        message=message,
        issue=issue,
        transmit_s=math.nan,
        toe_s=_toe_s(values[TOE], values[WEEK], toc_s),
        toc_s=toc_s,
        accuracy_m=values[ACCURACY] if is_gps else _sisa_m(values[ACCURACY]),
        health=_health(values),
        bgd_e5b_s=values[BGD_E5B] if message == "INAV" else 0.0,
        fit_interval_s=values[FIT] * 3600
        if is_gps and values[FIT] in _FIT_HOURS
        else STANDARD_FIT_INTERVAL_S,
        **elements,
    )
    return replace(ephemeris, transmit_s=_transmit_s(values[TRANSMISSION], ephemeris))


def health_warning(satellite: str, toc_s: float, values: Sequence[float]) -> list[tuple[float, Health]]:
    """The flag of a record that `make_ephemeris` refuses, if set: a sick satellite may send nonsense."""
    try:
        health, message = _health(values), _message(satellite, values)
    except DamageError:
        return []
    transmit_s = transmission_s(values[TRANSMISSION], toc_s) or toc_s
    return [(transmit_s, Health(satellite, message, transmit_s, health))] if health else []


def transmission_s(tow_s: float, near_s: float) -> float | None:
    """A record's transmission time; None if it is blank, zero or 0.9999e9, which all mean unknown."""
    return nearest_time(tow_s, near_s) if 0 < abs(tow_s) < 2 * WEEK_S else None


def _impossible(name: str, value: float) -> str:
    return f"{name} is missing" if math.isnan(value) else f"{name} of {value:g} is impossible"


def _whole(value: float, greatest: int, name: str) -> int:
    if not (0 <= value <= greatest and value == int(value)):
        raise DamageError(_impossible(name, value))
    return int(value)


def _health(values: Sequence[float]) -> int:
    return _whole(values[HEALTH], 511, "health")


def _message(satellite: str, values: Sequence[float]) -> NavigationMessage:
    if satellite[0] == GPS:
        return "LNAV"
    sources = _whole(values[DATA_SOURCES], 1023, "data source")
    if bool(sources & _INAV_BITS) == bool(sources & _FNAV_BITS):
        raise DamageError(f"data source {sources} does not say whether the clock is I/NAV's or F/NAV's")
    return "INAV" if sources & _INAV_BITS else "FNAV"


def _toe_s(tow_s: float, week: float, toc_s: float) -> float:
    """The calendar date of toc decides: writers give the week of transmission, or only its last ten bits."""
    if not 0 <= tow_s <= WEEK_S:
        raise DamageError(_impossible("toe", tow_s))
    toe_s = nearest_time(tow_s, toc_s)
    week_is_wrong = week > 0 and (week - toe_s // WEEK_S + 1) % 1024 not in (0, 1, 2)
    if week_is_wrong or abs(toe_s - toc_s) > _MAX_TOE_FROM_TOC_S:
        raise DamageError("its date, week and toe disagree")
    return toe_s


def _transmit_s(tow_s: float, ephemeris: Ephemeris) -> float:
    """The start of validity stands in for a time that is unknown or absurd."""
    start_s, end_s = ephemeris.validity_s
    transmit_s = transmission_s(tow_s, ephemeris.toe_s) or start_s
    latest_s = end_s + DAY_S if ephemeris.health else end_s  # a sick satellite may repeat a stale orbit
    return transmit_s if start_s - _EARLIEST_BEFORE_VALIDITY_S <= transmit_s <= latest_s else start_s


def _sisa_m(written: float) -> float | None:
    if 0 < round(written, 2) <= _MAX_SISA_M:
        return round(written, 2)
    return sisa_from_index_m(int(written)) if written.is_integer() else None


def settle_accuracies(ephemerides: Iterable[Ephemeris]) -> Iterator[Ephemeris]:
    """Turn the written accuracies of one writer's GPS ephemerides into the upper end of their URA index.

    The format asks for metres, 2.0 at best. Small whole numbers with a 0 or 1 among them are indices.
    """
    pairs = [(e, math.nan if e.accuracy_m is None else e.accuracy_m) for e in ephemerides]
    stated = {written for _, written in pairs if written >= 0}
    indices = bool(stated & {0, 1}) and stated <= set(range(_LAST_URA_INDEX + 1))
    for ephemeris, written in pairs:
        yield replace(ephemeris, accuracy_m=_ura_m(written, indices))


def _ura_m(written: float, indices: bool) -> float | None:
    # A whole number that is no nominal value is read as an index in any file, which is the larger reading.
    if written in range(_LAST_URA_INDEX + 1) and (indices or written not in (0, *_NOMINAL_WHOLE_URA_M)):
        return ura_from_index_m(int(written))
    return ura_from_index_m(bisect_left(URA_UPPER_M, written / _ROUNDING)) if written > 0 else None
