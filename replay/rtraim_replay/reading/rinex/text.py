"""A RINEX file as groups of lines, one for each header or record, and the faults found in them."""

import codecs
import itertools
import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from typing import NamedTuple, Self

from rtraim.errors import InputError
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.records import Notice
from rtraim.gnss.time import from_calendar
from rtraim.input_files import Input, Source, open_input
from rtraim.text import detect_encoding
from rtraim_replay.reading.identity import Identity
from rtraim_replay.reading.rinex import crinex

MAX_LINE_BYTES = 1 << 20  # the format's longest line has 15,987
MAX_RECORD_LINES = 100_000
MAX_RECORD_BYTES = 1 << 23
MAX_LISTED_FAULTS = 100

_NAMES = [constellation.name for constellation in CONSTELLATIONS.values()]
ANY_CONSTELLATION = f"{', '.join(_NAMES[:-1])} or {_NAMES[-1]}"
_OTHER_SYSTEMS = {"J": "QZSS", "I": "NavIC", "S": "SBAS"}

_FREE_FORM_SHARE = 0.05  # of the records; so many first lines off their columns are a habit and no damage
_HEADER_START = b"RINEX VERSION"
_LABEL = slice(50, 90)  # with room for a byte-order mark or wide characters to move it
_VERSION_LINE = re.compile(rb"\D*(?P<version>\d)[.\d]* +(?P<letter>\w)")
_NO_BREAK_SPACE = "\xa0"


class DamageError(Exception):
    """A record cannot be read; the message says why."""


class Group(NamedTuple):
    """A header or a record: its first line, and all that follow before the next."""

    number: int  # of the first line, from 1
    first: bytes
    body: list[bytes]
    is_last: bool = False

    @property
    def is_header(self) -> bool:
        return _is_version_line(self.first)


class RecordStart(NamedTuple):
    """The first line of a record, unless it is quoted in a comment. The forms have the same groups.

    In the free form a lost digit cannot be seen, so it counts only in a file that has the habit of it.
    """

    exact: re.Pattern[bytes]
    free: re.Pattern[bytes]
    either: re.Pattern[bytes]

    @classmethod
    def of(cls, exact: bytes, free: bytes = rb"(?!)") -> Self:
        forms = exact, free, rb"%b|%b" % (exact, free)
        return cls(*(re.compile(rb"(?:%b)(?!.*COMMENT)" % form) for form in forms))

    def split(self, line: bytes) -> list[bytes]:
        """The groups, empty where absent, and then the rest of the line. Raises `DamageError`."""
        if match := self.exact.match(line) or self.free.match(line):
            return [*match.groups(b""), line[match.end() :]]
        raise DamageError("the satellite or the time is malformed")


def describe_unused(satellite: str) -> str:
    """Words for a satellite that the monitor cannot use: its system, or its name if only that is unknown."""
    if satellite[0] in CONSTELLATIONS:
        return satellite
    return _OTHER_SYSTEMS.get(satellite[0], f"system {satellite[0]}")


