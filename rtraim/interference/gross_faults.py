"""More gross faults at once than independent accidents explain."""

import math
from collections.abc import Set

import numpy as np

from rtraim.interference.fits import fit, left_by_faults
from rtraim.interference.witnesses import Witnesses

# Reflections lengthen a few ranges by at most a few hundred metres, and weaken their signals.
GROSS_RMS_M, DIRECT_DBHZ = 150.0, 35.0
# Ranges that are linearised L from the true position are wrong by up to L² over twice their length. With
# gross faults, L may be twice their scatter.
CURVATURE_M = 1e7


def unexplained_rms_m(now: Witnesses, excludable: Set[str]) -> float | None:
    """The scatter of the strong signals, if it is gross whichever two satellites or constellation are out."""
    weight = (now.heard & ~(now.ranges.cn0_dbhz < DIRECT_DBHZ)).astype(float)
    misfit_m, letters = np.nan_to_num(now.misfit_m), now.roster.subset_letters
    fits = fit(now.view.line_of_sight, now.clocks, misfit_m[None], weight[None], now.roster.subsets)
    redundancy = dict(zip(letters, fits.redundancy[0].tolist(), strict=True))
    left_m2 = dict(zip(letters, fits.chi_square[0].tolist(), strict=True))

    # What each accident leaves: a sum of squares, and its degrees of freedom.
    rests = [now.letters.replace(letter, "") for letter in now.letters if letter in excludable]
    remains = [(left_m2.get(rest, 0.0), redundancy.get(rest, 0)) for rest in rests]
    if redundancy[now.letters] <= 2 or any(spare <= 0 for _, spare in remains):
        return None
    remains.append((left_by_faults(now.geometry, misfit_m, weight)[1], redundancy[now.letters] - 2))
    rms_m = math.sqrt(max(min(sum_m2 / spare for sum_m2, spare in remains), 0.0))
    scatter_m2 = (fits.explained[0, -1] + fits.chi_square[0, -1]) / weight.sum()
    return rms_m if rms_m > GROSS_RMS_M + scatter_m2 / CURVATURE_M else None
