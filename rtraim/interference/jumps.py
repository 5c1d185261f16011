"""Finding a displacement in ranges that should show none."""

import math
from typing import NamedTuple

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.interference.fits import chance_of_pattern, fit, left_by_faults
from rtraim.interference.witnesses import Witnesses

JUMP_SIGMAS = 5.0  # along the displacement
LEAST_SHARE_LEFT_BY_FAULTS = 0.02  # of what a jump explains; if two faults leave less, they are the cause
LIKELY_CHANCE, CERTAIN_CHANCE = 1e-3, 1e-6  # that unrelated errors would look so much like a displacement


class Jump(NamedTuple):
    """A displacement that some constellations' ranges agree on: metres, or for rates, metres a second."""

    letters: str
    offset: FloatArray  # east, north and up
    tolerance: float  # what noise and honest motion could have added to it
    chance: float

    @property
    def size(self) -> float:
        return math.hypot(*self.offset.tolist())

    @property
    def is_certain(self) -> bool:
        return self.chance < CERTAIN_CHANCE


def find_jumps(now: Witnesses, values: FloatArray, variance: FloatArray, allowed: float) -> list[Jump]:
    """The likely jump of all the constellations together if there is one, or else those of single ones."""
    known = np.isfinite(values + variance + now.view.line_of_sight[:, 0])
    values, weight = np.where(known, values, 0.0), np.where(known, 1 / variance, 0.0)
    letters, subsets = now.roster.subset_letters, now.roster.subsets
    fits = fit(now.view.line_of_sight, now.clocks, values[None], weight[None], subsets)
    offsets, explained = fits.offset_m[0], fits.explained[0].tolist()
    chi_square, redundancy = fits.chi_square[0].tolist(), fits.redundancy[0].tolist()

    def judged(index: int) -> list[Jump]:
        size = math.hypot(*offsets[index].tolist())
        if size <= allowed or not explained[index] > 0:
            return []
        noise = max(chi_square[index] / max(redundancy[index], 1), 1.0)
        tolerance = allowed + JUMP_SIGMAS * size * math.sqrt(noise / explained[index])
        chance = chance_of_pattern(explained[index], chi_square[index], redundancy[index])
        if size <= tolerance or chance > LIKELY_CHANCE:
            return []
        _, by_two = left_by_faults(now.clocks, values, weight * subsets[index])
        if by_two < chi_square[index] + LEAST_SHARE_LEFT_BY_FAULTS * explained[index]:
            return []
        return [Jump(letters[index], offsets[index], tolerance, chance)]

    singles = [jump for index, name in enumerate(letters[:-1]) if len(name) == 1 for jump in judged(index)]
    # If one constellation has stayed, a fit of them all is a compromise and no jump.
    still = (
        len(name) == 1
        and spare >= 0
        and math.hypot(*offset) < math.hypot(*offsets[-1]) / 4
        and left < 9 * spare + 1
        for name, spare, left, offset in zip(letters, redundancy, chi_square, offsets.tolist(), strict=True)
    )
    return ([] if any(still) else judged(len(letters) - 1)) or singles
