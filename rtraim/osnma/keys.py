"""The keys that have been verified, and their renewal and revocation, as plain data that can be saved.

What is withdrawn is withdrawn from a time on, so an older recording can still be verified.
"""

from typing import NamedTuple, Self

from msgspec import Struct, field

from rtraim.osnma.anchors import Anchors, PublicKey
from rtraim.osnma.chain import Chain
from rtraim.osnma.dsm import ALERT_TYPE, Header, KeyStatus, RootKey, Service
from rtraim.osnma.subframe import SUBFRAME_S

CHAIN_IDS = 4  # and so many chains are kept
_REVOCATIONS = (KeyStatus.CHAIN_REVOKED, KeyStatus.PUBLIC_KEY_REVOKED)


class Signer(NamedTuple):
    key: PublicKey
    since_s: int  # when its signature was first heard


class Keys(Struct):
    anchors: Anchors
    broadcast: list[PublicKey] = []  # that a trusted tree vouches for
    signers: list[Signer] = []  # in the order in which they were heard
    chains: list[Chain] = []
    revoked_s: list[int] = field(default_factory=lambda: [-1] * CHAIN_IDS)  # when last heard, by chain id
    alerted: list[bytes] = []  # the trees that the alert message has withdrawn

    def under(self, anchors: Anchors) -> Self:
        """What other anchors have vouched for is dropped. An alert never is."""
        return self if anchors == self.anchors else type(self)(anchors, alerted=self.alerted)

    @property
    def is_in_alert(self) -> bool:
        """Whether no tree is left to trust."""
        return bool(self.alerted) and set(self.anchors.trees) <= set(self.alerted)

    def chain_at(self, time_s: int) -> Chain | None:
        """The one that began last, unless it is revoked."""
        begun = [chain for chain in self.chains if chain.start_s <= time_s]
        chain = max(begun, key=lambda one: one.start_s, default=None)
        is_revoked = chain and chain.start_s <= self.revoked_s[chain.format.id] <= time_s
        return None if is_revoked else chain

    def public_keys(self, key_id: int, time_s: int) -> list[PublicKey]:
        """Those with this id that may sign at this time."""
        known = (key for key in (*self.anchors.keys, *self.broadcast) if key.id == key_id)
        return [key for key in known if key.tree not in self.alerted and not self._is_superseded(key, time_s)]

    def take_public_key(self, key: PublicKey) -> None:
        """It counts only if its path leads to a trusted root."""
        if key.tree not in self.anchors.trees:
            return
        if key.kind == ALERT_TYPE:
            self._alert(key.tree)
        elif key not in (*self.anchors.keys, *self.broadcast):
            self.broadcast.append(key)

    def take_root_key(self, root: RootKey, header: Header, signer: PublicKey, time_s: int) -> None:
        """One whose signature has been verified, which also vouches for the header."""
        if header.key_status == KeyStatus.ALERT:
            self._alert(signer.tree)
            return
        if header.service == Service.DO_NOT_USE and header.key_status in _REVOCATIONS:
            self.revoked_s[header.chain_id] = max(time_s, self.revoked_s[header.chain_id])
        if all(signer != earlier.key for earlier in self.signers):
            self.signers.append(Signer(signer, time_s))
            self.chains = [chain for chain in self.chains if chain.format == root.format]
        known = next((chain for chain in self.chains if chain.format == root.format), None)
        if known is None:
            known = Chain(root.format, signer.tree, root.start_s, root.key, root.start_s - SUBFRAME_S)
            self.chains = [*sorted(self.chains, key=lambda one: one.start_s)[1 - CHAIN_IDS :], known]
        known.start_s, known.tree = min(known.start_s, root.start_s), signer.tree
        if known.steps_to(time_s) > abs(time_s - root.start_s) // SUBFRAME_S + 1:
            known.key, known.key_s = root.key, root.start_s - SUBFRAME_S

    def _is_superseded(self, key: PublicKey, time_s: int) -> bool:
        """By a later key of its tree, or by a tree that has taken over from it."""
        signers = sorted((one for one in self.signers if one.since_s <= time_s), key=lambda one: one.since_s)
        ids = [one.key.id for one in signers if one.key.tree == key.tree]
        return bool(ids) and (max(ids) > key.id or signers[-1].key.tree != key.tree)

    def _alert(self, tree: bytes) -> None:
        self.alerted = list(dict.fromkeys([*self.alerted, tree]))
        self.chains = [chain for chain in self.chains if chain.tree != tree]
