"""Agreement: some constellations against the others, or more faults at once than accidents explain."""

from collections.abc import Set

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.gnss.constellations import SATELLITES
from rtraim.interference.baselines import Baselines
from rtraim.interference.disputes import SERIES_IN_A_SET, Dispute, Series, find_disputes, find_hints
from rtraim.interference.fits import fit
from rtraim.interference.gross_faults import GROSS_RMS_M, unexplained_rms_m
from rtraim.interference.lasting import LastingDispute
from rtraim.interference.latch import SILENCE, Testimony
from rtraim.interference.observation import NO_DOUBT, Meaning, Observation, Sign
from rtraim.interference.ordered import MOST_OUTLIERS, in_order
from rtraim.interference.witnesses import Witnesses
from rtraim.interference.wording import constellation_names, distance

# The chance that a faulty constellation would look like a displaced one, for each meaning.
CAUTION_CHANCE, SPOOFING_CHANCE = 1e-3, 1e-5
NOTABLE_DOUBT_M = 20.0  # the tightest alert limit
AGREED_CHI_SQUARE = 9.0  # for each degree of freedom: ranges within three times their budget agree
# The fits cost as much as the rest of an epoch, so they are skipped while the misfits stay this close.
UNMOVED_M, UNMOVED_MPS, MOST_SKIPPED = 4.0, 0.1, 30


