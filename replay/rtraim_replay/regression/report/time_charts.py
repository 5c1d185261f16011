"""The charts over time: states, levels and errors, the period risk, and signal strength."""

import math
from collections.abc import Callable, Sequence

from rtraim.config.operations import LEVEL_NAMES
from rtraim.gnss.constellations import Constellation
from rtraim_replay.regression.report.chart import LEFT, RIGHT, Chart
from rtraim_replay.regression.report.markup import LogAxis, Markup, box, metres, path
from rtraim_replay.regression.report.timeline import Slot, Timeline

_TOP, _BOTTOM = 28, 208
_ROW = 20
_LEAST_ERROR_M, _LEAST_RISK = 0.1, 1e-18
_CN0_TICKS_DBHZ = range(10, 61, 10)
# By mark, whose first word is its style.
STATE_ROWS = {
    "available": "Available",
    **{f"fallback {name}": level for name, level in reversed(LEVEL_NAMES.items())},
    "unavailable": "Unavailable",
    "no_fix": "No fix",
    "alert": "Alert",
    "spoofing suspected": "Spoofing",
    "spoofing indicated": "Spoofing?",
    "jamming indicated": "Jamming",
    "excluded": "Exclusion",
    "misleading": "Misleading",
}

_Axis = LogAxis | Callable[[float], float]


def states_chart(timeline: Timeline) -> Markup:
    """A row for each state that occurred. A single epoch stays visible however long the run."""
    present = [mark for mark in STATE_ROWS if timeline.stretches(mark)]
    chart = Chart(timeline, "States over time", 0, len(present) * _ROW + 2)
    for row, mark in enumerate(present):
        top, bottom = row * _ROW + 4, (row + 1) * _ROW - 2
        chart.shapes.append(path("lane", [box(LEFT, top, RIGHT, bottom)]))
        chart.mark(mark, mark, top, bottom)
        chart.write_in_margin((top + bottom) / 2, STATE_ROWS[mark])
    return chart.markup()


def levels_chart(timeline: Timeline, axis: str, limit_m: float | None) -> Markup:
    """The protection levels and the error of the horizontal or the vertical axis."""
    initial, levels = axis[0].upper(), (f"{axis} level", f"{axis} fallback")
    greatest_m = max(timeline.greatest(*levels, f"{axis} error") or 0.0, limit_m or 0.0, 10.0)
    with_errors = timeline.greatest(f"{axis} error") is not None
    y = LogAxis(_LEAST_ERROR_M if with_errors else 1.0, 2 * greatest_m, _BOTTOM, _TOP)
    shown = [f"{initial}PL"] * (timeline.greatest(*levels) is not None) + ["error"] * with_errors
    title = f"{axis.capitalize()}: {' and '.join(shown)}"
    chart = _framed(timeline, title, [(y(tick), metres(tick)) for tick in y.ticks()])
    _series(chart, f"{axis} error", y, "error")
    _series(chart, f"{axis} fallback", y, "fallback")
    _series(chart, f"{axis} level", y, "level", band=True)
    if limit_m:
        chart.shapes.append(path("line dashed limit", [[(LEFT, y(limit_m)), (RIGHT, y(limit_m))]]))
        chart.write(RIGHT, y(limit_m) - 4, f"{initial}AL {limit_m:g} m", "end halo limit", dx=-4)
    misleading = [slot for run in timeline.stretches(f"{axis} misleading") for slot in run]
    dots = [[(_middle(chart, slot), y(slot.ranges[f"{axis} error"][1]))] for slot in misleading]
    chart.shapes.append(path("dots misleading", dots))
    return chart.markup()


def risk_chart(timeline: Timeline, parts: Sequence[str], period_s: float) -> Markup:
    """The total risk and each axis's, with their budgets. Those of the axes vary with the sky."""
    greatest = timeline.greatest(*(f"{part} {kind}" for part in parts for kind in ("risk", "budget"))) or 0.0
    y = LogAxis(_LEAST_RISK, min(10 * max(greatest, 1e-7), 1.0), _BOTTOM, _TOP)
    chart = _framed(timeline, f"Risk in {period_s:g} s", [(y(tick), _power(tick)) for tick in y.ticks()])
    for part in parts:
        chart.shapes.append(path(f"line dashed {part}", _points(chart, f"{part} budget", y, min)))
        _series(chart, f"{part} risk", y, part)
    return chart.markup()


def strength_chart(timeline: Timeline, constellations: Sequence[Constellation]) -> Markup:
    """The mean C/N0 of each constellation's satellites."""
    low, high = _CN0_TICKS_DBHZ[0], _CN0_TICKS_DBHZ[-1]

    def y(cn0_dbhz: float) -> float:
        return _BOTTOM + (_TOP - _BOTTOM) * (min(max(cn0_dbhz, low), high) - low) / (high - low)

    chart = _framed(timeline, "Mean C/N0", [(y(tick), f"{tick} dB-Hz") for tick in _CN0_TICKS_DBHZ])
    for constellation in constellations:
        _series(chart, f"{constellation.letter} cn0", y, constellation.key, band=True)
    return chart.markup()


def _framed(timeline: Timeline, title: str, ticks: list[tuple[float, str]]) -> Chart:
    chart = Chart(timeline, title, _TOP, _BOTTOM)
    chart.write(LEFT, _TOP - 9, title, "title")
    chart.mark("excluded", "wash excluded", _TOP, _BOTTOM)
    chart.mark("alert", "wash alert", _TOP, _BOTTOM)
    chart.mark("alert", "alert", _TOP, _TOP + 5)
    chart.shapes.append(path("grid", [[(LEFT, y), (RIGHT, y)] for y, _ in ticks]))
    chart.shapes.append(path("frame", [box(LEFT, _TOP, RIGHT, _BOTTOM)]))
    for y, text in ticks:
        chart.write_in_margin(y, text)
    return chart


def _series(chart: Chart, name: str, y: _Axis, style: str, *, band: bool = False) -> None:
    """A line along the greatest values and, with `band`, shading down to the least."""
    lows, highs = _points(chart, name, y, min), _points(chart, name, y, max)
    shading = [high + low[::-1] for high, low in zip(highs, lows, strict=True) if band and high != low]
    chart.shapes += [
        path(f"area band {style}", shading),
        path(f"line {style}", [points for points in highs if len(points) > 1]),
        path(f"dots small {style}", [points for points in highs if len(points) == 1]),
    ]


def _points(
    chart: Chart, name: str, y: _Axis, pick: Callable[[tuple[float, float]], float]
) -> list[list[tuple[float, float]]]:
    runs = chart.timeline.stretches(name)
    return [[(_middle(chart, slot), y(pick(slot.ranges[name]))) for slot in run] for run in runs]


def _middle(chart: Chart, slot: Slot) -> float:
    return chart.x((slot.start_s + slot.end_s) / 2)


def _power(value: float) -> str:
    return "1" if value == 1 else "≤ " * (value == _LEAST_RISK) + f"1e{round(math.log10(value))}"
