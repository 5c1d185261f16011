"""From the config to the plan that an integrity method works with."""

import math
from collections.abc import Sequence

from msgspec import structs

from rtraim.config import Config, Operation
from rtraim.errors import InputError
from rtraim.integrity.araim.assessment import Plan, exclusion_share
from rtraim.integrity.araim.levels import Tail
from rtraim.integrity.araim.modes import Priors
from rtraim.integrity.period.exceedance import crossing_bound, exceedance_table
from rtraim.positioning.selection import SYSTEMS
from rtraim.positioning.smoothing import MODEL_SMOOTHING_S

# Together these bound the work of one epoch.
MAX_SATELLITES = 40
MAX_MODES = 5000
MAX_LIVE_SUBSETS = 1000  # every pair of faults, but not every three

LONGEST_STEP_S = 30.0  # slower data is treated as this fast, which can only raise the risk
UNKNOWN_STEP_S = 0.01  # at the first epoch: faster than any supported source


def correlation_times_s(config: Config) -> tuple[float, float]:
    """Of smoothed ranges and of raw code. The configured time presumes the standard smoothing."""
    configured_s, multipath_s = config.integrity.correlation_time_s, config.errors.multipath_correlation_s
    smoothing_s = config.signals.smoothing_s
    filtered_s = max(smoothing_s, multipath_s) if smoothing_s < MODEL_SMOOTHING_S else math.inf
    return min(configured_s, filtered_s), min(configured_s, multipath_s)


class Planner:
    """The plans of one operation at one data interval, None if unknown."""

    def __init__(self, config: Config, operation: Operation, interval_s: float | None) -> None:
        self.operation = operation
        self._integrity = config.integrity
        self._support = [config.support()[system] for system in SYSTEMS]
        snapshot = config.integrity.temporal == "snapshot"
        self.period_s = 0.0 if snapshot else operation.limits.period_s
        self._budget = structs.replace(operation.budget, n_es_integrity=1.0) if snapshot else operation.budget
        self._smoothed_s, self._raw_s = correlation_times_s(config)
        self._plans: dict[tuple[tuple[int, ...], bool], Plan] = {}
        self._step_s = UNKNOWN_STEP_S if interval_s is None else min(interval_s, LONGEST_STEP_S)
        self.steps = math.ceil(round(operation.limits.period_s / self._step_s, 6))
        self._tails: dict[bool, Tail] = {}
        if config.integrity.temporal == "ar1":
            table = crossing_bound if interval_s is None else exceedance_table
            self._tails = {raw: table(self.correlation(raw), self.steps) for raw in (False, True)}

    def correlation(self, raw: bool) -> float:
        """From one epoch to the next; `raw` if a range in use has no carrier to smooth it."""
        return math.exp(-self._step_s / (self._raw_s if raw else self._smoothed_s))

    def plan(self, counts: tuple[int, ...], excluded: tuple[int, ...] = (), raw: bool = False) -> Plan:
        """For these numbers of satellites in view in each of `SYSTEMS`, excluded ones included."""
        plan = self._plans.get((counts, raw))
        if plan is None:
            priors, limits = self._priors(counts), self.operation.limits
            share = exclusion_share(priors) if self._integrity.exclusion else 1.0
            plan = self._plans[counts, raw] = Plan(
                priors, self._budget, share, self._tails.get(raw), (), limits.hal_m, limits.val_m,
                self._integrity.separation_faults,
            )  # fmt: skip
        return plan._replace(excluded=excluded) if excluded else plan

    def refuse_too_many_modes(self, *, live: bool) -> None:
        """Raise `InputError` if a full sky would take too long to monitor."""
        modes = len(self.plan((MAX_SATELLITES // len(SYSTEMS),) * len(SYSTEMS)).modes.removed)
        limit, remedy = MAX_MODES, "lower p_sat or p_const, or raise budget.p_thres"
        if live:
            limit = MAX_LIVE_SUBSETS
            if self._integrity.method == "separation" and modes <= limit:
                depths = range(self._integrity.separation_faults + 1)
                modes = sum(math.comb(MAX_SATELLITES, depth) for depth in depths)
                remedy = "lower integrity.separation_faults"
        if modes > limit:
            raise InputError(
                f"{self.operation.name} would need {modes:,} fault modes with {MAX_SATELLITES} satellites, "
                f"and the limit{' in a live run' if live else ''} is {limit:,}: {remedy}"
            )

    def _priors(self, counts: Sequence[int]) -> Priors:
        in_view = [(support, count) for support, count in zip(self._support, counts, strict=True) if count]
        members = [(index, support) for index, (support, count) in enumerate(in_view) for _ in range(count)]
        return Priors(
            constellation=tuple(index for index, _ in members),
            p_sat=tuple(support.p_sat for _, support in members),
            tau_sat=tuple(self.period_s / support.sat_fault_duration_s for _, support in members),
            p_const=tuple(support.p_const for support, _ in in_view),
            tau_const=tuple(self.period_s / support.const_fault_duration_s for support, _ in in_view),
        )
