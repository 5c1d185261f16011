"""How well the ranges fit without each set of exclusions. It takes no fix, and no integrity method."""

from collections.abc import Mapping, Sequence

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.integrity.araim.false_alerts import epoch_chi_square_limit
from rtraim.integrity.araim.residuals import Downdates, redundancy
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

    def without(self, sets: Sequence[Exclusions]) -> FloatArray:
        """The chi-square that each leaves; inf where that has no redundancy, and so would fit anything."""
        kept = self._kept(sets)
        misfits = chi_square(self._matrix, self._variance_m2, self._misfit_m, kept)
        return np.where(redundancy(kept, self._geometry.selection.clocks) > 0, misfits, np.inf)

    def without_each_pair(self) -> FloatArray:
        """The same for every two satellites in view, shape (n, n)."""
        in_view = self._geometry.in_view
        sigma_m = np.sqrt(self._variance_m2[in_view])
        return Downdates.of(self._matrix[in_view], self._misfit_m[in_view], sigma_m).without_two

    def fit(self, sets: Sequence[Exclusions]) -> list[bool]:
        """Whether what each leaves is within noise."""
        degrees = map(self._geometry.redundancy, sets)
        return list(map(_is_noise, self._chi_square(sets).tolist(), degrees))

    def fit_with(self, trials: Mapping[str, Exclusions]) -> list[bool]:
        """The same for each satellite put back beside its other exclusions, and for what it adds by itself.

        The second is Baarda's w-test, to which the separation test of one satellite comes down.
        """
        sets = [*trials.values(), *(others | {name} for name, others in trials.items())]
        with_it, without_it = self._chi_square(sets).reshape(2, -1).tolist()
        return [
            _is_noise(misfit, self._geometry.redundancy(others)) and _is_noise(misfit - rest, 1)
            for others, misfit, rest in zip(trials.values(), with_it, without_it, strict=True)
        ]

    def _chi_square(self, sets: Sequence[Exclusions]) -> FloatArray:
        return chi_square(self._matrix, self._variance_m2, self._misfit_m, self._kept(sets))

    def _kept(self, sets: Sequence[Exclusions]) -> FloatArray:
        return np.array([self._geometry.without(exclusions) for exclusions in sets], dtype=float)


def _is_noise(misfit: float, degrees: int) -> bool:
    return misfit <= epoch_chi_square_limit(degrees, TRIAL_FALSE_ALERT)
