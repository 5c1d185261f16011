"""What a run came to: states, causes, exclusions, levels and, with truth, errors."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import get_args

from rtraim.config import Config
from rtraim.gnss.records import Notice
from rtraim.gnss.time import format_utc
from rtraim.messages import Fallback, Solution, State, newly_excluded, solution_time_s
from rtraim_replay.regression.correlation import Correlation, CorrelationMeter
from rtraim_replay.regression.distribution import Distribution
from rtraim_replay.regression.truth import Trajectory, Truth, error_enu_m

MAX_EXAMPLES = {"damage": 5, "skipped": 30, "warning": 20, "note": 5}  # different texts kept
_NOTICE_LABELS = {"damage": "Damaged", "skipped": "Skipped", "warning": "Warnings", "note": "Notes"}


@dataclass
class Exclusion:
    """One satellite's time out of the solution."""

    first_utc: str | None
    times: int = 0
    epochs: int = 0


def verdicts(solution: Solution) -> tuple[Solution | Fallback, ...]:
    """Each part of a solution that has a state and levels of its own."""
    return (solution, solution.fallback) if solution.fallback else (solution,)


def _exceeds_levels(verdict: Solution | Fallback, horizontal_m: float, vertical_m: float) -> bool:
    """Whether an error lies above a protection level that was published for it."""
    return (verdict.hpl_m is not None and horizontal_m > verdict.hpl_m) or (
        verdict.vpl_m is not None and vertical_m > verdict.vpl_m
    )


