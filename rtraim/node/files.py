"""Output files that survive a failed start, a kill and a full disk."""

import contextlib
import itertools
import os
import shutil
import stat
import sys
import warnings
from pathlib import Path
from typing import Self

from rtraim.drafts import Draft, has_content, labelled
from rtraim.errors import InputError, InputWarning
from rtraim.node.gzip_stream import GZIP_SUFFIX, GzipMember, last_byte, whole_member

STANDARD_OUTPUT = Path("-")
COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zip", ".z")
PARTIAL_LABEL = "partial"  # in the name of what a stopped run has written
TRIAL_BYTES = 4096  # one block of the disk
_OPEN_FLAGS = os.O_WRONLY | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)  # Windows has a text mode


class OutputFile:
    """A file of whole records, each handed to the kernel at once. It ends in `footer` after each.

    Entering checks that it can be written, and changes no content that exists until `begin` or `write`.
    A file of `lines` whose name ends in .gz is compressed, and is a whole gzip file after each record too.
    """

    def __init__(
        self,
        path: Path,
        *,
        header: bytes = b"",
        footer: bytes = b"",
        append: bool = False,
        lines: bool = False,
    ) -> None:
        self.path = path
        self._gzip = GzipMember() if lines and path.suffix.lower() == GZIP_SUFFIX else None
        self._header = header
        self._footer = whole_member(footer) if footer and self._gzip else footer
        self._append, self._lines = append, lines
        self.on_hold = False  # if set, records are left out until `begin` is called
        self._begun = self._has_gap = False
        self._opening = b""  # goes ahead of the first record
        self._tail = b""  # ends the file now, and makes way for the next record

    def __enter__(self) -> Self:
        if self.path.suffix.lower() in COMPRESSED_SUFFIXES and not self._gzip:
            remedy = (
                f"end the name in {GZIP_SUFFIX}" if self._lines else f"drop {self.path.suffix} from the name"
            )
            raise InputError(f"{self.path}: output is not compressed that way; {remedy}")
        try:
            if self._append and self.path != STANDARD_OUTPUT and has_content(self.path):
                self._prepare_to_append()
            self._created = self.path != STANDARD_OUTPUT and not os.path.lexists(self.path)
            self._fd = os.dup(sys.stdout.fileno()) if self.path == STANDARD_OUTPUT else self._open()
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None
        self._regular = stat.S_ISREG(os.fstat(self._fd).st_mode)
        self.is_stored = self._regular and self.path != STANDARD_OUTPUT  # a file that can be read again
        return self

    def __exit__(self, *_: object) -> None:
        if self._begun:
            with contextlib.suppress(OSError):  # a reader has gone; or a device has nothing to flush
                if (self._footer or self._gzip) and not self._tail and not (self.is_stored and self.size):
                    self._add(self._packed(self._opening) + self._ending)
                os.fsync(self._fd)
        os.close(self._fd)
        if self._created and not self._begun:
            self.path.unlink(missing_ok=True)

    @property
    def kept_old(self) -> bool:
        """Whether a failure to write has left the old content in place."""
        return self._has_gap and not self._begun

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
            data = self._packed(self._opening + record)
            self._replace_tail(data, self._ending if self._regular else b"")
        except OSError:
            self._has_gap = True
            if (
                self._gzip
            ):  # it would refer to the record that is lost, so its ending stays and another begins
                self._gzip, self._tail = GzipMember(), self._tail and self._footer
            raise
        self._opening = b""

    def _open(self) -> int:
        return os.open(self.path, _OPEN_FLAGS, 0o666)

    def _prepare_to_append(self) -> None:
        last = last_byte(self.path) if self._gzip else self._last_bytes(1)
        if last is None:  # nothing after the cut could be read
            free = (labelled(self.path, f"cut-{number}") for number in itertools.count(1))
            aside = self.path.rename(next(path for path in free if not path.exists()))
            message = f"{self.path} is not a whole gzip file: it is kept as {aside.name}, and begun again"
            warnings.warn(message, InputWarning, stacklevel=2)
        elif self._footer and self._last_bytes(len(self._footer)) != self._footer:
            raise InputError(f"{self.path}: cannot be added to, since it does not end as rtraim's files do")
        elif self._lines and not self._footer and last != b"\n":
            self._opening = b"\n"

    def _begin(self) -> None:
        if self._begun:
            return
        if self.is_stored and not self._append and self.size:
            self._add(bytes(TRIAL_BYTES))  # on a full disk, the old content would go for nothing
            os.ftruncate(self._fd, 0)
        self._begun = True
        if not self._regular or self.size == 0:
            self._opening = self._header
        elif self.is_stored:
            self._tail = self._footer

    def _packed(self, data: bytes) -> bytes:
        return self._gzip.pack(data) if self._gzip else data

    @property
    def _ending(self) -> bytes:
        return self._gzip.ending + self._footer if self._gzip else self._footer

    def _replace_tail(self, data: bytes, tail: bytes) -> None:
        before, self._tail = self._tail, b""
        if before:
            os.ftruncate(self._fd, self.size - len(before))
        try:
            self._add(data + tail)
        except OSError:
            self._add(before)
            self._tail = before
            raise
        self._tail = tail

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

    def _last_bytes(self, count: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(max(0, self.path.stat().st_size - count))
            return file.read()


class ReplacingFile(OutputFile):
    """Takes the place of an old file only if it is complete at the end. `stop` says that it is not.

    It is written as a draft or, `in_place`, where a reader can follow it while the draft holds the old file.
    """

    in_place = False
    _draft: Draft | None = None
    _is_partial = False

    def stop(self) -> Path | None:
        """Returns where the part that has been written will be, if any has."""
        self._is_partial = True
        if not self._begun or not self.is_stored or self._has_gap:
            return None
        return partial_path(self.path) if self._draft else self.path

    @property
    def kept_old(self) -> bool:
        return self._has_gap and (not self._begun or self._draft is not None)

    def _open(self) -> int:
        if has_content(self.path) and (draft := Draft(self.path)).path != self.path:
            self._draft = draft
            try:
                if not self.in_place:
                    return os.open(draft.path, _OPEN_FLAGS)
                shutil.copy2(self.path, draft.path)
            except OSError:
                draft.discard()
                raise
        return super()._open()

    def __exit__(self, error_type: object = None, *_: object) -> None:
        super().__exit__()
        if self._draft:
            try:
                if self._begun:
                    self._settle(self._draft, has_failed=self._has_gap or error_type is not None)
            finally:
                self._draft.discard()

    def _settle(self, draft: Draft, *, has_failed: bool) -> None:
        is_complete, keeps_part = not (has_failed or self._is_partial), self._is_partial and not has_failed
        if self.in_place:
            if keeps_part:
                with contextlib.suppress(OSError):  # the old file comes first
                    shutil.move(self.path.resolve(), partial_path(self.path))
            if not is_complete:
                draft.commit()
        elif is_complete:
            draft.commit()
        elif keeps_part:
            shutil.move(draft.path, partial_path(self.path))


def partial_path(path: Path) -> Path:
    """Where the result of a stopped run goes, if there is an old one at `path`."""
    return labelled(path, PARTIAL_LABEL)
