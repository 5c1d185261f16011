"""One line of a solution log, as rtraim wrote it or as another program has saved it again."""

import json
import re
from typing import Any

import msgspec

from rtraim.messages import Solution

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


def decode_line(line: str) -> tuple[list[Solution], list[str]]:
    """The solutions on a line, and the faults that cost none of them. Raises `ValueError` with the cause."""
    faults = ["some text is not in the encoding UTF-8, and is garbled"] if "\ufffd" in line else []
    try:
        return [_DECODER.decode(line)], faults
    except (msgspec.DecodeError, RecursionError) as error:
        problem = _problem(line, error)
    try:
        return [_without_bad_fields(values, faults) for values in _objects(line)], faults
    except (ValueError, msgspec.ValidationError, RecursionError):
        raise ValueError(problem) from None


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


def _problem(line: str, error: Exception) -> str:
    if isinstance(error, msgspec.ValidationError):
        return f"is not a solution ({' '.join(str(error).split())[:MAX_PROBLEM_LENGTH]})"
    if not line.lstrip().startswith("{"):
        return "is not JSON"
    return "is cut short" if "truncated" in str(error) else "is damaged"