class Summary:
    """Figures for any number of solutions, in bounded memory. docs/replay.md lists the attributes."""

    def __init__(self, config: Config, truth: Truth | None = None) -> None:
        self.epochs = 0
        self.first_utc: str | None = None
        self.last_utc: str | None = None
        self.states: Counter[str] = Counter()
        self.causes: Counter[tuple[str, str]] = Counter()  # by state and cause
        self.fallbacks: Counter[str] = Counter()  # epochs available, by operation
        self.exclusions: dict[str, Exclusion] = {}
        self.notices: Counter[str] = Counter()  # records, by kind
        self.hpl, self.vpl = Distribution(), Distribution()
        self.horizontal_error, self.vertical_error = Distribution(), Distribution()
        self.available_horizontal_error, self.available_vertical_error = Distribution(), Distribution()
        self.without_truth = 0  # positions at times that the truth does not cover
        self.checked = 0  # epochs with both a level and an error
        self.misleading = 0
        self.misleading_available = 0  # for the operation or its fallback
        self.first_misleading_utc: str | None = None
        self._config, self._truth = config, truth
        self._reasons: dict[tuple[str, str], str | None] = {}
        self._examples: dict[str, Counter[str]] = {kind: Counter() for kind in _NOTICE_LABELS}
        self._out: set[str] = set()
        self._meter = CorrelationMeter()
        for warning in truth.warnings if isinstance(truth, Trajectory) else ():
            self._note("warning", warning, 1)

    def add(self, solution: Solution) -> None:
        """Count one solution."""
        self.epochs += 1
        self.states[solution.state] += 1
        self.first_utc = self.first_utc or solution.time_utc
        self.last_utc = solution.time_utc or self.last_utc
        if solution.state != "available":
            key = solution.state, solution.cause or "other"
            self.causes[key] += 1
            self._reasons.setdefault(key, solution.reason)
        if solution.fallback and solution.fallback.state == "available":
            self.fallbacks[solution.fallback.operation] += 1
        for note in solution.notes:
            self._note("note", note, 1)
        if solution.hpl_m is not None:
            self.hpl.add(solution.hpl_m)
        if solution.vpl_m is not None:
            self.vpl.add(solution.vpl_m)
        for satellite in newly_excluded(solution, self._out):
            self.exclusions.setdefault(satellite, Exclusion(solution.time_utc)).times += 1
        for satellite in solution.excluded:
            self.exclusions[satellite].epochs += 1
        if solution.position is not None and self._truth is not None:
            self._add_error(solution)

    def add_notice(self, notice: Notice) -> None:
        """Count what a source said about its input."""
        self._note(notice.kind, notice.text, notice.count)

    @property
    def availability(self) -> float:
        """The share of epochs that were available, 0 to 1."""
        return self.states["available"] / max(self.epochs, 1)

    @property
    def h95_m(self) -> float | None:
        """The 95th percentile of the horizontal error of all positions."""
        return self.horizontal_error.percentile_m(95)

    @property
    def v95_m(self) -> float | None:
        """The 95th percentile of the vertical error of all positions."""
        return self.vertical_error.percentile_m(95)

    def correlation(self) -> Correlation:
        """The measured correlation time of the errors, against the configured one."""
        return self._meter.measure(self._config.integrity.correlation_time_s)

    def rows(self) -> list[tuple[str, str]]:
        """Labels and their text. An empty label continues the row above."""
        span = f" from {self.first_utc} to {self.last_utc}" if self.first_utc else ""
        return [
            ("Epochs", f"{self.epochs:,}{span}"),
            ("Operation", f"{self._config.operation}, with {self._config.ism} integrity support data"),
            *self._state_rows(),
            *_labelled("Exclusions", self._exclusion_texts() or ["none"]),
            *self._level_rows(),
            *(self._truth_rows() if self._truth is not None else ()),
            *self._notice_rows(),
        ]

    def lines(self) -> list[str]:
        """The summary as plain text."""
        return [f"{label:<18}{text}" for label, text in self.rows()]

    def _note(self, kind: str, text: str, count: int) -> None:
        self.notices[kind] += count
        examples = self._examples[kind]
        if text in examples or len(examples) < MAX_EXAMPLES[kind]:
            examples[text] += count

    def _add_error(self, solution: Solution) -> None:
        error_m, time_s = error_enu_m(solution, self._truth), solution_time_s(solution)
        if error_m is None or time_s is None:
            self.without_truth += 1
            return
        east_m, north_m, up_m = error_m
        horizontal_m, vertical_m = math.hypot(east_m, north_m), abs(up_m)
        self.horizontal_error.add(horizontal_m)
        self.vertical_error.add(vertical_m)
        if solution.state == "available":
            self.available_horizontal_error.add(horizontal_m)
            self.available_vertical_error.add(vertical_m)
        with_levels = [v for v in verdicts(solution) if v.hpl_m is not None or v.vpl_m is not None]
        if not with_levels:
            return
        self.checked += 1
        if exceeded := [v.state for v in with_levels if _exceeds_levels(v, horizontal_m, vertical_m)]:
            self.misleading += 1
            self.misleading_available += "available" in exceeded
            self.first_misleading_utc = self.first_misleading_utc or solution.time_utc
        # In units of their sigmas, so that a spell of poor geometry does not outweigh the rest.
        sigma = solution.accuracy
        if sigma and sigma.east_m and sigma.north_m and sigma.up_m:
            east_m, north_m, up_m = east_m / sigma.east_m, north_m / sigma.north_m, up_m / sigma.up_m
        self._meter.add(time_s, east_m, north_m, up_m)

    def _share(self, count: int) -> str:
        return f"{count:,} ({percent(count, self.epochs)})"

    def _state_rows(self) -> list[tuple[str, str]]:
        rows = []
        for state in get_args(State):
            if self.states[state] or state in ("available", "alert"):
                causes = [
                    f"{count:,} with cause {key[1]}, such as: {self._reasons[key]}"
                    for key, count in self.causes.most_common()
                    if key[0] == state
                ]
                label = state.replace("_", " ").capitalize()
                rows += _labelled(label, [self._share(self.states[state]), *causes])
        fallbacks = [f"{name} available in {self._share(count)}" for name, count in self.fallbacks.items()]
        return rows + _labelled("Fallback", fallbacks)

    def _exclusion_texts(self) -> list[str]:
        """Satellites that left and came back together, as a constellation's do, share a line."""
        groups: dict[str, list[str]] = {}
        for satellite, out in self.exclusions.items():
            times = "once" if out.times == 1 else f"{out.times:,} times"
            text = f"{times} from {out.first_utc}, for {counted(out.epochs, 'epoch')}"
            groups.setdefault(text, []).append(satellite)
        return [f"{' '.join(satellites)} {text}" for text, satellites in groups.items()]

    def _level_rows(self) -> list[tuple[str, str]]:
        limits = self._config.operations()[0].limits
        return [
            (name, _spread(levels) + (f" (limit {limit_m:g} m)" if limit_m else ""))
            for name, levels, limit_m in (("HPL", self.hpl, limits.hal_m), ("VPL", self.vpl, limits.val_m))
            if levels.count
        ]

    def _truth_rows(self) -> list[tuple[str, str]]:
        rows = []
        if self.without_truth:
            text = f"none for {counted(self.without_truth, 'position')}, so not checked"
            if isinstance(self._truth, Trajectory):
                text += "; it runs from " + " to ".join(map(format_utc, self._truth.times_s[[0, -1]]))
            rows.append(("Truth", text))
        for label, errors, available in (
            ("Horizontal error", self.horizontal_error, self.available_horizontal_error),
            ("Vertical error", self.vertical_error, self.available_vertical_error),
        ):
            if errors.count:
                rows.append((label, _spread(errors)))
            if available.count and _spread(available) != _spread(errors):
                rows.append(("", f"{_spread(available)} while available"))
        if not self.checked:
            return [*rows, ("Misleading", "not checked: no epoch has both a level and a true position")]
        text = f"{self.misleading:,} of {counted(self.checked, 'epoch')} with an error above its level"
        if self.misleading:
            marked = f"{self.misleading_available:,} MARKED AVAILABLE"
            marked = marked if self.misleading_available else "none marked available"
            text += f", {marked}; the first at {self.first_misleading_utc}"
        return [*rows, ("Misleading", text), ("Correlation time", str(self.correlation()))]

    def _notice_rows(self) -> list[tuple[str, str]]:
        rows = []
        for kind, label in _NOTICE_LABELS.items():
            examples = self._examples[kind]
            texts = [text if count == 1 else f"{text} ({count:,})" for text, count in examples.items()]
            if kind == "skipped":
                texts = _by_file(texts)
            if others := self.notices[kind] - examples.total():
                texts.append(f"and {others:,} more")
            if texts and kind in ("damage", "skipped"):
                texts.insert(0, counted(self.notices[kind], "record"))
            rows += _labelled(label, texts)
        return rows


def counted(count: int, noun: str) -> str:
    """Such as `1 epoch` and `2,880 epochs`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(count: int, total: int) -> str:
    """To one decimal, and never rounded to none or all."""
    share = 100 * count / max(total, 1)
    return f"{min(max(share, 0.1), 99.9) if 0 < count < total else share:.1f}%"


def _labelled(label: str, texts: list[str]) -> list[tuple[str, str]]:
    return [("" if index else label, text) for index, text in enumerate(texts)]


def _by_file(texts: list[str]) -> list[str]:
    """Texts that start with the same `name: ` share a line."""
    groups: dict[str, list[str]] = {}
    for text in texts:
        name, colon, rest = text.rpartition(": ")
        groups.setdefault(name + colon, []).append(rest)
    return [name + ", ".join(rests) for name, rests in groups.items()]


def _spread(values: Distribution) -> str:
    median_m, high_m = values.percentile_m(50), values.percentile_m(95)
    return f"median {median_m:,.2f} m, 95% {high_m:,.2f} m, max {values.max_m:,.2f} m"
