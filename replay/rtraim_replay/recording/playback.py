"""Any recording with the monitor for it, which repeats the live run wherever a companion describes one."""

import datetime
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from rtraim.config import Config
from rtraim.flight.plan import refuse_unplaced_approach
from rtraim.gnss.geoid import open_geoid
from rtraim.gnss.records import Notice, Record
from rtraim.input_files import PathLike
from rtraim.messages import Solution
from rtraim.monitor import Monitor
from rtraim.withdrawal import mark_late
from rtraim_replay.recording import open_recording
from rtraim_replay.recording.companion import Change, Late, Run, Start
from rtraim_replay.recording.settings import Settings
from rtraim_replay.regression.wording import counted
from rtraim_replay.simulation.attacks import Attack
from rtraim_replay.simulation.inject import Fault, inject


class PlaybackMonitor(Monitor):
    """A monitor that also takes in a live run's starts, changes and lateness, among its records."""

    def __init__(self, settings: Settings, first: Start | None) -> None:
        self.on_change: Callable[[str], object] | None = None  # is told the cause
        self._settings = settings
        self._late: str | None = None
        self._start(first)

    def feed(self, record: Record | Run | Change | Late) -> Solution | None:
        if isinstance(record, Run):
            seq = self._seq
            self._start(record.start)
            self._seq = seq  # a replay is one stream of solutions
            if seq >= 0:
                self._tell("the live node was started again" if record.start else "no companion from here on")
        elif isinstance(record, Change):
            self.reconfigure(self._settings.after(record, self.config))
            self._tell(f"as in the live run, {record.cause}")
        elif isinstance(record, Late):
            self._late = record.problem
        elif solution := super().feed(record):
            solution.source = "replay"
            if self._late:
                mark_late(solution, self._late)
            return solution
        return None

    def _start(self, start: Start | None) -> None:
        """In place, so that whoever holds this monitor has the new one. A live run has rules of its own."""
        config = self._settings.at_start(start)
        refuse_unplaced_approach(config)
        state = start.state if start else None
        super().__init__(config, "live" if start else "replay", open_geoid(config.geoid), state)
        self._late = None

    def _tell(self, cause: str) -> None:
        if self.on_change:
            self.on_change(cause)


class Playback:
    """The records of the files that `read_recording` takes, and the `monitor` to give them to, once.

        for solution in Playback(["day.ubx"], operation="npa").solutions(): ...

    A raw log's companion gives the settings, the starting state and the changes in flight, unless `companion`
    is false. A log with none gets the ordinary settings and a cold start. `config` takes the place of the
    starting settings, so its operation holds until the first change. `overrides` are as those of
    `load_config`, and hold throughout. `date` and any navigation file replace the recorded ones.
    Raises `InputError` at once for unusable files or settings.
    """

    def __init__(
        self,
        paths: PathLike | Iterable[PathLike],
        config: Config | None = None,
        *,
        date: datetime.date | None = None,
        truth: PathLike | None = None,
        companion: bool = True,
        **overrides: Any,
    ) -> None:
        self._recording = open_recording(paths, date, truth, with_companions=companion)
        self._runs = self._recording.runs
        self._warnings: dict[str, None] = {}
        self._has_config = config is not None
        folders = list(dict.fromkeys(path.parent for path in self.companions))
        self._settings = Settings(config, overrides, folders, self._warnings.setdefault)
        for runs in self._runs.values():
            for run in runs:
                self._settings.at_start(run.start)
        self.monitor = PlaybackMonitor(self._settings, self._recording.first_start)
        self.config = self.monitor.config  # of the first epoch's run, as that started

    @property
    def companions(self) -> list[Path]:
        """The files that are in use as such."""
        return [source.path for source in self._runs]

    @property
    def fraction_read(self) -> float:
        return self._recording.fraction_read

    def __iter__(self) -> Iterator[Record]:
        yield from (Notice("warning", text) for text in self._warnings)
        yield from self._recording

    def solutions(self, faults: Iterable[Fault | Attack | str] = ()) -> Iterator[Solution]:
        """One for each epoch, with any faults injected."""
        return self.monitor.run(inject(self, faults))

    def description(self) -> list[str]:
        """A sentence for each companion: what is taken from it."""
        overridden = ", ".join(self._settings.overridden)
        but = f", but with {overridden} as given" if overridden else ""
        return [
            f"Repeating the live run by {source}: {', '.join(self._taken(runs))}{but}"
            for source, runs in self._runs.items()
        ]

    def _taken(self, runs: list[Run]) -> Iterator[str]:
        starts = [run.start for run in runs if run.start]
        yield "the given config in place of its settings" if self._has_config else "its settings"
        yield "a warm start" if starts[0].state else "a cold start"
        if names := dict.fromkeys(name for start in starts for name in start.navigation):
            yield f"navigation data from {' and '.join(names)}"
        if changes := sum(isinstance(event, Change) for run in runs for event in run.events):
            yield f"{counted(changes, 'change')} in flight"
        if len(starts) > 1:
            yield counted(len(starts) - 1, "restart")
