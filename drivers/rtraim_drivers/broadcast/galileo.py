"""Galileo I/NAV words and F/NAV pages (OS SIS ICD, chapters 4 and 5)."""

from collections.abc import Mapping
from typing import Literal

from rtraim.gnss.navigation import Ephemeris, NavigationMessage, sisa_from_index_m
from rtraim.gnss.records import EphemerisBits, GalileoPage, Record
from rtraim.osnma.signed_data import EPHEMERIS, signed_data
from rtraim_drivers.bits import BitReader, Field, Layout
from rtraim_drivers.broadcast.assembly import Assembler, Page
from rtraim_drivers.broadcast.ephemeris import (
    LEAP_FIELDS,
    ORBIT_FIELDS,
    build_ephemeris,
    leap_seconds_in_force,
)
from rtraim_drivers.checksums import append_crc24q, passes_crc24q
from rtraim_drivers.stream import BadFrame, Stream

GalileoMessage = Literal["INAV", "FNAV"]

TYPE_BITS = 6
CRC_BITS = 24
FNAV_BITS = 238  # the type, the data and the CRC
# An I/NAV page is an even and an odd half. Each starts with an even/odd bit and an alert bit. The even half
# then has 112 bits of a word; the odd half the other 16, then 64 of other services and the CRC.
EVEN_BITS, ODD_BITS = 114, 106
INAV_BITS = EVEN_BITS + ODD_BITS
_WORD_HEAD_BITS, _WORD_TAIL_BITS, _SERVICE_BITS = 112, 16, 64
_OSNMA_BITS = 40  # the first of those services, on E1-B
_LAST_EPHEMERIS_WORD = 5
_NOMINAL_MARKS, _ALERT_MARKS = (0b00, 0b10), (0b01, 0b11)
DUMMY_TYPE = 63  # sent in place of navigation data; the signal is then not to be used
# Where RINEX's health word keeps each signal's data validity and signal health status.
HEALTH_SHIFTS = {"e1_dvs": 0, "e1_hs": 1, "e5a_dvs": 3, "e5a_hs": 4, "e5b_dvs": 6, "e5b_hs": 7}
OUT_OF_SERVICE = {"INAV": {"e1_hs": 1, "e5b_hs": 1}, "FNAV": {"e5a_hs": 1}}

FIELDS = ORBIT_FIELDS | LEAP_FIELDS | {
    "number": Field(6), "issue": Field(10), "sisa_index": Field(8), "week": Field(12), "tow": Field(20),
    "toe": Field(14, 60), "toc": Field(14, 60), "leap_day": Field(3),
    "af0_s": Field(31, 2**-34, signed=True),
    "af1": Field(21, 2**-46, signed=True),
    "af2_per_s": Field(6, 2**-59, signed=True),
    "tgd_s": Field(10, 2**-32, signed=True),
    "bgd_e5b_s": Field(10, 2**-32, signed=True),
    **{name: Field(1 if name.endswith("dvs") else 2) for name in HEALTH_SHIFTS},
}  # fmt: skip
_LEAP = "leap_s 16 leap_week leap_day next_leap_s"
_HARMONICS = "cuc_rad cus_rad crc_m crs_m"
EPHEMERIS_PAGES = {
    "INAV": {
        1: Layout(FIELDS, "issue toe m0_rad eccentricity sqrt_a 2"),
        2: Layout(FIELDS, "issue omega0_rad i0_rad omega_rad idot_radps 2"),
        3: Layout(FIELDS, f"issue omega_dot_radps delta_n_radps {_HARMONICS} sisa_index"),
        4: Layout(FIELDS, "issue number cic_rad cis_rad toc af0_s af1 af2_per_s 2"),
        5: Layout(FIELDS, "41 tgd_s bgd_e5b_s e5b_hs e1_hs e5b_dvs e1_dvs week tow 23"),
    },
    "FNAV": {
        1: Layout(
            FIELDS, "number issue toc af0_s af1 af2_per_s sisa_index 41 tgd_s e5a_hs week tow e5a_dvs 26"
        ),
        2: Layout(FIELDS, "issue m0_rad omega_dot_radps eccentricity sqrt_a omega0_rad idot_radps week tow"),
        3: Layout(FIELDS, f"issue i0_rad omega_rad delta_n_radps {_HARMONICS} toe week tow 8"),
        4: Layout(FIELDS, f"issue cic_rad cis_rad 56 {_LEAP} 42 tow 5"),
    },
}
UTC_PAGES = {"INAV": {6: Layout(FIELDS, f"56 {_LEAP} tow 3")}, "FNAV": {}}


