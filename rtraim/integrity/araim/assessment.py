"""What every integrity method is asked, and what it answers."""

from typing import NamedTuple, Protocol

import numpy as np

from rtraim.arrays import BoolArray, FloatArray
from rtraim.integrity.araim.levels import Tail
from rtraim.integrity.araim.modes import FaultModes, Priors, fault_modes
from rtraim.integrity.budget import Budget

EAST, NORTH, UP = range(3)
CANDIDATE_P_CONST = 1e-7  # a constellation that fails more often than this can be excluded as a whole


class Plan(NamedTuple):
    """Everything but the geometry. `priors` cover the excluded satellites too; the ranging does not."""

    priors: Priors
    budget: Budget
    share: float = 1.0  # ρ, this solution's part of the integrity budget
    tail: Tail | None = None  # the exceedance over the period; None multiplies one epoch by N_es
    excluded: tuple[int, ...] = ()  # indices into `priors`, ascending
    hal_m: float | None = None  # with a HAL, a method that can also gives the risk at the alert limits
    val_m: float | None = None
    separation_faults: int = 1  # simultaneous faults covered by plain solution separation

    @property
    def modes(self) -> FaultModes:
        """The baseline algorithm's modes over the satellites in use."""
        return fault_modes(self.priors, self.budget, self.excluded)


class Risks(NamedTuple):
    """East, north and up, each of shape (..., 3). They mean nothing with no level, nor up with no VAL."""

    epoch: FloatArray
    period: FloatArray
    allowed: FloatArray


class Protection(NamedTuple):
    """Levels are inf where none exists."""

    level_m: FloatArray  # (..., 3)
    emt_m: FloatArray  # (...)
    accuracy_sigma_m: FloatArray  # (..., 3)
    p_not_monitored: FloatArray  # (...)
    risks: Risks | None = None

    @property
    def hpl_m(self) -> FloatArray:
        return np.hypot(self.level_m[..., EAST], self.level_m[..., NORTH])

    @property
    def vpl_m(self) -> FloatArray:
        return self.level_m[..., UP]


class Assessment(Protocol):
    """One method applied to a ranging and a plan."""

    def passes(self) -> BoolArray:
        """Whether the residuals pass every test, shape (...)."""
        ...

    def protection(self) -> Protection:
        """The levels, which hold where the tests pass."""
        ...


def exclusion_share(priors: Priors) -> float:
    """ρ when the budget is split evenly between the all-in-view solution and each exclusion candidate."""
    return 1 / (1 + len(priors.p_sat) + sum(p > CANDIDATE_P_CONST for p in priors.p_const))
