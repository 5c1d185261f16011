"""Compact RINEX (Hatanaka), streamed through the crx2rnx program that the hatanaka package ships."""

import importlib.util
import itertools
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

from rtraim.compression import Chunks, FilterError, pipe_through
from rtraim.errors import InputError

# What crx2rnx writes where it has lost its place. By then the epoch before may hold wrong values.
SKIP_COMMENT = b"Some epochs are skipped by CRX2RNX"
_FIRST_LABEL = b"CRINEX VERS"
_RESUME_AFTER_DAMAGE = "-s"
_WARNING_STATUS = 2
_MAX_EPOCH_LINES = 1000  # the clock, and a three-digit count of satellites
_FLAG_COLUMNS = {b"&": 28, b">": 31}  # by the mark on an epoch line that is given whole, in CRINEX 1 and 3


def expand(blocks: Iterator[bytes], name: str, report: Callable[[str], None]) -> Chunks:
    """RINEX text for blocks of whole CRINEX lines. Each of several joined files is expanded on its own."""
    command = [_program(name), "-", _RESUME_AFTER_DAMAGE]
    for number, part in itertools.groupby(_number_files(blocks, report), key=lambda pair: pair[0]):
        if not number:
            continue  # whatever stands before the first line
        try:
            yield from pipe_through(command, _trimmed(block for _, block in part), "the CRINEX data")
        except FilterError as error:
            report(str(error))
            gave_up = error.status != _WARNING_STATUS and "truncated" not in str(error)
            yield b"\n" + SKIP_COMMENT + b"\n" if gave_up else b"\n"  # its last line may have no end
        except OSError as error:
            raise InputError(f"{name}: cannot run crx2rnx to expand CRINEX: {error}") from error


def _program(name: str) -> str:
    package = importlib.util.find_spec("hatanaka")  # importing it would cost more than finding it
    folder = str(Path(package.origin).parent / "bin") if package and package.origin else None
    program = shutil.which("crx2rnx", path=folder) or shutil.which("CRX2RNX")
    if program is None:
        raise InputError(f"{name}: CRINEX needs the crx2rnx program: pip install hatanaka")
    return program


def _number_files(blocks: Iterator[bytes], report: Callable[[str], None]) -> Iterator[tuple[int, bytes]]:
    number = 0
    for block in blocks:
        if not block.endswith(b"\n"):
            # Numbers have no fixed width here, so one that is cut short looks whole.
            block = block[: max(0, block.rfind(b" "))] + b"\n"
            report("the last CRINEX line has no end, as if cut off, so its last value is left out")
        start, label = 0, block.find(_FIRST_LABEL)
        while label >= 0:
            line_start = block.rfind(b"\n", 0, label) + 1
            yield number, block[start:line_start]
            number, start = number + 1, line_start
            label = block.find(_FIRST_LABEL, label + 1)
        yield number, block[start:]


def _trimmed(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """One file without the blank lines after its last epoch, in which crx2rnx would see one more."""
    layout, held = _Layout(), 0
    for block in blocks:
        lines = block.splitlines(keepends=True)
        blank = sum(1 for _ in itertools.takewhile(bytes.isspace, reversed(lines)))
        if blank < len(lines):
            lines = [b"\n"] * held + lines[: len(lines) - blank]
            layout.follow(lines)
            yield b"".join(lines)
            held = 0
        held = min(held + blank, _MAX_EPOCH_LINES)
    yield b"\n" * min(held, layout.owed)


class _Layout:
    """Counts the lines that the present epoch still lacks: a satellite with no values has a blank one."""

    def __init__(self) -> None:
        self.owed = 0
        self._column = 0
        self._flag_and_count = b""

    def follow(self, lines: list[bytes]) -> None:
        at = self.owed
        while at < len(lines):
            at += 1 + self._lines_after(lines[at])
        self.owed = at - len(lines)

    def _lines_after(self, line: bytes) -> int:
        """None follow a line of the header, or one that makes no sense."""
        if line[:1] in _FLAG_COLUMNS:
            self._column, self._flag_and_count = _FLAG_COLUMNS[line[:1]], b"    "
        changes = line.rstrip()[self._column :].ljust(len(self._flag_and_count))
        merged = bytes(
            old if new == ord(" ") else new for old, new in zip(self._flag_and_count, changes, strict=False)
        )
        self._flag_and_count = merged.replace(b"&", b" ")
        flag, count = self._flag_and_count[:1], self._flag_and_count[1:].strip()
        return int(count) + (flag in b"01") if count.isdigit() else 0  # data has a clock line, events none
