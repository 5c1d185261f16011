"""GPS LNAV subframes (IS-GPS-200, appendix II), and the alarms that they can carry (6.4.6.2)."""

from collections.abc import Mapping
from itertools import pairwise

from rtraim.gnss.navigation import (
    STANDARD_FIT_INTERVAL_S,
    Ephemeris,
    Klobuchar,
    ura_from_index_m,
)
from rtraim.gnss.records import Record
from rtraim_drivers.bits import BitReader, Field, Layout, Values, join_words
from rtraim_drivers.broadcast.assembly import Assembler, Page
from rtraim_drivers.broadcast.ephemeris import (
    LEAP_FIELDS,
    ORBIT_FIELDS,
    build_ephemeris,
    leap_seconds_in_force,
)
from rtraim_drivers.stream import BadFrame

PREAMBLE = 0x8B
SUBFRAME_S, FRAME_S = 6, 30
WORDS, WORD_BITS, DATA_BITS = 10, 30, 24  # of a subframe, and of a word with and without its parity
SUBFRAME_BITS = WORDS * WORD_BITS
IONOSPHERE_PAGE_ID = 56  # page 18 of subframe 4
LONG_FIT_INTERVAL_S = 6 * 3600.0  # the shortest that a set fit flag can mean
FAILED_WORDS_LIMIT = 5  # in a row, which is an alarm
ALERT = "its alert flag is set"

FIELDS = ORBIT_FIELDS | LEAP_FIELDS | {
    "preamble": Field(8), "tow": Field(17, SUBFRAME_S), "alert": Field(1), "subframe": Field(3),
    "week": Field(10), "ura_index": Field(4), "health": Field(6), "issue": Field(8), "long_fit": Field(1),
    "toe": Field(16, 16), "toc": Field(16, 16),
    "af0_s": Field(22, 2**-31, signed=True),
    "af1": Field(16, 2**-43, signed=True),
    "af2_per_s": Field(8, 2**-55, signed=True),
    "tgd_s": Field(8, 2**-31, signed=True),
    "data_id": Field(2), "page_id": Field(6), "leap_day": Field(8),
    **{f"alpha{n}": Field(8, 2.0**power, signed=True) for n, power in enumerate((-30, -27, -24, -24))},
    **{f"beta{n}": Field(8, 2.0**power, signed=True) for n, power in enumerate((11, 14, 16, 16))},
}  # fmt: skip
HEADER = Layout(FIELDS, "preamble 16 tow alert 1 subframe 2")
# In subframe 1, `issue` is the low byte of IODC, which equals the IODE of its ephemeris.
SUBFRAMES = {
    1: Layout(FIELDS, "week 2 ura_index health 90 tgd_s issue toc af2_per_s af1 af0_s 2"),
    2: Layout(FIELDS, "issue crs_m delta_n_radps m0_rad cuc_rad eccentricity cus_rad sqrt_a toe long_fit 7"),
    3: Layout(FIELDS, "cic_rad omega0_rad cis_rad i0_rad crc_m omega_rad omega_dot_radps issue idot_radps 2"),
}
IONOSPHERE_PAGE = Layout(
    FIELDS,
    "data_id page_id alpha0 alpha1 alpha2 alpha3 beta0 beta1 beta2 beta3 72 "
    "leap_s leap_week leap_day next_leap_s 16",
)

# The data bits, d1 first, in each of the six parity sums (table 20-XIV).
_PARITY_MASKS = (0xEC7CD2, 0x763E69, 0xBB1F34, 0x5D8F9A, 0xAEC7CD, 0x2DEA27)
_SUMS_WITH_D29 = 0b101001  # the other three take D30 of the word before

# What fills words 3 to 10 in place of data. Either polarity counts, since it follows the parity before.
_FILLERS = {"default navigation data": (0xAAAAAA, 0x555555), "all zeros or all ones": (0x000000, 0xFFFFFF)}


def parity(data: int, previous_word: int) -> int:
    """The six parity bits of a word as receivers report it: upright, however it was sent.

    Undoing the inversion by D30 takes D30 out of three sums and puts it into those with D29.
    """
    sums = 0
    for mask in _PARITY_MASKS:
        sums = sums << 1 | (data & mask).bit_count() & 1
    return sums ^ _SUMS_WITH_D29 if (previous_word >> 1 ^ previous_word) & 1 else sums


