"""What a study assumes: the live monitor's config, the satellites, and the papers' variations on both."""

from functools import lru_cache
from typing import NamedTuple

from msgspec import Struct, structs

from rtraim.arrays import FloatArray
from rtraim.config import Config, Operation
from rtraim.errors import InputError
from rtraim.gnss.constellations import CONSTELLATIONS, Combination
from rtraim.integrity.araim.assessment import Plan
from rtraim.integrity.methods import METHODS
from rtraim.monitor.plans import Planner
from rtraim.studies import tracking_budget
from rtraim.studies.expected_errors import RangeErrors, expected_errors, usual_choice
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
        if not self.combinations:
            given = dict.fromkeys(satellite[0] for satellite in self.fleet.satellites)
            reasons = "; ".join(why_left_out(self.config, letter) for letter in given)
            raise InputError(f"the config turns off every constellation that the almanac has: {reasons}")
        if self.single_frequency and any(op.limits.val_m is not None for op in self.config.operations()):
            raise InputError("a single frequency supports horizontal operations only, such as npa")

    @property
    def combinations(self) -> dict[str, Combination]:
        """The signals of each constellation that is both in the fleet and in use, by its letter."""
        given = {satellite[0] for satellite in self.fleet.satellites}
        return {
            letter: usual_choice(self.config, letter).combination
            for letter in self.config.constellations()
            if letter in given
        }

    @property
    def single_frequency(self) -> bool:
        """Whether any constellation has one band alone."""
        return any(combination.is_single for combination in self.combinations.values())

    @property
    def operation(self) -> Operation:
        """The chosen one."""
        return self.config.operations()[0]

    def mask_deg(self, system: str) -> float:
        return self.masks_deg.get(system, self.config.signals.mask_deg)

    def plan(self, operation: Operation, counts: tuple[int, ...]) -> Plan:
        """The live monitor's plan for these numbers of satellites in each of `CONSTELLATIONS`."""
        plan = _planner(self.config, operation, self.interval_s).plan(counts)
        if self.shared_clock:  # with the same faults, those of constellations included
            plan = plan._replace(priors=structs.replace(plan.priors, clock=(0,) * sum(counts)))
        check_modes(self.config, plan)
        return plan

    def range_errors(self, system: str, elevation_rad: FloatArray, broadcast_m: FloatArray) -> RangeErrors:
        """Of one constellation's ranges."""
        choice, local_m2 = usual_choice(self.config, system), None
        if self.tracking_budget and system in tracking_budget.PAIRS and not choice.combination.is_single:
            local_m2 = tracking_budget.local_variance_m2(tracking_budget.PAIRS[system], elevation_rad)
        return expected_errors(self.config, choice, elevation_rad, broadcast_m, local_m2=local_m2)

    def varied(self, parameter: str, value: float) -> "Study":
        """The study with one of `PARAMETERS` set for every constellation. URE follows URA in proportion."""
        _, least, most = PARAMETERS[parameter]
        if not least <= value <= most:
            raise InputError(f"{parameter} must be from {least:g} to {most:g}, not {value:g}")
        if parameter == "mask":
            return structs.replace(self, masks_deg=dict.fromkeys(CONSTELLATIONS, value))
        sections = {}
        for system, constellation in CONSTELLATIONS.items():
            changes: dict[str, float] = {
                "bias_m" if parameter == "bias" else parameter.replace("-", "_"): value
            }
            if parameter == "ura":
                support = self.config.support()[system]
                ure_m = value * support.ure_m / support.ura_m
                changes = {"ura_m": value, "ure_m": ure_m, "use_broadcast_accuracy": False}
            sections[constellation.key] = structs.replace(getattr(self.config, constellation.key), **changes)
        return structs.replace(self, config=structs.replace(self.config, **sections))


def check_modes(config: Config, plan: Plan) -> None:
    """Refuse a plan that would take too long."""
    if (modes := METHODS[config.integrity.method].needed_modes(plan)) > MAX_MODES:
        raise InputError(
            f"{len(plan.priors.p_sat)} satellites would have {modes:,} fault modes, and the limit "
            f"is {MAX_MODES:,}: lower p_sat or p_const, or raise budget.p_thres"
        )


def why_left_out(config: Config, letter: str) -> str:
    """For a constellation that the config does not use."""
    constellation = CONSTELLATIONS[letter]
    if config.signal_setting(letter) == "off":
        return f"signals.{constellation.key} is off"
    pair = usual_choice(config, letter).combination.name
    return (
        f"{config.integrity.method} takes {constellation.name} only if its signals are named, "
        f'as in signals.{constellation.key} = "{pair}"'
    )


@lru_cache(16)
def _planner(config: Config, operation: Operation, interval_s: float) -> Planner:
    return Planner(config, operation, interval_s)