def health_word(values: Mapping[str, float]) -> int:
    """RINEX's health word, from whichever status fields `values` has."""
    return sum(int(values.get(name, 0)) << shift for name, shift in HEALTH_SHIFTS.items())


def galileo_ephemeris(
    satellite: str, message: GalileoMessage, values: Mapping[str, float], received_s: float, near_s: float
) -> Ephemeris:
    """From values named as in `FIELDS`."""
    return build_ephemeris(
        satellite,
        message,
        values,
        accuracy_m=sisa_from_index_m(int(values["sisa_index"])),
        health=health_word(values),
        received_s=received_s,
        near_s=near_s,
    )


def inav_page(word: int, osnma: int = 0) -> int:
    """The two halves that carry a word of 128 bits."""
    head, tail = divmod(word, 1 << _WORD_TAIL_BITS)
    odd = (_NOMINAL_MARKS[1] << _WORD_TAIL_BITS | tail) << _SERVICE_BITS
    return append_crc24q(head << ODD_BITS - CRC_BITS | odd | osnma << _SERVICE_BITS - _OSNMA_BITS)


def inav_word_type(page: Page) -> int:
    """Before any check. It follows the two marks."""
    return page.bits >> INAV_BITS - 2 - TYPE_BITS & (1 << TYPE_BITS) - 1


class _GalileoNav(Assembler):
    _message: GalileoMessage

    def _content(self, bits: BitReader, now_s: float) -> list[Record]:
        """The records in the checked bits of an I/NAV word or an F/NAV page."""
        message, kind = self._message, bits.unsigned(TYPE_BITS)
        if kind == DUMMY_TYPE:
            return self.alarm("it sends dummy pages", now_s, health_word(OUT_OF_SERVICE[message]))
        layout = EPHEMERIS_PAGES[message].get(kind) or UTC_PAGES[message].get(kind)
        if layout is None:
            return []
        values = layout.unpack(bits)
        if "number" in values and values["number"] != int(self._satellite[1:]):
            self._pages.clear()
            raise BadFrame(f"a page heard from {self._satellite} names satellite {values['number']}")
        records: list[Record] = []
        if not values.keys().isdisjoint(HEALTH_SHIFTS):
            records += self._health(health_word(values), now_s)
        if "sisa_index" in values:
            records += self._accuracy(sisa_from_index_m(int(values["sisa_index"])), now_s)
        if kind in EPHEMERIS_PAGES[message] and (whole := self._pages.add(kind, values, now_s)):
            records += self._complete(galileo_ephemeris(self._satellite, message, whole, now_s, now_s))
        if "leap_s" in values:
            records += self._stream.shared.leap_seconds(
                self._satellite, leap_seconds_in_force(values, now_s), now_s
            )
        return records


class Inav(_GalileoNav):
    """One satellite's I/NAV, from E1 and E5b together."""

    needed_pages = len(EPHEMERIS_PAGES["INAV"])

    def __init__(self, satellite: str, message: NavigationMessage, stream: Stream) -> None:
        super().__init__(satellite, message, stream)
        self._words: dict[int, int] = {}  # the latest of each type, which is also the one in `_pages`

    def decode(self, page: Page) -> list[Record]:
        bits = page.reader()
        even_marks, head, odd_marks, tail = map(bits.unsigned, (2, _WORD_HEAD_BITS, 2, _WORD_TAIL_BITS))
        if (even_marks, odd_marks) == _ALERT_MARKS and passes_crc24q(page.bits):
            return self.alarm("it sends alert pages", page.received_s)
        if (even_marks, odd_marks) != _NOMINAL_MARKS or not passes_crc24q(page.bits):
            raise BadFrame("a Galileo I/NAV page fails its CRC")
        word, kind = head << _WORD_TAIL_BITS | tail, head >> _WORD_HEAD_BITS - TYPE_BITS
        self._words[kind] = word
        records = self._content(BitReader(word, _WORD_HEAD_BITS + _WORD_TAIL_BITS), page.received_s)
        if kind == _LAST_EPHEMERIS_WORD and (data := signed_data(EPHEMERIS, self._words)):
            records += [EphemerisBits(one, data.value) for one in records if isinstance(one, Ephemeris)]
        if page.start_s is not None:
            records.append(GalileoPage(self._satellite, page.start_s, word, bits.unsigned(_OSNMA_BITS)))
        return records


class Fnav(_GalileoNav):
    """One satellite's F/NAV, from E5a."""

    needed_pages = len(EPHEMERIS_PAGES["FNAV"])

    def decode(self, page: Page) -> list[Record]:
        if not passes_crc24q(page.bits):
            raise BadFrame("a Galileo F/NAV page fails its CRC")
        return self._content(page.reader(), page.received_s)
