"""From a file's bytes to blocks of whole ASCII lines, whatever its encoding and line ends."""

import codecs
import itertools
from collections.abc import Iterator

from rtraim.errors import InputError
from rtraim.text import detect_encoding

MAX_LINE_BYTES = 1 << 20  # the format's longest line has 15,987
_NO_BREAK_SPACE = "\xa0"


def as_ascii(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """One byte a column, with no byte-order mark. Only comments hold anything but ASCII."""
    head = next(chunks, b"")
    encoding = detect_encoding(head)
    if encoding == "utf-8-sig" and _NO_BREAK_SPACE.encode() not in head:
        return itertools.chain([head.removeprefix(codecs.BOM_UTF8)], chunks)
    texts = codecs.iterdecode(itertools.chain([head], chunks), encoding, errors="replace")
    return (text.replace(_NO_BREAK_SPACE, " ").encode("ascii", errors="replace") for text in texts)


def whole_lines(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Blocks that end in `\\n`; a last line that has no end comes as a block of its own."""
    rest = b""
    for chunk in chunks:
        data, held = rest + chunk, b""
        if b"\r" in data:
            ended = data.rstrip(b"\r")  # a line feed may follow in the next chunk
            data, held = _unix_line_ends(ended), data[len(ended) :]
        end = data.rfind(b"\n") + 1
        rest = data[end:] + held
        if max(len(rest), data.find(b"\n")) > MAX_LINE_BYTES:
            raise InputError(f"{name}: a line is longer than the limit of {MAX_LINE_BYTES:,} bytes")
        if end:
            yield data[:end]
    # DOS ends a file with Ctrl-Z, and a power cut may leave zeros.
    if rest := rest.rstrip(b"\x1a\0"):
        yield _unix_line_ends(rest)


def _unix_line_ends(data: bytes) -> bytes:
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
