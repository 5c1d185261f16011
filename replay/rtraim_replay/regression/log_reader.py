"""Reading a JSON Lines log back."""

import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from rtraim.errors import InputError
from rtraim.messages import SCHEMA, Solution
from rtraim_replay.reading.lines import numbered_lines
from rtraim_replay.regression.json_lines import decode_line

MAX_DAMAGED_LINES = 100


def read_solutions(
    path: str | os.PathLike[str], warn: Callable[[str], object] = warnings.warn
) -> Iterator[Solution]:
    """The solutions of a JSON Lines log, one at a time. Unknown fields are ignored.

    A damaged line, or the end of a gzip file after a power cut, is left out and told to `warn`. So is a bad
    field that the solution can do without. Raises `InputError` for a file that is no such log.
    """
    damage: list[str] = []
    notes: dict[str, int] = {}  # with the first line of each
    count = 0
    for number, line in _lines_up_to_a_cut(Path(path), damage):
        try:
            solutions, faults = decode_line(line)
        except ValueError as error:
            damage.append(f"{path}: line {number} {error}")
            if len(damage) > MAX_DAMAGED_LINES:
                break
            continue
        for fault in faults:
            notes.setdefault(fault, number)
        for solution in solutions:
            if solution.schema > SCHEMA:
                raise InputError(f"{path}: line {number} has schema {solution.schema}, from a newer rtraim")
            count += 1
            yield solution
    if not count or len(damage) > MAX_DAMAGED_LINES:
        cause = damage[0] if damage else f"{path}: no solutions"
        raise InputError(f"{cause}; a log has one solution on each line, as --out FILE.jsonl writes it")
    for message in damage:
        warn(f"{message}; it is left out")
    for fault, number in notes.items():
        warn(f"{path}: from line {number}, {fault}")


def _lines_up_to_a_cut(path: Path, damage: list[str]) -> Iterator[tuple[int, str]]:
    """What comes before a cut is sound, unlike what comes before a wrong checksum."""
    number = 0
    try:
        for number, line in numbered_lines(path):
            yield number, line
    except InputError as error:
        if not str(error).endswith("is cut off"):
            raise
        damage.append(f"{path}: what follows line {number} is cut off")
