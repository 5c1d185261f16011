"""A copy of an object's state, many times quicker than `copy.deepcopy` because it shares the values."""

from collections import deque
from dataclasses import is_dataclass
from enum import Enum
from typing import Any, TypeVar

import numpy as np

_State = TypeVar("_State")
_PLAIN = tuple, str, float, int


def state_copy(state: _State) -> _State:
    """Attributes and the values of dicts are copied all the way down, and other containers one level deep.

    Tuples, structs, frozen dataclasses and functions are shared, with all that they hold. So state that
    changes must not be kept inside those, nor inside the items of a list.
    """
    return _copied(state, {})


def _copied(value: Any, copies: dict[int, Any]) -> Any:
    """`copies` are those made so far, by the identity of their originals."""
    if id(value) in copies:
        return copies[id(value)]
    if isinstance(value, list | set | deque | np.ndarray):
        return copies.setdefault(id(value), value.copy())
    if isinstance(value, dict):
        twin = parts = copies[id(value)] = value.copy()
    elif _has_state(value):
        twin = copies[id(value)] = object.__new__(type(value))
        twin.__dict__ = parts = vars(value).copy()
    else:
        return value
    for key in [key for key, part in parts.items() if not isinstance(part, _PLAIN)]:
        parts[key] = _copied(parts[key], copies)
    return twin


def _has_state(value: Any) -> bool:
    is_frozen = is_dataclass(value) and value.__dataclass_params__.frozen  # type: ignore[union-attr]
    return hasattr(value, "__dict__") and not (is_frozen or callable(value) or isinstance(value, Enum))
