"""The charts over time: states, levels and errors, and the period risk."""

import math
from collections.abc import Callable, Sequence

from rtraim.gnss.time import DAY_S, format_utc, leap_seconds
from rtraim_replay.regression.report.markup import LogAxis, Markup, box, label, metres, path, svg
from rtraim_replay.regression.report.timeline import Slot, Timeline

WIDTH, LEFT, RIGHT = 1080, 92, 990
_TOP, _BOTTOM, _HEIGHT = 28, 208, 232
_ROW = 20
_THINNEST_MARK = 2.0
_LEAST_ERROR_M, _LEAST_RISK = 0.1, 1e-18
_TICK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)
_MOST_TICKS = 10
STATE_ROWS = {
    "available": "Available",
    "fallback": "Fallback",
    "unavailable": "Unavailable",
    "no_fix": "No fix",
    "alert": "Alert",
    "excluded": "Exclusion",
    "misleading": "Misleading",
}


def states_chart(timeline: Timeline) -> Markup:
    """A row for each state that occurred. A single epoch stays visible however long the run."""
    present = [mark for mark in STATE_ROWS if timeline.stretches(mark)]
    parts = []
    for row, mark in enumerate(present):
        top = row * _ROW + 4
        parts += [
            path("lane", [box(LEFT, top, RIGHT, top + _ROW - 6)]),
            _marks(timeline, mark, mark, top, top + _ROW - 6),
            label(LEFT - 8, top + 11, STATE_ROWS[mark], "end"),
        ]
    bottom = len(present) * _ROW + 2
    return svg(WIDTH, bottom + 24, "States over time", *_time_axis(timeline, 0, bottom), *parts)


def levels_chart(timeline: Timeline, axis: str, limit_m: float | None) -> Markup:
    """The protection level and the error of the horizontal or the vertical axis."""
    initial = axis[0].upper()
    greatest_m = max(timeline.greatest(f"{axis} level", f"{axis} error") or 0.0, limit_m or 0.0, 10.0)
    with_errors = timeline.greatest(f"{axis} error") is not None
    y = LogAxis(_LEAST_ERROR_M if with_errors else 1.0, 1.6 * greatest_m, _BOTTOM, _TOP)
    shown = [f"{initial}PL"] * (timeline.greatest(f"{axis} level") is not None) + ["error"] * with_errors
    title = f"{axis.capitalize()}: {' and '.join(shown)}"
    misleading = [slot for run in timeline.stretches(f"{axis} misleading") for slot in run]
    dots = [[(_middle(timeline, slot), y(slot.ranges[f"{axis} error"][1]))] for slot in misleading]
    return svg(
        WIDTH, _HEIGHT, title,
        *_frame(timeline, title, [(y(tick), metres(tick)) for tick in y.ticks()]),
        *_series(timeline, f"{axis} error", y, "error", band=False),
        *_series(timeline, f"{axis} level", y, "level", band=True),
        *(_limit(y(limit_m), f"{initial}AL {limit_m:g} m") if limit_m else ()),
        path("dots misleading", dots),
    )  # fmt: skip


def risk_chart(timeline: Timeline, axes: Sequence[str], period_s: float) -> Markup:
    """The risk of an undetected error beyond each alert limit, and its budget, which varies with the sky."""
    greatest = timeline.greatest(*(f"{axis} {kind}" for axis in axes for kind in ("risk", "budget"))) or 0.0
    y = LogAxis(_LEAST_RISK, min(10 * max(greatest, 1e-7), 1.0), _BOTTOM, _TOP)
    title = f"Risk in {period_s:g} s"
    parts = _frame(timeline, title, [(y(tick), _power(tick)) for tick in y.ticks()])
    label_y = math.inf
    ends = [(axis, runs[-1][-1]) for axis in axes if (runs := timeline.stretches(f"{axis} budget"))]
    for end_y, axis in sorted(((y(s.ranges[f"{axis} budget"][0]), axis) for axis, s in ends), reverse=True):
        label_y = min(end_y + 4, label_y - 13)
        parts += [
            path(f"line dashed {axis}", _points(timeline, f"{axis} budget", y, min)),
            *_series(timeline, f"{axis} risk", y, axis, band=False),
            label(RIGHT + 6, label_y, f"{axis[0].upper()} budget", axis),
        ]
    return svg(WIDTH, _HEIGHT, title, *parts)


