"""Array type names, and stacking."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.intp]
BoolArray = NDArray[np.bool_]
ByteArray = NDArray[np.uint8]
_Fields = TypeVar("_Fields", bound=tuple[Any, ...])


def stacked(each: Sequence[Any]) -> Any:
    """Arrays of one shape, along a new first axis; None if they are None."""
    return None if each[0] is None else np.array(each)


def stacked_fields(each: Sequence[_Fields]) -> _Fields:
    """Named tuples of arrays as one, with each field stacked."""
    return type(each[0])(*map(stacked, zip(*each, strict=True)))
