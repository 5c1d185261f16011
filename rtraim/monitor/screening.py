"""Fault detection and exclusion for the chosen operation and its fallbacks, each on its own satellites."""

import math
from collections.abc import Collection, Hashable

from rtraim.config import Config, Operation
from rtraim.errors import InputError
from rtraim.integrity.methods import METHODS, Assessor
from rtraim.monitor.exclusion import Excluder, Screening
from rtraim.monitor.geometry import Exclusions, Locator, Sky
from rtraim.monitor.plans import Planners
from rtraim.monitor.protection import Screenings
from rtraim.monitor.satellite_choice import SatelliteChooser
from rtraim.monitor.subset_fix import SubsetTests
from rtraim.positioning.ranges import Ranges
from rtraim.positioning.timeline import GAP_INTERVALS, Step


class _OperationScreener:
    """For the operations that differ only in their HAL."""

    def __init__(self, config: Config, operation: Operation, planners: Planners) -> None:
        self.excluder = Excluder(config)
        self._chooser = SatelliteChooser(config, operation)
        self._planners = planners
        self._assessor = Assessor(METHODS[config.integrity.method])
        self._readmit_after_s = config.integrity.readmit_after_s
        self._last: tuple[SubsetTests, Screening] | None = None

    def plan_for(self, planners: Planners) -> None:
        """Of an operation with the same tests. The classical bounds take their HAL from the plan."""
        self._planners = planners

    def screen(self, sky: Sky, step: Step, inherited: Collection[str] = ()) -> Screening:
        """Once an epoch, unless there are further exclusions to inherit."""
        if self._last and self._last[0].geometry.sky is sky:
            if not inherited:
                return self._last[1]
            tests, step_s = self._last[0], 0.0
        else:
            planner, step_s = self._planners.at(step.risk_interval_s), step.seconds
            tests = SubsetTests(self._chooser.geometry(sky), planner, self._assessor)
        self._last = tests, self.excluder.screen(tests, step_s, inherited)
        return self._last[1]

    def screen_as_fallback(self, sky: Sky, step: Step, chosen: Screening) -> Screening:
        """A fallback is tested only while needed. After a rest it inherits the chosen one's exclusions."""
        rested_s = abs(sky.ranges.time_s - self._last[0].geometry.ranges.time_s) if self._last else math.inf
        if rested_s <= GAP_INTERVALS * step.seconds:
            return self.screen(sky, step)
        if rested_s > self._readmit_after_s:
            self.excluder.passed_s.clear()
        return self.screen(sky, step, chosen.exclusions)


class Screener:
    """Raises `InputError` if an operation would need too many fault modes."""

    def __init__(self, config: Config, *, live: bool) -> None:
        self._live = live
        self._locator = Locator(config.signals.mask_deg)
        # None is ever dropped: each has an account of its last period, which a return to it must find.
        self._screeners: dict[Hashable, _OperationScreener] = {}
        self._operation, *self.fallbacks = self.prepare(config)
        self._chosen = self._screeners[_tests_of(self._operation)]
        self._last_fallback: _OperationScreener | None = None  # if the last epoch needed one

    def prepare(self, config: Config) -> list[Operation]:
        """Make ready to protect the config's operations, and return them. Nothing changes yet."""
        ready: list[Operation] = []
        for operation in config.operations():
            try:
                if (tests := _tests_of(operation)) not in self._screeners:
                    planners = Planners(config, operation, live=self._live)
                    self._screeners[tests] = _OperationScreener(config, operation, planners)
            except InputError:
                if ready and config.has_default_fallback:
                    continue  # a fallback that nobody asked for must not refuse a config
                raise
            ready.append(operation)
        return ready

    def switch_to(self, config: Config) -> None:
        """The new operation takes over the exclusions in force, with the time that each has passed for."""
        standing = (self._last_fallback or self._chosen).excluder.passed_s | self._chosen.excluder.passed_s
        before = self._operation
        self._operation, *self.fallbacks = self.prepare(config)
        if self._operation != before:
            self._chosen = self._screeners[_tests_of(self._operation)]
            self._chosen.plan_for(Planners(config, self._operation, live=self._live))
            self._chosen.excluder.passed_s = standing

    @property
    def excluded(self) -> frozenset[str]:
        """The chosen operation's exclusions, in view or not."""
        return frozenset(self._chosen.excluder.passed_s)

    def adopt(self, exclusions: frozenset[str]) -> None:
        self._chosen.excluder.adopt(sorted(exclusions))

    def forget_exclusions(self, letter: str = "") -> None:
        """All of them, or those of one constellation and its satellites."""
        for excluder in (screener.excluder for screener in self._screeners.values()):
            excluder.passed_s = {
                name: s for name, s in excluder.passed_s.items() if not name.startswith(letter)
            }

    def forget_position(self) -> None:
        self._locator.restart()

    def screen(self, ranges: Ranges | None, step: Step, unauthentic: Exclusions) -> Screenings:
        """Test and exclude for the chosen operation."""
        if ranges is None:
            self._locator.restart()
            return Screenings(self._operation, Screening())
        sky = self._locator.sky(ranges, step, self.excluded, unauthentic)
        chosen = self._screen_chosen(sky, step)
        self._locator.follow(sky, chosen.fix.least_squares if chosen.fix else None)
        self._last_fallback = None
        return Screenings(self._operation, chosen)

    def with_fallback(self, screenings: Screenings, operation: Operation, step: Step) -> Screenings:
        """Test and exclude for a fallback of the same epoch, in place of any other."""
        chosen = screenings.chosen
        assert chosen.geometry
        self._last_fallback = self._screeners[_tests_of(operation)]
        fallback = self._last_fallback.screen_as_fallback(chosen.geometry.sky, step, chosen)
        return screenings._replace(fallback=(operation, fallback))

    def _screen_chosen(self, sky: Sky, step: Step) -> Screening:
        """A fallback may have more satellites, and so find a fault that these few can only detect."""
        chosen = self._chosen.screen(sky, step)
        fix = chosen.fix
        if fix and not chosen.passed and self.fallbacks and (sky.usable & ~fix.geometry.in_view).any():
            found = self._screeners[_tests_of(self.fallbacks[-1])].screen_as_fallback(sky, step, chosen)
            if found.passed and found.exclusions - chosen.exclusions:
                return self._chosen.screen(sky, step, found.exclusions)
        return chosen


def _tests_of(operation: Operation) -> Hashable:
    """All that its tests and levels depend on."""
    limits = operation.limits
    return operation.budget, limits.period_s, limits.val_m, limits.emt_m, limits.sigma_v_acc_m
