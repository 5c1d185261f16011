"""Agreement: some constellations against the others, or more faults at once than accidents explain."""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from rtraim.arrays import FloatArray
from rtraim.gnss.constellations import SATELLITES
from rtraim.interference.baselines import SPANS, Baselines
from rtraim.interference.fits import Fits, chance_of_pattern, fit, left_by_faults
from rtraim.interference.latch import SILENCE, Testimony
from rtraim.interference.observation import Doubt, Meaning, Observation, Sign
from rtraim.interference.ordered import MOST_OUTLIERS, in_order, spread
from rtraim.interference.witnesses import Witnesses
from rtraim.interference.wording import constellation_names, distance

# Two sides are apart when giving each its own position explains this chi-square, which noise does with a
# probability of 1e-4. Once they are, it takes half as much to keep them so.
APART_CHI_SQUARE = 21.1
# Real errors are far below their budget, so the noise is taken from the residuals, with a margin for their
# few degrees of freedom. The least share of the budget's variance is that of the clean stations' carriers.
NOISE_MARGIN, LEAST_NOISE_SHARE = 4.0, 0.01
SELF_CONSISTENT_CHANCE = 1e-3  # that the residuals of a sound side are too large to believe it
SPOOFER_IMPERFECTION = 1e-3  # the share of a displacement's chi-square that may be left in the residuals
# A faulty satellite or two must fit worse than the split by this chi-square, and by this share of it all.
WORSE_CHI_SQUARE, WORSE_SHARE = 9.0, 0.02
# The chance that a faulty constellation would look like a displaced one, for each meaning.
CAUTION_CHANCE, SPOOFING_CHANCE = 1e-3, 1e-5
DOUBT_SIGMAS = 3.0
NOTABLE_DOUBT_M = 20.0  # the tightest alert limit
# Reflections lengthen ranges by at most a few hundred metres, and weaken them.
GROSS_RMS_M, DIRECT_DBHZ = 150.0, 35.0
UNITED_CHI_SQUARE = 9.0  # for each degree of freedom: ranges within three times their budget agree
# The fits cost as much as the rest of an epoch, so they are skipped while the misfits stay this close.
UNMOVED_M, UNMOVED_MPS, MOST_SKIPPED = 2.0, 0.1, 15

_SERIES = 1 + len(SPANS)  # the ranges themselves, then their change over each span


class _Dispute(NamedTuple):
    """Two sides, each of which agrees with itself on a position of its own."""

    series: int
    sides: tuple[str, str]  # constellation letters
    apart_m: float
    chance: float  # that an accident would look like this
    doubt: Doubt


class _Series(NamedTuple):
    """Shape (series, n). A range that takes no part has a weight and a misfit of 0."""

    misfit_m: FloatArray
    weight: FloatArray


