"""Galileo's E1-B pages with OSNMA, signed by a test key that anyone can work out."""

import itertools
from collections.abc import Iterator, Sequence
from functools import lru_cache

from cryptography.hazmat.primitives.asymmetric import ec, utils
from msgspec.structs import replace

from rtraim.gnss.constellations import GALILEO
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.navigation import AnyEphemeris, Ephemeris
from rtraim.gnss.records import EphemerisBits, GalileoPage, Record, Repeat
from rtraim.gnss.time import DAY_S, WEEK_S, leap_seconds
from rtraim.osnma import dsm, tags
from rtraim.osnma.anchors import TEST_ANCHORS
from rtraim.osnma.bits import Bits
from rtraim.osnma.chain import PATTERN_BYTES, ChainFormat
from rtraim.osnma.primitives import CURVES, HMAC_SHA_256, P256, SHA_256, digest
from rtraim.osnma.signed_data import EPHEMERIS, WORD_BITS, WORD_TYPE_BITS, dummy_data, signed_data
from rtraim.osnma.subframe import MACK_BITS, MACK_PAGE_BITS, PAGE_S, PAGES, SUBFRAME_S, gst, place_of
from rtraim_drivers.broadcast import compose

TEST_KEY_PHRASE = b"rtraim's test key, which is no secret"
ON_AIR = ChainFormat(0, SHA_256, HMAC_SHA_256, key_bits=128, tag_bits=40, slot_table=34, pattern=b"")
HOUR_S = 3600
# The word on each page, in the first and the second half of a minute (OS SIS ICD, the nominal E1-B subframe).
_WORDS = (
    (2, 4, 6, 7, 8, 17, 19, 16, 0, 22, 1, 3, 5, 0, 16),
    (2, 4, 6, 9, 10, 18, 20, 16, 0, 22, 1, 3, 5, 0, 16),
)
_LAST_EPHEMERIS_PAGE = _WORDS[0].index(5)
_SILENT_EVERY = 3  # as on air, some satellites send none, and others sign for them

Words = dict[int, int]  # by type


