"""Adding Nikiforov's fault-free bounds to solutions."""

import contextlib
from collections.abc import Callable, Iterator

from rtraim.integrity.fault_free import FaultFreeGeometry, fault_free_bounds
from rtraim.messages import FaultFreeBounds, Solution
from rtraim.monitor import Monitor
from rtraim.node.worker import Worker

REPLAY_EPOCHS = 30  # an unpaced replay computes the bounds anew after this many

Amendment = Callable[[Solution], None]


def bounds_worker() -> Worker[FaultFreeGeometry, FaultFreeBounds]:
    return Worker("rtraim.integrity.fault_free:fault_free_bounds", "fault-free bounds")


@contextlib.contextmanager
def from_worker(monitor: Monitor) -> Iterator[Amendment]:
    """Attach the latest that a background process has finished. It never waits."""
    with bounds_worker() as worker:

        def attach(solution: Solution) -> None:
            if (geometry := monitor.geometry) is not None:
                worker.submit(geometry)
                solution.fault_free_bounds = worker.latest()

        yield attach


def in_line(monitor: Monitor) -> Amendment:
    """Compute them on a fixed schedule of epochs, so that the output does not depend on timing."""
    latest: FaultFreeBounds | None = None

    def attach(solution: Solution) -> None:
        nonlocal latest
        if (geometry := monitor.geometry) is not None:
            if latest is None or geometry.seq - latest.seq >= REPLAY_EPOCHS:
                latest = fault_free_bounds(geometry)
            solution.fault_free_bounds = latest

    return attach