class AgreementCheck:
    """Every satellite is a witness, whether it is in the levels, excluded, or neither."""

    def __init__(self, excludable: Collection[str]) -> None:
        """`excludable` are the constellations that may fail as a whole by accident."""
        self.doubt = Doubt()
        self.testimony = SILENCE
        self._excludable = excludable
        self._baselines = Baselines()
        self._judged_m = np.full(len(SATELLITES), np.nan)  # the misfits when last judged
        self._judged_count = self._skipped = 0
        self._disputed = False
        self._standing: Sign | None = None
        self._awaited: set[str] = set()  # sides that must be seen to agree before the sign ends

    def assess(self, observation: Observation, now: Witnesses | None, *, closely: bool) -> list[Sign]:
        """Unless told to look `closely`, it lets a verdict of agreement stand while no range has moved."""
        if now:
            self._baselines.heed_lock_flags(now)
            if self.testimony.agreed and not closely and self._is_as_judged(observation, now):
                return []
        self.doubt, self.testimony = Doubt(), SILENCE
        cautions = self._judge(observation, now) if now else []
        return [self._standing] if self._standing else cautions

    def forget(self) -> None:
        """The spoofer has been seen to leave."""
        self._standing, self._awaited = None, set()

    def _is_as_judged(self, observation: Observation, now: Witnesses) -> bool:
        self._skipped += 1
        if self._skipped > MOST_SKIPPED or not (now.passed and observation.step_s):
            return False
        changes_m = in_order(now.misfit_m - self._judged_m.take(now.roster.places))
        are_the_same = len(changes_m) >= max(now.count, self._judged_count) - MOST_OUTLIERS
        return are_the_same and spread(changes_m) < UNMOVED_M + UNMOVED_MPS * observation.step_s

    def _judge(self, observation: Observation, now: Witnesses) -> list[Sign]:
        self._skipped, self._judged_count = 0, now.count
        self._judged_m.fill(np.nan)
        self._judged_m[now.roster.places] = now.misfit_m
        if not np.isfinite(now.view.line_of_sight).all():
            return []
        series = self._series(observation, now)
        fits = fit(now.view.line_of_sight, now.clocks, *series, now.roster.subsets)
        subsets = zip(now.roster.subset_letters, fits.redundancy[0].tolist(), strict=True)
        self.testimony = Testimony({name: int(n) for name, n in subsets if len(name) == 1 and n >= 0}, False)
        disputes = list(self._disputes(now, series, fits))
        spans = [d.series % _SERIES - 1 for d in disputes if d.series % _SERIES]
        if spans and not self._disputed:
            self._baselines.drop_newer_than(spans)
        self._disputed = bool(disputes)
        if disputes:
            return self._weigh(disputes)
        offset_m = self._unite(series, fits)
        if now.passed or offset_m is not None:
            self._baselines.renew(now, None if now.passed else offset_m)
        if offset_m is None:
            self._count_gross_faults(now, fits)
        return []

    def _series(self, observation: Observation, now: Witnesses) -> _Series:
        """A faulty satellite could hide a dispute, so the series are repeated without the excluded ones."""
        change_m, variance_m2 = self._baselines.changes(now)
        misfit_m = np.concatenate([now.misfit_m[None], change_m])
        weight = 1 / np.concatenate([now.view.accuracy_variance_m2[None], variance_m2])
        unknown = ~np.isfinite(misfit_m + weight)
        misfit_m[unknown] = weight[unknown] = 0.0
        if observation.excluded:
            kept = [name not in observation.excluded for name in now.ranges.selection.satellites]
            if not all(kept):
                return _Series(np.concatenate([misfit_m, misfit_m]), np.concatenate([weight, weight * kept]))
        return _Series(misfit_m, weight)

    def _disputes(self, now: Witnesses, series: _Series, fits: Fits) -> Iterator[_Dispute]:
        """Try every way to part the constellations in two, and judge the best of each series."""
        splits = fits.chi_square.shape[1] // 2
        if not splits:
            return
        one, other = slice(splits), slice(-2, splits - 1, -1)
        left = fits.chi_square[:, one] + fits.chi_square[:, other]
        redundancy = fits.redundancy[:, one] + fits.redundancy[:, other]
        # With no redundancy the noise cannot be measured, and the budget's stands.
        noise = np.minimum(
            np.maximum(NOISE_MARGIN * (left + 1e-9) / (redundancy + 1e-12), LEAST_NOISE_SHARE), 1
        )
        gain = fits.chi_square[:, -1:] - left
        apart = gain > noise * (APART_CHI_SQUARE / 2 if self._disputed else APART_CHI_SQUARE)
        if not apart.any():
            return
        apart &= (fits.redundancy[:, one] >= 0) & (fits.redundancy[:, other] >= 0)
        for index in np.flatnonzero(apart.any(axis=1)).tolist():
            best = int(np.where(apart[index], gain[index], 0).argmax())
            sides = best, 2 * splits - 1 - best
            if dispute := _dispute(now, series, fits, index, sides, float(noise[index, best])):
                yield dispute

    def _weigh(self, disputes: list[_Dispute]) -> list[Sign]:
        for dispute in disputes:
            self.doubt = self.doubt.widened(dispute.doubt)
        surest = min(disputes, key=lambda dispute: dispute.chance)
        one, other = sorted(map(constellation_names, surest.sides), key=len)
        text = f"{one} against {other}: their positions are {distance(surest.apart_m)} apart"
        if surest.chance > CAUTION_CHANCE:
            return [Sign("agreement", Meaning.DOUBT, text)] if max(self.doubt) > NOTABLE_DOUBT_M else []
        if surest.chance > SPOOFING_CHANCE:
            return [Sign("agreement", Meaning.CAUTION, text)]
        self._standing = Sign("agreement", Meaning.SPOOFING, text)
        self._awaited.update(surest.sides)
        return []

    def _unite(self, series: _Series, fits: Fits) -> FloatArray | None:
        """The offset on which the ranges agree, if they do with or without the excluded ones."""
        for index in range(0, len(series.weight), _SERIES):
            redundancy = fits.redundancy[index, -1]
            if redundancy > 0 and fits.chi_square[index, -1] < UNITED_CHI_SQUARE * redundancy:
                self.testimony = self.testimony._replace(agreed=True)
                if self._standing and all(set(side) & self.testimony.united for side in self._awaited):
                    self.forget()
                return fits.offset_m[index, -1]
        return None

    def _count_gross_faults(self, now: Witnesses, fits: Fits) -> None:
        """Strong signals that are far out, which neither two satellites nor one constellation explain."""
        if fits.chi_square[0, -1] * now.view.accuracy_variance_m2.max() < GROSS_RMS_M**2:
            return
        weight = (now.heard & ~(now.ranges.cn0_dbhz < DIRECT_DBHZ)).astype(float)
        misfit_m, letters = np.nan_to_num(now.misfit_m), now.roster.subset_letters
        plain = fit(now.view.line_of_sight, now.clocks, misfit_m[None], weight[None], now.roster.subsets)
        redundancy = dict(zip(letters, plain.redundancy[0].tolist(), strict=True))
        left_m2 = dict(zip(letters, plain.chi_square[0].tolist(), strict=True))
        everyone = letters[-1]
        if redundancy[everyone] <= 2:
            return
        rms_m = math.sqrt(
            max(left_by_faults(now.geometry, misfit_m, weight)[1], 0) / (redundancy[everyone] - 2)
        )
        rests = (everyone.replace(letter, "") for letter in everyone if letter in self._excludable)
        if rms_m > GROSS_RMS_M and all(
            redundancy.get(rest, 0) > 0 and left_m2[rest] > GROSS_RMS_M**2 * redundancy[rest]
            for rest in rests
        ):
            text = f"more than two strong satellites are wrong at once, by {distance(rms_m)} on average"
            self._standing = Sign("agreement", Meaning.SPOOFING, text)
            self._awaited.update(letter for letter in everyone if redundancy[letter] > 0)


