"""A run as one self-contained HTML page, of bounded size and with no script."""

import heapq
import math
import os
from collections.abc import Sequence

from rtraim.config import Config
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.messages import Assumptions, Solution, best_service, solution_time_s
from rtraim_replay.regression.report import overview, time_charts
from rtraim_replay.regression.report.events import Events
from rtraim_replay.regression.report.markup import Markup, labelled_table, legend, note, section, table, tag
from rtraim_replay.regression.report.page import write_page
from rtraim_replay.regression.report.sky_plot import SkyPlot
from rtraim_replay.regression.report.stanford import Stanford
from rtraim_replay.regression.report.timeline import Timeline
from rtraim_replay.regression.summary import Summary, verdicts
from rtraim_replay.regression.summary.tallies import SatelliteTally, interference_states
from rtraim_replay.regression.truth import Truth, error_enu_m
from rtraim_replay.regression.wording import level_name

__all__ = ["Report"]

WORST_EPOCHS = 5
_AXES = ("horizontal", "vertical")


class Report:
    """Collects solutions in bounded memory, and writes the page at the end."""

    def __init__(self, config: Config, truth: Truth | None = None) -> None:
        limits = config.operations()[0].limits
        self._config, self._truth = config, truth
        self._limits_m = dict(zip(_AXES, (limits.hal_m, limits.val_m), strict=True))
        self._stanford = {axis: Stanford(axis, limit_m) for axis, limit_m in self._limits_m.items()}
        self._timeline, self._sky, self._events = Timeline(), SkyPlot(), Events()
        self._worst: list[tuple[float, tuple[str, ...]]] = []  # a heap, by error over level
        self._period_s = limits.period_s
        self._source = "replay"

    def add(self, solution: Solution) -> None:
        """Take one solution."""
        self._events.add(solution)
        time_s = solution_time_s(solution)
        if time_s is None:
            return
        self._source = solution.source
        marks = {solution.state, *interference_states(solution.interference)}
        if solution.excluded:
            marks.add("excluded")
        values = {"horizontal level": solution.hpl_m, "vertical level": solution.vpl_m}
        if solution.state != "available" and (service := best_service(solution)):
            marks.add(f"fallback {service.operation}")
            values |= {"horizontal fallback": service.hpl_m, "vertical fallback": service.vpl_m}
        if solution.risk:
            values |= {f"{axis} risk": getattr(solution.risk.period, axis) for axis in _AXES}
            values |= {f"{axis} budget": getattr(solution.risk.budget, axis) for axis in _AXES}
            values |= {"total risk": solution.risk.total, "total budget": solution.risk.total_budget}
        satellites = SatelliteTally()
        satellites.add(solution.satellites)
        values |= {f"{letter} cn0": tally.mean_cn0_dbhz for letter, tally in satellites.by_letter.items()}
        if error_m := error_enu_m(solution, self._truth):
            for axis, size_m in zip(_AXES, (math.hypot(*error_m[:2]), abs(error_m[2])), strict=True):
                values[f"{axis} error"] = size_m
                if self._check(solution, axis, size_m):
                    marks |= {"misleading", f"{axis} misleading"}
        known = {name: value for name, value in values.items() if value is not None}
        self._timeline.add(time_s, solution.interval_s, marks, known)
        self._sky.add(solution, time_s)

    def write(
        self,
        path: str | os.PathLike[str],
        summary: Summary,
        assumptions: Assumptions,
        inputs: Sequence[object] = (),
        *,
        complete: bool = True,
    ) -> None:
        """Write the page. `inputs` names what was run, such as files and injected faults.

        A run that stopped before the end of its data is not `complete`, and its page says so first.
        """
        operations = ", ".join(map(level_name, summary.operations or [assumptions.operation]))
        title = f"{'Integrity' if complete else 'Partial integrity'} report: {operations}"
        own = level_name(self._config.own_operation)
        drawn = f"The operation changed. The limits and periods in the charts are those of {own}."
        ends = [utc[:19].replace("T", " ") for utc in (summary.first_utc, summary.last_utc) if utc]
        span = " to ".join(ends) + " UTC" if ends else "no epochs"
        write_page(
            path,
            title,
            tag("h1", title, tag("span", self._source, class_="badge")),
            note(" · ".join([span, f"node {self._config.node}", *map(str, inputs)])),
            *([] if complete else [overview.partial(summary)]),
            overview.verdict(summary, complete=complete),
            *overview.custom_support(assumptions),
            *([] if summary.only_operation else [note(drawn)]),
            overview.tiles(summary),
            section("Levels and errors over time", *self._charts()),
            section("Stanford diagrams", *self._diagrams()),
            section("Period risk", *self._risk_chart()),
            section(
                "Signal strength and interference", *self._strength_chart(), overview.interference(summary)
            ),
            tag(
                "div",
                section("Sky", self._sky.figure()),
                section("Events", *self._events.listing()),
                class_="pair",
            ),
            section("Summary", labelled_table(summary.rows())),
            section("Assumptions", *overview.assumptions_section(assumptions)),
        )

    def _check(self, solution: Solution, axis: str, error_m: float) -> bool:
        """Hold one axis's error against its levels, the fallback's too; true if it exceeds one."""
        exceeded = False
        for verdict in verdicts(solution):
            level_m = verdict.hpl_m if axis == "horizontal" else verdict.vpl_m
            if not level_m:
                continue
            if verdict is solution:
                self._stanford[axis].add(error_m, level_m)
            exceeded |= error_m > level_m
            ratio = error_m / level_m
            if len(self._worst) < WORST_EPOCHS or ratio > self._worst[0][0]:
                state = f"{verdict.operation} {verdict.state}"
                row = (
                    f"{solution.time_utc}",
                    state,
                    axis,
                    f"{error_m:,.2f} m",
                    f"{level_m:,.2f} m",
                    f"{ratio:.2f}",
                )
                keep = heapq.heappush if len(self._worst) < WORST_EPOCHS else heapq.heapreplace
                keep(self._worst, (ratio, row))
        return exceeded

    def _charts(self) -> list[Markup]:
        timeline = self._timeline
        if not timeline.slots:
            return [note("There were no epochs.")]
        series = "level", "fallback", "error"
        axes = [axis for axis in _AXES if timeline.greatest(*(f"{axis} {s}" for s in series)) is not None]
        entries = [("level", "Protection level"), ("limit", "Alert limit")]
        if timeline.greatest("horizontal fallback") is not None:
            entries.insert(1, ("fallback", "Fallback's level"))
        if timeline.greatest("horizontal error") is not None:
            entries.insert(1, ("error", "True error"))
        marked = {"alert": "Alert", "excluded": "Satellite excluded", "misleading": "Error above its level"}
        entries += [entry for entry in marked.items() if timeline.stretches(entry[0])]
        remark = (
            "Times are UTC."
            if timeline.start_s is not None
            else "The data's time jumps, so times are elapsed."
        )
        if timeline.merged:
            remark += (
                " Each point stands for several epochs, and shows the greatest error and level among them."
            )
        return [
            time_charts.states_chart(timeline),
            *(time_charts.levels_chart(timeline, axis, self._limits_m[axis]) for axis in axes),
            legend(entries),
            note(remark),
        ]

    def _diagrams(self) -> list[Markup]:
        figures = [diagram.figure() for diagram in self._stanford.values() if diagram.regions]
        if not figures:
            return [note("These need epochs with both a protection level and a true position (--truth).")]
        if not self._stanford["vertical"].regions:
            figures.append(
                tag("div", tag("h3", "Vertical"), note("No epoch has a vertical protection level."))
            )
        headings = "Time", "State", "Axis", "Error", "Level", "Error / level"
        return [
            tag("div", *figures, class_="pair"),
            note(
                "Darker cells hold more epochs; red dots are errors above their level. Axes start at 0.1 m."
            ),
            tag("h3", "The largest errors against their levels"),
            tag(
                "div", table(headings, [row for _, row in sorted(self._worst, reverse=True)]), class_="worst"
            ),
        ]

    def _risk_chart(self) -> list[Markup]:
        parts = [part for part in ("total", *_AXES) if self._timeline.greatest(f"{part} risk") is not None]
        if not parts:
            return [note("No epoch has a risk figure.")]
        return [
            time_charts.risk_chart(self._timeline, parts, self._period_s),
            legend((part, part.capitalize()) for part in parts),
            note(
                "Bounds on the chance of an undetected error beyond an alert limit within the period. Each "
                "axis counts the faults that are monitored; the total adds both axes and all other faults. "
                "Above its budget (dashed), the operation is unavailable."
            ),
        ]

    def _strength_chart(self) -> list[Markup]:
        heard = [c for c in CONSTELLATIONS.values() if self._timeline.greatest(f"{c.letter} cn0") is not None]
        if not heard:
            return [note("The data has no signal strengths.")]
        return [time_charts.strength_chart(self._timeline, heard), legend((c.key, c.name) for c in heard)]
