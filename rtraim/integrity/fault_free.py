"""Nikiforov's bounds on the fault-free risk, for one epoch's geometry."""

from typing import NamedTuple

from rtraim.arrays import FloatArray
from rtraim.messages import AxisRisks, FaultFreeBounds

_MAX_CELL_STEPS = 2e7  # a few seconds of the recursion
_RECURSION_FLOOR = 1e-25  # near here the tails that the recursion counts as risk outweigh the risk itself


class FaultFreeGeometry(NamedTuple):
    """All that the bounds need from one solution. It can be pickled."""

    seq: int
    estimator: FloatArray  # (3, n): east, north and up error for a metre of each range's error
    sigma_m: FloatArray  # (n,), for integrity
    bias_m: FloatArray  # (n,), the bound on each range's bias
    hal_m: float
    val_m: float | None
    correlation: float  # from one step to the next
    steps: int  # in the period


def fault_free_bounds(geometry: FaultFreeGeometry) -> FaultFreeBounds:
    """Equations (11) and (17) for one epoch, and the recursions for the period.

    This can take longer than an epoch lasts; `rtraim.node.bounds` keeps it out of the way.
    """
    from rtraim.integrity import nikiforov  # the Monitor imports this module, and has no need of these

    ranges = geometry.estimator, geometry.sigma_m, geometry.bias_m
    vertical = vertical_period = None
    if geometry.val_m is not None:
        vertical = nikiforov.vertical_bound(*ranges, geometry.val_m)
        vertical_period = _vertical_period(geometry, geometry.val_m)
    horizontal_period = nikiforov.horizontal_period_bound(
        *ranges, geometry.hal_m, geometry.correlation, geometry.steps
    )
    return FaultFreeBounds(
        seq=geometry.seq,
        epoch=AxisRisks(nikiforov.disc_bound(*ranges, geometry.hal_m), vertical),
        period=AxisRisks(horizontal_period, vertical_period),
    )


def _vertical_period(geometry: FaultFreeGeometry, val_m: float) -> float:
    """The recursion, or where that is too slow or too coarse, the bound that covers even more biases."""
    from rtraim.integrity import nikiforov
    from rtraim.integrity.nikiforov import recursion

    ranges = geometry.estimator, geometry.sigma_m, geometry.bias_m
    a, steps = geometry.correlation, geometry.steps
    reduced = nikiforov.reduced_limit_bound(*ranges, val_m, a, steps)
    drive = nikiforov.driving_pair(nikiforov.vertical_pair(*ranges), a)
    if reduced < _RECURSION_FLOOR or recursion.cell_steps(drive, val_m, a, steps) > _MAX_CELL_STEPS:
        return reduced
    return nikiforov.vertical_period_bound(*ranges, val_m, a, steps)
