"""A receiver's bytes as records, with navigation files woven in. `run` and `replay` share it."""

import datetime
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from pathlib import Path

from rtraim.errors import InputError
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import Notice, Record
from rtraim_drivers import Decoder
from rtraim_replay.reading.files import Source, identify, open_input
from rtraim_replay.reading.rinex.replay import read_schedule

MAX_BYTES_BEFORE_AN_EPOCH = 32_000_000  # an hour of a busy port
_FEED_BYTES = 65_536


class WarmDecoder(Decoder):
    """A decoder that puts before each epoch the records of the files that are in force by then."""

    def __init__(self, date: datetime.date | None, navigation: Sequence[Path] = ()) -> None:
        super().__init__(date)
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
            while (item := next(self._woven)) is not record:
                woven.append(item)
            woven.append(record)
        return woven


class RawReplay:
    """Raw logs, in the order given, as one stream. Raises `InputError` at once if they hold no epoch."""

    def __init__(
        self, logs: Sequence[Source], navigation: Sequence[Path], date: datetime.date | None
    ) -> None:
        self._logs = logs
        self.fraction_read = 0.0
        self._require_an_epoch(Decoder(date))
        self._decoder = WarmDecoder(date, navigation)

    def __iter__(self) -> Iterator[Record]:
        yield from self._records(self._decoder)
        if problem := self._decoder.diagnosis():
            yield Notice("warning", f"{self._logs[0]}: {problem}")

    def _records(self, decoder: Decoder) -> Generator[Record, None, None]:
        for done, log in enumerate(self._logs):
            with open_input(log) as stream:
                while data := stream.read(_FEED_BYTES):
                    self.fraction_read = (done + stream.fraction_read) / len(self._logs)
                    yield from decoder.feed(data)
                    if (
                        decoder.counters["bytes"] > MAX_BYTES_BEFORE_AN_EPOCH
                        and not decoder.counters["epochs"]
                    ):
                        return
                if stream.fault:
                    yield Notice("warning", f"{log}: {stream.fault}")
        yield from decoder.finish()

    def _require_an_epoch(self, decoder: Decoder) -> None:
        with closing(self._records(decoder)) as records:
            if any(isinstance(record, Epoch) for record in records):
                return
        problem = decoder.diagnosis()
        if not decoder.protocols:
            problem = identify(self._logs[0]).description
            if problem.startswith("not RINEX"):
                problem = "neither RINEX nor a log of UBX, RTCM 3 or SBF"
        if decoder.counters["bytes"] > MAX_BYTES_BEFORE_AN_EPOCH:
            problem = f"no epoch within the limit of {MAX_BYTES_BEFORE_AN_EPOCH:,} bytes: {problem}"
        raise InputError(f"{self._logs[0]}: {problem}")
