"""What is trusted from the start: the roots of Merkle trees, and public keys."""

from collections.abc import Sequence

from msgspec import Struct

from rtraim.osnma.primitives import P256, digest

TREE_LEVELS = 4


class PublicKey(Struct, frozen=True):
    id: int  # PKID, which rises from one key of a tree to the next
    kind: int  # one of `CURVES`
    point: bytes  # compressed
    tree: bytes  # the root of its tree

    @property
    def leaf(self) -> bytes:
        return bytes([self.kind << 4 | self.id]) + self.point


class Anchors(Struct, frozen=True):
    trees: tuple[bytes, ...]
    keys: tuple[PublicKey, ...]

    def __add__(self, other: "Anchors") -> "Anchors":
        return Anchors(self.trees + other.trees, self.keys + other.keys)


def tree_root(leaf: bytes, index: int, path: Sequence[bytes]) -> bytes:
    """`path` holds the sibling at each level, from the leaves up."""
    node = digest(leaf)
    for level, sibling in enumerate(path):
        node = digest(sibling + node if index >> level & 1 else node + sibling)
    return node


def _p256_tree(root: str, points: dict[int, str]) -> Anchors:
    tree = bytes.fromhex(root)
    return Anchors(
        (tree,), tuple(PublicKey(id_, P256, bytes.fromhex(at), tree) for id_, at in points.items())
    )


# From the files of the European GNSS Service Centre, by way of other projects' copies. Key 1 signs from
# 2024-01-15 and key 2 from 2025-12-10.
GALILEO_ANCHORS = _p256_tree(
    "832E15EDE55655EAC6E399A539477B7C034CCE24C3C93FFC904ACD9BF842F04E",
    {
        1: "0397EB43789AA0F6D052A638468ECF5278E6F6DF8465ECB8D8B84B8C7A3501F73B",
        2: "02219204B5CA6C46B623EEED6CDD2CDDB1F7D6A7532767E5B8DA0DE1EBD695FC99",
    },
)
# The simulator's. Its one key is the first leaf, and the nodes on its path are zeros.
TEST_ANCHORS = _p256_tree(
    "E0E1A9190FA6EF0A1097B2888882D262182BF6D2C66468767AD046FD90090118",
    {1: "024D0587F90A35B0D8F617A7369CFE793EF217B1FC021BC40EBA548D3F360805EC"},
)
