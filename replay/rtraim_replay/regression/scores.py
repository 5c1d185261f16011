"""The few figures by which a run is judged: against another run, or against a requirement."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

from rtraim.config import Config
from rtraim.messages import Solution, best_service
from rtraim_replay.regression.summary import Summary
from rtraim_replay.regression.truth import Truth, error_enu_m

Scores = dict[str, float | None]  # by the keys of `SCORES`; None for what was not measured


class Scorer:
    """A summary, and what a score needs beside it."""

    def __init__(self, truth: Truth | None, config: Config | None = None) -> None:
        self.summary = Summary(config, truth)
        self.error_over_level: float | None = None  # the largest, while in service

    def add(self, solution: Solution) -> None:
        self.summary.add(solution)
        service = best_service(solution)
        if service and (error_m := error_enu_m(solution, self.summary.truth)):
            axes = (math.hypot(*error_m[:2]), service.hpl_m), (abs(error_m[2]), service.vpl_m)
            ratios = [size_m / level_m for size_m, level_m in axes if level_m]
            self.error_over_level = max([self.error_over_level or 0.0, *ratios])

    def scores(self) -> Scores:
        return {key: score.measure(self) for key, score in SCORES.items()}

    def if_checked(self, count: int) -> int | None:
        return count if self.summary.checked else None

    def epochs_with(self, interference: str) -> int | None:
        tally = self.summary.interference
        if not tally.monitored:
            return None
        return tally.states[interference].epochs if interference in tally.states else 0


class Score(NamedTuple):
    label: str
    unit: Literal["share", "count", "metres", "ratio"]
    measure: Callable[[Scorer], float | None]

    def text(self, value: float | None) -> str:
        """A share is never rounded to none or all."""
        if value is None:
            return "none"
        if self.unit == "share":
            return f"{min(max(value, 0.001), 0.999) if 0 < value < 1 else value:.1%}"
        return {"count": "{:,.0f}", "metres": "{:,.2f} m", "ratio": "{:.2f}"}[self.unit].format(value)


SCORES = {
    "epochs": Score("epochs", "count", lambda run: run.summary.epochs),
    "availability": Score("availability", "share", lambda run: run.summary.availability),
    "service_availability": Score("any service", "share", lambda run: run.summary.service_availability),
    "alerts": Score("epochs in alert", "count", lambda run: run.summary.states["alert"]),
    "no_fix": Score("epochs with no fix", "count", lambda run: run.summary.states["no_fix"]),
    "excluded": Score("excluded satellites", "count", lambda run: len(run.summary.exclusions)),
    **{
        state.replace(" ", "_"): Score(
            f"epochs with {state}",
            "count",
            lambda run, state=state: run.epochs_with(state),  # type: ignore[misc]
        )
        for state in ("spoofing suspected", "spoofing indicated", "jamming indicated")
    },
    "median_hpl_m": Score("median HPL", "metres", lambda run: run.summary.hpl.percentile_m(50)),
    "median_vpl_m": Score("median VPL", "metres", lambda run: run.summary.vpl.percentile_m(50)),
    "h95_m": Score("H95", "metres", lambda run: run.summary.h95_m),
    "v95_m": Score("V95", "metres", lambda run: run.summary.v95_m),
    "available_v95_m": Score(
        "V95 while available", "metres", lambda run: run.summary.available_vertical_error.percentile_m(95)
    ),
    "checked": Score("epochs checked", "count", lambda run: run.summary.checked),
    "error_over_level": Score("worst error / level in service", "ratio", lambda run: run.error_over_level),
    "misleading": Score("misleading epochs", "count", lambda run: run.if_checked(run.summary.misleading)),
    "misleading_available": Score(
        "misleading epochs in service", "count", lambda run: run.if_checked(run.summary.misleading_available)
    ),
}
