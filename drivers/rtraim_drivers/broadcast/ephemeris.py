"""What GPS, Galileo and BeiDou broadcast alike: the Keplerian orbit, and leap seconds."""

import math
from collections.abc import Mapping

from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.navigation import STANDARD_FIT_INTERVAL_S, Ephemeris, NavigationMessage
from rtraim.gnss.time import DAY_S, WEEK_S, nearest_time, nearest_week
from rtraim_drivers.bits import Field, Values
from rtraim_drivers.stream import BadFrame

SEMICIRCLE_RAD = math.pi
PLAUSIBLE_SQRT_A = (4_000.0, 7_000.0)  # from 5,154 for GPS to 6,493 for a geosynchronous orbit

# IS-GPS-200 table 20-III and the Galileo OS SIS ICD agree on these. The names are those of `Ephemeris`.
ORBIT_FIELDS = {
    "sqrt_a": Field(32, 2**-19),
    "eccentricity": Field(32, 2**-33),
    "m0_rad": Field(32, 2**-31 * SEMICIRCLE_RAD, signed=True),
    "omega_rad": Field(32, 2**-31 * SEMICIRCLE_RAD, signed=True),
    "omega0_rad": Field(32, 2**-31 * SEMICIRCLE_RAD, signed=True),
    "i0_rad": Field(32, 2**-31 * SEMICIRCLE_RAD, signed=True),
    "delta_n_radps": Field(16, 2**-43 * SEMICIRCLE_RAD, signed=True),
    "omega_dot_radps": Field(24, 2**-43 * SEMICIRCLE_RAD, signed=True),
    "idot_radps": Field(14, 2**-43 * SEMICIRCLE_RAD, signed=True),
    "cuc_rad": Field(16, 2**-29, signed=True),
    "cus_rad": Field(16, 2**-29, signed=True),
    "cic_rad": Field(16, 2**-29, signed=True),
    "cis_rad": Field(16, 2**-29, signed=True),
    "crc_m": Field(16, 2**-5, signed=True),
    "crs_m": Field(16, 2**-5, signed=True),
}
LEAP_FIELDS = {
    "leap_s": Field(8, signed=True),
    "leap_week": Field(8),
    "next_leap_s": Field(8, signed=True),
}
_COPIED = (
    *ORBIT_FIELDS, "a_dot_mps", "delta_n_dot_radps2", "af0_s", "af1", "af2_per_s",
    "tgd_s", "bgd_e5b_s", "tgd_b2i_s", "tgd_b1c_s", "tgd_b2a_s", "isc_b1c_s", "isc_b2a_s",
)  # fmt: skip
_ANGLES = ("m0_rad", "omega_rad", "omega0_rad")


def behind_gps_s(satellite: str) -> float:
    """GPS time less that of the satellite's constellation."""
    return CONSTELLATIONS[satellite[0]].behind_gps_s or 0.0


def build_ephemeris(
    satellite: str,
    message: NavigationMessage,
    values: Mapping[str, float],
    *,
    accuracy_m: float | None,
    health: int,
    received_s: float,
    near_s: float,
    fit_interval_s: float = STANDARD_FIT_INTERVAL_S,
) -> Ephemeris:
    """`values` holds `toe` and `toc` in the satellite's own week; they are placed nearest to `near_s`."""
    copied = {name: values[name] for name in _COPIED if name in values}
    if not (
        all(map(math.isfinite, copied.values()))
        and PLAUSIBLE_SQRT_A[0] < values["sqrt_a"] < PLAUSIBLE_SQRT_A[1]
        and 0 <= values["eccentricity"] < 0.5
        and max(values["toe"], values["toc"]) < WEEK_S
    ):
        raise BadFrame(f"the ephemeris of {satellite} is impossible")
    return Ephemeris(
        satellite=satellite,
        message=message,
        issue=int(values["issue"]),
        transmit_s=received_s,
        toe_s=float(nearest_time(values["toe"] + behind_gps_s(satellite), near_s)),
        toc_s=float(nearest_time(values["toc"] + behind_gps_s(satellite), near_s)),
        accuracy_m=accuracy_m,
        health=health,
        fit_interval_s=fit_interval_s,
        **copied,
    )


def ephemeris_values(ephemeris: Ephemeris, fields: Mapping[str, Field]) -> Values:
    """The inverse of `build_ephemeris`, for a message with these fields. An unknown delay is sent as 0."""
    own_s = [time_s - behind_gps_s(ephemeris.satellite) for time_s in (ephemeris.toe_s, ephemeris.toc_s)]
    step_s = fields["toe"].scale
    if any(time_s % step_s for time_s in own_s):
        raise ValueError(f"{ephemeris.message} needs a toe and toc that are multiples of {step_s:g} s")
    values = {name: getattr(ephemeris, name) or 0.0 for name in _COPIED}
    for name in _ANGLES:
        scale, half_turn = fields[name].scale, 1 << fields[name].width - 1
        values[name] = ((round(values[name] / scale) + half_turn) % (2 * half_turn) - half_turn) * scale
    issue = ephemeris.issue % (1 << fields["issue"].width)
    return values | {"toe": own_s[0] % WEEK_S, "toc": own_s[1] % WEEK_S, "issue": issue}


def leap_seconds_in_force(values: Mapping[str, float], now_s: float) -> int:
    """An announced leap second counts from the end of UTC day `leap_day` (1 to 7) of `leap_week`."""
    week = nearest_week(int(values["leap_week"]), 1 << LEAP_FIELDS["leap_week"].width, now_s)
    change_s = week * WEEK_S + values["leap_day"] * DAY_S + values["next_leap_s"]
    return int(values["next_leap_s" if now_s >= change_s else "leap_s"])
