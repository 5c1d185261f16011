"""The lines of a text file of any length, however it was saved or compressed."""

import codecs
import io
from collections.abc import Iterator
from pathlib import Path

from rtraim.errors import InputError
from rtraim.input_files import MAX_DECOMPRESSED_BYTES, Source, open_input
from rtraim.text import detect_encoding

MAX_LINE_CHARACTERS = 1_000_000
MAX_BLANK_CHARACTERS = 1_000_000  # in a row
_CHUNK_BYTES = 1 << 16


def numbered_lines(path: Path | Source, max_bytes: int = MAX_DECOMPRESSED_BYTES) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, stripped of spaces but not of tabs, with its number from 1."""
    number = blank = 0
    rest = ""
    for text in _decoded(path, max_bytes):
        *lines, rest = (rest + text).split("\n")
        for line in lines:
            number += 1
            # Files joined with `cat` have a byte-order mark inside; DOS ends them with Ctrl-Z.
            stripped = line.strip(" \xa0\ufeff\x1a\0")
            blank = 0 if stripped.strip() else blank + len(line) + 1
            if not blank:
                yield number, stripped
        if len(rest) > MAX_LINE_CHARACTERS:
            raise InputError(f"{path}: line {number + 1} is over {MAX_LINE_CHARACTERS:,} characters long")
        if blank > MAX_BLANK_CHARACTERS:
            raise InputError(f"{path}: over {MAX_BLANK_CHARACTERS:,} blank characters before line {number}")


def _decoded(path: Path | Source, max_bytes: int) -> Iterator[str]:
    with open_input(path, max_bytes) as file:
        buffered = io.BufferedReader(file)
        chunk = buffered.read(_CHUNK_BYTES)
        characters = codecs.getincrementaldecoder(detect_encoding(chunk))(errors="replace")
        decoder = io.IncrementalNewlineDecoder(characters, translate=True)
        while chunk:
            yield decoder.decode(chunk)
            chunk = buffered.read(_CHUNK_BYTES)
        if file.fault:
            raise InputError(f"{path}: {file.fault}") from file.fault
    yield decoder.decode(b"", final=True) + "\n"
