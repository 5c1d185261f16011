"""The strings of GLONASS's FDMA signals (GLONASS ICD, edition 5.1, chapter 4)."""

import math
from collections.abc import Mapping

from rtraim.gnss.constellations import GLONASS
from rtraim.gnss.glonass_fields import ACCURACIES_M, MOSCOW_AHEAD_S, TB_STEP_S
from rtraim.gnss.navigation import GlonassEphemeris
from rtraim.gnss.records import Record
from rtraim.gnss.time import DAY_S, from_calendar
from rtraim_drivers.bits import Field, Layout, Values
from rtraim_drivers.broadcast.assembly import Assembler, Page
from rtraim_drivers.stream import GLONASS_CHANNELS, BadFrame, satellite_name

STRING_BITS, CHECK_BITS = 85, 8
FIRST_CYCLE_S, CYCLE_S = from_calendar(1996, 1, 1), 1461 * DAY_S  # NT counts the days of four years
PLAUSIBLE_RADIUS_M = (2.4e7, 2.7e7)  # the orbit's is 25,510 km
AXES = "xyz"


def _signed(width: int, scale: float) -> Field:
    return Field(width, scale, signed=True, sign_and_magnitude=True)


FIELDS = {
    "string": Field(4), "number": Field(5), "tb": Field(7), "accuracy_index": Field(4),
    "hour": Field(5), "minute": Field(6), "half_minute": Field(1), "day": Field(11),  # tk and NT
    "malfunction": Field(1), "ln": Field(1),  # the top bit of Bn, and the faster flag of GLONASS-M
    "modernised": Field(2), "operable": Field(1),  # M, and the almanac's Cn
    "gamma": _signed(11, 2**-40), "tau_s": _signed(22, 2**-30), "l2_delay_s": _signed(5, 2**-30),
    **{f"{axis}_m": _signed(27, 1000 * 2**-11) for axis in AXES},
    **{f"{axis}_mps": _signed(24, 1000 * 2**-20) for axis in AXES},
    **{f"{axis}_mps2": _signed(5, 1000 * 2**-30) for axis in AXES},
}  # fmt: skip
HEADER = Layout(FIELDS, "1 string")
STRINGS = {
    1: Layout(FIELDS, "4 hour minute half_minute x_mps x_mps2 x_m"),
    2: Layout(FIELDS, "malfunction 3 tb 5 y_mps y_mps2 y_m"),
    3: Layout(FIELDS, "1 gamma 3 ln z_mps z_mps2 z_m"),
    4: Layout(FIELDS, "tau_s l2_delay_s 20 accuracy_index 3 day number modernised"),
}
_FRAME_TIME = ("hour", "minute", "half_minute")
_LATER_ODD_STRING = Layout(FIELDS, "71 ln")
_ALMANAC_STRING = Layout(FIELDS, "operable 2 number")
FIRST_ALMANAC_STRING, ALMANACS_IN_A_FRAME, ALMANAC_SLOTS = 6, 5, 24

# The Hamming code (4.7): the data bits, last first, take the places that are not powers of two.
_PLACES = [place for place in range(1, STRING_BITS) if place.bit_count() > 1]
_CHECK_MASKS = [sum(1 << bit for bit, place in enumerate(_PLACES) if place >> k & 1) for k in range(7)]


def add_check_bits(data: int) -> int:
    """A whole string from its 77 data bits."""
    checks = sum(((data & mask).bit_count() & 1) << k for k, mask in enumerate(_CHECK_MASKS))
    overall = (data.bit_count() + checks.bit_count()) & 1
    return data << CHECK_BITS | overall << 7 | checks


def accuracy_from_index_m(index: float) -> float | None:
    """By the index FT (table 4.4), whose last value means no prediction."""
    return ACCURACIES_M[int(index)] if index < len(ACCURACIES_M) else None


def time_of_moscow_day(second_of_day: float, near_s: float, leap_s: int) -> float:
    """The GPS time, within half a day of `near_s`, at which Moscow's clocks show this."""
    time_s = second_of_day - MOSCOW_AHEAD_S + leap_s
    return float(time_s + DAY_S * round((near_s - time_s) / DAY_S))


