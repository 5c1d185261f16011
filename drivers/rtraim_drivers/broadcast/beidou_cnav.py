"""BeiDou's B-CNAV1 on B1C and B-CNAV2 on B2a (BDS-SIS-ICD-B1C and -B2a, chapters 6 and 7)."""

import math
from collections.abc import Mapping

from rtraim.gnss.navigation import Ephemeris, NavigationMessage, b_cnav_accuracy_m
from rtraim.gnss.records import Record
from rtraim_drivers.bits import BitReader, Field, Layout, Values
from rtraim_drivers.broadcast.assembly import Assembler, Page
from rtraim_drivers.broadcast.ephemeris import SEMICIRCLE_RAD, build_ephemeris
from rtraim_drivers.checksums import passes_crc24q
from rtraim_drivers.stream import BadFrame, Stream

CNV1_EPHEMERIS_BITS, CNV1_STATUS_BITS = 600, 264  # subframes 2 and 3
CNV2_BITS = 288
CNV2_MESSAGE_S = 3
REFERENCE_TIME_STEP_S = 300
# The semi-major axis is sent as an offset from that of its type of orbit.
GEOSTATIONARY, INCLINED, MEDIUM = 1, 2, 3
REFERENCE_AXIS_M = {GEOSTATIONARY: 42_162_200.0, INCLINED: 42_162_200.0, MEDIUM: 27_906_100.0}

FIELDS = {
    "number": Field(6), "type": Field(6), "sow": Field(18, CNV2_MESSAGE_S), "week": Field(13),
    "issue": Field(8), "clock_issue": Field(8), "orbit_type": Field(2),
    "status": Field(2), "b1c_flags": Field(3), "b2a_flags": Field(3),  # HS; then DIF, SIF and AIF
    "orbit_index": Field(5, signed=True), "clock_index": Field(5, signed=True),  # SISAIoe and SISAIocb
    "toe": Field(11, REFERENCE_TIME_STEP_S), "toc": Field(11, REFERENCE_TIME_STEP_S),
    "axis_offset_m": Field(26, 2**-9, signed=True),
    "a_dot_mps": Field(25, 2**-21, signed=True),
    "eccentricity": Field(33, 2**-34),
    "delta_n_radps": Field(17, 2**-44 * SEMICIRCLE_RAD, signed=True),
    "delta_n_dot_radps2": Field(23, 2**-57 * SEMICIRCLE_RAD, signed=True),
    "omega_dot_radps": Field(19, 2**-44 * SEMICIRCLE_RAD, signed=True),
    "idot_radps": Field(15, 2**-44 * SEMICIRCLE_RAD, signed=True),
    "af0_s": Field(25, 2**-34, signed=True),
    "af1": Field(22, 2**-50, signed=True),
    "af2_per_s": Field(11, 2**-66, signed=True),
    **dict.fromkeys(
        ("m0_rad", "omega_rad", "omega0_rad", "i0_rad"), Field(33, 2**-32 * SEMICIRCLE_RAD, signed=True)
    ),
    **dict.fromkeys(("cis_rad", "cic_rad"), Field(16, 2**-30, signed=True)),
    **dict.fromkeys(("crs_m", "crc_m"), Field(24, 2**-8, signed=True)),
    **dict.fromkeys(("cus_rad", "cuc_rad"), Field(21, 2**-30, signed=True)),
    **dict.fromkeys(("tgd_b1c_s", "tgd_b2a_s", "isc_b1c_s", "isc_b2a_s"), Field(12, 2**-34, signed=True)),
}  # fmt: skip
_ORBIT_1 = (
    "toe orbit_type axis_offset_m a_dot_mps delta_n_radps delta_n_dot_radps2 m0_rad eccentricity omega_rad"
)
_ORBIT_2 = "omega0_rad i0_rad omega_dot_radps idot_radps cis_rad cic_rad crs_m crc_m cus_rad cuc_rad"
_CLOCK = "toc af0_s af1 af2_per_s"
_FLAGS = "b2a_flags 4 b1c_flags"
ACCURACY_INDICES = "orbit_index", "clock_index"  # only some types of page have them
_CLOCK_INDEX = "11 clock_index 6"

# By their size with the CRC. IODC's low byte equals the IODE of its ephemeris.
CNV1_SUBFRAMES = {
    CNV1_EPHEMERIS_BITS: Layout(
        FIELDS, f"week 10 clock_issue issue {_ORBIT_1} {_ORBIT_2} {_CLOCK} tgd_b2a_s isc_b1c_s tgd_b1c_s 7"
    ),
    CNV1_STATUS_BITS: Layout(FIELDS, "type status b1c_flags 4"),
}
# What follows in subframe 3, by its type.
CNV1_INDICES = {
    1: Layout(FIELDS, f"orbit_index {_CLOCK_INDEX} 198"),
    2: Layout(FIELDS, _CLOCK_INDEX),
    3: Layout(FIELDS, "orbit_index"),
    4: Layout(FIELDS, _CLOCK_INDEX),
}
CNV2_HEADER = Layout(FIELDS, "number type sow")
CNV2_MESSAGES = {
    10: Layout(FIELDS, f"week {_FLAGS} issue {_ORBIT_1}"),
    11: Layout(FIELDS, f"status {_FLAGS} {_ORBIT_2}"),
    30: Layout(FIELDS, f"status {_FLAGS} {_CLOCK} 2 issue tgd_b2a_s isc_b2a_s 74 tgd_b1c_s 33"),
    40: Layout(FIELDS, f"status {_FLAGS} orbit_index {_CLOCK_INDEX} 195"),
}
_CNV2_ORBIT_AND_CLOCK = (10, 11, 30)
_CNV2_OTHERS = {
    **dict.fromkeys((31, 32, 33), Layout(FIELDS, f"status {_FLAGS}")),
    34: Layout(FIELDS, f"status {_FLAGS} {_CLOCK_INDEX}"),
}


