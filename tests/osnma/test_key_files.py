"""The config's [osnma], and the official XML files as users save them."""

import re
import warnings

import pytest

from rtraim import InputError, load_config
from rtraim.config.osnma_files import read_merkle_tree
from rtraim.errors import InputWarning
from rtraim.osnma.anchors import GALILEO_ANCHORS, TEST_ANCHORS
from tests.damage import damaged
from tests.osnma.support import CHECKS_OFF

(KEY,) = TEST_ANCHORS.keys
ROOT, POINT = KEY.tree.hex().upper(), KEY.point.hex().upper()
PUBLIC_KEY = f"<PublicKey><i>0</i><PKID>1</PKID><point>{POINT}</point></PublicKey>"
NODES = [(4, 0, ROOT), *((level, 1, "00" * 32) for level in range(4))]
TREE = (
    f'<?xml version="1.0" encoding="UTF-8" ?><signalData><body><MerkleTree>{PUBLIC_KEY}'
    + "".join(f"<TreeNode><j>{j}</j><i>{i}</i><x_ji>{value}</x_ji></TreeNode>" for j, i, value in NODES)
    + "</MerkleTree></body></signalData>"
)


@pytest.fixture
def anchors(tmp_path):
    def load(encoding="utf-8", **texts):
        for key, text in texts.items():
            (tmp_path / f"{key}.xml").write_bytes(text.encode(encoding))
        return load_config(osnma={key: str(tmp_path / f"{key}.xml") for key in texts}).osnma.anchors()

    return load


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TREE, "utf-8"),
        (TREE, "utf-8-sig"),
        (TREE, "utf-16"),
        ("\r\n" + TREE.replace("><", ">\r\n  <") + "\r\n", "utf-8"),
        (TREE.replace(ROOT, f"\n {ROOT[:31].lower()}\n {ROOT[31:]} "), "utf-8"),
        (TREE.replace("<signalData>", '<!-- saved --><signalData xmlns="urn:gsc">'), "utf-8"),
    ],
)
def test_a_tree_takes_the_place_of_what_is_built_in(anchors, text, encoding):
    assert anchors(encoding, merkle_tree=text) == TEST_ANCHORS


@pytest.mark.parametrize("text", [PUBLIC_KEY, f"<PKID>1</PKID><point>{POINT.lower()}</point>"])
def test_a_public_key_takes_the_place_of_the_keys_alone(anchors, text):
    named = anchors(public_key=text)
    assert (named.trees, [key.point for key in named.keys]) == (GALILEO_ANCHORS.trees, [KEY.point])
    assert anchors(merkle_tree=TREE, public_key=text) == TEST_ANCHORS


def test_a_key_with_no_path_to_the_root_is_not_taken_from_a_tree(anchors):
    assert anchors(merkle_tree=TREE.replace("<j>2</j><i>1</i>", "<j>2</j><i>2</i>")).keys == ()


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        (
            "merkle_tree",
            TREE.replace("00" * 32, "00" * 31 + "01", 1),
            "public key 1 does not lead to the root",
        ),
        ("merkle_tree", TREE.replace(ROOT, ROOT[:-2]), "no root of a Merkle tree"),
        ("merkle_tree", PUBLIC_KEY, "a public key's file goes in osnma.public_key"),
        ("merkle_tree", TREE[:-30], "not an OSNMA key file in XML"),
        ("merkle_tree", TREE.replace(ROOT, "XY" * 32), "x_ji must be pairs of hexadecimal digits"),
        ("merkle_tree", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "not an OSNMA key file in XML"),
        ("merkle_tree", "<a>" * 14_000 + "</a>" * 14_000, "nested deeper than the limit of 16 levels"),
        ("merkle_tree", "<a>" * 16 + "</a>" * 16, "no root of a Merkle tree"),
        ("merkle_tree", " " * 100_001, "larger than the limit"),
        ("public_key", "-----BEGIN CERTIFICATE-----", "no public key"),
        ("public_key", PUBLIC_KEY.replace(POINT, "02" + "FF" * 32), "no compressed point of P-256 or P-521"),
        ("public_key", PUBLIC_KEY.replace(POINT, POINT[:20]), "no compressed point"),
        ("public_key", PUBLIC_KEY.replace("<PKID>1", "<PKID>16"), "PKID must be a number from 0 to 15"),
    ],
    ids=range(13),
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(anchors, key, text, words):
    with pytest.raises(InputError, match=f"{key}.xml: .*{re.escape(words)}"):
        anchors(**{key: text})


def test_seeded_damage_never_gives_a_key_outside_the_tree(tmp_path):
    path, outcomes = tmp_path / "tree.xml", set()
    for data in damaged(TREE.encode(), 1000):
        path.write_bytes(data)
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                keys = read_merkle_tree(path).keys
        except InputError as error:
            assert str(error).startswith(str(path)) and "\n" not in str(error)
            outcomes.add("refused")
        else:
            outcomes.update(keys)
    assert outcomes == {"refused", KEY}


def test_test_keys_are_trusted_only_when_asked_for():
    assert load_config().osnma.anchors() == GALILEO_ANCHORS
    assert load_config(osnma={"test_keys": True}).osnma.anchors() == GALILEO_ANCHORS + TEST_ANCHORS


def test_the_mode_follows_the_checks_unless_it_is_named():
    def mode(**settings):
        return load_config(**settings).effective()["osnma"]["mode"]

    assert mode() == mode(interference=CHECKS_OFF | {"power": True}) == "monitor"
    assert mode(interference=CHECKS_OFF) == mode(signals={"galileo": "off"}) == "off"
    assert mode(interference=CHECKS_OFF, osnma={"mode": "require"}) == "require"


def test_settings_that_cannot_work_are_named():
    with pytest.raises(InputError, match=r"osnma.mode must be one of monitor, off, require, not 'on'"):
        load_config(osnma={"mode": "on"})
    with pytest.raises(InputError, match=r"signals.galileo is off"):
        load_config(osnma={"mode": "require"}, signals={"galileo": "off"})
    with pytest.warns(InputWarning, match=r"osnma.test_keys = true has no effect: osnma.mode is off"):
        load_config(osnma={"mode": "off", "test_keys": True})
