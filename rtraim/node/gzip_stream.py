"""Compressing records one at a time, so that the file can be a whole gzip file after each."""

import gzip
import struct
import zlib
from pathlib import Path

GZIP_SUFFIX = ".gz"
# RFC 1952: no name and no time, so that the same records give the same bytes.
_HEADER = b"\x1f\x8b\x08\0\0\0\0\0\0\xff"
_FLUSH_MARK, _LAST_BLOCK = b"\0\0\xff\xff", b"\x03\0"  # RFC 1951: an empty stored block; an empty final one
_CHECKS = struct.Struct("<II")  # the CRC, and the size modulo 2**32
_CHUNK_BYTES = 1 << 20


class GzipMember:
    """What `pack` has given so far, followed by `ending`, is one gzip member."""

    def __init__(self) -> None:
        self._deflater = zlib.compressobj(wbits=-zlib.MAX_WBITS)
        self._header, self._crc, self._size = _HEADER, 0, 0

    def pack(self, record: bytes) -> bytes:
        self._crc, self._size = zlib.crc32(record, self._crc), self._size + len(record)
        header, self._header = self._header, b""
        return header + self._deflater.compress(record) + self._deflater.flush(zlib.Z_SYNC_FLUSH)

    @property
    def ending(self) -> bytes:
        return b"" if self._header else _LAST_BLOCK + _CHECKS.pack(self._crc, self._size % 2**32)


def whole_member(data: bytes) -> bytes:
    member = GzipMember()
    return member.pack(data) + member.ending


def last_byte(path: Path) -> bytes | None:
    """Of the content; None if the file is not whole. One that ends as ours do is taken to end in a line."""
    mark = _FLUSH_MARK + _LAST_BLOCK
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - len(mark) - _CHECKS.size, 0))
        if file.read().startswith(mark):
            return b"\n"
    last = b""
    try:
        with gzip.open(path) as content:
            while chunk := content.read(_CHUNK_BYTES):
                last = chunk[-1:]
    except (gzip.BadGzipFile, EOFError, zlib.error):
        return None
    return last
