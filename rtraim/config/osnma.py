"""The config section of Galileo's authentication."""

from pathlib import Path
from typing import Literal

from rtraim.config.osnma_files import read_merkle_tree, read_public_keys
from rtraim.config.values import Section
from rtraim.osnma.anchors import GALILEO_ANCHORS, TEST_ANCHORS, Anchors

OsnmaMode = Literal["monitor", "require", "off"]


class Osnma(Section, frozen=True):
    mode: OsnmaMode | None = None  # see `Config.osnma_mode`
    merkle_tree: tuple[str, ...] | str = ()  # the present tree's file, and the next one's during a change
    public_key: tuple[str, ...] | str = ()
    clock: Literal["auto", "trusted", "off"] = "auto"  # the computer's; `auto` trusts it while synchronised
    test_keys: bool = False  # also trust the simulator's, whose private half is no secret

    @property
    def files(self) -> list[Path]:
        return _paths(self.merkle_tree) + _paths(self.public_key)

    @property
    def keys_label(self) -> str:
        """What every output calls the keys that are trusted."""
        return "test" if self.test_keys else "files" if self.files else "built_in"

    def anchors(self) -> Anchors:
        """The files take the place of what is built in. Raises `InputError`."""
        anchors = GALILEO_ANCHORS
        if self.files:
            trees = list(map(read_merkle_tree, _paths(self.merkle_tree))) or [Anchors(anchors.trees, ())]
            anchors = sum(trees[1:], trees[0])
        for path in _paths(self.public_key):
            known = {key.point for key in anchors.keys}
            keys = read_public_keys(path, anchors.trees[0])
            anchors += Anchors((), tuple(key for key in keys if key.point not in known))
        return anchors + TEST_ANCHORS if self.test_keys else anchors


def _paths(names: tuple[str, ...] | str) -> list[Path]:
    return [Path(name) for name in ((names,) if isinstance(names, str) else names)]
