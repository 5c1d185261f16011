"""A copy of an object's state, many times quicker than `copy.deepcopy` because it shares the values."""

import copy
from collections import deque
from enum import Enum
from typing import Any, TypeVar

import numpy as np

_State = TypeVar("_State")


def state_copy(state: _State) -> _State:
    """Attributes and the values of dicts are copied all the way down, and other containers one level deep.

    Tuples, structs and functions are shared, with all that they hold. So state that changes must not be
    kept inside those, nor inside the items of a list.
    """
    copies: dict[int, Any] = {}

    def copied(value: Any) -> Any:
        if isinstance(value, tuple | str | float | int | None):
            return value
        if id(value) not in copies:
            copies[id(value)] = value
            if isinstance(value, list | set | deque | np.ndarray):
                copies[id(value)] = value.copy()
            elif isinstance(value, dict):
                twin = copies[id(value)] = value.copy()
                for key, item in value.items():
                    twin[key] = copied(item)
            elif hasattr(value, "__dict__") and not (callable(value) or isinstance(value, Enum)):
                twin = copies[id(value)] = copy.copy(value)
                vars(twin).update({name: copied(item) for name, item in vars(value).items()})
        return copies[id(value)]

    return copied(state)
