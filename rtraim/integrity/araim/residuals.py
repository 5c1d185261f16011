"""What the residuals can show: their redundancy, and their chi-square with satellites left out."""

import numpy as np

from rtraim.arrays import BoolArray, FloatArray, IntArray

TIE_DECIMALS = 3  # chi-squares that agree this far are tied, so that no processor's rounding chooses
_UNTESTED = 1e-9  # a range whose redundancy number is this small shows nothing of its own fault


def redundancy(kept: BoolArray | FloatArray, clocks: FloatArray) -> IntArray:
    """For each row of `kept`, the ranges beyond the position's three and one for each clock state in use.

    It is negative if they are too few for a fix.
    """
    clock_states = (kept @ clocks > 0).sum(axis=-1)
    return (kept > 0).sum(axis=-1) - 3 - np.maximum(clock_states, 1)


class Downdates:
    """What remains of the least chi-square of n ranges without any one or two of them.

    Leaving out range i takes r_i² / P_ii from it, where r are the whitened residuals and P projects onto
    them. That is the square of Baarda's w-test.
    """

    def __init__(self, projector: FloatArray, whitened: FloatArray) -> None:
        self._projector, self._residual = projector, projector.dot(whitened)
        self._own = np.maximum(projector.diagonal(), _UNTESTED)
        self.without_one = self._residual.dot(self._residual) - self._residual**2 / self._own

    def without_two(self) -> FloatArray:
        """Shape (n, n), inf on the diagonal."""
        projector, residual, own = self._projector, self._residual, self._own
        # Row i has the residuals and their redundancy numbers once range i is out.
        carried = projector / own[:, None]
        left = residual - carried * residual[:, None]
        both = self.without_one[:, None] - left**2 / np.maximum(own - carried * projector, _UNTESTED)
        both.flat[:: len(own) + 1] = np.inf
        return both


def least(chi_squares: FloatArray) -> int:
    """The flat place of the first that is least. Two satellites alone on a clock, say, are always tied."""
    return int(chi_squares.round(TIE_DECIMALS).argmin())
