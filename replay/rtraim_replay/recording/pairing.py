"""Which runs of which companion belong to a raw log. A name says where to look, and the bytes decide."""

import os
import zlib
from collections.abc import Callable, Sequence

from rtraim.input_files import Source, open_input
from rtraim.text import detect_encoding
from rtraim_replay.recording.companion import FORMAT, SUFFIX, Run, read_companion

_PACKED = (".gz", ".bz2", ".Z", ".zip")


def is_companion(source: Source) -> bool:
    """By its content or, since that may be empty or damaged, by its name."""
    if (source.member or source.path.name).endswith(tuple(SUFFIX + packed for packed in ("", *_PACKED))):
        return True
    with open_input(source) as stream:
        head = stream.read_chunk()
    text = head.decode(detect_encoding(head), errors="replace").lstrip()
    return text.startswith("{") and f'"{FORMAT}"' in text.partition("\n")[0]


def pair(
    logs: Sequence[Source], named: Sequence[Source], warn: Callable[[str], object]
) -> dict[Source, tuple[Source, list[Run]]]:
    """Each log's companion, if it has one, with the log's runs in order.

    That is the companion beside the log, or else one of those `named`, whatever their names.
    """
    beside = {log: _beside(log) for log in logs}
    every = dict.fromkeys([*named, *(source for sources in beside.values() for source in sources)])
    runs = {source: read_companion(source, warn) for source in every}
    pairs = {}
    for log in logs:
        for source in dict.fromkeys([*beside[log], *named]):
            if own := _runs_in(log, runs[source]):
                pairs[log] = source, own
                break
    used = {id(run) for _, own in pairs.values() for run in own}
    for source, its_runs in runs.items():
        if not its_runs:
            warn(f"{source}: it is left out, as it describes no run")
        elif unused := sum(id(run) not in used for run in its_runs):
            what = "it is" if unused == len(its_runs) else f"{unused:,} of its {len(its_runs):,} runs are"
            warn(f"{source}: {what} left out, as the recording has other bytes than were recorded with it")
    return pairs


def _beside(log: Source) -> list[Source]:
    """Either file may have been compressed since."""
    path = log.path
    names = [path.name, *([path.stem] if path.suffix in _PACKED else [])]
    paths = (path.with_name(name + SUFFIX + packed) for name in names for packed in ("", *_PACKED))
    return [Source(one) for one in paths if os.path.isfile(one)][:1]  # noqa: PTH113 (a name may be too long)


def _runs_in(log: Source, runs: list[Run]) -> list[Run]:
    """Those whose first bytes are in their place. Of two for one place, the later has replaced the other."""
    starts = [run.start for run in runs if run.start]
    checksums, position = [0] * len(starts), 0
    end = max((start.byte + start.first_bytes for start in starts), default=0)
    with open_input(log) as stream:
        while position < end and (chunk := stream.read_chunk()):
            for index, start in enumerate(starts):
                first = start.byte - position
                part = chunk[max(first, 0) : max(first + start.first_bytes, 0)]
                checksums[index] = zlib.crc32(part, checksums[index])
            position += len(chunk)
    found = zip(runs, starts, checksums, strict=True)
    by_place = {run.byte: run for run, start, checksum in found if checksum == start.first_crc32}
    return [by_place[byte] for byte in sorted(by_place)]
