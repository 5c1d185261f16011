"""Choosing what to replay from the files that a wildcard has matched."""

import datetime
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Protocol

from rtraim.errors import InputError
from rtraim.gnss.records import Notice, Record
from rtraim_replay.reading.files import Kind, open_input, sniff, sources
from rtraim_replay.reading.rinex import read_rinex
from rtraim_replay.regression.truth import parse_truth


class Recording(Protocol):
    """Files as a stream of records."""

    @property
    def fraction_read(self) -> float: ...
    def __iter__(self) -> Iterator[Record]: ...


def open_recording(
    paths: Sequence[Path], truth: Path | None, date: datetime.date | None
) -> tuple[Recording, list[Notice]]:
    """The RINEX observations if there are any, or else the raw logs; and a warning for each file left out.

    Only a recognised file is left out. Any other may be damaged data, so its reader gets to say so.
    """
    kinds = {path: sniff(path) for path in paths}
    has_rinex = Kind.OBSERVATION in kinds.values()
    spoken = {path: _protocols(path) for path in paths if kinds[path] is Kind.UNKNOWN}
    unused = [path for path, protocols in spoken.items() if protocols and has_rinex]
    tracks = [path for path, protocols in spoken.items() if not protocols and _is_trajectory(path)]
    warnings = [f"{path}: a receiver's log, left out since there are RINEX observations" for path in unused]
    warnings += [
        f"{path}: a trajectory, left out since --truth does not name it"
        for path in tracks
        if not (truth and path.samefile(truth))
    ]
    paths = [path for path in paths if path not in unused + tracks]
    logs = [path for path in paths if path in spoken]
    if not paths:
        raise InputError(f"{tracks[0]}: a trajectory is for --truth; name RINEX files or a raw log to replay")
    if has_rinex or not logs:
        recording: Recording = read_rinex(paths)
    else:
        from rtraim.cli.raw import RawReplay

        _require_one_receiver({path: raw for path in logs if (raw := spoken[path] - {"NMEA"})})
        navigation = [path for path in paths if kinds[path] is Kind.NAVIGATION]
        recording = RawReplay([log for path in logs for log in sources(path)], navigation, date)
    return recording, [Notice("warning", text) for text in warnings]


def _protocols(path: Path) -> set[str]:
    """Those at the start of a file. The drivers load only if some file is not RINEX."""
    from rtraim_drivers.framing import Framer

    found: set[str] = set()
    for source in sources(path):
        with open_input(source) as stream:
            found.update(frame.protocol for frame in Framer().feed(stream.read_chunk()))
    return found


def _require_one_receiver(spoken: dict[Path, set[str]]) -> None:
    for (first, before), (second, after) in pairwise(spoken.items()):
        if before.isdisjoint(after):
            raise InputError(
                f"{first} holds {min(before)} and {second} holds {min(after)}: replay one receiver at a time"
            )


def _is_trajectory(path: Path) -> bool:
    try:
        parse_truth(path)
    except InputError:
        return False
    return True
