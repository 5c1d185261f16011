"""A fix from the satellites that a set of exclusions leaves, and its tests."""

from functools import cached_property

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.integrity.araim.assessment import Assessment, Plan, Problem
from rtraim.integrity.assessor import Assessor
from rtraim.monitor.geometry import Exclusions, Geometry
from rtraim.monitor.plans import Planner
from rtraim.positioning.least_squares import solve_position


class SubsetFix:
    """The exclusions must leave enough satellites for a fix. It is tested when that is first asked for."""

    def __init__(
        self, geometry: Geometry, exclusions: Exclusions, planner: Planner, assessor: Assessor
    ) -> None:
        self.geometry, self.exclusions, self.planner, self.assessor = geometry, exclusions, planner, assessor
        self.used = geometry.without(exclusions)
        self.least_squares = fix = solve_position(geometry.ranges, geometry.view, self.used)
        self.ranging = geometry.ranging(fix.view, self.used, fix.residual_m)

    @property
    def problem(self) -> Problem:
        geometry = self.geometry
        in_view = geometry.ranging(geometry.view, geometry.in_view)
        return Problem(geometry.ranges.time_s, geometry.events, in_view, self.ranging, self.plan)

    @cached_property
    def assessment(self) -> Assessment | None:
        """None if least squares did not converge."""
        return self.assessor.assess(self.problem) if self.least_squares.converged else None

    @cached_property
    def passed(self) -> bool:
        return self.assessment is not None and bool(self.assessment.passes())

    @cached_property
    def plan(self) -> Plan:
        geometry = self.geometry
        events = tuple(sorted(geometry.events.index(name) for name in self.exclusions))
        return self.planner.plan_for(geometry.groups, events, self.uses_raw_code)

    @cached_property
    def ecef_m(self) -> FloatArray:
        """The position of the method's estimator, which the levels protect; else that of least squares."""
        fix, residual_m = self.least_squares, self.ranging.residual_m if self.passed else None
        if self.assessment is None or residual_m is None:
            return fix.ecef_m if fix.converged else self.geometry.view.ecef_m
        return fix.ecef_m + self.assessment.estimator.dot(residual_m).dot(fix.view.rotation)

    @property
    def redundancy(self) -> int:
        return self.geometry.redundancy(self.exclusions)

    @property
    def uses_raw_code(self) -> bool:
        """Whether a range in use has no carrier, and so an error that changes faster."""
        return bool(np.count_nonzero(self.geometry.ranges.raw[self.used]))

    @property
    def uses_single_frequency(self) -> bool:
        """Whether a range in use has no second frequency, which rules out vertical guidance."""
        return bool(np.count_nonzero(self.geometry.selection.single_frequency[self.used]))


class SubsetFixes:
    """One epoch's fixes for one operation. Each is solved when it is first asked for."""

    def __init__(self, geometry: Geometry, planner: Planner, assessor: Assessor) -> None:
        self.geometry, self._planner, self._assessor = geometry, planner, assessor
        self._solved: dict[Exclusions, SubsetFix | None] = {}

    def without(self, exclusions: Exclusions) -> SubsetFix | None:
        """None if they leave too few satellites."""
        if exclusions not in self._solved:
            enough = self.geometry.redundancy(exclusions) >= 0
            fix = SubsetFix(self.geometry, exclusions, self._planner, self._assessor) if enough else None
            self._solved[exclusions] = fix
        return self._solved[exclusions]
