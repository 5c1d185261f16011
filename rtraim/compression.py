"""Streaming decompression, chosen by the first bytes. Streams are generators of chunks of bounded size."""

import bz2
import itertools
import struct
import subprocess
import sys
import tempfile
import threading
import zlib
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from typing import IO

Chunks = Generator[bytes, None, None]

CHUNK_BYTES = 1 << 19
MAX_LAYERS = 3
ZIP_MAGIC = b"PK\x03\x04"
_GZIP_MAGIC = b"\x1f\x8b\x08"
_LZW_MAGIC = b"\x1f\x9d"
_BZIP2_MAGICS = tuple(b"BZh%d" % level for level in range(1, 10))
_ZIP_ENTRY = struct.Struct("<8xH16xHH")  # method, and the lengths of the name and the extra field
_ZIP_DEFLATED = 8
# ncompress pushes its whole output at once, so it runs as a filter that a pipe holds back.
_UNCOMPRESS = """
import sys, ncompress
try:
    ncompress.decompress(sys.stdin.buffer, sys.stdout.buffer)
except ValueError as error:
    sys.exit(str(error))
"""


class BrokenStreamError(Exception):
    """A stream ended early or failed its check. All that could be read has been yielded."""


class CutOffError(BrokenStreamError):
    """The stream is sound as far as it goes, unlike one with a wrong checksum."""

    def __init__(self) -> None:
        super().__init__("the compressed data is cut off")


class FilterError(BrokenStreamError):
    """A filter program complained."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


def decompress(chunks: Iterator[bytes], layers: int = MAX_LAYERS) -> Chunks:
    """Undo gzip, bzip2 and Unix compress, even one inside another. Anything else passes through."""
    head = b""
    try:
        while len(head) < _ZIP_ENTRY.size and (chunk := next(chunks, None)) is not None:
            head += chunk
    except BrokenStreamError:
        yield head
        raise
    chunks = itertools.chain([head], chunks)
    if head.startswith(_GZIP_MAGIC):
        inner = _gunzip(chunks)
    elif head.startswith(_BZIP2_MAGICS):
        inner = _bunzip(chunks)
    elif head.startswith(_LZW_MAGIC):
        inner = pipe_through([sys.executable, "-P", "-c", _UNCOMPRESS], chunks, "the .Z data")
    elif head.startswith(ZIP_MAGIC):
        inner = _unzip_first(chunks)
    else:
        yield from chunks
        return
    if not layers:
        raise BrokenStreamError(f"it is compressed more than {MAX_LAYERS} times over")
    try:
        yield from decompress(inner, layers - 1)
    finally:
        inner.close()


def corrupt(cause: object) -> BrokenStreamError:
    """Checksums come last, so corruption is often found after altered bytes have been passed on."""
    return BrokenStreamError(f"the compressed data is corrupt, so do not trust what came before ({cause})")


def _inflate(data: bytes, chunks: Iterator[bytes], window_bits: int) -> Generator[bytes, None, bytes]:
    """One deflate stream that starts in `data`. Returns what was read beyond its end."""
    inflater = zlib.decompressobj(window_bits)
    while True:
        try:
            output = inflater.decompress(data, CHUNK_BYTES)
        except zlib.error as error:
            raise corrupt(error) from error
        yield output
        if inflater.eof:
            return inflater.unused_data
        data = inflater.unconsumed_tail
        if not data and not output:
            data = _more(chunks)


def _more(chunks: Iterator[bytes]) -> bytes:
    chunk = next(filter(None, chunks), None)
    if chunk is None:
        raise CutOffError
    return chunk


def _gunzip(chunks: Iterator[bytes]) -> Chunks:
    rest = b""
    while rest := rest.lstrip(b"\0") or next(filter(None, (c.lstrip(b"\0") for c in chunks)), b""):
        if rest[0] != _GZIP_MAGIC[0]:
            raise BrokenStreamError("other bytes follow the compressed data")
        rest = yield from _inflate(rest, chunks, zlib.MAX_WBITS | 16)


def _bunzip(chunks: Iterator[bytes]) -> Chunks:
    data = b""
    while data := data or next(filter(None, chunks), b""):
        stream = bz2.BZ2Decompressor()
        while not stream.eof:
            try:
                yield stream.decompress(data, CHUNK_BYTES)
            except OSError as error:
                raise corrupt(error) from error
            data = _more(chunks) if stream.needs_input and not stream.eof else b""
        data = stream.unused_data


def _unzip_first(chunks: Iterator[bytes]) -> Chunks:
    """The first file of a zip archive whose directory, at its end, is lost or out of reach."""
    data = _more(chunks)
    if len(data) < _ZIP_ENTRY.size:
        raise CutOffError
    method, name_bytes, extra_bytes = _ZIP_ENTRY.unpack_from(data)
    start = _ZIP_ENTRY.size + name_bytes + extra_bytes
    while len(data) < start:
        data += _more(chunks)
    if method == _ZIP_DEFLATED:
        yield from _inflate(data[start:], chunks, -zlib.MAX_WBITS)
    raise BrokenStreamError("the zip archive is cut off or inside another: only its first file is read")


def pipe_through(command: Sequence[str], chunks: Iterator[bytes], subject: str) -> Chunks:
    """The output of a filter program. An exception from `chunks` is raised after the last of it."""
    failures: list[Exception] = []
    with (
        tempfile.TemporaryFile() as complaints,
        subprocess.Popen(
            command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=complaints,
            start_new_session=True,  # Ctrl-C is ours to handle; the filter ends with its pipes
        ) as process,
    ):
        assert process.stdout is not None
        feeder = threading.Thread(target=_feed, args=(chunks, process.stdin, failures), daemon=True)
        feeder.start()
        try:
            yield from _gather(process.stdout)
            process.wait()
        finally:
            process.kill()
            if not sys.is_finalizing():
                feeder.join()
        if failures:
            raise failures[0]
        if process.returncode:
            complaints.seek(0)
            complaint = " ".join(complaints.read(200).decode("ascii", "replace").split())
            printable = "".join(filter(str.isprintable, complaint)) or f"exit status {process.returncode}"
            raise FilterError(f"{subject} is damaged or cut off ({printable})", process.returncode)


def _feed(chunks: Iterator[bytes], pipe: IO[bytes], failures: list[Exception]) -> None:
    try:
        with pipe, suppress(BrokenPipeError):
            for chunk in chunks:
                rest = memoryview(chunk)
                while rest:
                    rest = rest[pipe.write(rest) :]
    except Exception as error:
        failures.append(error)


def _gather(pipe: IO[bytes]) -> Chunks:
    """Join a pipe's small reads into full chunks."""
    gathered = bytearray()
    while piece := pipe.read(1 << 16):
        gathered += piece
        if len(gathered) >= CHUNK_BYTES:
            yield bytes(gathered)
            gathered.clear()
    yield bytes(gathered)
