"""Input files: opened and decompressed, within limits."""

import io
import os
import stat
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from lzma import LZMAError
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from rtraim.compression import ZIP_MAGIC, BrokenStreamError, Chunks, corrupt, decompress
from rtraim.errors import InputError

MAX_DECOMPRESSED_BYTES = 1 << 38  # a month of all signals at 10 Hz
MAX_EXPANSION = 200  # GNSS data compresses 3 to 15 times
EXPANSION_CHECKED_FROM_BYTES = 1 << 24
MAX_ZIP_MEMBERS = 10_000
_READ_BYTES = 1 << 18
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, LZMAError, EOFError, ValueError)

PathLike = str | os.PathLike[str]


class Source(NamedTuple):
    """A file, or one of several files in a zip archive."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return str(self.path) if self.member is None else f"{self.path} ({self.member!r})"


class Input(io.RawIOBase):
    """Decompressed bytes. Data that is cut off or corrupt ends early, and `fault` then says why."""

    def __init__(self, source: Source, file: IO[bytes], chunks: Chunks, max_bytes: int) -> None:
        self.fault: BrokenStreamError | None = None
        self._source, self._file, self._chunks = source, file, chunks
        self._size = os.fstat(file.fileno()).st_size
        self._max_bytes = max_bytes
        self.produced = 0  # bytes
        self._unread = memoryview(b"")
        self.fraction_read = 0.0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._unread = self._unread or memoryview(self.read_chunk())
        count = min(len(buffer), len(self._unread))
        buffer[:count], self._unread = self._unread[:count], self._unread[count:]
        return count

    def read_chunk(self) -> bytes:
        """The next piece in its natural size, with no copy; empty at the end. Do not mix with `read`."""
        try:
            chunk = next(filter(None, self._chunks), b"")
        except BrokenStreamError as error:
            self.fault = error
            return b""
        except OSError as error:
            raise InputError(f"{self._source}: {error.strerror or error}") from error
        self.produced += len(chunk)
        consumed = self._file.tell()
        self.fraction_read = min(1.0, consumed / max(1, self._size))
        if self.produced > max(EXPANSION_CHECKED_FROM_BYTES, MAX_EXPANSION * consumed):
            raise InputError(f"{self._source}: expands more than the limit of {MAX_EXPANSION} times")
        stored = self._size if self._source.member is None else 0  # then there is no need to read it all
        if max(self.produced, stored) > self._max_bytes:
            raise InputError(f"{self._source}: larger than the limit of {self._max_bytes:,} bytes")
        return chunk


@contextmanager
def open_input(path: PathLike | Source, max_bytes: int = MAX_DECOMPRESSED_BYTES) -> Iterator[Input]:
    """Stream a file that is plain or compressed by gzip, Unix compress, bzip2 or zip."""
    source = path if isinstance(path, Source) else _only_source(Path(path))
    with ExitStack() as stack:
        file = stack.enter_context(_open(source.path))
        stored = file if source.member is None else stack.enter_context(_open_member(source, file))
        chunks = decompress(_read(stored))
        stack.callback(chunks.close)
        yield stack.enter_context(Input(source, file, chunks, max_bytes))


def listed(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """One path or several, as a list."""
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))


def sources(path: PathLike, max_members: int = MAX_ZIP_MEMBERS) -> list[Source]:
    """The file itself, or each file in it if it is a zip archive."""
    path = Path(path)
    with _open(path) as file:
        if file.read(len(ZIP_MAGIC)) != ZIP_MAGIC:
            return [Source(path)]
        try:
            names = zipfile.ZipFile(file).namelist()
        except (*_ZIP_ERRORS, NotImplementedError, OSError):
            return [Source(path)]  # its start may still be readable
    # Archivers add folders and hidden files of their own.
    names = [n for n in names if not n.endswith("/") and not PurePosixPath(n).name.startswith(".")]
    if not 0 < len(names) <= max_members:
        raise InputError(f"{path}: the archive holds {len(names):,} files; 1 to {max_members:,} are read")
    return [Source(path, name) for name in names]


def _only_source(path: Path) -> Source:
    first, *others = sources(path)
    if others:
        raise InputError(f"{path}: the archive holds {len(others) + 1} files; unpack it and name one")
    return first


def _open(path: Path) -> IO[bytes]:
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            what = "a folder; name the files in it" if path.is_dir() else "a pipe or device, not a file"
            raise InputError(f"{path}: is {what}")
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error


def _open_member(source: Source, file: IO[bytes]) -> IO[bytes]:
    try:
        return zipfile.ZipFile(file).open(source.member or "")
    except (*_ZIP_ERRORS, RuntimeError, OSError) as error:  # RuntimeError: encrypted, or an unknown method
        cause = "it needs a password" if "encrypted" in str(error) else error
        raise InputError(f"{source}: cannot be unpacked: {cause}") from error


def _read(file: IO[bytes]) -> Chunks:
    try:
        while chunk := file.read(_READ_BYTES):
            yield chunk
    except _ZIP_ERRORS as error:
        raise corrupt(error) from error
