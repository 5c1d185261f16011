"""Navigation messages made from records, for the simulated receiver."""

from collections.abc import Sequence

from rtraim.gnss.constellations import BEIDOU, GALILEO
from rtraim.gnss.glonass_fields import ACCURACIES_M, MOSCOW_AHEAD_S, TB_STEP_S
from rtraim.gnss.navigation import (
    URA_UPPER_M,
    AnyEphemeris,
    Ephemeris,
    GlonassEphemeris,
    Klobuchar,
    sisa_from_index_m,
)
from rtraim.gnss.time import DAY_S, week_and_tow
from rtraim_drivers.bits import BitReader, Layout, Values, join_words
from rtraim_drivers.broadcast import beidou, beidou_cnav, galileo, glonass, gps
from rtraim_drivers.broadcast.assembly import Page
from rtraim_drivers.broadcast.ephemeris import behind_gps_s, ephemeris_values
from rtraim_drivers.checksums import append_crc24q
from rtraim_drivers.week import GPS_WEEK_MODULUS

_SISA_VALUES_M = [sisa_from_index_m(index) for index in range(256)]
_WORDS_ENDING_IN_ZEROS = (1, 9)  # two spare bits of the second and tenth words are chosen to that end


def pages(ephemeris: AnyEphemeris, leap_s: int) -> list[Page]:
    """The pages that carry an ephemeris; none for D2. Raises `ValueError` if the message cannot hold it."""
    contents: list[tuple[int, int]] = []  # the bits of each, and their number
    if isinstance(ephemeris, GlonassEphemeris):
        contents = [(bits, glonass.STRING_BITS) for bits in _glonass_strings(ephemeris, leap_s)]
    elif ephemeris.message == "LNAV":
        contents = [
            (join_words(words, gps.WORD_BITS), gps.SUBFRAME_BITS) for words in lnav_subframes(ephemeris)
        ]
    elif ephemeris.message == "INAV":
        contents = [
            (galileo.inav_page(word), galileo.INAV_BITS)
            for word in galileo_contents(ephemeris, leap_s).values()
        ]
    elif ephemeris.message == "FNAV":
        contents = [
            (append_crc24q(page), galileo.FNAV_BITS) for page in galileo_contents(ephemeris, leap_s).values()
        ]
    elif ephemeris.message == "D1":
        contents = [(bits, beidou.SUBFRAME_BITS) for bits in _d1_subframes(ephemeris)]
    elif ephemeris.message == "CNV1":
        contents = list(zip(_cnv1_subframes(ephemeris), beidou_cnav.CNV1_SUBFRAMES, strict=True))
    elif ephemeris.message == "CNV2":
        contents = [(bits, beidou_cnav.CNV2_BITS) for bits in _cnv2_messages(ephemeris)]
    return [
        Page(ephemeris.satellite, ephemeris.message, *content, ephemeris.transmit_s) for content in contents
    ]


def lnav_subframes(ephemeris: Ephemeris) -> list[list[int]]:
    """Subframes 1 to 3, as upright 30-bit words."""
    values = ephemeris_values(ephemeris, gps.FIELDS) | {
        "week": week_and_tow(ephemeris.transmit_s)[0] % GPS_WEEK_MODULUS,
        "ura_index": _index_not_below(URA_UPPER_M, ephemeris.accuracy_m, len(URA_UPPER_M)),
        "health": ephemeris.health,
        "long_fit": ephemeris.fit_interval_s >= gps.LONG_FIT_INTERVAL_S,
    }
    return [
        _subframe(number, layout, values, ephemeris.transmit_s) for number, layout in gps.SUBFRAMES.items()
    ]


def ionosphere_subframe(klobuchar: Klobuchar, leap_s: int, time_s: float) -> list[int]:
    """Page 18 of subframe 4, with no leap second announced."""
    values: Values = {"data_id": 1, "page_id": gps.IONOSPHERE_PAGE_ID}
    values |= _leap_values(leap_s)
    values |= {f"alpha{n}": value for n, value in enumerate(klobuchar.alpha)}
    values |= {f"beta{n}": value for n, value in enumerate(klobuchar.beta)}
    return _subframe(4, gps.IONOSPHERE_PAGE, values, time_s)


