"""Recognising a file by its content, never by its name."""

import enum
import re
from typing import NamedTuple

from rtraim.input_files import PathLike, Source, open_input, sources
from rtraim.text import detect_encoding

HEAD_BYTES = 8192
SP3 = "an SP3 precise orbit file"

_VERSION_LINE = re.compile(r"^ *(\d{1,2}(?:[.,]\d*)?) +(\w)(.*)RINEX VERSION ?/ ?TYPE", re.MULTILINE)
_SYSTEM = re.compile(r".{17,21}?(?<= )(?:(GLO|GAL|BDS|BEI|COM)|([A-Z])\b)")  # 20 columns after the file type
_SYSTEM_WORDS = {"GLO": "R", "GAL": "E", "BDS": "C", "BEI": "C", "COM": "C"}
_AS_PLAIN = str.maketrans("\r\xa0", "\n ")  # a page copied from a browser has no-break spaces
_NAVIGATION_LETTERS = "NGHELJ"  # RINEX 2 has a letter for each system
_OTHER_RINEX = {"C": "a RINEX clock file", "M": "a RINEX weather file"}
_OTHER_PRODUCTS = (
    (re.compile(r"\s*#[a-d][PV]\d{4}"), SP3),
    (re.compile(r"\s*%=(SNX|BIA|TRO)"), "a SINEX file"),
    (re.compile(r".*IONEX VERSION"), "an IONEX ionosphere map"),
    (re.compile(r".*ANTEX VERSION"), "an ANTEX antenna file"),
)


class Kind(enum.Enum):
    """What a file holds."""

    OBSERVATION = "observation"
    NAVIGATION = "navigation"
    OTHER = "other"  # a recognised product of no use here, such as SP3
    UNKNOWN = "unknown"  # perhaps a receiver's raw log


class Identity(NamedTuple):
    """The kind of a file, with words for it, and its RINEX version and file type letter if it has them."""

    kind: Kind
    description: str
    version: float = 0.0
    letter: str = ""
    compact: bool = False  # CRINEX
    system: str = ""  # the letter of the one constellation that the header names, or M for a mix


def identify(source: Source) -> Identity:
    """Recognise a file by its first lines."""
    with open_input(source) as stream:
        head = b""
        while len(head) < HEAD_BYTES and (chunk := stream.read_chunk()):
            head += chunk
    text = head[:HEAD_BYTES].decode(detect_encoding(head), errors="replace").translate(_AS_PLAIN)
    if match := _VERSION_LINE.search(text):
        version, letter = float(match[1].replace(",", ".")), match[2].upper()
        named = _SYSTEM.match(match[3].upper())
        system = (named[2] or _SYSTEM_WORDS[named[1]]) if named else ""
        if letter == "O":
            compact = "CRINEX VERS" in text[: match.start()]
            return Identity(Kind.OBSERVATION, "a RINEX observation file", version, letter, compact, system)
        if letter in _NAVIGATION_LETTERS or (letter == "C" and "NAV" in match[3]):
            return Identity(Kind.NAVIGATION, "a RINEX navigation file", version, letter, system=system)
        return Identity(Kind.OTHER, _OTHER_RINEX.get(letter, f"a RINEX file of type {letter}"))
    for pattern, description in _OTHER_PRODUCTS:
        if pattern.match(text):
            return Identity(Kind.OTHER, description)
    return Identity(Kind.UNKNOWN, _describe_unknown(text, stream.fault))


def _describe_unknown(text: str, fault: Exception | None) -> str:
    if fault:
        return f"unreadable: {fault}"
    if not text.strip():
        return "empty"
    if text.lstrip().lower().startswith(("<!doctype html", "<html")):
        return "a web page, not RINEX: the download may have needed a login"
    return "not RINEX: it does not start with a RINEX VERSION / TYPE line"


def sniff(path: PathLike) -> Kind:
    """What a file holds. An archive of several counts as the first `Kind` that any of them has."""
    kinds = {identify(source).kind for source in sources(path)}
    return next(kind for kind in Kind if kind in kinds)
