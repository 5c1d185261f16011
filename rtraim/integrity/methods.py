"""The integrity methods that a config can name."""

from collections.abc import Callable
from typing import NamedTuple

from rtraim.integrity.araim.assessment import Assessment, Plan
from rtraim.integrity.araim.mhss import Mhss
from rtraim.integrity.araim.subsets import Ranging
from rtraim.integrity.classical.least_squares import LeastSquares
from rtraim.integrity.classical.separation import Separation
from rtraim.integrity.classical.threshold_free import ThresholdFree


class Method(NamedTuple):
    """How to assess a geometry, and which faults the levels then cover."""

    assess: Callable[[Ranging, Plan], Assessment]
    threat_model: str
    levels_need_residuals: bool = False  # a prediction then has to draw them


METHODS = {
    "mhss": Method(
        Mhss,
        "any bias on one or several satellites or a whole constellation, at the configured probabilities",
    ),
    "least-squares": Method(
        LeastSquares,
        "any bias on one satellite; faults of several satellites or of a constellation are not covered",
    ),
    "separation": Method(
        Separation,
        "any bias on up to integrity.separation_faults satellites; constellation faults are not covered",
        levels_need_residuals=True,
    ),
    "ene": Method(
        ThresholdFree,
        "satellite and constellation faults weighted by their configured probabilities, with no detection "
        "or exclusion: a fault raises the levels instead",
        levels_need_residuals=True,
    ),
}
