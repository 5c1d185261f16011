"""The checksums of the receiver protocols and navigation messages."""

from binascii import crc_hqx

import numpy as np
from numpy.typing import NDArray

CRC24Q_POLYNOMIAL = 0x1864CFB  # shared by RTCM 3, Galileo pages and GPS CNAV
CRC24Q_MAX_BYTES = 1029  # the longest RTCM 3 frame


def _bit_remainders() -> NDArray[np.uint32]:
    """What each bit of the longest message adds to its CRC; a shorter message uses the tail."""
    remainders = [CRC24Q_POLYNOMIAL & 0xFFFFFF]
    while len(remainders) < 8 * CRC24Q_MAX_BYTES:
        doubled = remainders[-1] << 1
        remainders.append(doubled ^ CRC24Q_POLYNOMIAL if doubled >> 24 else doubled)
    return np.array(remainders[::-1], np.uint32)


_BIT_REMAINDERS = _bit_remainders()


def crc24q(data: bytes) -> int:
    """Zero for a message that ends in its own CRC. Leading zero bits do not change it."""
    bits = np.unpackbits(np.frombuffer(data, np.uint8))
    return int(np.bitwise_xor.reduce(bits * _BIT_REMAINDERS[len(_BIT_REMAINDERS) - len(bits) :]))


def passes_crc24q(bits: int) -> bool:
    """Whether a navigation page ends in its own CRC. A page of zeros is no page."""
    return bits != 0 and crc24q(bits.to_bytes((bits.bit_length() + 7) // 8)) == 0


def append_crc24q(bits: int) -> int:
    return bits << 24 | crc24q(bits.to_bytes(bits.bit_length() // 8 + 1))


def crc16(data: bytes) -> int:
    """SBF's CRC-CCITT, which starts from zero."""
    return crc_hqx(data, 0)


def fletcher(data: bytes) -> bytes:
    """The two checksum bytes of UBX."""
    sums = np.frombuffer(data, np.uint8).cumsum(dtype=np.uint8)
    return bytes((sums[-1], sums.sum(dtype=np.uint8)))


def xor(data: bytes) -> int:
    """NMEA's checksum, of what lies between `$` and `*`."""
    return int(np.bitwise_xor.reduce(np.frombuffer(data, np.uint8)))
