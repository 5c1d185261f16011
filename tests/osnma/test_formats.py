"""The functions, sizes and slot tables that the format allows, of which the official vectors use few."""

import hashlib
import hmac
import itertools

import pytest
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from msgspec.structs import replace

from rtraim import Epoch
from rtraim.gnss.navigation import AnyEphemeris
from rtraim.gnss.records import GalileoPage
from rtraim.gnss.time import WEEK_S
from rtraim.osnma import dsm, primitives
from rtraim.osnma.anchors import GALILEO_ANCHORS, TEST_ANCHORS, tree_root
from rtraim.osnma.tags import SLOT_TABLES
from rtraim_replay.simulation.osnma_sender import ON_AIR, OsnmaSender, private_test_key
from tests.osnma.support import anchors_of, flight, verify

# MACLT, the key's bits and the tag's: every table, and every size of each.
SIZES = [
    (27, 128, 40), (28, 96, 20), (28, 104, 20), (28, 112, 20), (28, 120, 20), (31, 224, 32), (31, 256, 28),
    (33, 224, 24), (34, 192, 32), (35, 192, 28), (36, 160, 40), (37, 192, 40), (38, 256, 24), (39, 256, 40),
    (40, 224, 40), (41, 256, 32),
]  # fmt: skip
FORMATS = [replace(ON_AIR, slot_table=table, key_bits=key, tag_bits=tag) for table, key, tag in SIZES]
FORMATS += [replace(ON_AIR, hash_function=primitives.SHA3_256)]
FORMATS += [replace(one, mac_function=primitives.CMAC_AES) for one in FORMATS[:1] + FORMATS[11:14:2]]


def pages_of(chain):
    records, sender = flight(240, 10)[0], OsnmaSender(chain)
    ephemerides = [record for record in records if isinstance(record, AnyEphemeris)]
    sent = itertools.chain(*(sender.before(one, ephemerides) for one in records if isinstance(one, Epoch)))
    return [record for record in sent if isinstance(record, GalileoPage)]


def test_every_table_and_size_is_tried():
    tables, keys, tags = map(set, zip(*SIZES, strict=True))
    assert (tables, keys, tags) == (SLOT_TABLES.keys(), set(dsm.KEY_BITS), set(dsm.TAG_BITS.values()))


@pytest.mark.parametrize("chain", FORMATS, ids=str)
def test_a_chain_of_any_format_is_verified_and_its_forgeries_fail(chain):
    pages = pages_of(chain)
    verifier, verdicts = verify(pages, TEST_ANCHORS)
    assert (
        verifier.counts.keys() == {"keys", "macseqs", "tags"}
        and len({one.satellite for one in verdicts}) >= 4
    )
    _, verdicts = verify([replace(page, word=page.word ^ 1 << 80) for page in pages], TEST_ANCHORS)
    assert verdicts and not any(verdict.is_authentic for verdict in verdicts)


def test_short_tags_add_up_to_forty_bits():
    verifier, verdicts = verify(pages_of(FORMATS[1]), TEST_ANCHORS)
    assert verifier.counts["tags"] / 3 < len(verdicts) <= verifier.counts["tags"] / 2


@pytest.mark.parametrize(
    "change",
    [{"slot_table": 39}, {"mac_function": 2}, {"hash_function": 1}, {"mac_function": 1, "key_bits": 120}],
)
def test_a_format_that_cannot_be_is_refused_though_it_is_signed(change):
    chain = replace(ON_AIR, **change)
    fields = 2, 1, 0, 0, chain.hash_function, chain.mac_function, dsm.KEY_BITS.index(chain.key_bits), 9
    bits = zip((*fields, chain.slot_table, 0, 0, 0), dsm.ROOT_KEY_FIELDS, strict=True)
    message = int("".join(f"{value:0{width}b}" for value, width in bits), 2).to_bytes(7) + bytes(97)
    assert dsm.RootKey.read(0, message, 0) is None


@pytest.mark.parametrize(("code", "name"), [(0, "sha256"), (2, "sha3_256")])
def test_a_step_of_the_chain_against_another_library(code, name):
    chain, key = replace(ON_AIR, hash_function=code, pattern=b"abcdef", key_bits=104), bytes(range(13))
    time_s = (1024 + 1248) * WEEK_S + 345_630
    hashed = hashlib.new(name, key + (1248 << 20 | 345_600).to_bytes(4) + b"abcdef").digest()
    assert chain.walk_back(key, time_s, time_s - 30) == hashed[:13]


def test_the_macs_against_rfc_4493_and_another_library():
    key, message = (
        bytes.fromhex("2b7e151628aed2a6abf7158809cf4f3c"),
        bytes.fromhex("6bc1bee22e409f96e93d7e117393172a"),
    )
    assert primitives.mac(1, key, message, 40) == 0x070A16B46B
    assert primitives.mac(0, key, message, 28) == int(hmac.new(key, message, "sha256").hexdigest()[:7], 16)


def test_the_built_in_root_and_keys_are_those_of_the_official_files(data):
    from rtraim import load_config

    folder = data / "osnma-real"
    files = {
        "merkle_tree": str(folder / "OSNMA_MerkleTree.xml"),
        "public_key": list(map(str, folder.glob("*Key*"))),
    }
    official = load_config(osnma=files).osnma.anchors()
    assert (official.trees, set(official.keys)) == (GALILEO_ANCHORS.trees, set(GALILEO_ANCHORS.keys))
    assert anchors_of(data, None) == GALILEO_ANCHORS


def test_the_test_anchors_are_the_simulators():
    point = private_test_key().public_key().public_bytes(Encoding.X962, PublicFormat.CompressedPoint)
    (key,) = TEST_ANCHORS.keys
    assert (key.point, key.tree) == (point, tree_root(key.leaf, 0, [bytes(32)] * 4))
