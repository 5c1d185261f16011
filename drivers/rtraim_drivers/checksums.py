"""The checksums of the receiver protocols and navigation messages."""

import functools
from binascii import crc_hqx

import numpy as np
from numpy.typing import NDArray

from rtraim.arrays import BoolArray, ByteArray, IntArray

CRC24Q_POLYNOMIAL = 0x1864CFB  # shared by RTCM 3, Galileo pages, GPS CNAV and B-CNAV
CRC16_POLYNOMIAL = 0x11021
CRC24Q_MAX_BYTES = 1029  # the longest RTCM 3 frame
MAX_RUNNING_BYTES = 65_536  # the most that the checks of many spans take


@functools.cache
def _bit_remainders(polynomial: int, size: int) -> NDArray[np.uint32]:
    """What each bit of a message of `size` bytes adds to its CRC; a shorter message uses the tail."""
    width = polynomial.bit_length() - 1
    remainders = [polynomial ^ 1 << width]
    for _ in range(8 * size - 1):
        doubled = remainders[-1] << 1
        remainders.append(doubled ^ polynomial if doubled >> width else doubled)
    return np.array(remainders[::-1], np.uint32)


_BIT_REMAINDERS = _bit_remainders(CRC24Q_POLYNOMIAL, CRC24Q_MAX_BYTES)


def crc24q(data: bytes) -> int:
    """Zero for a message that ends in its own CRC. Leading zero bits do not change it."""
    bits = np.unpackbits(np.frombuffer(data, np.uint8))
    return int(np.bitwise_xor.reduce(bits * _BIT_REMAINDERS[len(_BIT_REMAINDERS) - len(bits) :]))


def passes_crc24q(bits: int) -> bool:
    """Whether a navigation page ends in its own CRC. A page of zeros is no page."""
    return bits != 0 and crc24q(bits.to_bytes(bits.bit_length() // 8 + 1)) == 0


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


# The rest check many spans of the same bytes, in a time that does not depend on the spans' lengths.


def fletcher_passes(data: ByteArray, starts: IntArray, ends: IntArray) -> BoolArray:
    """Whether each span ends in the two bytes of UBX's checksum."""
    sums = np.append(0, data.cumsum(dtype=np.intp))
    sums_of_sums, lasts = sums.cumsum(), ends - 2
    first = sums[lasts] - sums[starts]
    second = sums_of_sums[lasts] - sums_of_sums[starts] - (lasts - starts) * sums[starts]
    return np.logical_and(first % 256 == data[lasts], second % 256 == data[lasts + 1])


def crc24q_passes(data: ByteArray, starts: IntArray, ends: IntArray) -> BoolArray:
    """Whether each span ends in its own CRC."""
    running = _running_remainders(data, CRC24Q_POLYNOMIAL)
    return np.equal(running[starts], running[ends])


def crc16_equals(data: ByteArray, starts: IntArray, ends: IntArray, expected: IntArray) -> BoolArray:
    """Whether each span has this CRC: that is, whether it would leave no remainder with the CRC after it."""
    running = _running_remainders(data, CRC16_POLYNOMIAL)
    weights = _bit_remainders(CRC16_POLYNOMIAL, MAX_RUNNING_BYTES)
    remainders = running[starts] ^ running[ends]
    for bit in range(16):
        remainders ^= (expected >> 15 - bit & 1).astype(np.uint32) * weights[8 * ends + bit]
    return np.equal(remainders, 0)


def _running_remainders(data: ByteArray, polynomial: int) -> NDArray[np.uint32]:
    """The remainder of all before each byte. A span that leaves none has the same one at both its ends."""
    bits = np.unpackbits(data)
    weighted = bits * _bit_remainders(polynomial, MAX_RUNNING_BYTES)[: len(bits)]
    return np.append(np.uint32(0), np.bitwise_xor.accumulate(weighted)[7::8])
