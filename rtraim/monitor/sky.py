"""One epoch's satellites, and fixes from some of them."""

from collections.abc import Collection

import numpy as np

from rtraim.arrays import BoolArray, FloatArray
from rtraim.integrity.araim.subsets import Ranging
from rtraim.monitor.plans import MAX_SATELLITES
from rtraim.positioning.least_squares import Fix, cold_start_m, solve_position, unknowns
from rtraim.positioning.ranges import Ranges
from rtraim.positioning.selection import SYSTEMS


class Sky:
    """The satellites above the mask, as seen from a position that no single fault has moved far."""

    def __init__(
        self, ranges: Ranges, near_m: FloatArray | None, mask_rad: float, excluded: Collection[str]
    ) -> None:
        """With no position to be near, start cold from the satellites that are not excluded."""
        self.ranges = ranges
        if near_m is None:
            used = self._not_named(excluded)
            if self.redundancy(used) < 0:
                used, mask_rad = np.ones_like(used), -np.inf  # no position, so no elevations to mask by
            near_m = cold_start_m(ranges, used)
        self.view = ranges.seen_from(near_m)
        self.visible = self.above_mask = self.view.elevation_rad >= mask_rad
        if np.count_nonzero(self.visible) > MAX_SATELLITES:
            self.visible = np.zeros_like(self.above_mask)
            self.visible[np.argsort(-self.view.elevation_rad, kind="stable")[:MAX_SATELLITES]] = True
        self.counts = tuple(
            np.bincount(ranges.selection.system[self.visible], minlength=len(SYSTEMS)).tolist()
        )

    def without(self, names: Collection[str]) -> BoolArray:
        """The visible satellites that are not named, by their own name or their constellation's letter."""
        return self.visible & self._not_named(names) if names else self.visible

    def names(self, chosen: BoolArray) -> tuple[str, ...]:
        """The names of the chosen satellites."""
        return tuple(self.ranges.selection.satellites[index] for index in chosen.nonzero()[0])

    def redundancy(self, used: BoolArray) -> int:
        """Satellites beyond those that a fix needs; negative if there are too few."""
        system = self.ranges.selection.system[used]
        return len(system) - unknowns(system)

    def fix(self, used: BoolArray) -> Fix | None:
        """The fix from these satellites; None if they are too few."""
        return None if self.redundancy(used) < 0 else solve_position(self.ranges, self.view, used)

    def uses_raw_code(self, fix: Fix) -> bool:
        """Whether a range in use has no carrier, and so an error that changes faster."""
        return bool(np.count_nonzero(self.ranges.raw[fix.used]))

    def uses_single_frequency(self, fix: Fix) -> bool:
        """Whether a range in use has no second frequency, which rules out vertical guidance."""
        return bool(np.count_nonzero(self.ranges.selection.single_frequency[fix.used]))

    def ranging(self, fix: Fix) -> Ranging:
        """The used satellites of a fix."""
        view, used = fix.view, fix.used
        return Ranging(
            view.line_of_sight.compress(used, axis=0),
            view.integrity_variance_m2[used],
            view.accuracy_variance_m2[used],
            self.ranges.selection.bias_m[used],
            fix.residual_m[used],
        )

    def _not_named(self, names: Collection[str]) -> BoolArray:
        return np.array(
            [name not in names and name[0] not in names for name in self.ranges.selection.satellites]
        )
