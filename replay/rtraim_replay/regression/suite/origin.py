"""What a run was made from, so that a baseline of something else can be told from a regression."""

import datetime
import hashlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from msgspec import Struct

from rtraim.config.values import spelt
from rtraim.input_files import open_input, sources
from rtraim.messages import Assumptions

DIGEST_BYTES = 12


class Origin(Struct):
    """The truth is no part of it: a baseline holds positions, which any truth can judge."""

    files: dict[str, str]  # names, by the digest of the content
    inject: tuple[str, ...]
    date: datetime.date | None
    settings: dict[str, str]  # as a config file spells them, by dotted key

    def other_inputs(self, now: "Origin") -> Iterator[str]:
        """Why a baseline is stale. A file may be renamed or moved."""
        gone, come = ({one.files[key] for key in one.files.keys() - other.files.keys()}
                      for one, other in ((self, now), (now, self)))  # fmt: skip
        for names, words in ((gone & come, "changed"), (gone - come, "removed"), (come - gone, "added")):
            if names:
                more = f" and {len(names) - 1:,} more" * (len(names) > 1)
                yield f"file {words}: {min(names)}{more}"
        if self.inject != now.inject:
            yield f"inject {' '.join(self.inject) or 'none'} -> {' '.join(now.inject) or 'none'}"
        if self.date != now.date:
            yield f"date {self.date or 'none'} -> {now.date or 'none'}"

    def other_settings(self, now: "Origin") -> Iterator[str]:
        """A key that only one has is from another release, and is no change."""
        for key, value in now.settings.items():
            if self.settings.get(key, value) != value:
                yield f"{key} {self.settings[key]} -> {value}"


def digests(files: Iterable[Path]) -> dict[str, str]:
    """Of the content, unpacked and without carriage returns, which git may add or take away."""
    found = {}
    for path in files:
        for source in sources(path):
            digest = hashlib.sha256()
            with open_input(source) as stream:
                while chunk := stream.read_chunk():
                    digest.update(chunk.replace(b"\r", b""))
            found[digest.digest()[:DIGEST_BYTES].hex()] = source.member or path.name
    return found


def settings_of(assumptions: Assumptions) -> dict[str, str]:
    """All that the levels rest on, but for the names of files, which differ between machines."""
    values: dict[str, object] = {key: getattr(assumptions, key) for key in ("operation", "fallback", "ism")}
    for section, table in assumptions.settings.items():
        if isinstance(table, Mapping):
            values |= {f"{section}.{key}": value for key, value in table.items()}
    del values["osnma.merkle_tree"], values["osnma.public_key"]
    return {key: value if isinstance(value, str) else spelt(value) for key, value in values.items()}
