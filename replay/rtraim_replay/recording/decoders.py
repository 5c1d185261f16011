"""A receiver's bytes as records, with what else the monitor is to be told woven in."""

import datetime
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import cast

from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import HostClock, NavigationRecord, Notice, Record
from rtraim_drivers import Decoder
from rtraim_replay.reading.rinex.replay import read_schedule
from rtraim_replay.recording.companion import Clock, Event, Gap, Navigation, Run


class WarmDecoder(Decoder):
    """A decoder that puts before each epoch the records of the files that are in force by then."""

    def __init__(self, date: datetime.date | None, navigation: Sequence[Path] = ()) -> None:
        super().__init__(date)
        self.note_navigation: Callable[[list[Record]], None] | None = None  # is given each epoch's
        self._notices: list[Record] = []
        self._next: list[Record] = []
        self._woven = None
        if navigation:
            notices, schedule = read_schedule(navigation)
            self._notices += notices
            self._woven = schedule.interleave(iter(self._next.pop, None))

    def feed(self, data: bytes) -> list[Record]:
        return self._weave(super().feed(data))

    def finish(self) -> list[Record]:
        return self._weave(super().finish())

    def diagnosis(self) -> str | None:
        return None if self._woven and self.counters["epochs"] else super().diagnosis()

    def _weave(self, records: list[Record]) -> list[Record]:
        if self._woven is None:
            return records
        woven, self._notices = self._notices, []
        for record in records:
            self._next.append(record)
            before = []
            while (item := next(self._woven)) is not record:
                before.append(item)
            if self.note_navigation and isinstance(record, Epoch):
                self.note_navigation([item for item in before if isinstance(item, NavigationRecord)])
            woven += [*before, record]
        return woven


class RunDecoder:
    """Decodes logs as their live runs did: afresh at each start, and with each event in its place.

    Each `Run`, `Change` and `Late` comes among the records, for a `PlaybackMonitor`. A `date` and
    `navigation` files take the place of a run's own.
    """

    def __init__(self, date: datetime.date | None, navigation: Sequence[Path] = ()) -> None:
        self._date, self._navigation = date, navigation
        self.decoder = WarmDecoder(date, navigation)
        self.run: Run | None = None  # until a companion has had a say
        self._name, self._position = "", 0
        self._coming: deque[tuple[int, Run | Event]] = deque()  # with the byte of the log at which each is
        self._due: deque[Event] = deque()  # at the byte last reached, and waiting for their epochs
        self._reached = self._epochs = 0

    def open_log(self, name: str, runs: Sequence[Run] | None) -> None:
        """The next bytes are a log's first. Logs with no runs are one stream; None is for all logs so."""
        self._name, self._position = name, 0
        self._coming.clear()
        if runs is None:
            return
        if not (runs and runs[0].byte == 0) and (self.run is None or self.run.start):
            runs = [Run(None, []), *runs]
        for run in runs:
            while self._coming and self._coming[-1][0] > run.byte:  # a power cut has cost their bytes
                self._coming.pop()
            self._coming += [(run.byte, run), *((run.byte + event.byte, event) for event in run.events)]

    def feed(self, data: bytes) -> Iterator[Record]:
        while self._coming and self._coming[0][0] < self._position + len(data):
            byte, entry = self._coming.popleft()
            if (count := byte - self._position) > 0:
                yield from self._with_events(self.decoder.feed(data[:count]))
                data, self._position = data[count:], byte
            yield from self._restart(entry) if isinstance(entry, Run) else self._reach(entry)
        self._position += len(data)
        yield from self._with_events(self.decoder.feed(data))

    def finish(self) -> Iterator[Record]:
        return self._with_events(self.decoder.finish())

    def diagnosis(self) -> str | None:
        """A run's navigation data may all have come from its start."""
        start = self.run.start if self.run else None
        is_warm = start and (start.state or start.navigation) and self.decoder.counters["epochs"]
        return None if is_warm else self.decoder.diagnosis()

    def _restart(self, run: Run) -> Iterator[Record]:
        if self.decoder.counters["bytes"]:
            yield from self.finish()
            if problem := self.diagnosis():
                yield Notice("warning", f"{self._name}: before byte {run.byte:,}, {problem}")
        self.run, self._reached, self._epochs = run, 0, 0
        self._due.clear()
        self.decoder = WarmDecoder(self._date or (run.start.date if run.start else None), self._navigation)
        yield cast(Record, run)

    def _reach(self, event: Event) -> Iterator[Record]:
        if event.byte != self._reached:
            while self._due:
                yield from self._told(self._due.popleft())
            self._reached, self._epochs = event.byte, 0
        self._due.append(event)

    def _with_events(self, records: list[Record]) -> Iterator[Record]:
        for record in records:
            if isinstance(record, Epoch):
                while self._due and self._due[0].epochs <= self._epochs:
                    yield from self._told(self._due.popleft())
                self._epochs += 1
            yield record

    def _told(self, event: Event) -> Iterator[Record]:
        if isinstance(event, Clock):
            yield HostClock(event.behind_s)
        elif isinstance(event, Gap):
            problem = "the live run could not record all of its bytes, so from there on the solutions differ"
            yield Notice("warning", f"{self._name}: {problem}")
        elif not isinstance(event, Navigation):
            yield cast(Record, event)
        elif not self._navigation:
            yield event.record
