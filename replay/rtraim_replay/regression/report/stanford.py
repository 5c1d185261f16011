"""The Stanford diagram: protection level against true error, on logarithmic axes."""

import math
from collections import Counter

from rtraim_replay.regression.report.markup import LogAxis, Markup, box, label, metres, path, svg, table, tag
from rtraim_replay.regression.wording import percent

_CELLS_PER_DECADE = 24
_LEAST_M, _GREATEST_M = 0.1, 1e6  # values beyond are drawn at the edge
_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 520, 470, 68, 504, 10, 426
_SHADES = 5
# A style for each region, and its meaning.
REGIONS = {
    "protected": "Protected: error ≤ level ≤ limit",
    "withheld": "Unavailable: level above the limit",
    "unbounded": "Unavailable, and error above the level",
    "misled": "Misleading: level < error ≤ limit",
    "hazardous": "Hazardous: level ≤ limit < error",
}


class Stanford:
    """One axis's epochs: exact counts by region, and a bounded grid of cells to draw."""

    def __init__(self, axis: str, limit_m: float | None) -> None:
        self.regions: Counter[str] = Counter()
        self._axis, self._limit_m = axis, limit_m or math.inf
        self._cells: Counter[tuple[int, int, bool]] = Counter()

    def add(self, error_m: float, level_m: float) -> None:
        """Count one epoch."""
        if level_m > self._limit_m:
            region = "unbounded" if error_m > level_m else "withheld"
        elif error_m > level_m:
            region = "hazardous" if error_m > self._limit_m else "misled"
        else:
            region = "protected"
        self.regions[region] += 1
        self._cells[_cell(error_m), _cell(level_m), error_m > level_m] += 1

    def figure(self) -> Markup:
        """The diagram, and under it the count in each region."""
        total = self.regions.total()
        rows = [
            (tag("span", tag("i", class_=style), text), f"{count:,}", percent(count, total))
            for style, text in REGIONS.items()
            for count in [self.regions[style]]
        ]
        caption = tag("h3", self._axis.capitalize())
        return tag("figure", caption, self._diagram(), tag("div", table((), rows), class_="counts"))

    def _diagram(self) -> Markup:
        greatest_m = max(_edge_m(max(error, level) + 1) for error, level, _ in self._cells)
        high_m = max(1.5 * greatest_m, 3 * self._limit_m if math.isfinite(self._limit_m) else 10.0)
        x, y = LogAxis(_LEAST_M, high_m, _LEFT, _RIGHT), LogAxis(_LEAST_M, high_m, _BOTTOM, _TOP)
        initial = self._axis[0].upper()
        limit_x, limit_y = x(self._limit_m), y(self._limit_m)
        limit = [
            path(
                "line dashed limit",
                [[(_LEFT, limit_y), (_RIGHT, limit_y)], [(limit_x, limit_y), (limit_x, _BOTTOM)]],
            ),
            label(_RIGHT - 5, limit_y + 15, f"{initial}AL {self._limit_m:g} m", "end limit"),
        ]
        level_title = label(-(_TOP + _BOTTOM) / 2, 13, f"{initial}PL", "middle title")
        return svg(
            _WIDTH, _HEIGHT, f"{self._axis.capitalize()} Stanford diagram",
            *_backdrop(limit_x, limit_y),
            path("grid", [[(x(tick), _TOP), (x(tick), _BOTTOM)] for tick in x.ticks()]),
            path("grid", [[(_LEFT, y(tick)), (_RIGHT, y(tick))] for tick in y.ticks()]),
            *(label(x(tick), _BOTTOM + 17, metres(tick), "middle") for tick in x.ticks()),
            *(label(_LEFT - 6, y(tick) + 4, metres(tick), "end") for tick in y.ticks()),
            path("frame", [box(_LEFT, _TOP, _RIGHT, _BOTTOM), [(_LEFT, _BOTTOM), (_RIGHT, _TOP)]]),
            *self._epochs(x, y),
            *(limit if math.isfinite(self._limit_m) else ()),
            label((_LEFT + _RIGHT) / 2, _HEIGHT - 6, f"{self._axis.capitalize()} error", "middle title"),
            tag("g", level_title, transform="rotate(-90)"),
        )  # fmt: skip

    def _epochs(self, x: LogAxis, y: LogAxis) -> list[Markup]:
        """Darker cells hold more epochs. Those with an error above the level are dots, drawn last."""
        most = max(self._cells.values())
        shaded: list[list[list[tuple[float, float]]]] = [[] for _ in range(_SHADES)]
        dots = []
        for (error, level, exceeds), count in self._cells.items():
            if exceeds:
                dots.append([(x(_edge_m(error + 0.5)), y(_edge_m(level + 0.5)))])
            else:
                cell = box(x(_edge_m(error)), y(_edge_m(level + 1)), x(_edge_m(error + 1)), y(_edge_m(level)))
                shaded[int(_SHADES * math.log(count) / math.log(most + 1))].append(cell[:4])
        shades = [path(f"area shade{index}", cells) for index, cells in enumerate(shaded)]
        return [*shades, path("dots misleading", dots)]


def _backdrop(limit_x: float, limit_y: float) -> list[Markup]:
    corner = limit_x, limit_y
    return [
        path("area protected", [[(_LEFT, _BOTTOM), corner, (_LEFT, limit_y)]]),
        path("area withheld", [[(_LEFT, limit_y), corner, (_RIGHT, _TOP), (_LEFT, _TOP)]]),
        path("area unbounded", [[corner, (_RIGHT, limit_y), (_RIGHT, _TOP)]]),
        path("area misled", [[(_LEFT, _BOTTOM), corner, (limit_x, _BOTTOM)]]),
        path("area hazardous", [box(limit_x, limit_y, _RIGHT, _BOTTOM)]),
    ]


def _cell(value_m: float) -> int:
    return math.floor(_CELLS_PER_DECADE * math.log10(min(max(value_m, _LEAST_M), _GREATEST_M)))


def _edge_m(cell: float) -> float:
    return 10 ** (cell / _CELLS_PER_DECADE)
