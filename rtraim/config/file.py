"""Reading a config file, with errors that name the key and the way to mend it."""

import difflib
import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from rtraim.config.idle import idle_settings
from rtraim.config.operations import default_fallback, operation_name
from rtraim.config.published import read_approach
from rtraim.config.root import Config
from rtraim.config.values import plain_name
from rtraim.errors import InputError, InputWarning
from rtraim.parsing import read_toml

NO_FALLBACK = "none"
LONGEST_QUOTED = 80  # of a key or a value in an error


def load_config(path: str | PathLike[str] | None = None, /, **overrides: object) -> Config:
    """The defaults, a TOML file over them, and keyword arguments over that.

    A section is given as a dict, which is merged key by key: `load_config(signals={"mask_deg": 10})`.
    None leaves a value alone. Raises `InputError` for anything that is not a valid setting, and warns of
    one that has no effect.
    """
    values = {} if path is None else read_toml(Path(path))
    if path is not None:
        _convert(values, f"{path}: ")
    config = _convert(merge(values, overrides), "")
    config.osnma.anchors()  # so that a bad key file is refused here
    for warning in idle_settings(config):
        warnings.warn(warning, InputWarning, stacklevel=2)
    return config


def merge(values: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(values)
    for key, value in overrides.items():
        if isinstance(value, Mapping):
            merged[key] = merge(values.get(key, {}), value)
        elif value is not None:
            merged[key] = value
    return merged


def _convert(values: dict[str, Any], prefix: str) -> Config:
    known = _known_keys()
    values = _with_plain_operations(_with_plain_words(values, known))
    for key, value in _flatten(values):
        if problem := _problem(key, value, known):
            raise InputError(prefix + problem)
    try:
        return msgspec.convert(_with_published_approach(values), Config)
    except InputError as error:
        raise InputError(prefix + str(error)) from None
    except msgspec.ValidationError as error:
        raise InputError(prefix + re.sub(r"(.*) - at `\$\.(.*)`", r"\2: \1", str(error))) from None


def _with_published_approach(values: dict[str, Any]) -> dict[str, Any]:
    """Where an approach may have limits of its own, its operation is the default."""
    cifp, approach = None, values.get("approach")
    if isinstance(approach, dict):
        cifp, approach = read_approach(approach)
    val_m = approach.get("val_m") if isinstance(approach, dict) else getattr(approach, "val_m", None)
    default = {} if cifp is None and val_m is None else {"operation": "approach"}
    return default | values | {"cifp": cifp, "approach": approach}


def _with_plain_operations(values: dict[str, Any]) -> dict[str, Any]:
    """An operation may have either of its names, and a fallback may be one operation or `none`."""
    values = dict(values)
    if isinstance(values.get("operation"), str):
        values["operation"] = operation_name(values["operation"])
    fallback = values.get("fallback", default_fallback(values.get("operation")))
    if isinstance(fallback, str):
        fallback = [fallback]
    if isinstance(fallback, list | tuple) and all(isinstance(name, str) for name in fallback):
        is_none = [name.lower() for name in fallback] == [NO_FALLBACK]
        values["fallback"] = [] if is_none else list(map(operation_name, fallback))
    return values


def _with_plain_words(value: Any, known: Mapping[str, inspect.Type], key: str = "") -> Any:
    """A word from a fixed list may have any letter case, and other separators."""
    if isinstance(value, Mapping):
        prefix = f"{key}." if key else ""
        return {name: _with_plain_words(item, known, prefix + name) for name, item in value.items()}
    if isinstance(value, list):
        return [_with_plain_words(item, known, key) for item in value]
    if isinstance(value, str) and key in known:
        return next((word for word in _words(known[key]) if plain_name(word) == plain_name(value)), value)
    return value


def _problem(key: str, value: object, known: Mapping[str, inspect.Type]) -> str | None:
    """What msgspec would report less helpfully, or let through."""
    if key not in known:
        key = key[:LONGEST_QUOTED]
        name = key.rpartition(".")[2]
        nearest = [other for other in known if other.rpartition(".")[2] == name]
        nearest = nearest or difflib.get_close_matches(key, known, n=1, cutoff=0)
        return f"unknown key {key!r}; the nearest is {nearest[0]!r}"
    if isinstance(value, float) and not math.isfinite(value):
        return f"{key} must be a finite number, not {value}"
    if (words := _words(known[key])) and value not in words:
        return f"{key} must be one of {', '.join(sorted(words))}, not {value!r:.{LONGEST_QUOTED}}"
    return None


def _options(kind: inspect.Type) -> Sequence[inspect.Type]:
    return kind.types if isinstance(kind, inspect.UnionType) else [kind]


def _words(kind: inspect.Type) -> list[str]:
    """All that a key may be, if that is a fixed list."""
    return [
        str(word) for one in _options(kind) if isinstance(one, inspect.LiteralType) for word in one.values
    ]


@cache
def _known_keys() -> Mapping[str, inspect.Type]:
    """As a file names them."""
    known = dict(_keys(inspect.type_info(Config)))
    known["approach.cifp"] = known.pop("cifp")
    return known


def _keys(kind: inspect.Type, prefix: str = "") -> Iterator[tuple[str, inspect.Type]]:
    for option in _options(kind):
        if isinstance(option, inspect.StructType):
            for field in option.fields:
                yield prefix + field.name, field.type
                yield from _keys(field.type, f"{prefix}{field.name}.")
        elif isinstance(option, inspect.VarTupleType):
            yield from _keys(option.item_type, prefix)


def _flatten(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in values.items():
        yield prefix + key, value
        for table in value if isinstance(value, list | tuple) else [value]:
            if isinstance(table, Mapping):
                yield from _flatten(table, f"{prefix}{key}.")
