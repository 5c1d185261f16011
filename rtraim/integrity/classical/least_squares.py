"""Least-squares RAIM: a chi-square test of the residuals, and a level from the steepest slope.

A bias on satellite i moves the position by slope_i for each unit that it adds to the root of the statistic.
The approximate radial-error protection, ARP, is the steepest slope times the root of the threshold. A fault
of just that size is missed half the time, so the level takes the larger one that is missed rarely enough.
"""

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from rtraim.arrays import BoolArray, FloatArray
from rtraim.integrity.araim.assessment import UP, AlertLimits, Plan, Protection, Statistic
from rtraim.integrity.araim.subsets import Ranging
from rtraim.integrity.classical.separation import FixedDepth


class LeastSquares(FixedDepth):
    """For one faulty satellite. The EMT is the vertical ARP."""

    def __init__(self, ranging: Ranging, plan: Plan) -> None:
        super().__init__(ranging, plan, faults=1)
        budget = plan.budget
        self.threshold = self.chi_square_limit((budget.pfa_vert + budget.pfa_hor) / budget.n_es_continuity)

    @cached_property
    def slope_m(self) -> FloatArray:
        """The steepest slope, shape (..., 3). It is the sigma of the move that losing the satellite makes."""
        return self.separation_sigma_m.max(axis=-1)

    @property
    def arp_m(self) -> FloatArray:
        """Shape (..., 3); inf with no redundancy."""
        if np.isinf(self.threshold):
            return np.full_like(self.slope_m, np.inf)
        return self.slope_m * np.sqrt(self.threshold)

    def passes(self) -> BoolArray:
        return self.chi_square() <= self.threshold

    def nearest_test(self) -> Statistic | None:
        return Statistic.of_chi_square(self.chi_square(), self.threshold)

    def protection(self, limits_m: AlertLimits | None = None) -> Protection:
        """Half of the risk goes to a missed fault, and half to the noise."""
        half = self.allowed_risk / 2
        missed_detection = half / np.maximum(sum(self.plan.priors.p_sat), 2 * half)
        # The nominal biases can cancel this much of a fault in the statistic.
        masked = np.sqrt(np.sum(self.ranging.bias_m**2 / self.ranging.integrity_variance_m2, axis=-1))
        fault_m = self.arp_m + self.slope_m * (masked[..., None] - ndtri(missed_detection))
        return self._protection(fault_m + self._fault_free_m(half), self.arp_m[..., UP])

    def measured_level_m(self) -> FloatArray:
        """Ene's variant, for comparison only: the measured statistic stands in for the threshold."""
        level_m = self.slope_m * np.sqrt(self.chi_square())[..., None] + self._fault_free_m(self.allowed_risk)
        return np.where(self.solvable.all(axis=-1, keepdims=True), level_m, np.inf)

    def _fault_free_m(self, risk: FloatArray) -> FloatArray:
        return self.bias_m[..., 0] - ndtri(risk / 2) * self.sigma_m[..., 0]