def lnav_ephemeris(
    satellite: str, values: Mapping[str, float], received_s: float, near_s: float
) -> Ephemeris:
    """From values named as in `FIELDS`."""
    return build_ephemeris(
        satellite,
        "LNAV",
        values,
        accuracy_m=ura_from_index_m(int(values["ura_index"])),
        health=int(values["health"]),
        received_s=received_s,
        near_s=near_s,
        fit_interval_s=LONG_FIT_INTERVAL_S if values["long_fit"] else STANDARD_FIT_INTERVAL_S,
    )


class Lnav(Assembler):
    """One satellite's LNAV, as ten upright words a subframe."""

    needed_pages = len(SUBFRAMES)
    _failed_words = 0  # in a row, which may span two subframes
    _last_preamble: float = PREAMBLE
    _last_issue: tuple[float, float, int] | None = None  # its frame, its value, and the subframe it was in

    def decode(self, page: Page) -> list[Record]:
        words, now_s = page.reader().unsigned_list(WORD_BITS, WORDS), page.received_s
        data = [word >> 6 for word in words]
        # Every subframe ends in two zeros.
        passed = [parity(word >> 6, before) == word & 0x3F for before, word in pairwise([0, *words])]
        bits = BitReader(join_words(data, DATA_BITS), WORDS * DATA_BITS)
        header = HEADER.unpack(bits)
        if cause := self._alarm_in(header, data, passed):
            return self.alarm(cause, now_s)
        if not all(passed):
            raise BadFrame("a GPS subframe fails its parity check")
        number = int(header["subframe"])
        if number in SUBFRAMES:
            return self._ephemeris_subframe(header, SUBFRAMES[number].unpack(bits), now_s)
        values = IONOSPHERE_PAGE.unpack(bits)
        if number == 4 and values["page_id"] == IONOSPHERE_PAGE_ID:
            sender, shared = page.satellite, self._stream.shared
            records = shared.ionosphere(sender, _klobuchar(values), now_s)
            return records + shared.leap_seconds(sender, leap_seconds_in_force(values, now_s), now_s)
        return []

    def _alarm_in(self, header: Values, data: list[int], passed: list[bool]) -> str | None:
        longest_run = 0
        for word_passed in passed:
            self._failed_words = 0 if word_passed else self._failed_words + 1
            longest_run = max(longest_run, self._failed_words)
        # With bad parity, a wrong preamble is our own bit error unless it comes again.
        preamble_is_sure = passed[0] or header["preamble"] == self._last_preamble
        self._last_preamble = header["preamble"]
        if header["subframe"] in SUBFRAMES and passed[1]:
            body = {word >> 2 for word in data[2:]}  # two bits of the last word only serve its parity
            for name, fillers in _FILLERS.items():
                if body <= {filler >> 2 for filler in fillers}:
                    return f"it sends {name}"
        if longest_run >= FAILED_WORDS_LIMIT:
            return "five words in a row fail their parity check"
        if header["preamble"] != PREAMBLE and preamble_is_sure:
            return "its preamble is wrong"
        return ALERT if header["alert"] and passed[1] else None

    def _ephemeris_subframe(self, header: Values, values: Values, now_s: float) -> list[Record]:
        number = int(header["subframe"])
        if self._contradicts_its_frame((header["tow"] - SUBFRAME_S) // FRAME_S, values["issue"], number):
            return self.alarm("its IODE and IODC differ", now_s)
        records: list[Record] = []
        if number == 1:
            records += self._health(int(values["health"]), now_s)
            records += self._accuracy(ura_from_index_m(int(values["ura_index"])), now_s)
        if whole := self._pages.add(number, values, now_s):
            records += self._complete(lnav_ephemeris(self._satellite, whole, now_s, now_s))
        return records

    def _contradicts_its_frame(self, frame: float, issue: float, number: int) -> bool:
        """A new issue of data begins with a frame (20.3.4.4), so within one they must agree."""
        last, self._last_issue = self._last_issue, (frame, issue, number)
        return last is not None and last[0] == frame and last[1] != issue and last[2] < number


def _klobuchar(values: Mapping[str, float]) -> Klobuchar:
    return Klobuchar(
        (values["alpha0"], values["alpha1"], values["alpha2"], values["alpha3"]),
        (values["beta0"], values["beta1"], values["beta2"], values["beta3"]),
    )
