"""What a calibration makes of the support data. No URA or prior is ever lowered."""

import math
from collections.abc import Sequence

from msgspec import structs

from rtraim.gnss.constellations import Constellation, Support
from rtraim.integrity.nikiforov.fitting import widened_m
from rtraim_replay.calibration.findings import OrbitFigures
from rtraim_replay.calibration.series import ENOUGH, Series
from rtraim_replay.calibration.table import rounded
from rtraim_replay.calibration.whole_errors import can_tell_the_ure


def calibrated_support(
    constellation: Constellation,
    present: Support,
    each: Sequence[Series],
    orbits: OrbitFigures | None,
    *,
    may_lower: bool,
) -> Support:
    """A URE goes no lower than that of `measured`, since a recording sees only a day or so of the orbits."""
    seen_m = [_ure_m(series) for series in each if can_tell_the_ure(series)]
    if orbits and orbits.independent >= ENOUGH:
        seen_m.append(widened_m(orbits.rms_m, orbits.independent))
    support = present
    if seen_m:
        ure_m = rounded(max(seen_m), up=True)
        floor_m = constellation.least_broadcast_accuracy_m * present.ure_follows_broadcast
        lowered_m, expected_m = (
            max(ure_m, constellation.support["measured"].ure_m),
            max(present.ure_m, floor_m),
        )
        if may_lower and lowered_m < expected_m:
            support = present.with_measured_ure(lowered_m)
        elif orbits and ure_m > expected_m:
            support = structs.replace(present, ure_m=ure_m)
    if orbits and orbits.excess > 1:
        ura_m = rounded(max(orbits.sigma_m, orbits.excess * support.ura_m), up=True)
        bias_m = max(support.bias_m, rounded(orbits.bias_m, up=True))
        support = structs.replace(support, ura_m=ura_m, bias_m=bias_m)
    return support


def _ure_m(whole: Series) -> float:
    """The budget has a term of its own for the receiver's delays."""
    return math.sqrt(max(whole.orbit_m**2 - whole.choice.combination.code_bias_sigma_m**2, 0.0))
