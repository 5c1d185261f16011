"""How well the ranges fit without each set of exclusions. It takes no fix, and no integrity method."""

from collections.abc import Sequence

import numpy as np

from rtraim.arrays import FloatArray, identity
from rtraim.integrity.araim.false_alerts import epoch_chi_square_limit
from rtraim.integrity.araim.residuals import TIE_DECIMALS, Downdates, redundancy
from rtraim.integrity.araim.subsets import chi_square, geometry_matrix
from rtraim.monitor.geometry import Exclusions, Geometry

TRIAL_FALSE_ALERT = 1e-10  # about one epoch's part of the horizontal budget, 5e-7 in an hour at 1 Hz
# A subset whose chi-square is this many times a lenient threshold cannot pass, and is not solved.
HOPELESS_FACTOR, HOPELESS_FALSE_ALERT = 4.0, 1e-12


class Misfits:
    """For one geometry, seen from where the epoch's fixes start: no fault of this epoch has moved that."""

    def __init__(self, geometry: Geometry) -> None:
        view = geometry.view
        self._geometry, self._variance_m2 = geometry, view.accuracy_variance_m2
        self._matrix = geometry_matrix(view.line_of_sight, geometry.selection.clocks)
        in_view_m = np.sort(view.misfit_m[geometry.in_view])
        self._misfit_m = view.misfit_m - in_view_m[len(in_view_m) // 2]  # less the receiver's clock
        self._left: dict[Exclusions, float] = {}

    def without(self, sets: Sequence[Exclusions]) -> FloatArray:
        """The chi-square that each leaves; inf where that has no redundancy, and so would fit anything."""
        if new := [one for one in sets if one not in self._left]:
            kept = np.array([self._geometry.without(exclusions) for exclusions in new], dtype=float)
            misfits = chi_square(self._matrix, self._variance_m2, self._misfit_m, kept).round(TIE_DECIMALS)
            misfits[redundancy(kept, self._geometry.selection.clocks) <= 0] = np.inf
            self._left |= zip(new, misfits.tolist(), strict=True)
        return np.array([self._left[one] for one in sets])

    def without_each_pair(self) -> FloatArray:
        """The same for every two satellites in view, shape (n, n)."""
        in_view = self._geometry.in_view
        sigma_m = np.sqrt(self._variance_m2[in_view])
        whitened = np.nan_to_num(self._matrix[in_view] / sigma_m[:, None])
        projector = identity(len(sigma_m)) - whitened @ np.linalg.pinv(whitened)
        # Projected twice, since a clock may be 1e8 times the rest.
        downdates = Downdates(projector, projector @ (self._misfit_m[in_view] / sigma_m))
        return downdates.without_two().round(TIE_DECIMALS)

    def is_plainly_sound(self, name: str, others: Exclusions) -> bool:
        """Whether, with it back in, the chi-square is within noise, and so is the part that it adds.

        For one satellite the second is Baarda's w-test, the most sensitive test that there is of its range.
        """
        geometry, (with_it, without_it) = self._geometry, self.without([others, others | {name}]).tolist()
        added = with_it - (without_it if without_it < np.inf else 0.0)
        return _is_noise(with_it, geometry.redundancy(others)) and _is_noise(
            added, geometry.redundancy_added(name, others)
        )

    def is_hopeless(self, exclusions: Exclusions) -> bool:
        """Whether what they leave is sure to fail its tests."""
        limit = epoch_chi_square_limit(self._geometry.redundancy(exclusions), HOPELESS_FALSE_ALERT)
        return bool(self.without([exclusions])[0] > HOPELESS_FACTOR * limit)


def _is_noise(misfit: float, degrees: int) -> bool:
    return bool(misfit <= epoch_chi_square_limit(degrees, TRIAL_FALSE_ALERT))