class AgreementCheck:
    """Every satellite is a witness, whether it is in the levels, excluded, or neither."""

    def __init__(self, excludable: Set[str]) -> None:
        """`excludable` are the constellations that may fail as a whole by accident."""
        self.doubt = NO_DOUBT
        self.hint = NO_DOUBT  # a doubt on evidence too weak to withdraw a service
        self.testimony = SILENCE
        self._excludable = excludable
        self._baselines, self._lasting = Baselines(), LastingDispute()
        self._judged_m = np.full(len(SATELLITES), np.nan)  # the misfits when last judged
        self._judged_count = self._skipped = 0
        self._disputed = False
        self._standing: Sign | None = None
        self._awaited: set[str] = set()  # sides that must be seen to agree before the sign ends

    def assess(self, observation: Observation, now: Witnesses | None, *, closely: bool) -> list[Sign]:
        """Unless told to look `closely`, it lets a verdict of agreement stand while no range has moved."""
        if now:
            self._baselines.heed_lock_flags(now)
            is_settled = self.testimony.agreed and not (closely or self._lasting.carried or any(self.hint))
            if is_settled and self._is_as_judged(observation, now):
                return []
        self.doubt, self.hint, self.testimony = NO_DOUBT, NO_DOUBT, SILENCE
        cautions = self._judge(observation, now) if now else []
        return [self._standing] if self._standing else cautions

    def forget(self) -> None:
        """The spoofer has been seen to leave. Baselines from its time would keep a dispute alive."""
        self._standing, self._awaited = None, set()
        self._baselines, self._lasting = Baselines(), LastingDispute()

    def _is_as_judged(self, observation: Observation, now: Witnesses) -> bool:
        self._skipped += 1
        if self._skipped > MOST_SKIPPED or not (now.passed and observation.step_s):
            return False
        changes_m = in_order(now.misfit_m - self._judged_m.take(now.roster.places))
        are_the_same = len(changes_m) >= max(now.count, self._judged_count, MOST_OUTLIERS + 1) - MOST_OUTLIERS
        return are_the_same and changes_m[-1] - changes_m[0] < UNMOVED_M + UNMOVED_MPS * observation.step_s

    def _judge(self, observation: Observation, now: Witnesses) -> list[Sign]:
        self._skipped, self._judged_count = 0, now.count
        self._judged_m.fill(np.nan)
        self._judged_m[now.roster.places] = now.misfit_m
        if not np.isfinite(now.view.line_of_sight).all():
            return []
        series = self._series(observation, now)
        subsets = zip(now.roster.subset_letters, series.fits.redundancy[0].tolist(), strict=True)
        self.testimony = Testimony({name: int(n) for name, n in subsets if len(name) == 1 and n >= 0}, False)

        disputes = find_disputes(now, series, self._excludable, ongoing=self._disputed)
        hints = find_hints(now, series, disputes)
        spans = [
            dispute.series % SERIES_IN_A_SET - 1 for dispute in disputes if dispute.series % SERIES_IN_A_SET
        ]
        if spans and not self._disputed:
            self._baselines.drop_newer_than(spans)
        self._disputed = bool(disputes)
        self._lasting.follow(now, series, disputes, observation.excluded)
        if not disputes:
            self._judge_together(observation, now, series)
        if self._lasting.carried:
            disputes.append(self._lasting.carried)
        return self._weigh(disputes, hints) if disputes or hints else []

    def _judge_together(self, observation: Observation, now: Witnesses, series: Series) -> None:
        offset_m = _agreed_offset_m(series)
        if offset_m is not None:
            self._baselines.renew(now, offset_m, observation.excluded)
            self.testimony = self.testimony._replace(agreed=True)
            if self._standing and all(set(side) & self.testimony.united for side in self._awaited):
                self.forget()
        elif series.fits.chi_square[0, -1] * now.view.accuracy_variance_m2.max() > GROSS_RMS_M**2:
            self._count_gross_faults(now)

    def _series(self, observation: Observation, now: Witnesses) -> Series:
        """A faulty satellite could hide a dispute, so the series are repeated without the excluded ones."""
        change_m, variance_m2 = self._baselines.changes(now)
        misfit_m = np.concatenate([now.misfit_m[None], change_m])
        weight = 1 / np.concatenate([now.view.accuracy_variance_m2[None], variance_m2])
        unknown = ~np.isfinite(misfit_m + weight)
        misfit_m[unknown] = weight[unknown] = 0.0
        kept = [name not in observation.excluded for name in now.ranges.selection.satellites]
        if not all(kept):
            misfit_m, weight = np.concatenate([misfit_m, misfit_m]), np.concatenate([weight, weight * kept])
        return Series(
            misfit_m, weight, fit(now.view.line_of_sight, now.clocks, misfit_m, weight, now.roster.subsets)
        )

    def _weigh(self, disputes: list[Dispute], hints: list[Dispute]) -> list[Sign]:
        self.doubt = NO_DOUBT.widened(*(dispute.doubt for dispute in disputes))
        self.hint = NO_DOUBT.widened(*(hint.doubt for hint in hints))
        surest = min(disputes + hints, key=lambda dispute: dispute.chance)
        one, other = sorted(map(constellation_names, surest.sides), key=len)
        text = f"{one} against {other}: their positions are {distance(surest.apart_m)} apart"
        if surest.chance > CAUTION_CHANCE:
            is_notable = max(*self.doubt, *self.hint) > NOTABLE_DOUBT_M
            return [Sign("agreement", Meaning.DOUBT, text)] if is_notable else []
        if surest.chance > SPOOFING_CHANCE:
            return [Sign("agreement", Meaning.CAUTION, text)]
        self._standing = Sign("agreement", Meaning.SPOOFING, text)
        self._awaited.update(surest.sides)
        return []

    def _count_gross_faults(self, now: Witnesses) -> None:
        if rms_m := unexplained_rms_m(now, self._excludable):
            text = f"more than two strong satellites are wrong at once, by {distance(rms_m)} on average"
            self._standing = Sign("agreement", Meaning.SPOOFING, text)
            self._awaited.update(letter for letter, spare in self.testimony.redundancy.items() if spare > 0)


def _agreed_offset_m(series: Series) -> FloatArray | None:
    """The offset on which the ranges agree, if they do with or without the excluded ones."""
    fits = series.fits
    for index in range(0, len(series.weight), SERIES_IN_A_SET):
        redundancy = fits.redundancy[index, -1]
        if redundancy > 0 and fits.chi_square[index, -1] < AGREED_CHI_SQUARE * redundancy:
            return fits.offset_m[index, -1]
    return None
