"""One observation file as a stream of epochs."""

import itertools
import math
from collections.abc import Collection, Generator, Iterator
from contextlib import closing

import numpy as np

from rtraim.errors import InputError
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.epoch import LOCK_LOST, Epoch
from rtraim.gnss.records import Notice
from rtraim_replay.reading.files import Identity, Source
from rtraim_replay.reading.rinex.observation_fields import Table, convert
from rtraim_replay.reading.rinex.observation_frames import Frame, Framer
from rtraim_replay.reading.rinex.text import ANY_CONSTELLATION, RinexText

BATCH_EPOCHS = 64  # enough to spread numpy's overhead, few enough to stay in the cache


class ObservationFile:
    """Construction reads as far as the first epoch. `fault` says why the file is of no use, if it is not."""

    def __init__(self, source: Source, identity: Identity) -> None:
        self.source, self._identity = source, identity
        self._text = RinexText(source, identity)
        text = RinexText(source, identity)
        framer = Framer(text)
        with closing(framer.frames()) as frames:
            first = next(frames, None)
        self.first_s = first.time_s if first else math.nan
        self.fault = None
        if first is None or not first.layout.signals:
            lack = f"no {ANY_CONSTELLATION} signal that can be used" if first else "no epoch can be read"
            faults = text.finish()
            self.fault = f"{faults[0].text}; {lack}" if faults else f"{source}: {lack}"
        self.station = framer.header.station

    @property
    def fraction_read(self) -> float:
        return self._text.fraction_read

    def times_s(self) -> Generator[float, None, None]:
        """The time of each epoch, with no conversion of its fields."""
        with closing(Framer(RinexText(self.source, self._identity)).frames()) as frames:
            for frame in frames:
                yield frame.time_s

    def records(self) -> Generator[Epoch | Notice, None, None]:
        self._text = text = RinexText(self.source, self._identity)
        framer = Framer(text)
        with closing(framer.frames()) as frames:
            for batch in _batches(frames):
                epochs = list(_epochs(batch, text, framer.header.short_lists))
                yield from text.take_notices()
                yield from epochs
        for what, count in sorted(framer.skipped.items()):
            text.skipped(what, count)
        if unused := framer.header.unused_types:
            names = "".join(filter(str.isprintable, ", ".join(sorted(unused))))
            text.skipped(f"observation types {names}", len(unused))
        yield from text.finish()


def _batches(frames: Iterator[Frame]) -> Iterator[list[Frame]]:
    """Runs of frames with one layout. What precedes a refusal is still delivered."""
    batch: list[Frame] = []
    try:
        for frame in frames:
            if batch and (len(batch) == BATCH_EPOCHS or frame.layout is not batch[0].layout):
                yield batch
                batch = []
            batch.append(frame)
    except InputError:
        yield from filter(None, [batch])
        raise
    yield from filter(None, [batch])


def _epochs(batch: list[Frame], text: RinexText, short_lists: Collection[str]) -> Iterator[Epoch]:
    table = convert(list(itertools.chain(*(frame.rows for frame in batch))), batch[0].layout, short_lists)
    is_sound = table.readable.copy()
    is_sound[list(table.faults)] = False
    all_sound, end = is_sound.all(), 0
    for frame in batch:
        rows = slice(end, end + len(frame.rows))
        end = rows.stop
        if frame.lock_lost:
            table.lock_flags[rows] |= LOCK_LOST
        if all_sound or is_sound[rows].all():
            yield _epoch(frame, frame.satellites, table, rows)
        elif frame.doubtful:
            text.damage(frame.line_numbers[0], "the lines of the epoch are out of step")
        else:
            for place in np.flatnonzero(~is_sound[rows]).tolist():
                text.damage(
                    frame.line_numbers[place], _cause(frame, place, table.faults.get(rows.start + place))
                )
            satellites = tuple(itertools.compress(frame.satellites, table.readable[rows]))
            yield _epoch(frame, satellites, table, rows.start + np.flatnonzero(table.readable[rows]))


def _epoch(frame: Frame, satellites: tuple[str, ...], table: Table, rows: slice | np.ndarray) -> Epoch:
    values = table.values
    code, carrier, doppler, cn0 = values[0, rows], values[1, rows], values[2, rows], values[3, rows]
    signals = frame.layout.signals
    return Epoch(frame.time_s, satellites, signals, code, carrier, doppler, cn0, table.lock_flags[rows])


def _cause(frame: Frame, place: int, fault: str | None) -> str:
    satellite = frame.satellites[place]
    if fault:
        return f"{satellite} {fault}"
    return f"the header gives no observation types for {CONSTELLATIONS[satellite[0]].name}"
