"""The tags in a MACK: which slot may hold what, and what each must be."""

from typing import NamedTuple

from rtraim.gnss.constellations import GALILEO
from rtraim.osnma.bits import Bits
from rtraim.osnma.chain import TAG_INFO_BITS, ChainFormat
from rtraim.osnma.primitives import mac
from rtraim.osnma.signed_data import EPHEMERIS, PARTS, SLOW_EPHEMERIS
from rtraim.osnma.subframe import SUBFRAME_S, Subframe, gst

MACSEQ_BITS, COP_BITS = 12, 4
FLEXIBLE = "F"
SLOW_KEY_DELAY_S = 11 * SUBFRAME_S
# By MACLT, the slots after tag 0 in each half of a minute. A number is the ADKD, S the sender and E another
# satellite. A flexible slot may hold any tag, and MACSEQ vouches for which.
SLOT_TABLES = {
    number: tuple(half.split() for half in halves)
    for number, halves in {
        27: ("0E 0E 0E 12S 0E", "0E 0E 4S 12S 0E"),
        28: ("0E 0E 0E 0S 0E 0E 12S 0E 0E", "0E 0E 0S 0E 0E 4S 12S 0E 0E"),
        31: ("0E 0E 12S 0E", "0E 0E 12S 4S"),
        33: ("0E 4S 0E 12S 0E", "0E 0E 12S 0E 12E"),
        34: ("F 4S F 12S 0E", "F 0E 12S 0E 12E"),
        35: ("F 4S F 12S F", "F F 12S F F"),
        36: ("F 4S F 12S", "F 0E 12S 12E"),
        37: ("0E 4S 0E 12S", "0E 0E 12S 12E"),
        38: ("F 4S F 12S", "F F 12S F"),
        39: ("F 4S F", "F 0E 12S"),
        40: ("0E 4S 12S", "0E 0E 12E"),
        41: ("F 4S F", "F F 12S"),
    }.items()
}


class Tag(NamedTuple):
    position: int  # from 1
    subject: int  # PRN_D, the number of the satellite whose data it covers
    adkd: int
    cut_off: int  # COP: for how many subframes those data have been the same; 0 for a dummy
    value: int = 0
    is_flexible: bool = False

    @property
    def satellite(self) -> str:
        return f"{GALILEO.letter}{self.subject:02d}"

    @property
    def key_delay_s(self) -> int:
        return SLOW_KEY_DELAY_S if self.adkd == SLOW_EPHEMERIS else SUBFRAME_S

    @property
    def info(self) -> Bits:
        return Bits.join((self.subject, 8), (self.adkd, 4), (self.cut_off, COP_BITS))


def slots(chain: ChainFormat, time_s: int) -> list[str]:
    return SLOT_TABLES[chain.slot_table][time_s // SUBFRAME_S % 2]


def read_tags(subframe: Subframe, chain: ChainFormat) -> list[Tag]:
    """Those that were received, and are of a kind that their slot allows."""
    tags, sender = [], subframe.number
    for place, slot in enumerate([f"{EPHEMERIS}S", *slots(chain, subframe.time_s)]):
        if (bits := subframe.mack(place * chain.slot_bits, chain.slot_bits)) is None:
            continue
        subject, adkd = (bits >> 8 & 0xFF, bits >> COP_BITS & 0xF) if place else (sender, EPHEMERIS)
        is_allowed = slot in (FLEXIBLE, f"{adkd}{'S' if subject == sender else 'E'}")
        if is_allowed and adkd in PARTS and 1 <= subject <= GALILEO.highest_number:
            tags.append(Tag(place + 1, subject, adkd, bits & 0xF, bits >> TAG_INFO_BITS, slot == FLEXIBLE))
    return tags


def has_true_macseq(subframe: Subframe, chain: ChainFormat, key: bytes) -> bool | None:
    """None if a page that it needs is missing."""
    infos = [
        subframe.mack(place * chain.slot_bits + chain.tag_bits, TAG_INFO_BITS)
        for place, slot in enumerate(slots(chain, subframe.time_s), 1)
        if slot == FLEXIBLE
    ]
    known, sent = [info for info in infos if info is not None], subframe.mack(chain.tag_bits, MACSEQ_BITS)
    if sent is None or len(known) < len(infos):
        return None
    return sent == macseq(chain, key, subframe.number, subframe.time_s, known)


def macseq(chain: ChainFormat, key: bytes, sender: int, time_s: int, flexible_infos: list[int]) -> int:
    message = Bits.join((sender, 8), gst(time_s), *((info, TAG_INFO_BITS) for info in flexible_infos))
    return mac(chain.mac_function, key, message.to_bytes(), MACSEQ_BITS)


def tag_value(
    chain: ChainFormat, key: bytes, tag: Tag, sender: int, time_s: int, service: int, data: Bits
) -> int:
    """What the tag must be. `service` is the NMA status of its subframe."""
    subject = (tag.subject, 8) if tag.position > 1 else (0, 0)
    message = Bits.join(subject, (sender, 8), gst(time_s), (tag.position, 8), (service, 2), data)
    return mac(chain.mac_function, key, message.to_bytes(), chain.tag_bits)
