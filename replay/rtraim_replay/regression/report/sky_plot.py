"""The sky plot: where each satellite was, and whether it was used."""

import math

from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.messages import SatelliteReport, Solution
from rtraim_replay.regression.report.markup import Markup, label, legend, path, svg, tag

_SIZE, _RADIUS = 520, 232
_CENTRE = _SIZE // 2
_CELL = 2  # pixels; one dot a cell bounds the size
_SAMPLE_S = 20.0  # a satellite takes about a minute to cross a cell
_MOST_NAMES = 30  # beyond that, only the excluded satellites are named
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
            if report.az_deg is not None and report.el_deg is not None:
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
        tracks = [
            path(f"dots small {style}", [[dot] for dot in sorted(dots)]) for style, dots in self._dots.items()
        ]
        drawing = svg(
            _SIZE, _SIZE, "Sky plot",
            *(tag("circle", cx=_CENTRE, cy=_CENTRE, r=radius, class_="frame") for radius in rings),
            path("grid", [[(near, _CENTRE), (far, _CENTRE)], [(_CENTRE, near), (_CENTRE, far)]]),
            label(_CENTRE, near - 8, "N", "middle title"), label(far + 8, _CENTRE + 5, "E", "title"),
            label(_CENTRE, far + 18, "S", "middle title"), label(near - 8, _CENTRE + 5, "W", "end title"),
            *tracks,
            label(_CENTRE + 4, _CENTRE - rings[1] - 4, "30°", "halo"),
            label(_CENTRE + 4, _CENTRE - rings[2] - 4, "60°", "halo"),
            *(path(f"dots large {style}", [[dot]]) for dot, style in named.values()),
            *(label(x, y - 9, name, f"middle halo {style}") for name, ((x, y), style) in named.items()),
        )  # fmt: skip
        entries = (_STYLES | {"excluded": "Excluded"}).items()
        return tag("figure", drawing, legend(entry for entry in entries if self._dots[entry[0]]))


def _style(report: SatelliteReport) -> str:
    return CONSTELLATIONS[report.id[0]].key if report.use == "used" else report.use


def _dot(azimuth_deg: float, elevation_deg: float) -> tuple[int, int]:
    cells = _RADIUS / _CELL * (90 - max(elevation_deg, 0.0)) / 90
    east, north = math.sin(math.radians(azimuth_deg)), math.cos(math.radians(azimuth_deg))
    return _CENTRE + _CELL * round(cells * east), _CENTRE - _CELL * round(cells * north)
