"""A TESLA chain: each key is the hash of the next, so one that has been verified vouches for later ones."""

from msgspec import Struct

from rtraim.osnma.anchors import PublicKey
from rtraim.osnma.bits import Bits
from rtraim.osnma.primitives import digest
from rtraim.osnma.subframe import MACK_BITS, SUBFRAME_S, gst

LONGEST_WALK = 3000  # keys, or 25 hours. The service signs a newer root at least daily
TAG_INFO_BITS = 16
PATTERN_BYTES = 6


class ChainFormat(Struct, frozen=True):
    """As the signed root key gives it."""

    id: int  # CID
    hash_function: int
    mac_function: int
    key_bits: int
    tag_bits: int
    slot_table: int  # MACLT
    pattern: bytes  # α, which is the chain's own

    @property
    def tags(self) -> int:
        """In a subframe."""
        return (MACK_BITS - self.key_bits) // self.slot_bits

    @property
    def slot_bits(self) -> int:
        return self.tag_bits + TAG_INFO_BITS

    def walk_back(self, key: bytes, from_s: int, to_s: int) -> bytes:
        """From the key of one subframe to that of an earlier one."""
        for time_s in range(from_s - SUBFRAME_S, to_s - SUBFRAME_S, -SUBFRAME_S):
            hashed = digest(key + gst(time_s).to_bytes() + self.pattern, self.hash_function)
            key = hashed[: self.key_bits // 8]
        return key


class Chain(Struct):
    format: ChainFormat
    signers: list[PublicKey]  # of its root keys
    start_s: int  # anyone can work out the keys from before this subframe, so they prove nothing
    key: bytes  # the last that was verified,
    key_s: int  # and its subframe

    def steps_to(self, time_s: int) -> int:
        return abs(time_s - self.key_s) // SUBFRAME_S

    def accept(self, key: int, time_s: int) -> bool:
        """Whether this is the key of that subframe. The next is then checked against it."""
        claimed = Bits(key, self.format.key_bits).to_bytes()
        (early_s, early), (late_s, late) = sorted([(time_s, claimed), (self.key_s, self.key)])
        if self.format.walk_back(late, late_s, early_s) != early:
            return False
        self.key, self.key_s = claimed, time_s
        return True

    def key_at(self, time_s: int) -> bytes:
        """Of a subframe up to the last verified one."""
        return self.format.walk_back(self.key, self.key_s, time_s)