def galileo_contents(ephemeris: Ephemeris, leap_s: int) -> dict[int, int]:
    """I/NAV words 6 and 1 to 5, or F/NAV pages 1 to 4, by their types. Each has its type, and no CRC.

    Word 6 holds no ephemeris, but RTKLIB decodes none until it has that too.
    """
    week, tow_s = week_and_tow(ephemeris.transmit_s)
    values = ephemeris_values(ephemeris, galileo.FIELDS) | {
        "number": int(ephemeris.satellite[1:]),
        "week": (week - GALILEO.first_gps_week) % 4096,
        "tow": int(tow_s),
        "sisa_index": _index_not_below(_SISA_VALUES_M, ephemeris.accuracy_m, 255),
    }
    values |= _leap_values(leap_s)
    for name, shift in galileo.HEALTH_SHIFTS.items():
        values[name] = (ephemeris.health >> shift) % (1 << galileo.FIELDS[name].width)
    layouts = galileo.UTC_PAGES[ephemeris.message] | galileo.EPHEMERIS_PAGES[ephemeris.message]
    return {kind: kind << layout.size | layout.pack(values) for kind, layout in layouts.items()}


def _beidou_time(ephemeris: Ephemeris) -> tuple[int, float]:
    """The week, and the second at which the frame of transmission starts, in BeiDou's own time."""
    week, sow_s = week_and_tow(ephemeris.transmit_s - behind_gps_s(ephemeris.satellite))
    return (week - BEIDOU.first_gps_week) % 8192, sow_s // beidou.FRAME_S * beidou.FRAME_S


def _d1_subframes(ephemeris: Ephemeris) -> list[int]:
    week, frame_start_s = _beidou_time(ephemeris)
    values = ephemeris_values(ephemeris, beidou.FIELDS)
    toe_low_s = values["toe"] % beidou.FIELDS["toe_high"].scale
    values |= {
        "preamble": beidou.PREAMBLE,
        "week": week,
        "toe_high": values["toe"] - toe_low_s,
        "toe_low": toe_low_s,
        "health": bool(ephemeris.health),
        "ura_index": _index_not_below(URA_UPPER_M, ephemeris.accuracy_m, len(URA_UPPER_M)),
    }
    subframes = []
    for number, layout in beidou.SUBFRAMES.items():
        values |= {"subframe": number, "sow": frame_start_s + beidou.SUBFRAME_S * (number - 1)}
        subframes.append(beidou.add_parity(beidou.HEADER.pack(values) << layout.size | layout.pack(values)))
    return subframes


def _beidou_cnav_values(ephemeris: Ephemeris) -> Values:
    axis_m, references_m = ephemeris.sqrt_a**2, beidou_cnav.REFERENCE_AXIS_M
    kinds = (
        beidou_cnav.MEDIUM,
        beidou_cnav.GEOSTATIONARY if ephemeris.is_geostationary else beidou_cnav.INCLINED,
    )
    orbit_type = min(kinds, key=lambda kind: abs(axis_m - references_m[kind]))
    values = ephemeris_values(ephemeris, beidou_cnav.FIELDS)
    return values | {
        "number": int(ephemeris.satellite[1:]),
        "week": _beidou_time(ephemeris)[0],
        "clock_issue": values["issue"],
        "orbit_type": orbit_type,
        "axis_offset_m": axis_m - references_m[orbit_type],
        "status": bool(ephemeris.health),
        "b1c_flags": 0,
        "b2a_flags": 0,
        "orbit_index": _index_not_below(URA_UPPER_M, ephemeris.accuracy_m, len(URA_UPPER_M)),
        "clock_index": 0,
    }