def glonass_ephemeris(
    satellite: str,
    values: Mapping[str, float],
    *,
    channel: int,
    accuracy_m: float | None,
    received_s: float,
    toe_s: float,
) -> GlonassEphemeris:
    """From values named as in `FIELDS`. Raises `BadFrame`."""
    position_m, velocity_mps, acceleration_mps2 = (
        (values[f"x_{unit}"], values[f"y_{unit}"], values[f"z_{unit}"]) for unit in ("m", "mps", "mps2")
    )
    if not (
        all(map(math.isfinite, values.values()))
        and PLAUSIBLE_RADIUS_M[0] < math.hypot(*position_m) < PLAUSIBLE_RADIUS_M[1]
        and values["tb"] * TB_STEP_S <= DAY_S
        and channel in GLONASS_CHANNELS
    ):
        raise BadFrame(f"the ephemeris of {satellite} is impossible")
    return GlonassEphemeris(
        satellite=satellite,
        issue=int(values["tb"]),
        transmit_s=received_s,
        toe_s=toe_s,
        channel=channel,
        position_m=position_m,
        velocity_mps=velocity_mps,
        acceleration_mps2=acceleration_mps2,
        af0_s=-values["tau_s"],
        af1=values["gamma"],
        accuracy_m=accuracy_m,
        health=int(bool(values["malfunction"] or values["ln"])),
        l2_delay_s=values["l2_delay_s"],
    )


class Strings(Assembler):
    """One satellite's strings. They have no issue of data, so the first four must come from one frame."""

    needed_pages = len(STRINGS)
    max_page_age_s = 15.0  # the four take 8 s, and the next frame's begin 22 s later
    _last_number = 0
    _last_almanac = 0, -math.inf  # its slot, and when it came

    def decode(self, page: Page) -> list[Record]:
        if add_check_bits(page.bits >> CHECK_BITS) != page.bits:
            raise BadFrame("a GLONASS string fails its parity check")
        bits, now_s = page.reader(), page.received_s
        number = int(HEADER.unpack(bits)["string"])
        if number < self._last_number:
            self._pages.clear()
        self._last_number = number
        if number not in STRINGS:
            if number % 2:
                return self._health(int(_LATER_ODD_STRING.unpack(bits)["ln"]), now_s, "ln")
            return self._almanac(number, _ALMANAC_STRING.unpack(bits), now_s)
        values = STRINGS[number].unpack(bits)
        records: list[Record] = []
        for flag in values.keys() & {"malfunction", "ln"}:
            records += self._health(int(values[flag]), now_s, flag)
        if number == 4:
            if values["number"] != int(page.satellite[1:]):  # satellites on opposite sides share a channel
                self._pages.clear()
                raise BadFrame(f"a string heard from {page.satellite} names satellite {values['number']}")
            records += self._accuracy(accuracy_from_index_m(values["accuracy_index"]), now_s)
        if not self._is_believable(page, number, {k: v for k, v in values.items() if k not in _FRAME_TIME}):
            return records
        channel = self._stream.channels.get(page.satellite)
        if (whole := self._pages.add(number, values, now_s)) and channel is not None:
            ephemeris = glonass_ephemeris(
                page.satellite,
                whole,
                channel=channel,
                accuracy_m=accuracy_from_index_m(whole["accuracy_index"]),
                received_s=now_s,
                toe_s=time_of_moscow_day(whole["tb"] * TB_STEP_S, now_s, self._stream.leap_seconds(now_s)),
            )
            records += self._complete(ephemeris)
        return records

    def _almanac(self, number: int, values: Values, now_s: float) -> list[Record]:
        """Each frame tells of five slots in order. In the fifth frame, string 14 holds something else."""
        slot, place = int(values["number"]), (number - FIRST_ALMANAC_STRING) // 2
        (last_slot, last_s), self._last_almanac = self._last_almanac, (slot, now_s)
        follows = slot == last_slot + 1 and abs(now_s - last_s) <= self.max_page_age_s
        is_almanac = (slot - 1) % ALMANACS_IN_A_FRAME == place and (
            follows or place < ALMANACS_IN_A_FRAME - 1
        )
        satellite = satellite_name(GLONASS, slot) if is_almanac and slot <= ALMANAC_SLOTS else None
        if satellite is None:
            return []
        return self._stream.shared.almanac_health(
            self._satellite, satellite, now_s, healthy=bool(values["operable"])
        )
