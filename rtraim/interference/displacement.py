"""The one test for every series: is it noise, faults, or a displacement of some or all constellations?

A spoofer's ranges are wrong, yet agree with each other on one position. Faults and reflections are wrong in
no such pattern. Explanations are compared by the chi-square that they leave, which is a likelihood ratio.
"""

import math
from functools import lru_cache
from itertools import compress, product
from typing import NamedTuple, Self

import numpy as np
from scipy.special import betainc, chdtri

from rtraim.arrays import BoolArray, FloatArray
from rtraim.integrity.araim.residuals import Downdates, redundancy
from rtraim.integrity.araim.subsets import RIDGE, geometry_matrix

# Giving two sides each its own position explains this much of noise with a probability of 1e-2, or 1e-4.
HINT_CHI_SQUARE, APART_CHI_SQUARE = 11.3, 21.1
THREE_SIGMAS = 9.0  # as a chi-square, for each degree of freedom
UNLIKELY = 1e-3
# Real errors are far below their budget, so the noise is taken from the residuals, with a margin for their
# few degrees of freedom. It is never taken as more than the budget's, nor as less than a tenth of its sigma.
NOISE_MARGIN, LEAST_NOISE_SHARE = 4.0, 0.01
CLOSE_SHARE = 0.02  # of a displacement's chi-square: faults that come this close explain the series as well
FAULT_SHARE = 0.75  # of the chi-square: what explains so much of it is faulty


class Satellites(NamedTuple):
    names: tuple[str, ...]
    line_of_sight: FloatArray  # (n, 3)
    clocks: FloatArray  # (n, clock states)

    @property
    def letters(self) -> str:
        return _subsets(self.names)[0][-1]

    @property
    def give_a_position(self) -> bool:
        return bool(redundancy(np.ones(len(self.names)), self.clocks) >= 0)

    def of(self, letters: str) -> BoolArray:
        return np.array([name[0] in letters for name in self.names])


class Fit(NamedTuple):
    """One displacement, fitted to some constellations."""

    offset: FloatArray  # east, north and up, in the series' own unit
    covariance: FloatArray
    explained: float  # the chi-square that the offset accounts for
    chi_square: float  # what it leaves
    redundancy: int

    @property
    def agrees(self) -> bool:
        return max(self.chi_square, 0.0) < THREE_SIGMAS * self.redundancy

    @property
    def noise_share(self) -> float:
        """Of the budget's variance, where it is more than that."""
        return max(self.chi_square / max(self.redundancy, 1), 1.0)

    def is_consistent(self, explained: float, noise_share: float = 1.0) -> bool:
        """Whether noise explains what is left. A spoofer's own flaws grow with its displacement."""
        limit = noise_share * chdtri(max(self.redundancy, 1), UNLIKELY) + UNLIKELY * explained
        return self.redundancy <= 0 or bool(self.chi_square <= limit)

    def p_pattern(self, explained: float) -> float:
        """The F test: the chance that unrelated errors, of whatever size, fit one displacement so well."""
        if self.redundancy < 1:
            return 1.0
        left = max(self.chi_square, self.redundancy)  # noise might else cancel the residuals
        return float(betainc(self.redundancy / 2, 3 / 2, left / (left + max(explained, 0.0))))


class Split(NamedTuple):
    """Two sides that each agree with themselves, but not with each other."""

    sides: tuple[str, str]
    noise_share: float  # of the budget's variance
    is_hint: bool  # noise, or one satellite's fault, could well explain it
    p_patterns: tuple[float, ...]  # for each side, that its faults would look like this


