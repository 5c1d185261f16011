"""What a calibration makes of the support data. No URA or prior is ever lowered."""

from msgspec import structs

from rtraim.gnss.constellations import Constellation, Support
from rtraim.integrity.nikiforov.fitting import widened_m
from rtraim.interference.series import SLOW_CORRELATION_S
from rtraim_replay.calibration.findings import OrbitFigures
from rtraim_replay.calibration.series import ENOUGH, Series
from rtraim_replay.calibration.table import rounded


def can_tell_the_ure(series: Series) -> bool:
    """That takes whole errors on two frequencies, over several of the hours in which orbit errors change."""
    is_of_orbits = series.kind == "whole" and not series.choice.combination.is_single
    return is_of_orbits and series.course.independent(series.everywhere, SLOW_CORRELATION_S) >= ENOUGH


def calibrated_support(
    constellation: Constellation,
    present: Support,
    orbits: OrbitFigures | None,
    *,
    may_lower: bool,
    has_whole: bool,
) -> Support:
    """`has_whole` says that whole errors can tell the URE. The table takes what it leaves unexplained.

    A URE goes no lower than that of `measured`, since a recording sees only a day or so of the orbits.
    """
    support, seen_m = present, None
    if orbits and orbits.independent >= ENOUGH:
        seen_m = rounded(widened_m(orbits.rms_m, orbits.independent), up=True)
    if may_lower and (has_whole or seen_m):
        expected_m = max(
            present.ure_m, constellation.least_broadcast_accuracy_m * present.ure_follows_broadcast
        )
        ure_m = max(constellation.support["measured"].ure_m, seen_m or 0.0)
        support = present.with_measured_ure(ure_m) if ure_m < expected_m else present
    if seen_m and seen_m > support.ure_m:
        support = structs.replace(support, ure_m=seen_m)
    if orbits and orbits.excess > 1:
        ura_m = rounded(max(orbits.sigma_m, orbits.excess * support.ura_m), up=True)
        support = structs.replace(
            support, ura_m=ura_m, bias_m=max(support.bias_m, rounded(orbits.bias_m, up=True))
        )
    return support
