"""What a solution says of why its levels are what they are, and of how near its tests came."""

import math
from itertools import compress

import numpy as np

from rtraim.arrays import BoolArray
from rtraim.integrity.araim.explanation import fault_free_levels_m, risk_shares
from rtraim.integrity.araim.solution_separation import SolutionSeparation
from rtraim.messages import Detection, Diagnostics, Driver, NearestTest
from rtraim.monitor.exclusion import Screening
from rtraim.monitor.subset_fix import SubsetFix
from rtraim.monitor.verdict import Verdict


def diagnostics(verdict: Verdict, screening: Screening) -> Diagnostics | None:
    """Of a verdict, and the tests that it rests on. None if they gave no fix."""
    fix = screening.fix
    if fix is None:
        return None
    horizontal = vertical = None
    if verdict.hpl_m is not None and isinstance(found := fix.assessment, SolutionSeparation):
        horizontal, vertical = _drivers(fix, found)
    return Diagnostics(
        horizontal=horizontal,
        vertical=None if verdict.vpl_m is None else vertical,
        ionosphere_share=None if verdict.hpl_m is None else round(fix.ionosphere_share, 3),
        nearest_test=_nearest_test(fix),
        detections=tuple(_detection(name, fix, failed) for name, failed in screening.detected if fix.passed),
    )


def mode_names(in_use: tuple[str, ...], removed: BoolArray) -> tuple[str, ...]:
    """The satellites that a mode removes. A constellation's letter stands for all of several."""
    names = list(compress(in_use, removed.tolist()))
    letters = [name[0] for name in names]
    staying = {name[0] for name in compress(in_use, (~removed).tolist())}
    whole = {letter for letter in set(letters) - staying if letters.count(letter) > 1}
    return tuple(dict.fromkeys([name[0] if name[0] in whole else name for name in names]))


def _drivers(fix: SubsetFix, found: SolutionSeparation) -> list[Driver | None]:
    in_use, modes = fix.geometry.names(fix.used), found.modes
    drivers: list[Driver | None] = []
    for shares, level_m in zip(risk_shares(found), fault_free_levels_m(found).tolist(), strict=True):
        mode = shares.argmax()
        names, share = mode_names(in_use, modes.removed[mode]), round(shares.item(mode), 3)
        driver = Driver(names, modes.p_instant.item(mode), share, round(level_m, 3))
        drivers.append(driver if math.isfinite(level_m) else None)
    return drivers


def _nearest_test(fix: SubsetFix | None) -> NearestTest | None:
    test = fix.assessment.nearest_test() if fix and fix.assessment else None
    if fix is None or test is None or not math.isfinite(test.ratio):
        return None
    mode = () if test.removed is None else mode_names(fix.geometry.names(fix.used), test.removed)
    return NearestTest(test.kind, mode, *(round(one, 3) for one in (test.value, test.threshold, test.ratio)))


def _detection(name: str, fix: SubsetFix, failed: SubsetFix | None) -> Detection:
    """The tests grow in proportion to a fault, so their ratio says how large a one would have passed."""
    geometry, clock = fix.geometry, fix.geometry.selection.clock
    out = geometry.in_view & ~geometry.without(frozenset([name]))
    errors_m = fix.least_squares.residual_m.copy()
    for unknown in set(clock[out].tolist()) - set(clock[fix.used].tolist()):
        errors_m[clock == unknown] -= np.median(errors_m[out & (clock == unknown)])
    error_m, test = float(np.abs(errors_m[out]).max()), _nearest_test(failed)
    if test is None or test.ratio <= 1:
        return Detection(name, round(error_m, 3), None, None)
    return Detection(name, round(error_m, 3), round(error_m / test.ratio, 3), test)
