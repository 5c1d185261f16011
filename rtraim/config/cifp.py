"""The path points of an ARINC 424 file, such as the FAA's CIFP."""

import codecs
import io
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from msgspec import structs

from rtraim.config.approach import Approach
from rtraim.config.fas import read_fas
from rtraim.config.path_point import fas_of
from rtraim.config.values import plain_name
from rtraim.errors import InputError
from rtraim.input_files import Input, open_input, sources
from rtraim.text import detect_encoding

MAX_BYTES = 500_000_000  # unpacked; the FAA's file has about 53 MB
MAX_PATH_POINTS = 100_000  # and about 5,000 of these
MAX_ZIP_MEMBERS = 100
CYCLE = timedelta(days=28)
RECORD_CHARACTERS = 132
_READ_BYTES = 1 << 16  # so that a node which reads the file in a thread goes on with its epochs
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"

# A standard or tailored record of the section P and the subsection P that is no continuation.
_PATH_POINT = re.compile(r"\n[ \t]*([ST].{3}P.{7}P.{13}[01].{0,105})")
_EFFECTIVE = re.compile(r"\nHDR04.{0,100}EFFECTIVE +(\d\d?) +([A-Z]{3}) +(\d{4})")
_AS_PLAIN = str.maketrans("\r\xa0\ufeff", "\n \n")


class Cifp(NamedTuple):
    path: Path
    records: dict[str, dict[str, set[str]]]  # by airport and procedure
    expires: date | None  # None if the file does not say

    def approach(self, airport: str, procedure: str) -> Approach:
        """Names may be in any letter case. Raises `InputError` for an unknown one, or a damaged record."""
        airport = airport.strip().upper()
        if not (procedures := self.records.get(airport)):
            alike = [name for name in self.records if airport in (name[1:], f"K{name}")]
            advice = f"; it has {' and '.join(alike)}" if alike else ""
            raise InputError(f"{self.path.name} has no LPV or LP approach to {airport!r}{advice}")
        name = next((name for name in procedures if plain_name(name) == plain_name(procedure)), None)
        if name is None:
            problem = f"has no LPV or LP procedure {procedure!r}" if procedure else "needs a procedure"
            raise InputError(f"{airport} {problem}; its own are {', '.join(sorted(procedures))}")
        try:
            blocks = set(map(fas_of, procedures[name]))
            if len(blocks) > 1:
                raise InputError("the file has several that differ, as if from two cycles")
            approach = read_fas(blocks.pop())
        except InputError as error:
            raise InputError(f"{self.path.name}: the path point of {airport} {name}: {error}") from None
        return structs.replace(approach, name=f"{airport} {name}", procedure=name)


def read_cifp(path: Path) -> Cifp:
    """Plain, compressed, or in a zip archive among other files. It is read again only once it has changed."""
    try:
        found = path.stat()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}") from None
    if not path.is_file():
        raise InputError(f"{path}: not a file; name FAACIFP18 or its zip archive")
    return _read(path, (found.st_dev, found.st_ino, found.st_size, found.st_ctime_ns))


@lru_cache(1)
def _read(path: Path, _version: object) -> Cifp:
    records: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    expires, count, fault, bytes_left = None, 0, None, MAX_BYTES
    for source in sources(path, MAX_ZIP_MEMBERS):
        count_before = count
        with open_input(source, MAX_BYTES) as file:
            for text in _whole_lines(file):
                expires = expires or _expiry(text)
                for line in _PATH_POINT.findall(text):
                    records[line[6:10].strip()][line[13:19].strip()].add(line)
                    count += 1
                if count > MAX_PATH_POINTS:
                    raise InputError(f"{path}: it has more than the limit of {MAX_PATH_POINTS:,} path points")
        if (bytes_left := bytes_left - file.produced) < 0:
            raise InputError(f"{path}: larger than the limit of {MAX_BYTES:,} bytes")
        if file.fault:
            fault = f"{source}: cannot be read: {file.fault}"
            if count > count_before:  # another member, such as a spreadsheet, need not be readable
                raise InputError(fault)
    if not records:
        lack = f"{path}: no path point is in it; it must be ARINC 424, such as the FAA's FAACIFP18"
        raise InputError(fault or lack)
    return Cifp(path, {airport: dict(own) for airport, own in records.items()}, expires)


def _whole_lines(file: Input) -> Iterator[str]:
    """Pieces of the text, in which each line follows a line feed."""
    stream = io.BufferedReader(file)
    data, rest = stream.read(_READ_BYTES), "\n"
    decoder = codecs.getincrementaldecoder(detect_encoding(data))(errors="replace")
    while data:
        text, _, last = (rest + decoder.decode(data).translate(_AS_PLAIN)).rpartition("\n")
        yield text
        data, rest = stream.read(_READ_BYTES), "\n" + last[: 2 * RECORD_CHARACTERS]
    yield rest


def _expiry(text: str) -> date | None:
    with suppress(ValueError):
        if found := _EFFECTIVE.search(text):
            return date(int(found[3]), _MONTHS.split().index(found[2]) + 1, int(found[1])) + CYCLE
    return None
