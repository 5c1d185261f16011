"""The whole integrity risk, added up plainly: every combination of faults, under every set of exclusions.

It takes from a method only what that publishes or acts on: its estimator, the subsets and thresholds of its
tests, and its levels. Priors, sigmas, biases and which subset covers which fault are worked out here.
"""

import math
from itertools import combinations

import numpy as np
from scipy.special import ndtr

from rtraim import load_config
from rtraim.integrity.araim.optimised import Optimised, grouped_modes
from rtraim.integrity.araim.subsets import Ranging
from rtraim.integrity.methods import METHODS
from rtraim.monitor.plans import Planner


def random_skies(config, groups, count, rng):
    """`groups` are (constellation's index, satellites) for each clock state."""
    support = [list(config.support().values())[system] for system, n in groups for _ in range(n)]
    azimuth = rng.uniform(0, math.tau, (count, len(support)))
    up = rng.uniform(0.09, 1, azimuth.shape)
    level = np.sqrt(1 - up**2)
    local_m2 = 0.3 + 0.03 / up**2
    return Ranging(
        np.stack([level * np.sin(azimuth), level * np.cos(azimuth), up], axis=-1),
        local_m2 + [s.ura_m**2 for s in support],
        local_m2 + [s.ure_m**2 for s in support],
        np.zeros(up.shape) + [s.bias_m for s in support],
    )


class WholeRisk:
    """For a batch of skies with the same numbers of satellites."""

    def __init__(self, groups, count, seed, **settings):
        self.config, self.groups = load_config(**settings), groups
        self.planner = Planner(self.config, self.config.operations()[0], 1.0)
        self.skies = random_skies(self.config, groups, count, np.random.default_rng(seed))
        self.plan = self.planner.plan_for(groups, (), False)
        self.system = np.array([system for system, n in groups for _ in range(n)])
        clock = np.array([clock for clock, (_, n) in enumerate(groups) for _ in range(n)])
        clocks = np.broadcast_to(np.eye(len(groups))[clock], (count, len(clock), len(groups)))
        self.geometry = np.concatenate([-self.skies.line_of_sight, clocks], axis=-1)
        self._list_faults()
        self._subsets = {}
        self._all_in_view = METHODS[self.config.integrity.method].assess(self.skies, self.plan)

    def _list_faults(self):
        support, period_s = list(self.config.support().values()), self.planner.period_s
        one = np.eye(len(self.system), dtype=bool)
        events = [
            (one[i], support[s].p_sat, support[s].sat_fault_duration_s) for i, s in enumerate(self.system)
        ]
        events += [
            (self.system == s, support[s].p_const, support[s].const_fault_duration_s)
            for s in dict.fromkeys(self.system)
        ]
        self.hit = np.array([hit for hit, _, _ in events])
        now = np.array([p for _, p, _ in events])
        ever = np.array([p * (1 + period_s / duration_s) for _, p, duration_s in events])
        self.candidates = [e for e in range(len(events)) if e < len(one) or now[e] > 1e-7]
        faults = [list(c) for size in range(3) for c in combinations(range(len(events)), size)]
        self.faulty = np.array([self.hit[c].any(axis=0) for c in faults])
        self.p_now, self.p_ever = (
            np.array([np.prod(1 - p) * np.prod(p[c] / (1 - p[c])) for c in faults]) for p in (now, ever)
        )
        self.p_three_or_more = 1 - math.fsum(self.p_ever)

    def sets(self, size):
        return list(combinations(self.candidates, size))

    def total(self, sets, scale=1.0):
        """For each sky: the chance that any of these sets misleads, with its levels times `scale`."""
        by_fault = sum(self._misleads(events, scale) for events in sets)
        return np.minimum(by_fault, self.p_ever).sum(axis=-1) + self.p_three_or_more

    def _misleads(self, events, scale):
        """For each sky and combination of faults: a bound on its coming about and misleading this set."""
        used = ~self.hit[list(events)].any(axis=0)
        if used.sum() < 4:
            return 0.0
        plan, ranging = self.planner.plan_for(self.groups, events, False), self.skies.take(used.nonzero()[0])
        if isinstance(self._all_in_view, Optimised):
            method = Optimised(ranging, plan, self._all_in_view.coverage)
            removed = grouped_modes(plan.priors, plan.budget, plan.excluded).removed
        else:
            method, removed = METHODS["mhss"].assess(ranging, plan), plan.modes.removed
        protection = method.protection()
        has_level = np.isfinite(protection.hpl_m + protection.vpl_m)
        if not has_level.any():
            return 0.0

        estimators = np.stack([self._least_squares(used, row) for row in removed], axis=1)
        estimators[:, 0] = method.estimator
        unbiased = np.abs(estimators @ self.geometry[:, None, used] - np.eye(3, self.geometry.shape[-1]))
        tested = method.allocation.monitored & (unbiased.max(axis=(-2, -1)) < 1e-5)
        along = method.axes.vectors @ estimators
        sigma_m = np.sqrt((along**2 * ranging.integrity_variance_m2[:, None, None]).sum(axis=-1)) + 1e-12
        bias_m = (np.abs(along) * ranging.bias_m[:, None, None]).sum(axis=-1)
        limit_m = scale * np.where(has_level[:, None], self._limits_m(method, protection), 0.0)
        z = (limit_m[:, None] - method.threshold_m.mT - bias_m) / sigma_m

        if plan.period:
            miss, prior = plan.period.exceedance(z).sum(axis=-1), self.p_ever
        else:
            miss, prior = np.where(z < 0, 1.0, ndtr(-z)).sum(axis=-1), self.p_now * plan.budget.n_es_integrity
            miss[:, 0] *= 2
        miss = np.where(tested, miss, np.inf)
        covers = ~(self.faulty[:, used].astype(float) @ ~removed.T).astype(bool)
        best = np.stack([miss[:, row].min(axis=-1, initial=np.inf) for row in covers], axis=-1)
        return np.where(has_level[:, None], best * prior, 0.0)

    def _limits_m(self, method, protection):
        """For each axis, such that an error within all of them is within the levels."""
        sides = len(method.axes.vectors) - 1
        if sides > 2:  # a regular polygon inside the circle
            shape = np.full((1, sides), math.cos(math.pi / (2 * sides)))
        else:  # a box with its corners on the circle: any proportions would do
            box_m = np.fmin(method.risk_curve.level_m(method.allocation.allowed[..., :1] / 2)[:, :2], 1e9)
            shape = box_m / np.hypot(*box_m.T)[:, None]
        return np.column_stack([shape * protection.hpl_m[:, None], protection.vpl_m])

    def _least_squares(self, used, removed):
        kept = used.copy()
        kept[used] = ~removed
        if kept.tobytes() not in self._subsets:
            weighted = self.geometry.mT * (kept / self.skies.integrity_variance_m2)[:, None]
            normal = weighted @ self.geometry + 1e-13 * np.eye(weighted.shape[1])
            self._subsets[kept.tobytes()] = np.linalg.solve(normal, weighted)[:, :3]
        return self._subsets[kept.tobytes()][..., used]
