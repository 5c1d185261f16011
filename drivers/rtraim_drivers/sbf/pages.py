"""The SBF blocks of raw navigation pages, which come all the time and carry the satellites' alarms."""

import struct
from typing import NamedTuple

from rtraim.gnss.constellations import BEIDOU, GALILEO, GLONASS, GPS, Constellation
from rtraim.gnss.navigation import NavigationMessage
from rtraim.gnss.records import Record
from rtraim.osnma.subframe import PAGE_S
from rtraim_drivers.bits import BitReader, join_words
from rtraim_drivers.broadcast import beidou, beidou_cnav, galileo, glonass, gps, gps_cnav
from rtraim_drivers.broadcast.assembly import Page
from rtraim_drivers.broadcast.router import PageRouter
from rtraim_drivers.sbf.blocks import (
    BODY_START,
    CHANNEL_OFFSET,
    block_number,
    block_time_s,
    satellite_of,
    unpack,
)
from rtraim_drivers.stream import BadFrame, Stream

_HEADER = struct.Struct("<BBBBBx")  # SVID, CRCPassed, the same for a second page, Source, FreqNr


class _Block(NamedTuple):
    constellation: Constellation
    message: NavigationMessage
    words: int
    pages: tuple[tuple[int, int], ...]  # the first bit of each, and its size
    band: str | None = None  # where the block has only one


# B-CNAV comes as the symbols of a code whose first half is the data.
BLOCKS = {
    4017: _Block(GPS, "LNAV", 10, ((0, gps.SUBFRAME_BITS),)),  # GPSRawCA
    4018: _Block(GPS, "CNAV", 10, ((0, gps_cnav.MESSAGE_BITS),), "2"),  # GPSRawL2C
    4019: _Block(GPS, "CNAV", 10, ((0, gps_cnav.MESSAGE_BITS),), "5"),  # GPSRawL5
    4022: _Block(GALILEO, "FNAV", 8, ((0, galileo.FNAV_BITS),)),  # GALRawFNAV
    4023: _Block(GALILEO, "INAV", 8, ((0, galileo.INAV_BITS),)),  # GALRawINAV
    4026: _Block(GLONASS, "FDMA", 3, ((0, glonass.STRING_BITS),)),  # GLORawCA
    4047: _Block(BEIDOU, "D1", 10, ((0, beidou.SUBFRAME_BITS),)),  # BDSRaw
    4218: _Block(  # BDSRawB1C
        BEIDOU, "CNV1", 57, ((72, beidou_cnav.CNV1_EPHEMERIS_BITS), (1272, beidou_cnav.CNV1_STATUS_BITS))
    ),
    4219: _Block(BEIDOU, "CNV2", 18, ((0, beidou_cnav.CNV2_BITS),)),  # BDSRawB2a
}
_WORDS = {kind.words: struct.Struct(f"<{kind.words}I") for kind in BLOCKS.values()}
_BANDS = {11: "2", 28: "2", 29: "7", 30: "6"}  # by Source, for GLONASS and D1
_E1B_SOURCE = 17  # with the next bit set, the page's halves come from two signals
_COUNTING_FAILURES = ("LNAV", "CNAV")  # a run of failed checks is one of their alarms


def read_pages(block: bytes, now_s: float, stream: Stream, router: PageRouter) -> list[Record]:
    """A page that the receiver itself marks as failed comes from a weak signal, and is not damage."""
    kind = BLOCKS[block_number(block)]
    svid, *passed, source, frequency_number = unpack(_HEADER, block, BODY_START)
    words = unpack(_WORDS[kind.words], block, BODY_START + _HEADER.size)
    satellite = satellite_of(svid, kind.constellation)
    if satellite is None:
        return []
    if kind.constellation is GLONASS:
        stream.hear_channel(satellite, frequency_number - CHANNEL_OFFSET)
    band = kind.band or _BANDS.get(source & 0x1F, "1")
    width = gps.WORD_BITS if kind.message == "LNAV" else 32
    bits, start_s = join_words(words, width), _e1b_start_s(block) if source & 0x3F == _E1B_SOURCE else None
    records: list[Record] = []
    for (start, size), has_passed in zip(kind.pages, passed, strict=False):
        content = BitReader(bits, width * kind.words - start).unsigned(size)
        try:
            if has_passed or kind.message in _COUNTING_FAILURES:
                records += router.decode(Page(satellite, kind.message, content, size, now_s, band, start_s))
        except BadFrame:
            if has_passed:
                raise
    return records


def _e1b_start_s(block: bytes) -> float | None:
    """A block is stamped with the end of its page."""
    end_s = block_time_s(block)
    return None if end_s is None else end_s - PAGE_S
