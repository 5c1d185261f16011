"""Array type names, and a constant array."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.intp]
BoolArray = NDArray[np.bool_]
ByteArray = NDArray[np.uint8]


@cache
def identity(size: int) -> FloatArray:
    """The identity matrix, which cannot be written to. `np.eye` costs as much as inverting a small one."""
    matrix = np.eye(size)
    matrix.flags.writeable = False
    return matrix