def health_word(values: Mapping[str, float]) -> int:
    """The health status, and above it the integrity flags of B1C and of B2a."""
    shifts = {"status": 0, "b1c_flags": 2, "b2a_flags": 5}
    return sum(int(values.get(name, 0)) << shift for name, shift in shifts.items())


def cnav_ephemeris(
    satellite: str, message: NavigationMessage, values: Values, axis_m: float, health: int, now_s: float
) -> Ephemeris:
    """From values named as in `FIELDS`."""
    accuracy_m = _accuracy_m(values)
    values = values | {"sqrt_a": math.sqrt(axis_m) if axis_m > 0 else 0.0}
    return build_ephemeris(
        satellite, message, values, accuracy_m=accuracy_m, health=health, received_s=now_s, near_s=now_s
    )


def _accuracy_m(values: Values) -> float | None:
    """An index that has not been heard yet counts as good, so that it delays no start."""
    return b_cnav_accuracy_m([int(values.get(name, 0)) for name in ACCURACY_INDICES])


class _BeidouCnav(Assembler):
    def __init__(self, satellite: str, message: NavigationMessage, stream: Stream) -> None:
        super().__init__(satellite, message, stream)
        self._indices: Values = {}  # as last heard

    def _checked(self, page: Page) -> BitReader:
        if not passes_crc24q(page.bits):
            raise BadFrame("a BeiDou B-CNAV page fails its CRC")
        return page.reader()

    def _accuracy_indices(self, values: Values, now_s: float) -> list[Record]:
        """Take in those that a page has. A bad one counts at once, and until that same index is good."""
        heard = {name: values.pop(name) for name in ACCURACY_INDICES if name in values}
        self._indices |= heard
        return self._accuracy(_accuracy_m(self._indices), now_s) if heard else []

    def _ephemeris(self, whole: Values, health: int, now_s: float) -> list[Record]:
        axis_m = REFERENCE_AXIS_M.get(int(whole["orbit_type"]), math.nan) + whole["axis_offset_m"]
        return self._complete(
            cnav_ephemeris(self._satellite, self._message, whole | self._indices, axis_m, health, now_s)
        )


class Cnv1(_BeidouCnav):
    """One satellite's B-CNAV1. Subframe 2 is a whole ephemeris but for its health, which is in subframe 3."""

    needed_pages = len(CNV1_SUBFRAMES)

    def decode(self, page: Page) -> list[Record]:
        bits, now_s = self._checked(page), page.received_s
        values = CNV1_SUBFRAMES[page.size].unpack(bits)
        if values.get("clock_issue") != values.get("issue"):
            self._pages.drop(page.size)  # the orbit and the clock may change a frame apart
            return []
        records = self._health(health_word(values), now_s) if "status" in values else []
        if indices := CNV1_INDICES.get(int(values.get("type", 0))):
            records += self._accuracy_indices(indices.unpack(bits), now_s)
        if whole := self._pages.add(page.size, values, now_s):
            records += self._ephemeris(whole, health_word(whole), now_s)
        return records


class Cnv2(_BeidouCnav):
    """One satellite's B-CNAV2. Type 11 has no issue of data, so it must follow its type 10 at once."""

    needed_pages = len(_CNV2_ORBIT_AND_CLOCK)
    _status = 0.0  # as last heard: type 10 has the flags alone

    def decode(self, page: Page) -> list[Record]:
        bits, now_s = self._checked(page), page.received_s
        header = CNV2_HEADER.unpack(bits)
        kind = int(header["type"])
        if header["number"] != int(page.satellite[1:]):
            self._pages.clear()
            raise BadFrame(f"a page heard from {page.satellite} names satellite {header['number']}")
        layout = CNV2_MESSAGES.get(kind) or _CNV2_OTHERS.get(kind)
        if layout is None:
            return []
        values = header | layout.unpack(bits)
        self._status = values.setdefault("status", self._status)
        health = health_word(values)
        records = self._health(health, now_s) + self._accuracy_indices(values, now_s)
        if kind == 10:
            self._pages.drop(11)
        first_half = self._pages.get(10)
        follows = first_half is not None and first_half["sow"] + CNV2_MESSAGE_S == values["sow"]
        if kind in (10, 30) or (kind == 11 and follows):
            self._pages.add(kind, values, now_s)
        if kind in CNV2_MESSAGES and (whole := self._pages.whole(now_s)):
            records += self._ephemeris(whole, health, now_s)
        return records
