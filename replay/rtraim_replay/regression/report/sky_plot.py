"""The sky plot: where each satellite was, and whether it was used."""

import math
from collections.abc import Iterable

from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.messages import SatelliteReport, Solution
from rtraim_replay.regression.report.markup import Markup, label, legend, note, path, svg, tag

_SIZE, _RADIUS = 520, 232
_CENTRE = _SIZE // 2
_CELL = 2  # pixels; one dot a cell bounds the size
_SAMPLE_S = 20.0  # a satellite takes about a minute to cross a cell
_MOST_NAMES = 30  # beyond that, only the excluded satellites are named
_NAME_WIDTH, _NAME_HEIGHT = 42, 20  # at a phone's size of type, which is the largest
# From a satellite's dot to the middle of its name, best first.
_NAME_OFFSETS = [(0, -15), (0, 16), (27, 0), (-27, 0), (22, -15), (-22, -15), (22, 16), (-22, 16)]
_STYLES = {"unused": "Tracked, not used", **{one.key: one.name for one in CONSTELLATIONS.values()}}


class SkyPlot:
    """North is up, east is right, and the zenith is in the centre."""

    def __init__(self) -> None:
        self._dots: dict[str, set[tuple[int, int]]] = {style: set() for style in (*_STYLES, "excluded")}
        self._names: dict[str, tuple[tuple[int, int], str]] = {}
        self._sampled_s = -math.inf
        self._excluded: tuple[str, ...] = ()

    def add(self, solution: Solution, time_s: float) -> None:
        """Take a sample now and then, and whenever the exclusions change."""
        if abs(time_s - self._sampled_s) < _SAMPLE_S and solution.excluded == self._excluded:
            return
        self._excluded = solution.excluded
        for report in solution.satellites:
            if report.az_deg is not None and report.el_deg is not None and report.id[:1] in CONSTELLATIONS:
                self._sampled_s = time_s
                dot, style = _dot(report.az_deg, report.el_deg), _style(report)
                self._dots[style].add(dot)
                if style == "excluded" or self._names.get(report.id, (dot, ""))[1] != "excluded":
                    self._names[report.id] = dot, style

    def figure(self) -> Markup:
        """The plot and its legend."""
        few = len(self._names) <= _MOST_NAMES
        named = {name: mark for name, mark in self._names.items() if few or mark[1] == "excluded"}
        rings = [_RADIUS * (90 - elevation_deg) / 90 for elevation_deg in (0, 30, 60)]
        near, far = _CENTRE - _RADIUS, _CENTRE + _RADIUS
        words = {
            "N": (_CENTRE, near - 13), "E": (far + 14, _CENTRE), "S": (_CENTRE, far + 14),
            "W": (near - 15, _CENTRE),
            "30°": (_CENTRE + 18, _CENTRE - rings[1] - 10), "60°": (_CENTRE + 18, _CENTRE - rings[2] - 10),
        }  # fmt: skip
        excluded_first = sorted(named, key=lambda name: named[name][1] != "excluded")
        places = _name_places({name: named[name][0] for name in excluded_first}, words.values())
        tracks = [
            path(f"dots small {style}", [[dot] for dot in sorted(dots)]) for style, dots in self._dots.items()
        ]
        drawing = svg(
            _SIZE, _SIZE, "Sky plot",
            *(tag("circle", cx=_CENTRE, cy=_CENTRE, r=radius, class_="frame") for radius in rings),
            path("grid", [[(near, _CENTRE), (far, _CENTRE)], [(_CENTRE, near), (_CENTRE, far)]]),
            *tracks,
            *(label(x, y + 5, text, "middle halo") for text, (x, y) in words.items()),
            *(path(f"dots large {style}", [[dot]], name) for name, (dot, style) in named.items()),
            *(label(x, y + 5, name, f"middle halo {named[name][1]}") for name, (x, y) in places.items()),
        )  # fmt: skip
        entries = (_STYLES | {"excluded": "Excluded"}).items()
        crowded = " ".join(sorted(named.keys() - places.keys()))
        return tag(
            "figure",
            drawing,
            legend(entry for entry in entries if self._dots[entry[0]]),
            note(f"No room for the names of {crowded}.") if crowded else "",
        )


def _name_places(
    dots: dict[str, tuple[int, int]], words: Iterable[tuple[float, float]]
) -> dict[str, tuple[int, int]]:
    """For each name in turn, the best place at which it covers no word and no dot, if there is one."""
    taken, places = list(words), {}
    for name, (dot_x, dot_y) in dots.items():
        for x, y in ((dot_x + dx, dot_y + dy) for dx, dy in _NAME_OFFSETS):
            inside = min(x, _SIZE - x) >= _NAME_WIDTH / 2
            on_word = any(abs(x - a) < _NAME_WIDTH and abs(y - b) < _NAME_HEIGHT for a, b in taken)
            on_dot = any(
                abs(x - a) < _NAME_WIDTH / 2 and abs(y - b) < _NAME_HEIGHT / 2 for a, b in dots.values()
            )
            if inside and not on_word and not on_dot:
                places[name] = x, y
                taken.append((x, y))
                break
    return places


def _style(report: SatelliteReport) -> str:
    return CONSTELLATIONS[report.id[0]].key if report.use == "used" else report.use


def _dot(azimuth_deg: float, elevation_deg: float) -> tuple[int, int]:
    cells = _RADIUS / _CELL * (90 - min(max(elevation_deg, 0.0), 90.0)) / 90
    east, north = math.sin(math.radians(azimuth_deg)), math.cos(math.radians(azimuth_deg))
    return _CENTRE + _CELL * round(cells * east), _CENTRE - _CELL * round(cells * north)
