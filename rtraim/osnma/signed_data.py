"""Which bits of the I/NAV words each kind of tag covers."""

from collections.abc import Mapping

from rtraim.osnma.bits import Bits

WORD_BITS, WORD_TYPE_BITS = 128, 6
DUMMY_WORD = 63  # the type that is sent in place of data. The rest of its page means nothing
# The kinds of tag, by their ADKD. A slow tag's key comes five minutes later than the others'.
EPHEMERIS, TIMING, SLOW_EPHEMERIS = 0, 4, 12
# For each word in turn, the first bit and the number of bits.
_EPHEMERIS_PARTS = {1: (6, 120), 2: (6, 120), 3: (6, 122), 4: (6, 120), 5: (6, 67)}
PARTS = {EPHEMERIS: _EPHEMERIS_PARTS, TIMING: {6: (6, 99), 10: (86, 42)}, SLOW_EPHEMERIS: _EPHEMERIS_PARTS}


def word_type(word: int) -> int:
    return word >> WORD_BITS - WORD_TYPE_BITS


def signed_data(adkd: int, words: Mapping[int, int]) -> Bits | None:
    """From words by their type; None if one is missing."""
    value = size = 0
    for kind, (first, width) in PARTS[adkd].items():
        if kind not in words:
            return None
        value = value << width | words[kind] >> WORD_BITS - first - width & (1 << width) - 1
        size += width
    return Bits(value, size)


def dummy_data(adkd: int) -> Bits:
    """What a tag covers when its sender has nothing to vouch for."""
    return Bits(0, sum(width for _, width in PARTS[adkd].values()))
