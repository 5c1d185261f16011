"""Which of the usable satellites serve an operation. The choice never depends on the residuals."""

import numpy as np

from rtraim.arrays import BoolArray
from rtraim.config import Config, Operation
from rtraim.integrity.araim.residuals import redundancy
from rtraim.integrity.araim.subsets import geometry_matrix
from rtraim.integrity.methods import METHODS
from rtraim.monitor import plans
from rtraim.monitor.geometry import Geometry, InView, Sky
from rtraim.positioning.selection import Selection

SPARE_TO_WAIT = 3  # a new track waits only if the rest could lose this many more; at a start they cannot
_ALONE = 1e-9  # a satellite with no more redundancy than this only sets its own clock


class SatelliteChooser:
    """For one operation. It keeps its choice for as long as the same satellites are usable."""

    def __init__(self, config: Config, operation: Operation) -> None:
        self._vertical = operation.limits.val_m is not None
        monitors_constellations = METHODS[config.integrity.method].covers_constellations
        self._needs_others = [
            system
            for system, support in enumerate(config.support().values())
            if monitors_constellations and support.p_const >= operation.budget.phmi
        ]
        self._kept: tuple[object, InView] | None = None

    def geometry(self, sky: Sky) -> Geometry:
        selection, usable = sky.ranges.selection, sky.usable
        waiting = usable & sky.ranges.waiting
        circumstances = selection.tracks, usable.tobytes(), waiting.tobytes()
        if self._kept is None or self._kept[0] != circumstances:
            dual = usable & ~selection.single_frequency
            chosen = dual if self._vertical and self._can_be_monitored(selection, dual) else usable
            if self._can_be_monitored(selection, chosen & ~waiting, SPARE_TO_WAIT):
                chosen = chosen & ~waiting
            self._kept = circumstances, InView.of(selection, _most_helpful(sky, chosen))
        return Geometry(sky, self._kept[1])

    def _can_be_monitored(self, selection: Selection, used: BoolArray, spare: int = 0) -> bool:
        """Vertical guidance needs two frequencies. If too few have them, all still give a position."""
        others = (used & (selection.system != system) for system in self._needs_others)
        return bool(redundancy(used, selection.clocks) > spare) and all(
            redundancy(rest, selection.clocks) >= spare for rest in others
        )


def _most_helpful(sky: Sky, chosen: BoolArray) -> BoolArray:
    """Down to the limit, drop the satellite whose loss adds least to the position's variance."""
    chosen, view = chosen.copy(), sky.view
    while np.count_nonzero(chosen) > plans.MAX_SATELLITES:
        geometry = geometry_matrix(view.line_of_sight, sky.ranges.selection.clocks)[chosen]
        whitened = geometry / np.sqrt(view.integrity_variance_m2[chosen])[:, None]
        estimator = np.linalg.pinv(np.nan_to_num(whitened))
        own_redundancy = 1 - np.vecdot(whitened, estimator.T)
        added_m2 = (estimator[:3] ** 2).sum(axis=0) / np.maximum(own_redundancy, _ALONE)
        chosen[chosen.nonzero()[0][added_m2.argmin()]] = False
    return chosen