class RinexText:
    """One reading of one file. Faults gather in `notices` until they are taken."""

    def __init__(self, source: Source, identity: Identity) -> None:
        if not 2 <= identity.version < 5:
            raise InputError(f"{source}: RINEX version {identity.version:g} is not read, only 2, 3 and 4")
        self.source, self.identity = source, identity
        self.notices: list[Notice] = []
        self._input: Input | None = None
        self._faults = 0
        self._is_free_form = False

    @property
    def fraction_read(self) -> float:
        return self._input.fraction_read if self._input else 0.0

    def damage(self, number: int, cause: object) -> None:
        """Note a record lost at this line."""
        self._faults += 1
        if self._faults <= MAX_LISTED_FAULTS:
            self.notices.append(Notice("damage", f"{self.source}, {self._line(number)}: {cause}"))

    def warn(self, cause: str, number: int | None = None) -> None:
        where = "" if number is None else f", {self._line(number)}"
        self.notices.append(Notice("warning", f"{self.source}{where}: {cause}"))

    def skipped(self, what: str, count: int) -> None:
        self.notices.append(Notice("skipped", f"{self.source}: {what}", count))

    def stray(self, number: int, lines: Iterable[bytes]) -> None:
        """Note lines that belong to no record, unless all are blank. The first has this number."""
        numbers = [at for at, line in enumerate(lines, number) if not is_blank(line)]
        if numbers:
            self.damage(numbers[0], f"not the start of a record; {len(numbers)} line(s) left out")

    def take_notices(self) -> list[Notice]:
        count = len(self.notices)  # the thread that feeds crx2rnx may be adding one
        taken = self.notices[:count]
        del self.notices[:count]
        return taken

    def finish(self) -> list[Notice]:
        """The remaining notices, with a count of the faults that were too many to list."""
        if (unlisted := self._faults - MAX_LISTED_FAULTS) > 0:
            self.notices.append(Notice("damage", f"{self.source}: further damaged records", unlisted))
        return self.take_notices()

    def header_lines(self, header: Group) -> list[bytes]:
        """The lines of a header, which may also stand in mid-file, as when files are joined."""
        match = _VERSION_LINE.match(header.first[: _LABEL.start])
        found = (int(match["version"]), match["letter"].decode().upper()) if match else None
        if found not in (None, (int(self.identity.version), self.identity.letter)):
            raise InputError(
                f"{self.source}, line {header.number}: another version or type of RINEX starts here;"
                " give the files separately"
            )
        for at, line in enumerate(header.body):
            if line.rstrip().endswith(b"END OF HEADER"):
                self.stray(header.number + at + 2, header.body[at + 1 :])
                return header.body[: at + 1]
        if header.is_last:
            self.warn("the file is cut off in its header")
        return header.body

    def groups(self, start: RecordStart) -> Generator[Group, None, None]:
        """Split the file before each header, and each line that `start` matches."""
        number, first, body = 0, None, list[bytes]()
        with closing(self._blocks()) as blocks:
            for block in blocks:
                lines, done = block.split(b"\n"), 0
                if not lines[-1]:
                    lines.pop()
                for at in self._starts(block, lines, start):
                    body += lines[done:at]
                    if first is None:
                        self.stray(1, body)
                    else:
                        yield Group(number, first, body)
                    number, first, body, done = number + len(body) + 1, lines[at], [], at + 1
                body += lines[done:]
                if len(body) > MAX_RECORD_LINES or sum(map(len, body)) > MAX_RECORD_BYTES:
                    raise InputError(
                        f"{self.source}, line {number}: no next record within the limit of"
                        f" {MAX_RECORD_LINES:,} lines or {MAX_RECORD_BYTES:,} bytes"
                    )
        if first is not None:
            yield Group(number, first, body, is_last=True)

    def _line(self, number: int) -> str:
        return f"line {number} once expanded" if self.identity.compact else f"line {number}"

    def _starts(self, block: bytes, lines: list[bytes], start: RecordStart) -> list[int]:
        found = [at for at, match in enumerate(map(start.either.match, lines)) if match]
        if not self._is_free_form:
            exact = [at for at in found if start.exact.match(lines[at])]
            free = len(found) - len(exact)
            self._is_free_form = free >= max(2, _FREE_FORM_SHARE * len(found)) or (free > 0 and not exact)
            found = found if self._is_free_form else exact
        if _HEADER_START in block:
            return sorted({*found, *(at for at, line in enumerate(lines) if _is_version_line(line))})
        return found

    def _blocks(self) -> Generator[bytes, None, None]:
        name = str(self.source)
        with ExitStack() as stack:
            self._input = stream = stack.enter_context(open_input(self.source))
            blocks = _whole_lines(_as_ascii(iter(stream.read_chunk, b"")), name)
            if self.identity.compact:
                expanded = stack.enter_context(closing(crinex.expand(blocks, name, self.warn)))
                blocks = _whole_lines(expanded, name)
            yield from blocks
        if stream.fault:
            self.warn(str(stream.fault))


def _is_version_line(line: bytes) -> bool:
    return _HEADER_START in line[_LABEL]


def is_blank(line: bytes) -> bool:
    return not line.strip()


def labelled(lines: Iterable[bytes], label: bytes) -> list[str]:
    """The contents of the header lines with this label. Wide characters may have moved it."""
    found = (line.rstrip() for line in lines if label in line)
    return [line.removesuffix(label).decode("ascii", "replace") for line in found if line.endswith(label)]


def calendar_s(fields: Iterable[bytes]) -> float:
    """Seconds since 1980-01-06 for year, month, day, hour, minute and second, in the file's time system."""
    try:
        *whole, second = fields
        second = second.replace(b",", b".")
        year, month, day, hour, minute = map(int, whole)
        if year < 100:
            year += 1900 if year >= 80 else 2000
        if 1980 <= year < 2200 and hour < 24 and minute < 60 and float(second) < 61:
            return from_calendar(year, month, day, hour, minute, float(second))
    except ValueError:
        pass
    raise DamageError("impossible date or time")


def _as_ascii(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """One byte a column, with no byte-order mark. Only comments hold anything but ASCII."""
    head = next(chunks, b"")
    encoding = detect_encoding(head)
    if encoding == "utf-8-sig" and _NO_BREAK_SPACE.encode() not in head:
        return itertools.chain([head.removeprefix(codecs.BOM_UTF8)], chunks)
    texts = codecs.iterdecode(itertools.chain([head], chunks), encoding, errors="replace")
    return (text.replace(_NO_BREAK_SPACE, " ").encode("ascii", errors="replace") for text in texts)


def _whole_lines(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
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
