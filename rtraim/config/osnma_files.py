"""The XML files in which the European GNSS Service Centre publishes OSNMA's Merkle tree and public keys."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

from rtraim.errors import InputError
from rtraim.osnma.anchors import TREE_LEVELS, Anchors, PublicKey, tree_root
from rtraim.osnma.primitives import CURVES, load_point
from rtraim.parsing import MAX_DEPTH
from rtraim.text import read_text

MAX_KEY_FILE_BYTES = 100_000  # a tree with all sixteen keys has under 10,000
_NODE_BYTES = 32
_DECLARATION = re.compile(r"^\s*<\?xml[^>]*\?>")


def read_merkle_tree(path: Path) -> Anchors:
    """The root, and the keys that the file lists with their paths to it. Raises `InputError`."""
    document = _parse(path)
    nodes = {
        (_number(path, node, "j"), _number(path, node, "i")): _hex(path, node, "x_ji")
        for node in document.findall(".//{*}TreeNode")
    }
    root = nodes.get((TREE_LEVELS, 0))
    if root is None or len(root) != _NODE_BYTES:
        hint = "; a public key's file goes in osnma.public_key" if document.findall(".//{*}point") else ""
        raise InputError(
            f"{path}: no root of a Merkle tree, which is the TreeNode with j = 4 and i = 0{hint}"
        )
    keys = []
    for element in document.findall(".//{*}point/.."):
        key, index = _key(path, element, root), _number(path, element, "i")
        siblings = [nodes.get((level, index >> level ^ 1), b"") for level in range(TREE_LEVELS)]
        if not all(siblings):
            continue  # nothing shows that it is the tree's, so it must come by the signal or its own file
        if tree_root(key.leaf, index, siblings) != root:
            raise InputError(f"{path}: public key {key.id} does not lead to the root, so the file is damaged")
        keys.append(key)
    return Anchors((root,), tuple(keys))


def read_public_keys(path: Path, tree: bytes) -> list[PublicKey]:
    """Such a file does not name its tree, so the user's word is taken for it. Raises `InputError`."""
    keys = [_key(path, element, tree) for element in _parse(path).findall(".//{*}point/..")]
    if not keys:
        raise InputError(f"{path}: no public key, which is an element with a PKID and a point")
    return keys


def _parse(path: Path) -> Element:
    """Some tools write a key with no outer element. Inside one of ours, a DOCTYPE is an error too."""
    text = _DECLARATION.sub("", read_text(path, MAX_KEY_FILE_BYTES))
    try:
        document = fromstring(f"<file>{text}</file>")
    except ParseError as error:
        raise InputError(f"{path}: not an OSNMA key file in XML: {error}") from None
    if document.find("/".join("*" * (MAX_DEPTH + 1))) is not None:
        raise InputError(f"{path}: nested deeper than the limit of {MAX_DEPTH} levels")
    return document


def _key(path: Path, element: Element, tree: bytes) -> PublicKey:
    point, key_id = _hex(path, element, "point"), _number(path, element, "PKID")
    kind = next((kind for kind, curve in CURVES.items() if len(point) == 1 + curve.number_bytes), 0)
    try:
        load_point(kind, point)
    except (KeyError, ValueError):
        raise InputError(f"{path}: public key {key_id} is no compressed point of P-256 or P-521") from None
    return PublicKey(key_id, kind, point, tree)


def _text(element: Element, name: str) -> str:
    return "".join(element.findtext(f"{{*}}{name}", "").split())


def _number(path: Path, element: Element, name: str) -> int:
    text = _text(element, name)
    if not re.fullmatch("[0-9]{1,2}", text) or int(text) >= 1 << TREE_LEVELS:
        raise InputError(f"{path}: {name} must be a number from 0 to 15, not {text[:20]!r}")
    return int(text)


def _hex(path: Path, element: Element, name: str) -> bytes:
    try:
        return bytes.fromhex(_text(element, name))
    except ValueError:
        raise InputError(f"{path}: {name} must be pairs of hexadecimal digits") from None