def _power(value: float) -> str:
    return "1" if value == 1 else "≤ " * (value == _LEAST_RISK) + f"1e{round(math.log10(value))}"


def _x(timeline: Timeline, elapsed_s: float) -> float:
    return LEFT + (RIGHT - LEFT) * min(elapsed_s / timeline.span_s, 1.0)


def _middle(timeline: Timeline, slot: Slot) -> float:
    return _x(timeline, (slot.start_s + slot.end_s) / 2)


def _marks(timeline: Timeline, mark: str, style: str, top: float, bottom: float) -> Markup:
    spans = [(_x(timeline, run[0].start_s), _x(timeline, run[-1].end_s)) for run in timeline.stretches(mark)]
    boxes = [box(left, top, max(right, left + _THINNEST_MARK), bottom) for left, right in spans]
    return path(f"area {style}", boxes)


def _series(timeline: Timeline, name: str, y: LogAxis, style: str, *, band: bool) -> list[Markup]:
    """A line along the greatest values and, with `band`, shading down to the least."""
    lows, highs = _points(timeline, name, y, min), _points(timeline, name, y, max)
    shading = [high + low[::-1] for high, low in zip(highs, lows, strict=True) if band and high != low]
    return [
        path(f"area band {style}", shading),
        path(f"line {style}", [points for points in highs if len(points) > 1]),
        path(f"dots small {style}", [points for points in highs if len(points) == 1]),
    ]


def _points(
    timeline: Timeline, name: str, y: LogAxis, pick: Callable[[tuple[float, float]], float]
) -> list[list[tuple[float, float]]]:
    runs = timeline.stretches(name)
    return [[(_middle(timeline, slot), y(pick(slot.ranges[name]))) for slot in run] for run in runs]


def _limit(y: float, text: str) -> list[Markup]:
    return [path("line dashed limit", [[(LEFT, y), (RIGHT, y)]]), label(RIGHT + 6, y + 4, text, "limit")]


def _frame(timeline: Timeline, title: str, ticks: list[tuple[float, str]]) -> list[Markup]:
    return [
        label(LEFT, _TOP - 9, title, "title"),
        _marks(timeline, "excluded", "wash excluded", _TOP, _BOTTOM),
        _marks(timeline, "alert", "wash alert", _TOP, _BOTTOM),
        _marks(timeline, "alert", "alert", _TOP, _TOP + 5),
        path("grid", [[(LEFT, y), (RIGHT, y)] for y, _ in ticks]),
        *(label(LEFT - 8, y + 4, text, "end") for y, text in ticks),
        *_time_axis(timeline, _TOP, _BOTTOM),
        path("frame", [box(LEFT, _TOP, RIGHT, _BOTTOM)]),
    ]


def _time_axis(timeline: Timeline, top: float, bottom: float) -> list[Markup]:
    """Ticks at round UTC times, or at round times into the run if the data's time jumps."""
    span_s, start_s = timeline.span_s, timeline.start_s
    whole_days_s = math.ceil(span_s / _MOST_TICKS / DAY_S) * DAY_S
    step_s = next((step for step in _TICK_STEPS_S if span_s / step <= _MOST_TICKS), whole_days_s)
    first_s = 0.0 if start_s is None else (leap_seconds(start_s) - start_s) % step_s
    ticks_s = [first_s + step_s * index for index in range(int((span_s - first_s) // step_s) + 1)]
    part = slice(5, 10) if step_s >= DAY_S else slice(11, 16 if step_s >= 60 else 19)
    texts = [
        _duration(tick_s) if start_s is None else format_utc(start_s + tick_s)[part] for tick_s in ticks_s
    ]
    places = [_x(timeline, tick_s) for tick_s in ticks_s]
    return [
        path("grid", [[(x, top), (x, bottom + 4)] for x in places]),
        *(label(x, bottom + 17, text, "middle") for x, text in zip(places, texts, strict=True)),
        label(RIGHT + 36, bottom + 17, "into run" if start_s is None else "UTC"),
    ]


def _duration(seconds: float) -> str:
    return f"{seconds // 3600:.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:02.0f}"
