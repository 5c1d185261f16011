"""The chosen operation and its fallbacks, each with the satellites, tests and exclusions that it needs."""

import math
from collections.abc import Collection, Hashable
from typing import NamedTuple

from rtraim.arrays import FloatArray
from rtraim.config import Config, Operation
from rtraim.errors import InputError
from rtraim.integrity.assessor import Assessor
from rtraim.integrity.methods import METHODS
from rtraim.interference import Finding
from rtraim.monitor.exclusion import Excluder, Screening
from rtraim.monitor.geometry import Sighting
from rtraim.monitor.plans import Planners
from rtraim.monitor.satellite_choice import SatelliteChooser
from rtraim.monitor.subset_fix import SubsetFixes
from rtraim.monitor.timeline import Step
from rtraim.monitor.verdict import Dispute, Verdict, judge, overriding_alert

# With one of these causes the chosen operation cannot be had from these signals at all.
OUT_OF_REACH = ("single_frequency", "redundancy")


class Service(NamedTuple):
    """What an epoch offers. Both verdicts are on the position of `published`."""

    verdict: Verdict | None  # None with too few satellites
    published: Screening
    failing: tuple[str, ...]  # satellites whose smoothing must restart
    fallback: tuple[Operation, Verdict] | None = None
    lesser: Screening | None = None  # the fallback's


class _Screener:
    """Detection and exclusion for the operations that differ only in their HAL."""

    def __init__(self, config: Config, operation: Operation, *, live: bool) -> None:
        self.excluder = Excluder(config)
        self._chooser = SatelliteChooser(config, operation)
        self._planners = Planners(config, operation, live=live)
        self._assessor = Assessor(METHODS[config.integrity.method])
        self._readmit_after_s = config.integrity.readmit_after_s
        self._last: tuple[SubsetFixes, Screening] | None = None

    def fixes(self, sighting: Sighting, step: Step) -> SubsetFixes:
        if self._last and self._last[0].geometry.sighting is sighting:
            return self._last[0]
        planner = self._planners.at(step.risk_interval_s)
        return SubsetFixes(self._chooser.geometry(sighting), planner, self._assessor)

    def screen(self, fixes: SubsetFixes, step: Step, inherited: Collection[str] = ()) -> Screening:
        """Once an epoch, unless there are further exclusions to inherit."""
        again = self._last is not None and self._last[0] is fixes
        if self._last is not None and again and not inherited:
            return self._last[1]
        self.excluder.adopt(inherited)
        self._last = fixes, self.excluder.screen(fixes, 0.0 if again else step.seconds)
        return self._last[1]

    def wake(self, sighting: Sighting, step: Step, chosen: Screening) -> Screening:
        """A fallback is tested only while needed. After a rest it inherits the chosen one's exclusions."""
        rested_s = abs(sighting.ranges.time_s - self._last[0].geometry.ranges.time_s) if self._last else None
        fixes = self.fixes(sighting, step)
        if rested_s is not None and rested_s <= 1.5 * step.seconds:
            return self.screen(fixes, step)
        if rested_s is not None and rested_s > self._readmit_after_s:
            self.excluder.passed_s.clear()
        return self.screen(fixes, step, chosen.exclusions if rested_s != 0 else ())