class Explanation(NamedTuple):
    """Of one series. Faulty satellites have been given an infinite sigma, and so take no part."""

    satellites: Satellites
    values: FloatArray
    sigma: FloatArray
    fits: dict[str, Fit]  # for each subset of the constellations, by its letters
    split: Split | None = None
    faults: int = 0  # a satellite or a whole constellation each

    @property
    def whole(self) -> Fit:
        return self.fits[self.satellites.letters]

    @property
    def choices(self) -> int:
        """The ways to pick the faults, each of which had its chance to leave a pattern."""
        return math.comb(len(self.values), self.faults)

    @property
    def is_explained(self) -> bool:
        """With enough taken out as faulty, any series would agree."""
        is_majority = 2 * np.count_nonzero(self.sigma < np.inf) > len(self.sigma)
        spare_needed = min(2 * self.faults, 3) if is_majority else 2 * self.faults
        return self.split is not None or (self.whole.agrees and self.whole.redundancy >= spare_needed)

    def fit(self, letters: str) -> Fit:
        """For those of these constellations that are heard. There must be one."""
        return self.fits["".join([letter for letter in self.satellites.letters if letter in letters])]

    def has_position(self, letters: str) -> bool:
        return (
            any(letter in letters for letter in self.satellites.letters) and self.fit(letters).redundancy >= 0
        )

    def downdates(self, states: FloatArray, letters: str) -> Downdates:
        """With these `states` fitted to these constellations."""
        return Downdates.of(states, self.values, np.where(self.satellites.of(letters), self.sigma, np.inf))

    def p_moved_by_accident(self, letters: str) -> float:
        """That unrelated errors, or two faults, would look like the offset of these constellations."""
        fit, by_two = self.fit(letters), self.downdates(self.satellites.clocks, letters).without_two.min()
        return (
            1.0
            if by_two < fit.chi_square + CLOSE_SHARE * fit.explained
            else self.choices * fit.p_pattern(fit.explained)
        )

    def less(self, offset: FloatArray) -> Self:
        """With the offsets counted from there."""
        return self._replace(
            fits={key: fit._replace(offset=fit.offset - offset) for key, fit in self.fits.items()}
        )


def explain(satellites: Satellites, values: FloatArray, variance: FloatArray) -> list[Explanation]:
    """For each series of shape (series, n). A NaN leaves a satellite out."""
    known = np.isfinite(values + variance)
    values, sigma = np.where(known, values, 0.0), np.sqrt(np.where(known, variance, np.inf))
    each = zip(values, sigma, fit_subsets(satellites, values, sigma), strict=True)
    return [_explained(Explanation(satellites, *series)) for series in each]


def fit_subsets(satellites: Satellites, values: FloatArray, sigma: FloatArray) -> list[dict[str, Fit]]:
    """An offset and the clocks, for each series and each subset of the constellations."""
    clocks, (subsets, members), weight = satellites.clocks, _subsets(satellites.names), sigma**-2
    rows = np.empty((*values.shape, 4))
    rows[..., :3], rows[..., 3] = -satellites.line_of_sight, values
    # Taking each clock's weighted mean from its rows removes that clock from the normal equations.
    share = weight / (weight @ clocks @ clocks.T + RIDGE**2)
    rows -= clocks @ (clocks.T @ (rows * share[..., None]))
    products = (rows * weight[..., None])[..., None] * rows[..., None, :]
    normal = (members @ products.reshape(*values.shape, 16)).reshape(len(values), -1, 4, 4)
    covariance = np.linalg.inv(normal[..., :3, :3] + RIDGE * np.eye(3)).astype(float)
    offset = np.vecdot(covariance, normal[..., None, 3, :3])
    explained = np.vecdot(offset, normal[..., 3, :3])
    spare = redundancy(members * weight[:, None], clocks)
    each = zip(
        offset,
        covariance,
        explained.tolist(),
        (normal[..., 3, 3] - explained).tolist(),
        spare.tolist(),
        strict=True,
    )
    return [dict(zip(subsets, map(Fit, *fields), strict=True)) for fields in each]


def _explained(series: Explanation) -> Explanation:
    """Faults could hide a displacement, so they are taken out and the rest is tested again."""
    best = _best_sides(series)
    if split := best and _split(series, *best):
        return series._replace(split=split)
    if series.whole.is_consistent(0.0) or (faulty := _faulty(series, best[0][0] if best else "")) is None:
        return series
    sigma = np.where(faulty, np.inf, series.sigma)
    (fits,) = fit_subsets(series.satellites, series.values[None], sigma[None])
    faults = 2 if np.count_nonzero(faulty) == 2 else 1
    return _explained(series._replace(sigma=sigma, fits=fits, faults=series.faults + faults))


