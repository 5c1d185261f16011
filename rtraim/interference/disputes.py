"""Finding two sides among the constellations, each of which agrees with itself on a position of its own."""

import math
from collections.abc import Iterable, Set
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from rtraim.arrays import FloatArray
from rtraim.interference.baselines import SPANS
from rtraim.interference.fits import Fits, chance_of_pattern, left_by_faults
from rtraim.interference.observation import Doubt
from rtraim.interference.witnesses import Witnesses

# Two sides are apart when giving each its own position explains this chi-square, which noise does with a
# probability of 1e-4.
APART_CHI_SQUARE = 21.1
# With a poor witness, a drag-off passes the levels before it is that plain. Noise gives a hint of it with a
# probability of 1e-2.
HINT_CHI_SQUARE = 11.3
# Real errors are far below their budget, so the noise is taken from the residuals, with a margin for their
# few degrees of freedom. It is never taken as more than the budget's, nor as less than a tenth of its sigma.
NOISE_MARGIN, LEAST_NOISE_SHARE = 4.0, 0.01
SELF_CONSISTENT_CHANCE = 1e-3  # that the residuals of a sound side are too large to believe it
SPOOFER_IMPERFECTION = 1e-3  # the share of a displacement's chi-square that may be left in the residuals
# A faulty satellite or two must fit worse than the split by this chi-square, and by this share of it all.
WORSE_CHI_SQUARE, WORSE_SHARE = 9.0, 0.02
NO_ACCIDENT_ODDS = 0.01  # against a side that cannot fail as a whole, which only reflections can mislead
DOUBT_SIGMAS = 3.0
SERIES_IN_A_SET = 1 + len(SPANS)  # the ranges themselves, then their change over each span


class Series(NamedTuple):
    """Shape (series, n), and their fits. A range that takes no part has a weight and a misfit of 0.

    They come in sets of SERIES_IN_A_SET.
    """

    misfit_m: FloatArray
    weight: FloatArray
    fits: Fits


class Dispute(NamedTuple):
    series: int
    sides: tuple[str, str]  # constellation letters
    apart_m: float
    chance: float  # that an accident would look like this
    doubt: Doubt


class _Split(NamedTuple):
    series: int
    sides: tuple[int, int]  # subsets
    noise_share: float  # of the budget's variance


def find_disputes(now: Witnesses, series: Series, excludable: Set[str], *, ongoing: bool) -> list[Dispute]:
    """At most one for each series. It takes half as much to keep an `ongoing` dispute as to begin one."""
    splits = _best_splits(series.fits, APART_CHI_SQUARE / 2 if ongoing else APART_CHI_SQUARE)
    found = (_dispute(now, series, split, excludable, WORSE_CHI_SQUARE) for split in splits)
    return list(filter(None, found))


def find_hints(now: Witnesses, series: Series, disputes: list[Dispute]) -> list[Dispute]:
    """In the series with no dispute, those that are likelier than a fault, but that noise could explain."""
    disputed = {dispute.series for dispute in disputes}
    splits = [split for split in _best_splits(series.fits, HINT_CHI_SQUARE) if split.series not in disputed]
    found = (_dispute(now, series, split, frozenset(), 0.0) for split in splits)
    return [hint._replace(chance=1.0) for hint in found if hint]


def ranges_of(index: int) -> int:
    """The series of the ranges themselves, in the same set as this one."""
    return index - index % SERIES_IN_A_SET


def has_faulty_side(now: Witnesses, series: Series, index: int, sides: Iterable[int]) -> bool:
    return any(_is_faulty(now, series, index, side) for side in sides)


def _best_splits(fits: Fits, least_chi_square: float) -> list[_Split]:
    """Try every way to part the constellations in two."""
    ways = fits.chi_square.shape[1] // 2
    if not ways:
        return []
    one, other = slice(ways), slice(-2, ways - 1, -1)
    left = fits.chi_square[:, one] + fits.chi_square[:, other]
    redundancy = fits.redundancy[:, one] + fits.redundancy[:, other]
    measured = np.where(redundancy > 0, NOISE_MARGIN * left / np.maximum(redundancy, 1), 1.0)
    noise_share = np.minimum(np.maximum(measured, LEAST_NOISE_SHARE), 1.0)
    gain = fits.chi_square[:, -1:] - left
    apart = gain > noise_share * least_chi_square
    if not apart.any():
        return []
    apart &= (fits.redundancy[:, one] >= 0) & (fits.redundancy[:, other] >= 0)
    return [
        _Split(series, (way, 2 * ways - 1 - way), float(noise_share[series, way]))
        for series, way in enumerate(np.where(apart, gain, 0).argmax(axis=1).tolist())
        if apart[series, way]
    ]


