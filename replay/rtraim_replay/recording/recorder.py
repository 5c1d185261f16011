"""What a live node writes into its recording's companion."""

import datetime
import zlib
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path

from msgspec import structs

from rtraim.config import Config
from rtraim.config.node import Mqtt, Output, Receiver
from rtraim.flight.plan import placed_approach
from rtraim.gnss.geoid import open_geoid
from rtraim.gnss.records import HostClock, Record
from rtraim.monitor.state import MonitorState
from rtraim.osnma.authenticator import MOST_CLOCK_ERROR_S
from rtraim.version import __version__
from rtraim_replay.recording.companion import Change, Clock, Event, Gap, Late, Navigation, Start, entry_line


class Recorder:
    """Is told of each read, epoch and change. `write` takes whole lines, and returns whether they went.

    A run's lines wait for its first epoch, as the bytes up to there are what ties them to the recording.
    What cannot be written waits too.
    """

    def __init__(
        self,
        write: Callable[[bytes], bool],
        config: Config,
        state: MonitorState | None,
        date: datetime.date,
        navigation: Sequence[Path] = (),
    ) -> None:
        self._write = write
        self._start = Start(
            rtraim=__version__,
            started_utc=f"{datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%SZ}",
            date=date,
            navigation=tuple(_as_text(path.name) for path in navigation),
            settings=_self_contained(config),
            state=state,
        )
        self._has_started = False
        self._unwritten = bytearray()
        self._recorded = self._byte = self._epochs = 0  # the run's bytes so far, and the place of an event
        self._is_in_gap = False
        self._from_files: deque[list[Record]] = deque()  # for each epoch that is decoded and not yet solved
        self._clock: float | None = None
        self._late: str | None = None

    def note_read(self, data: bytes, recording_size: int | None) -> None:
        """With the size of the recording once it has these bytes, or None if they could not be added."""
        self._byte, self._epochs = self._recorded, 0
        was_in_gap, self._is_in_gap = self._is_in_gap, recording_size is None
        if recording_size is None:
            if not was_in_gap:
                self._add(Gap(*self._place))
            return
        self._recorded += len(data)
        if not self._has_started:
            start = self._start
            start.byte, start.first_bytes = recording_size - self._recorded, self._recorded
            start.first_crc32 = zlib.crc32(data, start.first_crc32)

    def note_navigation(self, records: list[Record]) -> None:
        """What the navigation files put before an epoch that has just been decoded."""
        self._from_files.append(records)

    def note_epoch(self, clock: HostClock, late: str | None) -> None:
        """Before its solution goes out. Most epochs have no news, and cost no writing."""
        for record in self._from_files.popleft() if self._from_files else ():
            self._add(Navigation(*self._place, type(record).__name__, record))
        if (verdict := _as_far_as_it_matters(clock)) != self._clock:
            self._clock = verdict
            self._add(Clock(*self._place, clock.behind_s))
        if late != self._late:
            self._late = late
            self._add(Late(*self._place, late))
        if not self._is_in_gap:
            self._epochs += 1
            if not self._has_started:
                self._has_started = True
                self._unwritten[:0] = entry_line(self._start)
        self._flush()

    def note_change(self, cause: str, config: Config) -> None:
        """The monitor has taken this config."""
        change = Change(
            *self._place,
            cause=cause,
            operation=config.operation,
            fallback=config.fallback,
            limits=config.limits,
            budget=config.budget,
            approach=placed_approach(config),
            deselect=config.signals.deselect,
        )
        self._add(change)
        self._flush()

    @property
    def _place(self) -> tuple[int, int]:
        return self._byte, self._epochs

    def _add(self, event: Event) -> None:
        self._unwritten += entry_line(event)

    def _flush(self) -> None:
        if self._unwritten and self._has_started and self._write(bytes(self._unwritten)):
            self._unwritten.clear()


def _self_contained(config: Config) -> Config:
    """With nothing of the node's links, and with the whole path of each file that a replay needs."""
    grid, osnma = open_geoid(config.geoid), config.osnma
    trees = len(structs.replace(osnma, public_key=()).files)
    keys = tuple(_as_text(path.absolute()) for path in osnma.files)
    return structs.replace(
        config,
        mqtt=Mqtt(),
        receiver=Receiver(),
        output=Output(),
        cifp=None,
        approach=placed_approach(config),  # which needs neither a CIFP nor a geoid
        geoid=_as_text(grid.path.absolute()) if grid else "off",
        osnma=structs.replace(osnma, merkle_tree=keys[:trees], public_key=keys[trees:]),
    )


def _as_far_as_it_matters(clock: HostClock) -> float | None:
    """A solution tells nothing of a right time, and gives a wrong one to the second."""
    if clock.behind_s is None:
        return None
    return 0.0 if abs(clock.behind_s) <= MOST_CLOCK_ERROR_S else round(clock.behind_s, 0)


def _as_text(path: Path | str) -> str:
    """A file's name need not be valid Unicode."""
    return str(path).encode(errors="replace").decode()
