"""Reading a JSON Lines log back, as rtraim wrote it or as another program has saved it again."""

import json
import os
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import msgspec

from rtraim.compression import CutOffError
from rtraim.errors import InputError
from rtraim.messages import SCHEMA, Solution
from rtraim_replay.reading.lines import numbered_lines

MAX_DAMAGED_LINES = 100
MAX_BAD_FIELDS = 200  # in one solution
MAX_PROBLEM_LENGTH = 200
# Without one of these a solution would say something else, so a bad one costs the line.
_ESSENTIAL = {"schema", "position", "hpl_m", "vpl_m", "emt_m", "excluded", "fallback", "source"}
_REQUIRED = {field.name for field in msgspec.structs.fields(Solution) if field.required}
_DECODER = msgspec.json.Decoder(Solution, strict=False)
# NaN and Infinity, as other programs write them, become a list, which no field takes for a number.
_LENIENT = json.JSONDecoder(parse_constant=lambda name: [name])
_TOPIC = re.compile(r"rtraim/[^/]+/solution ")  # as `mosquitto_sub -v` puts it in front
_BETWEEN_SOLUTIONS = " \t,[]\ufeff"


class _CutLineError(ValueError):
    """The line is sound as far as it goes."""


def read_solutions(
    path: str | os.PathLike[str], warn: Callable[[str], object] = warnings.warn
) -> Iterator[Solution]:
    """The solutions of a JSON Lines log, one at a time. Unknown fields are ignored.

    The log may be from this or any earlier release, compressed, saved again as UTF-16, or what
    `mosquitto_sub -v` printed. A damaged line, or the end of a gzip file after a power cut, is left out. So
    is a bad field that the solution can do without. `warn` is told of each, after the last solution.

    Raises `InputError` for a file that is no such log, is from a newer schema, or has over 100 damaged lines.
    """
    log = SolutionLog(Path(path))
    yield from log
    for fault in log.faults:
        warn(fault)


class SolutionLog:
    """What `read_solutions` gives, for a reader that must also know whether the log is whole."""

    def __init__(self, path: Path) -> None:
        self.is_cut = False  # a line, or the file, has ended before it should
        self._path = path
        self._damage: list[str] = []
        self._notes: dict[str, int] = {}  # with the first line of each

    @property
    def faults(self) -> list[str]:
        """Those met so far."""
        notes = [f"{self._path}: from line {number}, {note}" for note, number in self._notes.items()]
        return [f"{damage}; it is left out" for damage in self._damage] + notes

    def __iter__(self) -> Iterator[Solution]:
        count = 0
        for number, line in self._lines_up_to_a_cut():
            for solution in self._solutions_on(number, line):
                if solution.schema > SCHEMA:
                    raise InputError(
                        f"{self._path}: line {number} has schema {solution.schema}, from a newer rtraim"
                    )
                count += 1
                yield solution
            if len(self._damage) > MAX_DAMAGED_LINES:
                break
        if not count or len(self._damage) > MAX_DAMAGED_LINES:
            cause = self._damage[0] if self._damage else f"{self._path}: no solutions"
            raise InputError(f"{cause}; a log has one solution on each line, as --out FILE.jsonl writes it")

    def _lines_up_to_a_cut(self) -> Iterator[tuple[int, str]]:
        number = 0
        try:
            for number, line in numbered_lines(self._path):
                yield number, line
        except InputError as error:
            if not isinstance(error.__cause__, CutOffError):
                raise
            self.is_cut = True
            self._damage.append(f"{self._path}: what follows line {number} is cut off")

    def _solutions_on(self, number: int, line: str) -> list[Solution]:
        try:
            solutions, notes = _decode_line(line)
        except ValueError as error:
            self.is_cut |= isinstance(error, _CutLineError)
            self._damage.append(f"{self._path}: line {number} {error}")
            return []
        for note in notes:
            self._notes.setdefault(note, number)
        return solutions


def _decode_line(line: str) -> tuple[list[Solution], list[str]]:
    """The solutions on a line, and the faults that cost none of them. Raises `ValueError` with the cause."""
    faults = ["some text is not in the encoding UTF-8, and is garbled"] if "\ufffd" in line else []
    try:
        return [_DECODER.decode(line)], faults
    except (msgspec.DecodeError, RecursionError) as error:
        problem = _problem(line, error)
    try:
        return [_without_bad_fields(values, faults) for values in _objects(line)], faults
    except (ValueError, msgspec.ValidationError, RecursionError):
        raise problem from None


def _objects(line: str) -> list[Any]:
    """Logs that were joined may share a line, and a JSON array adds brackets and commas."""
    objects = []
    rest = line.lstrip()
    if topic := _TOPIC.match(rest):
        rest = rest[topic.end() :]
    while rest := rest.lstrip(_BETWEEN_SOLUTIONS):
        values, end = _LENIENT.raw_decode(rest)
        objects.append(values)
        rest = rest[end:]
    return objects


def _without_bad_fields(values: Any, faults: list[str]) -> Solution:
    """A bad value becomes null where it may, and else its whole top-level field is left out."""
    nulled = ""
    for _ in range(MAX_BAD_FIELDS):
        try:
            return msgspec.convert(values, Solution, strict=False)
        except msgspec.ValidationError as error:
            place = str(error).rpartition(" - at `$.")[2].rstrip("`")
            steps = [int(step) if step.isdigit() else step for step in re.findall(r"\w+", place)]
            if "`$." not in str(error) or steps[0] in _ESSENTIAL | _REQUIRED:
                raise
        if place == nulled:
            del values[steps[0]]
            faults[-1] = f"{faults[-1]}, with the rest of {steps[0]}"
            continue
        parent = values
        for step in steps[:-1]:
            parent = parent[step]
        parent[steps[-1]], nulled = None, place
        faults.append(f"a bad {'.'.join(step for step in steps if isinstance(step, str))} is left out")
    raise ValueError("too many bad fields")


def _problem(line: str, error: Exception) -> ValueError:
    if isinstance(error, msgspec.ValidationError):
        return ValueError(f"is not a solution ({' '.join(str(error).split())[:MAX_PROBLEM_LENGTH]})")
    if not line.lstrip().startswith("{"):
        return ValueError("is not JSON")
    return _CutLineError("is cut short") if "truncated" in str(error) else ValueError("is damaged")