def _dispute(
    now: Witnesses, series: Series, split: _Split, excludable: Set[str], worse_chi_square: float
) -> Dispute | None:
    """None if a side contradicts itself, as a faulty constellation does, or if one satellite is to blame."""
    fits, (index, sides, noise_share) = series.fits, split
    chi_square, redundancy = fits.chi_square[index, sides].tolist(), fits.redundancy[index, sides].tolist()
    gain = float(fits.chi_square[index, -1]) - sum(chi_square)
    for left, spare in zip(chi_square, redundancy, strict=True):
        if spare and left > noise_share * chdtri(spare, SELF_CONSISTENT_CHANCE) + SPOOFER_IMPERFECTION * gain:
            return None
    by_one, by_two = left_by_faults(now.geometry, series.misfit_m[index], series.weight[index])
    rival = sum(chi_square) + worse_chi_square * noise_share + WORSE_SHARE * gain
    if by_one < rival:
        return None
    doubt, of_ranges = _doubt(now, fits, split), ranges_of(index)
    if index != of_ranges:
        # A change may come from a fault in its baseline, so it counts only as far as the ranges allow.
        if has_faulty_side(now, series, of_ranges, sides):
            return None
        if _are_sound(fits, of_ranges, sides):
            doubt = Doubt(*map(min, doubt, _doubt(now, fits, _Split(of_ranges, sides, 1.0))))
    letters = now.roster.subset_letters[sides[0]], now.roster.subset_letters[sides[1]]
    chance = max(
        chance_of_pattern(gain, left, spare) * (1.0 if set(side) <= excludable else NO_ACCIDENT_ODDS)
        for side, left, spare in zip(letters, chi_square, redundancy, strict=True)
    )
    apart_m = math.dist(*fits.offset_m[index, sides].tolist())
    return Dispute(index, letters, apart_m, 1.0 if by_two < rival else chance, doubt)


def _are_sound(fits: Fits, index: int, sides: tuple[int, int]) -> bool:
    """Whether each side has a position, and is seen to agree with itself within the budget."""
    redundancy = fits.redundancy[index, sides]
    return bool(
        (redundancy > 0).all()
        and (fits.chi_square[index, sides] < chdtri(redundancy, SELF_CONSISTENT_CHANCE)).all()
    )


def _is_faulty(now: Witnesses, series: Series, index: int, side: int) -> bool:
    """Whether a side contradicts itself beyond its budget, whichever one satellite is left out."""
    spare, explained = series.fits.redundancy[index, side] - 1, series.fits.explained[index, side]
    if spare <= 0:
        return False
    limit = chdtri(spare, SELF_CONSISTENT_CHANCE) + SPOOFER_IMPERFECTION * explained
    if series.fits.chi_square[index, side] <= limit:
        return False
    weight = series.weight[index] * now.roster.subsets[side]
    return bool(left_by_faults(now.geometry, series.misfit_m[index], weight)[0] > limit)


def _doubt(now: Witnesses, fits: Fits, split: _Split) -> Doubt:
    """Either side may be true. A change tells only how the fix has moved, so its own error is added."""
    offset_m = fits.offset_m[split.series, split.sides] - now.fix_offset_m
    covariance_m2 = (
        split.noise_share * fits.covariance_m2[split.series, split.sides] + fits.covariance_m2[0, -1]
    )
    east_m2, north_m2, up_m2 = covariance_m2.diagonal(axis1=1, axis2=2).T
    east_m, north_m, up_m = offset_m.T
    horizontal_m = np.hypot(east_m, north_m) + DOUBT_SIGMAS * np.sqrt(east_m2 + north_m2)
    return Doubt(float(horizontal_m.max()), float((np.abs(up_m) + DOUBT_SIGMAS * np.sqrt(up_m2)).max()))
