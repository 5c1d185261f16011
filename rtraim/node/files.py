"""Output files that survive a failed start, a kill and a full disk."""

import contextlib
import os
import stat
import sys
from pathlib import Path
from typing import Self

from rtraim.drafts import Draft
from rtraim.errors import InputError

STANDARD_OUTPUT = Path("-")
COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zip", ".z")
TRIAL_BYTES = 4096  # one block of the disk
_OPEN_FLAGS = os.O_WRONLY | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)  # Windows has a text mode


class OutputFile:
    """A file of whole records, each handed to the kernel at once. It ends in `footer` after each.

    Entering checks that it can be written, and changes nothing that exists until `begin` or `write`.
    With `keep_old`, the old content stays until the end, and is replaced only by a complete file.
    """

    def __init__(
        self,
        path: Path,
        *,
        header: bytes = b"",
        footer: bytes = b"",
        append: bool = False,
        lines: bool = False,
        keep_old: bool = False,
    ) -> None:
        self.path = path
        self._header, self._footer = header, footer
        self._append, self._lines, self._keep_old = append, lines, keep_old and not append
        self.on_hold = False  # if set, records are left out until `begin` is called
        self._begun = self._has_gap = self._ends_in_footer = False
        self._opening = b""  # goes ahead of the first record
        self._draft: Draft | None = None

    def __enter__(self) -> Self:
        if self.path.suffix.lower() in COMPRESSED_SUFFIXES:
            raise InputError(f"{self.path}: output is not compressed; drop {self.path.suffix} from the name")
        self._created = self.path != STANDARD_OUTPUT and not os.path.lexists(self.path)
        try:
            self._fd = os.dup(sys.stdout.fileno()) if self.path == STANDARD_OUTPUT else self._open()
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None
        self._regular = stat.S_ISREG(os.fstat(self._fd).st_mode)
        self.is_stored = self._regular and self.path != STANDARD_OUTPUT  # a file that can be read again
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        if self._begun:
            with contextlib.suppress(OSError):  # a reader has gone; or a device has nothing to flush
                if self._footer and not self._ends_in_footer:
                    self._add(self._opening + self._footer)
                os.fsync(self._fd)
        os.close(self._fd)
        if self._created and not self._begun:
            self.path.unlink(missing_ok=True)
        if self._draft:
            try:
                if self._begun and not self._has_gap and error_type is None:
                    self._draft.commit()
            finally:
                self._draft.discard()

    @property
    def kept_old(self) -> bool:
        """Whether a failure to write has left the old content in place."""
        return self._has_gap and (
            not self._begun or (self._draft is not None and self._draft.path != self.path)
        )

    def begin(self) -> None:
        """The start has succeeded: give up the old content, unless appending or the disk is full."""
        self.on_hold = False
        with contextlib.suppress(OSError):  # each write tries again, and reports it
            self._begin()

    def write(self, record: bytes) -> None:
        """Add a record. If that fails, take back any part of it and raise `OSError`."""
        if self.on_hold:
            return
        try:
            self._begin()
            if self._footer and self._regular:
                self._add_before_footer(self._opening + record)
            else:
                self._add(self._opening + record)
        except OSError:
            self._has_gap = True
            raise
        self._opening = b""

    def _open(self) -> int:
        has_content = self.path.is_file() and self.path.stat().st_size > 0
        if has_content and self._append and self._footer and not self._ends_in(self._footer):
            raise InputError(f"{self.path}: cannot be added to, since it does not end as rtraim's files do")
        if has_content and self._keep_old:
            self._draft = Draft(self.path)
        return os.open(self._draft.path if self._draft else self.path, _OPEN_FLAGS, 0o666)

    def _begin(self) -> None:
        if self._begun:
            return
        if self.is_stored and not self._append and self.size:
            self._add(bytes(TRIAL_BYTES))  # on a full disk, the old content would go for nothing
            os.ftruncate(self._fd, 0)
        self._begun = True
        if not self._regular or self.size == 0:
            self._opening = self._header
        elif self.is_stored and self._footer:
            self._ends_in_footer = True
        elif self.is_stored and self._lines and not self._ends_in(b"\n"):
            self._opening = b"\n"

    def _add_before_footer(self, data: bytes) -> None:
        had_footer, self._ends_in_footer = self._ends_in_footer, False
        if had_footer:
            os.ftruncate(self._fd, self.size - len(self._footer))
        try:
            self._add(data + self._footer)
        except OSError:
            if had_footer:
                self._add(self._footer)
                self._ends_in_footer = True
            raise
        self._ends_in_footer = True

    def _add(self, data: bytes) -> None:
        """All of it or none."""
        written = 0
        try:
            while written < len(data):
                written += os.write(self._fd, data[written:])
        except OSError:
            if written and self._regular:
                os.ftruncate(self._fd, self.size - written)
            raise

    @property
    def size(self) -> int:
        return os.fstat(self._fd).st_size

    def _ends_in(self, ending: bytes) -> bool:
        with self.path.open("rb") as file:
            file.seek(max(0, self.path.stat().st_size - len(ending)))
            return file.read() == ending