def _best_sides(series: Explanation) -> tuple[tuple[str, str], float] | None:
    """Of all the ways to part the constellations in two, the one that explains most; and its noise."""
    subsets, best, most = list(series.fits), None, 0.0
    for sides in zip(subsets[: len(subsets) // 2], subsets[-2::-1], strict=False):
        one, other = series.fits[sides[0]], series.fits[sides[1]]
        left, spare = one.chi_square + other.chi_square, one.redundancy + other.redundancy
        noise_share = min(max(NOISE_MARGIN * left / spare, LEAST_NOISE_SHARE), 1.0) if spare > 0 else 1.0
        gain = series.whole.chi_square - left
        if min(one.redundancy, other.redundancy) >= 0 and gain > max(most, noise_share * HINT_CHI_SQUARE):
            best, most = (sides, noise_share), gain
    return best


def _split(series: Explanation, sides: tuple[str, str], noise_share: float) -> Split | None:
    """None if a side contradicts itself, as a faulty constellation does, or if one satellite is to blame."""
    satellites, fits = series.satellites, [series.fit(side) for side in sides]
    left = sum(fit.chi_square for fit in fits)
    gain = series.whole.chi_square - left
    if not all(fit.is_consistent(gain, noise_share) for fit in fits):
        return None
    faults = series.downdates(
        geometry_matrix(satellites.line_of_sight, satellites.clocks), satellites.letters
    )
    close = left + CLOSE_SHARE * gain
    if faults.without_one.min() < close:
        return None
    clearly = close + THREE_SIGMAS * noise_share
    is_hint = bool(gain <= noise_share * APART_CHI_SQUARE or faults.without_one.min() < clearly)
    is_hint |= series.faults > 2  # among so many, what is left may well be faulty too
    is_pattern = not is_hint and faults.without_two.min() >= clearly
    return Split(
        sides,
        noise_share,
        is_hint,
        tuple(series.choices * fit.p_pattern(gain) if is_pattern else 1.0 for fit in fits),
    )


def _faulty(series: Explanation, side: str) -> BoolArray | None:
    """One satellite, a constellation or two satellites that explain most of what a position leaves.

    Failing that, the same with a position of its own for `side`.
    """
    satellites, whole, places = series.satellites, series.whole, np.arange(len(series.values))
    states = geometry_matrix(satellites.line_of_sight, satellites.clocks)
    for extra in (0, 3) if side else (0,):
        if extra:
            states = np.hstack([states, satellites.line_of_sight * satellites.of(side)[:, None]])
        chi_square, without_one, without_two = series.downdates(states, satellites.letters)
        pair = np.unravel_index(without_two.argmin(), without_two.shape)
        options = [(without_one.min(), whole.redundancy - extra - 1, places == without_one.argmin())]
        for letter in satellites.letters if len(satellites.letters) > 1 and not extra else "":
            rest = series.fit(satellites.letters.replace(letter, ""))
            if rest.chi_square < (1 - FAULT_SHARE) * chi_square and _is_faulty_as_a_whole(series, letter):
                options.append((rest.chi_square, rest.redundancy, satellites.of(letter)))
        options.append((without_two.min(), whole.redundancy - extra - 2, np.isin(places, pair)))
        explaining = [o for o in options if o[1] > 0 and o[0] < (1 - FAULT_SHARE) * chi_square - RIDGE]
        if explaining and chi_square > chdtri(max(whole.redundancy - extra, 1), UNLIKELY):
            least = max(min(left for left, _, _ in explaining), 0.0)  # rounding can leave less than nothing
            return next(
                out for left, _, out in explaining if left <= least / (1 - FAULT_SHARE) + whole.redundancy
            )
    return None


def _is_faulty_as_a_whole(series: Explanation, letter: str) -> bool:
    """Whether it has no position of its own, or contradicts itself whichever one satellite is out."""
    fit, explained = series.fit(letter), series.whole.chi_square
    if fit.redundancy > 1:
        without_one = series.downdates(geometry_matrix(*series.satellites[1:]), letter).without_one
        fit = fit._replace(chi_square=without_one.min(), redundancy=fit.redundancy - 1)
    return fit.redundancy < 0 or not fit.is_consistent(explained)


@lru_cache(16)
def _subsets(names: tuple[str, ...]) -> tuple[list[str], FloatArray]:
    """Each subset's letters and its members, (subsets, n). The whole is last, and i is the rest of -2 - i."""
    present = list(dict.fromkeys(name[0] for name in names))
    subsets = ["".join(compress(present, choice)) for choice in product((0, 1), repeat=len(present))][1:]
    return subsets, np.array([[name[0] in subset for name in names] for subset in subsets], dtype=float)
