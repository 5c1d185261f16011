"""A receiver's bytes as records, with navigation files woven in. `run` and `replay` share it."""

import datetime
import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from rtraim.errors import InputError
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.records import Notice, Record
from rtraim_drivers import Decoder
from rtraim_replay.reading.files import Source, open_input
from rtraim_replay.reading.identity import identify
from rtraim_replay.reading.rinex.replay import read_schedule
from rtraim_replay.recording.overlap import OverlapFilter

MAX_BYTES_BEFORE_AN_EPOCH = 32_000_000  # an hour of a busy port
_FEED_BYTES = 65_536
_PROBE_BYTES = 4096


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
    """One receiver's logs as one stream, in time order. Raises `InputError` at once if they hold no epoch."""

    def __init__(
        self, logs: Sequence[Source], navigation: Sequence[Path], date: datetime.date | None
    ) -> None:
        self.fraction_read = 0.0
        self._date, self._navigation = date, navigation
        self._first_s: dict[Source, float | None] = dict.fromkeys(logs)
        if len(self._first_s) > 1:
            self._first_s = {log: self._first_epoch_s([log], Decoder(date)) for log in self._first_s}
        self._logs = _in_time_order(self._first_s)
        if all(first_s is None for first_s in self._first_s.values()):
            self._require_an_epoch()
        self._unused_decoder: WarmDecoder | None = WarmDecoder(date, navigation)  # refuses bad files now

    def __iter__(self) -> Iterator[Record]:
        decoder = self._unused_decoder or WarmDecoder(self._date, self._navigation)
        self._unused_decoder = None
        overlap = OverlapFilter()
        for log in self._logs:
            records = self._records(log, decoder, self._logs, _FEED_BYTES)
            yield from overlap.continuation(str(log), self._first_s[log], records)
        if problem := decoder.diagnosis():
            yield Notice("warning", f"{self._logs[0]}: {problem}")

    def _records(
        self, log: Source, decoder: Decoder, logs: Sequence[Source], feed_bytes: int
    ) -> Generator[Record, None, None]:
        """Of one of `logs`. They share a decoder, since a frame may be cut between two of them."""
        done = logs.index(log)
        with open_input(log) as stream:
            while data := stream.read(feed_bytes):
                self.fraction_read = (done + stream.fraction_read) / len(logs)
                yield from decoder.feed(data)
                if _is_hopeless(decoder):
                    return
            if stream.fault:
                yield Notice("warning", f"{log}: {stream.fault}")
        if log == logs[-1]:
            yield from decoder.finish()

    def _first_epoch_s(self, logs: Sequence[Source], decoder: Decoder) -> float | None:
        for log in logs:
            with closing(self._records(log, decoder, logs, _PROBE_BYTES)) as records:
                epoch = next((record for record in records if isinstance(record, Epoch)), None)
            self.fraction_read = 0.0
            if epoch:
                return epoch.time_s
        return None

    def _require_an_epoch(self) -> None:
        """The logs may have one together that none has alone."""
        decoder = Decoder(self._date)
        if self._first_epoch_s(self._logs, decoder) is not None:
            return
        problem = decoder.diagnosis()
        if not decoder.protocols:
            problem = identify(self._logs[0]).description
            if problem.startswith("not RINEX"):
                problem = "neither RINEX nor a log of UBX, RTCM 3 or SBF"
        if _is_hopeless(decoder):
            problem = f"no epoch within the limit of {MAX_BYTES_BEFORE_AN_EPOCH:,} bytes: {problem}"
        raise InputError(f"{self._logs[0]}: {problem}")


def _is_hopeless(decoder: Decoder) -> bool:
    counters = decoder.counters
    return counters["bytes"] > MAX_BYTES_BEFORE_AN_EPOCH and not counters["epochs"]


def _in_time_order(first_s: Mapping[Source, float | None]) -> list[Source]:
    """A log with no time of its own stays behind the one that was named before it."""
    keys_s = {}
    before_s = -math.inf
    for log, time_s in first_s.items():
        before_s = keys_s[log] = before_s if time_s is None else time_s
    return sorted(keys_s, key=keys_s.__getitem__)
