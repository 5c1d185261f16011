"""How well the ranges fit without each set of exclusions. It takes no fix, and no integrity method."""

from collections.abc import Mapping, Sequence

import numpy as np

from rtraim.arrays import FloatArray, identity
from rtraim.integrity.araim.false_alerts import epoch_chi_square_limit
from rtraim.integrity.araim.residuals import TIE_DECIMALS, Downdates, redundancy
from rtraim.integrity.araim.subsets import chi_square, geometry_matrix
from rtraim.monitor.geometry import Exclusions, Geometry

TRIAL_FALSE_ALERT = 1e-10  # about one epoch's part of the horizontal budget, 5e-7 in an hour at 1 Hz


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
            kept = self._kept(new)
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

    def pass_back_in(self, trials: Mapping[str, Exclusions]) -> list[bool]:
        """Whether each satellite or constellation passes when it is put back, and those exclusions stay out.

        The chi-square of all the ranges must be within noise, and so must the part that it adds. For one
        satellite that is Baarda's w-test, to which its separation test comes down.
        """
        geometry = self._geometry
        kept = self._kept([*trials.values(), *(others | {name} for name, others in trials.items())])
        with_it, without_it = chi_square(self._matrix, self._variance_m2, self._misfit_m, kept).reshape(2, -1)
        return [
            _is_noise(whole, geometry.redundancy(others))
            and _is_noise(part, geometry.redundancy_added(name, others))
            for (name, others), whole, part in zip(trials.items(), with_it, with_it - without_it, strict=True)
        ]

    def _kept(self, sets: Sequence[Exclusions]) -> FloatArray:
        return np.array([self._geometry.without(exclusions) for exclusions in sets], dtype=float)


def _is_noise(misfit: float, degrees: int) -> bool:
    return bool(misfit <= epoch_chi_square_limit(degrees, TRIAL_FALSE_ALERT))
