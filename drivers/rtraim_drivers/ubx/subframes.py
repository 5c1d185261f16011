"""How RXM-SFRBX lays each navigation message into 32-bit words, in both directions."""

import struct
from collections.abc import Sequence

from rtraim.gnss.navigation import NavigationMessage
from rtraim_drivers.bits import BitReader, join_words
from rtraim_drivers.broadcast import beidou, beidou_cnav, galileo, glonass, gps, gps_cnav
from rtraim_drivers.broadcast.assembly import Page
from rtraim_drivers.stream import BadFrame, Stream, satellite_name
from rtraim_drivers.ubx import messages as ubx

# The bits in a page, by its message and its number of words. Some firmware adds a ninth word to Galileo's.
_PAGE_BITS: dict[NavigationMessage, dict[int, int]] = {
    "LNAV": {10: gps.SUBFRAME_BITS},
    "CNAV": {10: gps_cnav.MESSAGE_BITS},
    "INAV": {8: galileo.INAV_BITS, 9: galileo.INAV_BITS},
    "FNAV": {8: galileo.FNAV_BITS, 9: galileo.FNAV_BITS},
    "D1": {10: beidou.SUBFRAME_BITS},
    "D2": {10: beidou.SUBFRAME_BITS},
    "CNV1": {19: beidou_cnav.CNV1_EPHEMERIS_BITS, 9: beidou_cnav.CNV1_STATUS_BITS},
    "CNV2": {9: beidou_cnav.CNV2_BITS},
    "FDMA": {4: glonass.STRING_BITS},
}
_IN_SHORT_WORDS = ("LNAV", "D1", "D2")  # 30 bits at the low end of each; the others fill their words
_INAV_GAP_BITS = 128 - galileo.EVEN_BITS  # the odd half starts at the fifth word


def read_page(payload: bytes, stream: Stream, now_s: float) -> Page | None:
    """None for a page of no use. Raises `BadFrame`."""
    if len(payload) < ubx.SFRBX_HEADER.size:
        raise BadFrame("RXM-SFRBX is shorter than its header")
    gnss_id, number, signal_id, frequency_id, count, _ = ubx.SFRBX_HEADER.unpack_from(payload)
    if len(payload) != ubx.SFRBX_HEADER.size + 4 * count:
        raise BadFrame(f"RXM-SFRBX claims {count} words in {len(payload)} bytes")
    satellite = satellite_name(ubx.CONSTELLATIONS.get(gnss_id), number)
    message = ubx.MESSAGES.get((gnss_id, signal_id))
    if satellite is None or message is None:
        return None
    if count not in _PAGE_BITS[message]:
        if message == "CNV1":  # its first subframe has only the time
            return None
        raise BadFrame(f"a page of {message} has {count} words")
    words = struct.unpack_from(f"<{count}I", payload, ubx.SFRBX_HEADER.size)
    band, size = ubx.SIGNALS[gnss_id, signal_id][0], _PAGE_BITS[message][count]
    if message == "LNAV" and words[0] >> 24 == gps.PREAMBLE:  # early firmware gives L2C no sigId
        message, band = "CNAV", "2"
    elif message == "FDMA":
        stream.hear_channel(satellite, frequency_id - ubx.CHANNEL_OFFSET)
    return Page(satellite, message, _page_bits(message, words, size), size, now_s, band)


def _page_bits(message: NavigationMessage, words: Sequence[int], size: int) -> int:
    if message in _IN_SHORT_WORDS:
        return join_words(words, 30)
    bits = BitReader(join_words(words), 32 * len(words))
    if message == "INAV":
        even, _, odd = map(bits.unsigned, (galileo.EVEN_BITS, _INAV_GAP_BITS, galileo.ODD_BITS))
        return even << galileo.ODD_BITS | odd
    return bits.unsigned(size)


def page_words(page: Page) -> list[int]:
    """The words of the RXM-SFRBX that carries a page."""
    count = next(count for count, size in _PAGE_BITS[page.message].items() if size == page.size)
    if page.message in _IN_SHORT_WORDS:
        return page.reader().unsigned_list(30, count)
    bits, size = page.bits, page.size
    if page.message == "INAV":
        even, odd = divmod(bits, 1 << galileo.ODD_BITS)
        bits, size = even << _INAV_GAP_BITS + galileo.ODD_BITS | odd, size + _INAV_GAP_BITS
    return BitReader(bits << 32 * count - size, 32 * count).unsigned_list(32, count)
