"""What a study assumes: the live monitor's config, the satellites, and the papers' variations on both."""

import dataclasses
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from msgspec import Struct, structs

from rtraim.arrays import FloatArray
from rtraim.config import Config, Operation
from rtraim.errors import InputError
from rtraim.gnss.ionosphere import TROPICAL_SIGMA_M, shell_obliquity
from rtraim.gnss.signals import GALILEO, GPS
from rtraim.gnss.troposphere import troposphere_sigma_m
from rtraim.integrity.araim.assessment import Plan
from rtraim.integrity.araim.modes import FaultModes
from rtraim.monitor.plans import Planner
from rtraim.positioning.error_budget import iono_free_gain, signal_in_space_errors, user_sigma_m
from rtraim.positioning.signal_choice import BANDS
from rtraim.studies import tracking_budget
from rtraim.studies.fleet import Fleet

MAX_MODES = 20_000  # about 30 ms and 50 MB for each geometry


class Parameter(NamedTuple):
    """Something that `Study.varied` can change, and its range."""

    label: str
    least: float
    most: float


PARAMETERS = {
    "ura": Parameter("URA (m)", 0.01, 1000.0),
    "bias": Parameter("Nominal bias (m)", 0.0, 1000.0),
    "p-sat": Parameter("Satellite fault probability", 0.0, 0.1),
    "p-const": Parameter("Constellation fault probability", 0.0, 0.1),
    "mask": Parameter("Elevation mask (°)", 4.0, 60.0),
}


class Study(Struct, frozen=True):
    """Every satellite above its mask is taken as tracked, with its smoothing converged."""

    config: Config
    fleet: Fleet
    masks_deg: dict[str, float] = {}  # by constellation letter, in place of `signals.mask_deg`
    shared_clock: bool = False  # the constellations keep one time, so the receiver has one clock state
    drop_critical: bool = False  # lose the satellite that matters most to the vertical sigma
    tracking_budget: bool = False  # Martineau's noise and multipath, in place of `errors.model`
    interval_s: float = 1.0  # the receiver's, for the AR(1) model
    seed: int = 0  # of the range errors drawn for methods whose levels depend on them

    def __post_init__(self) -> None:
        if not any(self.band(satellite[0]) for satellite in self.fleet.satellites):
            raise InputError("the config turns off every constellation that the almanac has")
        if self.single_frequency and any(op.limits.val_m is not None for op in self.config.operations()):
            raise InputError("a single frequency supports horizontal operations only, such as npa")

    def band(self, system: str) -> str:
        """The band used beside L1: "1" for L1 alone, and empty where the constellation is off."""
        signals = self.config.signals
        return BANDS[system][signals.gps if system == GPS else signals.galileo][:1]

    @property
    def single_frequency(self) -> bool:
        """Whether any constellation has L1 alone."""
        return any(self.band(satellite[0]) == "1" for satellite in self.fleet.satellites)

    def mask_deg(self, system: str) -> float:
        return self.masks_deg.get(system, self.config.signals.mask_deg)

    def plan(self, operation: Operation, counts: tuple[int, ...]) -> Plan:
        """The live monitor's plan for these satellite counts, less the risks at the alert limits."""
        plan = _planner(self.config, operation, self.interval_s).plan(counts)._replace(hal_m=None)
        if len(plan.modes.removed) > MAX_MODES:
            raise InputError(
                f"{sum(counts)} satellites would have {len(plan.modes.removed):,} fault modes, and the limit "
                f"is {MAX_MODES:,}: lower p_sat or p_const, or raise budget.p_thres"
            )
        return _SharedClockPlan(*plan) if self.shared_clock else plan

    def range_errors(
        self, system: str, elevation_rad: FloatArray, broadcast_m: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The integrity variance, accuracy variance and bias bound of one constellation's ranges."""
        support = self.config.support()[system]
        local_m2 = self._local_variance_m2(system, elevation_rad)
        # An almanac cannot say whether L5's inter-signal corrections will be at hand.
        l5_m = self.config.errors.uncorrected_l5_bias_m * (system == GPS and self.band(GPS) == "5")
        ura_m2, ure_m2, bias_m = signal_in_space_errors(support, broadcast_m, l5_m)
        return local_m2 + ura_m2, local_m2 + ure_m2, np.full_like(local_m2, bias_m)

    def varied(self, parameter: str, value: float) -> "Study":
        """The study with one of `PARAMETERS` set for both constellations. URE follows URA in proportion."""
        _, least, most = PARAMETERS[parameter]
        if not least <= value <= most:
            raise InputError(f"{parameter} must be from {least:g} to {most:g}, not {value:g}")
        if parameter == "mask":
            return structs.replace(self, masks_deg={GPS: value, GALILEO: value})
        sections = {}
        for section, system in (("gps", GPS), ("galileo", GALILEO)):
            changes: dict[str, float] = {
                "bias_m" if parameter == "bias" else parameter.replace("-", "_"): value
            }
            if parameter == "ura":
                support = self.config.support()[system]
                ure_m = value * support.ure_m / support.ura_m
                changes = {"ura_m": value, "ure_m": ure_m, "use_broadcast_accuracy": False}
            sections[section] = structs.replace(getattr(self.config, section), **changes)
        return structs.replace(self, config=structs.replace(self.config, **sections))

    def _local_variance_m2(self, system: str, elevation_rad: FloatArray) -> FloatArray:
        band = self.band(system)
        if self.tracking_budget and band != "1":
            return tracking_budget.local_variance_m2(tracking_budget.PAIRS[system], elevation_rad)
        gain = 1.0 if band == "1" else iono_free_gain(band)
        user_m = user_sigma_m(self.config.errors.model, elevation_rad, gain)
        # What Klobuchar's correction leaves is taken at its worst, wherever the place is.
        ionosphere_m = TROPICAL_SIGMA_M * shell_obliquity(elevation_rad) if band == "1" else 0.0
        return troposphere_sigma_m(elevation_rad) ** 2 + user_m**2 + ionosphere_m**2


class _SharedClockPlan(Plan):
    """The same faults, constellation faults included, with a single clock column."""

    @property
    def modes(self) -> FaultModes:
        modes = super().modes
        return dataclasses.replace(modes, clocks=modes.clocks.sum(axis=1, keepdims=True))


@lru_cache(16)
def _planner(config: Config, operation: Operation, interval_s: float) -> Planner:
    return Planner(config, operation, interval_s)
