"""Changing a config while it is in use: what may change, and what needs a restart."""

from collections.abc import Mapping, Sequence
from typing import Any

from msgspec import Struct, structs

from rtraim.config.approach import Approach
from rtraim.config.file import load_config
from rtraim.config.root import Config
from rtraim.errors import InputError

# The tables [limits] and [budget] belong to the operation.
CHANGEABLE = ("operation", "fallback", "limits", "budget", "approach", "cifp", "signals.deselect")


def refuse_restart(before: Config, after: Config) -> None:
    """Raise `InputError`, which names keys but no values, if more differs than may change in flight."""
    if keys := _fixed_keys_that_differ(before, after):
        raise InputError(f"a change of {', '.join(keys)} needs a restart")


def with_choices(
    config: Config,
    operation: str | None,
    fallback: Sequence[str] | str | None,
    approach: Approach | Mapping[str, Any] | None,
) -> Config:
    """The config with these in place of its own. They are checked, and may be spelt, as in a file."""
    checked = load_config(operation=operation, fallback=fallback)
    if isinstance(approach, Mapping):
        approach = load_config(approach={"cifp": config.cifp, **approach}).approach
    chosen = structs.replace(config, approach=approach).protecting(
        checked.operation if operation else config.operation
    )
    return chosen if fallback is None else structs.replace(chosen, fallback=checked.fallback)


def _fixed_keys_that_differ(before: Struct, after: Struct, prefix: str = "") -> list[str]:
    keys = []
    for key in before.__struct_fields__:
        old, new = getattr(before, key), getattr(after, key)
        if prefix + key in CHANGEABLE:
            continue
        if isinstance(old, Struct) and isinstance(new, Struct):
            keys += _fixed_keys_that_differ(old, new, f"{prefix}{key}.")
        elif old != new:
            keys.append(prefix + key)
    return keys