class OsnmaSender:
    """A chain like `chain` lasts a day, and the next is announced in its last hour."""

    def __init__(self, chain: ChainFormat = ON_AIR) -> None:
        self._template = chain
        self._next_s: int | None = None  # the start of the next page
        self._subframe_s: int | None = None
        self._ephemerides: dict[str, Ephemeris] = {}  # of this subframe
        self._words: dict[str, Words] = {}
        self._fields: dict[str, list[int]] = {}

    def before(self, epoch: Epoch, ephemerides: Sequence[AnyEphemeris]) -> Iterator[Record]:
        """The pages that have ended since the last epoch, and the ephemerides that they complete."""
        heard = [name for name in epoch.satellites if name[0] == GALILEO.letter]
        if self._next_s is None:
            self._next_s = int(epoch.time_s) // PAGE_S * PAGE_S - 1
        while self._next_s + PAGE_S < epoch.time_s:
            time_s, number = place_of(self._next_s)
            if time_s != self._subframe_s:
                self._compose(time_s, heard, ephemerides)
            for name in filter(self._words.__contains__, heard):
                word = self._words[name][_WORDS[time_s // SUBFRAME_S % 2][number]]
                if number == _LAST_EPHEMERIS_PAGE and (data := signed_data(EPHEMERIS, self._words[name])):
                    yield Repeat(self._ephemerides[name])
                    yield EphemerisBits(self._ephemerides[name], data.value)
                field = self._fields[name][number] if name in self._fields else 0
                yield GalileoPage(name, float(self._next_s), word, field)
            self._next_s += PAGE_S

    def _compose(self, time_s: int, heard: list[str], ephemerides: Sequence[AnyEphemeris]) -> None:
        sent_s = time_s + 1 + PAGE_S * _LAST_EPHEMERIS_PAGE
        galileo = (
            one for one in ephemerides if isinstance(one, Ephemeris) and one.satellite[0] == GALILEO.letter
        )
        self._ephemerides = {
            one.satellite: replace(_as_inav(one), transmit_s=float(sent_s)) for one in galileo
        }
        before, self._subframe_s = self._words, time_s
        self._words = {name: _words(one) for name, one in self._ephemerides.items()}
        senders = [name for place, name in enumerate(heard, 1) if place % _SILENT_EVERY]
        subjects = itertools.cycle([name for name in heard if name not in senders] + senders)
        self._fields = {}
        for place, name in enumerate(senders):
            hkroot = self._hkroot(time_s, time_s // SUBFRAME_S // 2 * len(senders) + place)
            mack = self._mack(time_s, name, subjects, before)
            parts = enumerate(mack.fields(*[MACK_PAGE_BITS] * PAGES))
            self._fields[name] = [hkroot[page] << MACK_PAGE_BITS | part for page, part in parts]

    def _hkroot(self, time_s: int, turn: int) -> bytes:
        hour_s, is_ending = time_s - time_s % HOUR_S, (time_s + HOUR_S) % DAY_S < HOUR_S
        status = dsm.KeyStatus.END_OF_CHAIN if is_ending else dsm.KeyStatus.NOMINAL
        header = dsm.Service.TEST << 6 | _chain(self._template, time_s // DAY_S)[0].id << 4 | status << 1
        is_next = is_ending and time_s // SUBFRAME_S % 2
        message = _root_key(self._template, header, hour_s + HOUR_S * is_next)
        blocks = len(message) // dsm.BLOCK_BYTES
        block = (turn + time_s // SUBFRAME_S % 2 * blocks // 2) % blocks
        dsm_id = (2 * (hour_s // HOUR_S) + is_next) % len(dsm.ROOT_KEY_IDS)
        return bytes([header, dsm_id << 4 | block]) + message[block * dsm.BLOCK_BYTES :][: dsm.BLOCK_BYTES]

    def _mack(self, time_s: int, sender: str, subjects: Iterator[str], before: dict[str, Words]) -> Bits:
        """`before` are the last subframe's words, which the tags cover. Without them a tag is a dummy."""
        chain, keys = _chain(self._template, time_s // DAY_S)
        slots, number = [f"{EPHEMERIS}S", *tags.slots(chain, time_s)], int(sender[1:])
        parts, flexible = [], []
        for position, slot in enumerate(slots, 1):
            subject, adkd = sender if slot.endswith("S") else next(subjects), int(slot[:-1] or EPHEMERIS)
            if subject == sender and slot.endswith("E"):
                subject = next(subjects)
            data = signed_data(adkd, before.get(subject, {}))
            tag = tags.Tag(position, int(subject[1:]), adkd, cut_off=1 if data else 0)
            key = keys[time_s + tag.key_delay_s]
            value = tags.tag_value(
                chain, key, tag, number, time_s, dsm.Service.TEST, data or dummy_data(adkd)
            )
            parts += [(value, chain.tag_bits), tag.info]
            flexible += [tag.info.value] * (slot == tags.FLEXIBLE)
        macseq = tags.macseq(chain, keys[time_s + SUBFRAME_S], number, time_s, flexible)
        parts[1] = Bits.join((macseq, tags.MACSEQ_BITS), (int(sender in before), tags.COP_BITS))
        mack = Bits.join(*parts, Bits.of(keys[time_s]))
        return Bits.join(mack, (0, MACK_BITS - mack.size))


def private_test_key() -> ec.EllipticCurvePrivateKey:
    return ec.derive_private_key(int.from_bytes(digest(TEST_KEY_PHRASE)), CURVES[P256].curve)


def _as_inav(ephemeris: Ephemeris) -> Ephemeris:
    """A receiver of E5a hears I/NAV on E1 too. Its clock is then given the same delay as F/NAV's."""
    is_inav = ephemeris.message == "INAV"
    return ephemeris if is_inav else replace(ephemeris, message="INAV", bgd_e5b_s=ephemeris.tgd_s)


def _words(ephemeris: Ephemeris) -> Words:
    """Those that hold no ephemeris or time are empty."""
    empty = {kind: kind << WORD_BITS - WORD_TYPE_BITS for half in _WORDS for kind in half}
    return empty | compose.galileo_contents(ephemeris, leap_seconds(ephemeris.transmit_s))


@lru_cache(2)
def _chain(template: ChainFormat, day: int) -> tuple[ChainFormat, dict[int, bytes]]:
    """A day's chain, and its keys by subframe. They run on for the last slow tags."""
    seed = digest(TEST_KEY_PHRASE + day.to_bytes(4))
    chain = replace(template, id=day % 4, pattern=digest(seed)[:PATTERN_BYTES])
    last_s = (day + 1) * DAY_S + tags.SLOW_KEY_DELAY_S
    keys = {last_s: seed[: chain.key_bits // 8]}
    for time_s in range(last_s, day * DAY_S - SUBFRAME_S, -SUBFRAME_S):
        keys[time_s - SUBFRAME_S] = chain.walk_back(keys[time_s], time_s, time_s - SUBFRAME_S)
    return chain, keys


@lru_cache(2)
def _root_key(template: ChainFormat, header: int, hour_s: int) -> bytes:
    """The DSM-KROOT for the keys from this hour on."""
    (chain, keys), curve, (key,) = _chain(template, hour_s // DAY_S), CURVES[P256], TEST_ANCHORS.keys
    size = sum(dsm.ROOT_KEY_FIELDS) // 8 + PATTERN_BYTES + chain.key_bits // 8 + 2 * curve.number_bytes
    blocks = -(-size // dsm.BLOCK_BYTES)
    tag_code = next(code for code, bits in dsm.TAG_BITS.items() if bits == chain.tag_bits)
    values = (
        blocks - dsm.FEWEST_BLOCKS, key.id, chain.id, 0, chain.hash_function, chain.mac_function,
        dsm.KEY_BITS.index(chain.key_bits), tag_code, chain.slot_table, 0, gst(hour_s).at(0, 12),
        hour_s % WEEK_S // HOUR_S,
    )  # fmt: skip
    head = Bits.join(*zip(values, dsm.ROOT_KEY_FIELDS, strict=True)).to_bytes()
    content = head + chain.pattern + keys[hour_s - SUBFRAME_S]
    signed = bytes([header]) + content[1:]
    encoded = private_test_key().sign(signed, ec.ECDSA(curve.hash, deterministic_signing=True))
    signature = b"".join(half.to_bytes(curve.number_bytes) for half in utils.decode_dss_signature(encoded))
    return (content + signature + digest(signed + signature))[: blocks * dsm.BLOCK_BYTES]
