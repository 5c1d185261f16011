"""The mode `require`: no service unless authenticated satellites bear out the position."""

import numpy as np

from rtraim.interference.authentication import ranges_agree
from rtraim.messages import FEWEST_AUTHENTICATED
from rtraim.monitor.subset_fix import SubsetFix
from rtraim.osnma.authenticator import FRESH_S, Authenticity


def why_unauthenticated(fix: SubsetFix, authenticity: Authenticity) -> str | None:
    """None if enough of the fix's satellites are authenticated, and agree with its position."""
    if authenticity.reason:
        return f"authentication is required, but {authenticity.reason}"
    selection, solved = fix.geometry.selection, fix.least_squares
    chosen = fix.used & np.array([name in authenticity.fresh for name in selection.satellites])
    if (count := np.count_nonzero(chosen)) < FEWEST_AUTHENTICATED:
        return (
            f"{FEWEST_AUTHENTICATED} satellites in use must have been authenticated within {FRESH_S:g} s, "
            f"and {count} {'has' if count == 1 else 'have'}"
        )
    if not ranges_agree(
        solved.residual_m[chosen], solved.view.accuracy_variance_m2[chosen], selection.clocks[chosen]
    ):
        return f"the ranges of the {count} authenticated satellites disagree with the position"
    return None