def _dispute(
    now: Witnesses, series: _Series, fits: Fits, index: int, sides: tuple[int, int], noise: float
) -> _Dispute | None:
    """None if a side contradicts itself, as a faulty constellation does, or if one satellite is to blame."""
    chi_square, redundancy = fits.chi_square[index, sides].tolist(), fits.redundancy[index, sides].tolist()
    gain = float(fits.chi_square[index, -1]) - sum(chi_square)
    for left, spare in zip(chi_square, redundancy, strict=True):
        if spare and left > noise * chdtri(spare, SELF_CONSISTENT_CHANCE) + SPOOFER_IMPERFECTION * gain:
            return None
    by_one, by_two = left_by_faults(now.geometry, series.misfit_m[index], series.weight[index])
    rival = sum(chi_square) + WORSE_CHI_SQUARE * noise + WORSE_SHARE * gain
    if by_one < rival:
        return None
    chance = max(chance_of_pattern(gain, *side) for side in zip(chi_square, redundancy, strict=True))

    offset_m = fits.offset_m[index, sides] - now.fix_offset_m
    # A change tells how far the fix has been moved. Its ordinary error comes on top.
    variance_m2 = (noise * fits.covariance_m2[index, sides] + fits.covariance_m2[0, -1]).diagonal(0, 1, 2)
    horizontal_m = np.hypot(*offset_m.T[:2]) + DOUBT_SIGMAS * np.sqrt(variance_m2[:, :2].sum(axis=1))
    vertical_m = np.abs(offset_m[:, 2]) + DOUBT_SIGMAS * np.sqrt(variance_m2[:, 2])
    letters = now.roster.subset_letters
    return _Dispute(
        index,
        (letters[sides[0]], letters[sides[1]]),
        math.dist(*offset_m.tolist()),
        1.0 if by_two < rival else chance,
        Doubt(float(horizontal_m.max()), float(vertical_m.max())),
    )
