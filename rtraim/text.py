"""Decoding of small text files as editors and spreadsheets save them."""

import codecs
import re
import warnings
from pathlib import Path

from rtraim.errors import InputError, InputWarning

SNIFF_BYTES = 4096
# Bytes that are not UTF-8, as Python's `surrogateescape` keeps them.
STRAY_BYTES = re.compile("[\udc80-\udcff]+")


def detect_encoding(head: bytes) -> str:
    """The codec for a file that starts with `head`: UTF-8 unless a mark or its zero bytes say otherwise."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = head[:SNIFF_BYTES]
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if odd_zeros > len(head) // 3 and not even_zeros:
        return "utf-16-le"
    if even_zeros > len(head) // 3 and not odd_zeros:
        return "utf-16-be"
    return "utf-8-sig"


def read_text(path: Path, max_bytes: int) -> str:
    """A whole file with `\\n` line ends. `as_western` deals with bytes that are not UTF-8."""
    return as_western(read_with_stray_bytes(path, max_bytes), path)


def read_with_stray_bytes(path: Path, max_bytes: int) -> str:
    """As `read_text`, for a reader that may have no use for the parts that match `STRAY_BYTES`."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except ValueError:
        raise InputError(f"{str(path)!r}: no file can have such a name") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes:,} bytes for this kind of file")
    encoding = detect_encoding(data)
    text = data.decode(encoding, errors="surrogateescape" if encoding == "utf-8-sig" else "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def as_western(text: str, path: Path) -> str:
    """Read stray bytes as Windows-1252, with a warning. Raises `InputError` if they look like another script.

    A file does not say which code page it is in, so this is never done in silence.
    """
    strays = list(STRAY_BYTES.finditer(text))
    if not strays:
        return text
    foreign = next((stray for stray in strays if not _looks_western(stray)), None)
    line = text.count("\n", 0, (foreign or strays[0]).start()) + 1
    if foreign:
        raise InputError(
            f"{path}: line {line} is in an encoding other than UTF-8, such as Windows-1251, GBK or "
            "Shift JIS: save the file as UTF-8"
        )
    warnings.warn(
        f"{path}: line {line} is not UTF-8, and is read as Windows-1252; "
        "if it has another encoding, save the file as UTF-8",
        InputWarning,
        stacklevel=2,
    )
    return STRAY_BYTES.sub(_as_windows_1252, text)


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _looks_western(stray: re.Match[str]) -> bool:
    """Accents come one or two at a time in Latin words. In other scripts, whole words are stray bytes."""
    characters = _as_windows_1252(stray).replace("\xa0", "")
    around = stray.string[max(stray.start() - 1, 0) : stray.end() + 1]
    in_a_word = re.search("[A-Za-z]", around) is not None
    return "\ufffd" not in characters and len(characters) <= (2 if in_a_word else 1)
