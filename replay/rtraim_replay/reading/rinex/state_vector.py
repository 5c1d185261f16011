"""From the numbers of a GLONASS navigation record to a `GlonassEphemeris`."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from rtraim.gnss.constellations import GLONASS
from rtraim.gnss.glonass_fields import ACCURACIES_M, TB_STEP_S, tb_at
from rtraim.gnss.navigation import GlonassEphemeris, Health
from rtraim.gnss.time import DAY_S
from rtraim_replay.reading.rinex.record_values import (
    UNKNOWN_FROM,
    is_plausible_transmission,
    optional_delay_s,
    signed,
    whole,
)
from rtraim_replay.reading.rinex.text import DamageError
from rtraim_replay.reading.rinex.time_systems import TimeSystem

# Places in a record, counted from the clock bias. The last three are on the line that RINEX 3.05 added.
_FRAME_TIME, _HEALTH, _CHANNEL, _L2_DELAY, _ACCURACY, _HEALTH_FLAGS = 2, 6, 10, 16, 17, 18
_POSITION, _VELOCITY, _ACCELERATION = slice(3, 12, 4), slice(4, 13, 4), slice(5, 14, 4)
_PLACES = 19

# What the message has bits for.
_MAX_CLOCK_S, _MAX_CLOCK_RATE, _MAX_L2_DELAY_S = 2.0**-9, 2.0**-30, 2.0**-26
_MAX_ACCELERATION_KMPS2 = 2.0**-26
_CHANNELS = (-7, 13)
_RADIUS_M, _RADIUS_TOLERANCE, _SPEED_TOLERANCE = 25_510e3, 0.05, 0.02
_MAX_OFF_TB_S = 60
_MALFUNCTION, _ALMANAC_KNOWN, _ALMANAC_HEALTHY = 0b100, 0b010, 0b001  # the health flags


def make_state_vector(
    satellite: str, written_s: float, values: Sequence[float], utc: TimeSystem
) -> GlonassEphemeris:
    """`values` are in the order of the record, in km, and NaN where blank. Raises `DamageError`."""
    values = _padded(values)
    # The state is always that of a quarter of an hour, though some writers date it in GPS time.
    utc_s = round(written_s / TB_STEP_S) * TB_STEP_S
    if abs(written_s - utc_s) > _MAX_OFF_TB_S:
        raise DamageError("its time is not a quarter of an hour")
    toe_s = utc.gps_time_s(utc_s)
    channel = values[_CHANNEL] - 256 if values[_CHANNEL] > 128 else values[_CHANNEL]  # as an unsigned byte
    x, y, z = (signed(km, 2 * _RADIUS_M / 1e3, "position") * 1e3 for km in values[_POSITION])
    vx, vy, vz = (signed(kmps, 8.0, "velocity") * 1e3 for kmps in values[_VELOCITY])
    ax, ay, az = (signed(a, _MAX_ACCELERATION_KMPS2, "acceleration") * 1e3 for a in values[_ACCELERATION])
    ephemeris = GlonassEphemeris(
        satellite=satellite,
        issue=tb_at(utc_s),
        transmit_s=toe_s - TB_STEP_S,  # when it is usually first sent
        toe_s=toe_s,
        channel=whole(channel, _CHANNELS[1], "frequency channel", _CHANNELS[0]),
        position_m=(x, y, z),
        velocity_mps=(vx, vy, vz),
        acceleration_mps2=(ax, ay, az),
        af0_s=signed(values[0], _MAX_CLOCK_S, "clock bias"),
        af1=signed(values[1], _MAX_CLOCK_RATE, "clock rate"),
        accuracy_m=_accuracy_m(values[_ACCURACY]),
        health=_health(values),
        l2_delay_s=optional_delay_s(values[_L2_DELAY], "L1/L2 delay", _MAX_L2_DELAY_S),
    )
    _require_circular(ephemeris)
    if not abs(values[_FRAME_TIME]) < UNKNOWN_FROM:
        return ephemeris
    transmit_s = toe_s + math.remainder(values[_FRAME_TIME] - utc_s, DAY_S)  # of the day or of the week
    is_plausible = is_plausible_transmission(transmit_s, ephemeris.validity_s, ephemeris.health)
    return replace(ephemeris, transmit_s=transmit_s) if is_plausible else ephemeris


def state_vector_health(satellite: str, written_s: float, values: Sequence[float], utc: TimeSystem) -> Health:
    """The flag alone. Raises `DamageError`."""
    return Health(satellite, "FDMA", utc.gps_time_s(written_s) - TB_STEP_S, _health(_padded(values)))


def _padded(values: Sequence[float]) -> list[float]:
    return [*values, *[math.nan] * (_PLACES - len(values))]


def _health(values: Sequence[float]) -> int:
    """Bn, or 1 if only the immediate flag or the almanac says that the satellite is sick."""
    written = values[_HEALTH_FLAGS]
    is_absent = math.isnan(written) or UNKNOWN_FROM < written < math.inf
    flags = 0 if is_absent else whole(written, 7, "health flags")
    is_flagged = flags & _MALFUNCTION or (flags & _ALMANAC_KNOWN and not flags & _ALMANAC_HEALTHY)
    return whole(values[_HEALTH], 7, "health") or int(bool(is_flagged))


def _accuracy_m(written: float) -> float:
    """Writers give 15 when they do not know the index, so it cannot be taken for a warning."""
    if math.isnan(written) or UNKNOWN_FROM < written < math.inf:
        return 0.0
    return (*ACCURACIES_M, 0.0)[whole(written, len(ACCURACIES_M), "accuracy index")]


def _require_circular(ephemeris: GlonassEphemeris) -> None:
    (x, y, z), (vx, vy, vz) = ephemeris.position_m, ephemeris.velocity_mps
    radius_m, earth_radps = math.hypot(x, y, z), GLONASS.earth_rotation_radps
    speed_mps = math.hypot(vx - earth_radps * y, vy + earth_radps * x, vz)
    if abs(radius_m / _RADIUS_M - 1) > _RADIUS_TOLERANCE or not math.isclose(
        speed_mps, math.sqrt(GLONASS.gravitational_parameter_m3ps2 / radius_m), rel_tol=_SPEED_TOLERANCE
    ):
        raise DamageError("its position and velocity are not those of a GLONASS orbit")