class Operations:
    """Raises `InputError` if one of them would need too many fault modes."""

    def __init__(self, config: Config, *, live: bool) -> None:
        self._chosen, *wanted = config.operations()
        self._screeners = {self._chosen.name: _Screener(config, self._chosen, live=live)}
        self.fallbacks: list[Operation] = []
        for operation in wanted:
            alike = (one for one in (self._chosen, *self.fallbacks) if _tests_of(one) == _tests_of(operation))
            try:
                twin = next(alike, None)
                screener = self._screeners[twin.name] if twin else _Screener(config, operation, live=live)
            except InputError:
                if config.has_default_fallback:
                    continue  # a fallback that nobody asked for must not refuse a config
                raise
            self._screeners[operation.name] = screener
            self.fallbacks.append(operation)

    @property
    def excluded(self) -> Collection[str]:
        """The chosen operation's exclusions, in view or not."""
        return self._screeners[self._chosen.name].excluder.passed_s

    def forget_exclusions(self) -> None:
        for screener in self._screeners.values():
            screener.excluder.passed_s.clear()

    def fixes(self, sighting: Sighting, step: Step) -> SubsetFixes:
        """The chosen operation's, for any exclusions."""
        return self._screeners[self._chosen.name].fixes(sighting, step)

    def screen(self, fixes: SubsetFixes, step: Step) -> Screening:
        """Test and exclude for the chosen operation."""
        screener, sighting = self._screeners[self._chosen.name], fixes.geometry.sighting
        screening = screener.screen(fixes, step)
        # A fallback may have more satellites, and so find a fault that these few can only detect.
        has_failed = screening.fix and not screening.passed
        if has_failed and self.fallbacks and (sighting.usable & ~fixes.geometry.in_view).any():
            found = self._screening_of(self.fallbacks[-1], screening, step)
            if found.passed and found.exclusions - screening.exclusions:
                return screener.screen(fixes, step, found.exclusions)
        return screening

    def protect(self, chosen: Screening, step: Step, finding: Finding | None) -> Service:
        """Judge the chosen operation and, while that is unavailable, the fallbacks."""
        alert = overriding_alert(step, finding)
        if alert or chosen.fix is None:
            return Service(alert, chosen, chosen.failing)
        dispute = None
        if finding and (any(finding.doubt) or any(finding.hint)):
            dispute = Dispute(chosen.fix.least_squares.ecef_m, finding)
        verdict = judge(chosen, self._chosen, None, dispute)
        if verdict.state != "unavailable" or not self.fallbacks:
            return Service(verdict, chosen, chosen.failing)

        # There is one position. It is the chosen operation's, unless only a fallback can use these signals.
        position_m = None if verdict.cause in OUT_OF_REACH else chosen.fix.ecef_m
        operation, lesser, offer = self._best_fallback(chosen, step, position_m, dispute)
        failing = chosen.failing + lesser.failing
        if position_m is None and lesser.fix and lesser is not chosen:
            if offer.state == "available":
                moved = judge(chosen, self._chosen, lesser.fix.ecef_m, dispute)
                return Service(
                    moved._replace(accuracy=offer.accuracy), lesser, failing, (operation, offer), lesser
                )
            offer = judge(lesser, operation, chosen.fix.ecef_m, dispute)
        return Service(verdict, chosen, failing, (operation, offer), lesser)

    def _best_fallback(
        self, chosen: Screening, step: Step, position_m: FloatArray | None, dispute: Dispute | None
    ) -> tuple[Operation, Screening, Verdict]:
        """The first that is available, or else the last."""
        tried: tuple[Screening, Verdict] | None = None
        for operation in self.fallbacks:
            lesser = self._screening_of(operation, chosen, step)
            same_level = tried is not None and tried[0] is lesser and operation is not self.fallbacks[-1]
            if tried and same_level and (tried[1].hpl_m or math.inf) > operation.limits.hal_m:
                continue
            tried = lesser, judge(lesser, operation, position_m, dispute)
            if tried[1].state == "available":
                break
        assert tried is not None
        return operation, *tried

    def _screening_of(self, fallback: Operation, chosen: Screening, step: Step) -> Screening:
        assert chosen.geometry is not None
        screener = self._screeners[fallback.name]
        if screener is self._screeners[self._chosen.name]:
            return chosen
        return screener.wake(chosen.geometry.sighting, step, chosen)


def _tests_of(operation: Operation) -> Hashable:
    """All that its tests and levels depend on."""
    limits = operation.limits
    return operation.budget, limits.period_s, limits.val_m, limits.emt_m, limits.sigma_v_acc_m
