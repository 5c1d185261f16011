"""What the residuals can show: their redundancy, and their chi-square with satellites left out."""

from typing import NamedTuple, Self

import numpy as np

from rtraim.arrays import BoolArray, FloatArray, IntArray

_UNTESTED = 1e-9  # a range whose redundancy number is this small shows nothing of its own fault


def redundancy(kept: BoolArray | FloatArray, clocks: FloatArray) -> IntArray:
    """For each row of `kept`, the ranges beyond the position's three and one for each clock state in use.

    It is negative if they are too few for a fix.
    """
    clock_states = (kept @ clocks > 0).sum(axis=-1)
    return (kept > 0).sum(axis=-1) - 3 - np.maximum(clock_states, 1)


class Downdates(NamedTuple):
    """The least chi-square of n ranges, and what remains of it without any one or two of them.

    Leaving out range i takes r_i² / P_ii from it, where r are the whitened residuals and P projects onto
    them. That is the square of Baarda's w-test.
    """

    chi_square: float
    without_one: FloatArray  # (n,)
    without_two: FloatArray  # (n, n), inf on the diagonal

    @classmethod
    def of(cls, states: FloatArray, misfit_m: FloatArray, sigma_m: FloatArray) -> Self:
        """`states` is the geometry matrix of whatever is fitted. An infinite sigma leaves a range out."""
        whitened = np.nan_to_num(states / sigma_m[:, None])
        projector = np.eye(len(sigma_m)) - whitened @ np.linalg.pinv(whitened)
        residual = projector @ (projector @ (misfit_m / sigma_m))  # twice: a clock may be 1e8 times the rest
        chi_square = float(residual @ residual)
        own = np.maximum(projector.diagonal(), _UNTESTED)
        without_one = chi_square - residual**2 / own

        # Row i has the residuals and their redundancy numbers once range i is out.
        carried = projector / own[:, None]
        left = residual - carried * residual[:, None]
        without_two = without_one[:, None] - left**2 / np.maximum(own - carried * projector, _UNTESTED)
        np.fill_diagonal(without_two, np.inf)
        return cls(chi_square, without_one, without_two)