def _cnv1_subframes(ephemeris: Ephemeris) -> list[int]:
    """Subframe 3 is of the type that has both accuracy indices."""
    values, indices = _beidou_cnav_values(ephemeris) | {"type": 1}, beidou_cnav.CNV1_INDICES[1]
    orbit, status = (layout.pack(values) for layout in beidou_cnav.CNV1_SUBFRAMES.values())
    return [append_crc24q(orbit), append_crc24q(status << indices.size | indices.pack(values))]


def _cnv2_messages(ephemeris: Ephemeris) -> list[int]:
    values, frame_start_s = _beidou_cnav_values(ephemeris), _beidou_time(ephemeris)[1]
    messages = []
    for slot, (kind, layout) in enumerate(beidou_cnav.CNV2_MESSAGES.items()):
        values |= {"type": kind, "sow": frame_start_s + slot * beidou_cnav.CNV2_MESSAGE_S}
        messages.append(
            append_crc24q(beidou_cnav.CNV2_HEADER.pack(values) << layout.size | layout.pack(values))
        )
    return messages


def _glonass_strings(ephemeris: GlonassEphemeris, leap_s: int) -> list[int]:
    toe_s, sent_s = (t - leap_s + MOSCOW_AHEAD_S for t in (ephemeris.toe_s, ephemeris.transmit_s))
    if toe_s % TB_STEP_S:
        raise ValueError("GLONASS needs a toe on a quarter of an hour of UTC")
    values: Values = {
        "number": int(ephemeris.satellite[1:]),
        "tb": toe_s % DAY_S // TB_STEP_S,
        "day": (sent_s - glonass.FIRST_CYCLE_S) % glonass.CYCLE_S // DAY_S + 1,
        "hour": sent_s % DAY_S // 3600,
        "minute": sent_s % 3600 // 60,
        "half_minute": sent_s % 60 // 30,
        "malfunction": bool(ephemeris.health),
        "ln": bool(ephemeris.health),
        "modernised": 1,
        "accuracy_index": _index_not_below(ACCURACIES_M, ephemeris.accuracy_m, 15),
        "gamma": ephemeris.af1,
        "tau_s": -ephemeris.af0_s,
        "l2_delay_s": ephemeris.l2_delay_s or 0.0,
    }
    vectors = {"m": ephemeris.position_m, "mps": ephemeris.velocity_mps, "mps2": ephemeris.acceleration_mps2}
    for unit, vector in vectors.items():
        values |= {f"{axis}_{unit}": part for axis, part in zip(glonass.AXES, vector, strict=True)}
    return [
        glonass.add_check_bits(n << layout.size | layout.pack(values))
        for n, layout in glonass.STRINGS.items()
    ]


def _leap_values(leap_s: int) -> Values:
    """With no change announced."""
    return {"leap_s": leap_s, "next_leap_s": leap_s, "leap_week": 0, "leap_day": 1}


def _index_not_below(table_m: Sequence[float | None], accuracy_m: float | None, no_prediction: int) -> int:
    if accuracy_m is None:
        return no_prediction
    fitting = (index for index, value_m in enumerate(table_m) if value_m and value_m >= accuracy_m)
    return next(fitting, no_prediction)


def _subframe(number: int, layout: Layout, values: Values, time_s: float) -> list[int]:
    """The subframe as it would be sent in the 30 s frame that holds `time_s`."""
    tow_s = week_and_tow(time_s)[1] // gps.FRAME_S * gps.FRAME_S + number * gps.SUBFRAME_S
    header = gps.HEADER.pack({"preamble": gps.PREAMBLE, "tow": tow_s, "alert": 0, "subframe": number})
    bits = BitReader(header << layout.size | layout.pack(values), gps.WORDS * gps.DATA_BITS)
    words = [0]
    for index, data in enumerate(bits.unsigned_list(gps.DATA_BITS, gps.WORDS)):
        options = [(data | spare) << 6 | gps.parity(data | spare, words[-1]) for spare in range(4)]
        words.append(next(word for word in options if index not in _WORDS_ENDING_IN_ZEROS or not word & 3))
    return words[1:]
