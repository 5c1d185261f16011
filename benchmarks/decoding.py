"""What it costs to frame and decode an epoch, in each receiver protocol.

    python -m benchmarks.decoding

A simulated UBX stream has 24 satellites on two frequencies. The real logs, if $RTRAIM_SHARED has them, are
timed whole, with their navigation data and other constellations. Times are CPU time, for each read the least
of several runs. Floods of false sync words are then timed against a real log's cost for each byte. The exit
status is 1 if an epoch of UBX or RTCM takes a millisecond,
or a flood three times what the slowest stream does.
"""

import gzip
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rtraim.config import Config
from rtraim.gnss.epoch import Epoch
from rtraim_drivers import Decoder
from rtraim_drivers.ubx.encode import Encoder
from rtraim_replay.simulation.simulator import Simulation

RUNS = 7
READ_BYTES = 1024  # as a serial port delivers them
TARGET_S = 1e-3
FLOOD_BYTES, FILE_READ_BYTES, FLOOD_LIMIT = 1_000_000, 65_536, 3
FLOODS = (
    "b5 62 02 15 f0 3f",
    "b5 62",
    "d3 03 ff",
    "d3 00",
    "24 40 f0 3f",
    "24 41",
    "24 41 41 41 41 2a 30 31",
)
LOGS = {
    "UBX, 4 Hz walk": "ubx-walk-2025/gnss_1730.ubx.gz",
    "RTCM 3 MSM4": "rtcm-msm4-rollover/week-rollover-STR24.rtcm3.gz",
    "RTCM 3 MSM7": "rtcm-msm7-2022/20221213-010900.rtcm",
    "SBF": "sbf-12s/log_0000.sbf",
}


def streams() -> Iterator[tuple[str, bytes]]:
    simulation = Simulation(Config(), duration_s=30, interval_s=0.05, satellites_in_view=24)
    yield "UBX, simulated", b"".join(map(Encoder().encode, simulation.records()))
    data = Path(os.environ.get("RTRAIM_SHARED", Path(__file__).parents[2] / "shared")) / "data"
    for label, name in LOGS.items():
        if (data / name).exists():
            content = (data / name).read_bytes()
            yield label, gzip.decompress(content) if name.endswith(".gz") else content


def decode(stream: bytes) -> tuple[list[float], list[int]]:
    """The CPU time of each read, and the number of signals in each epoch."""
    decoder, times_s, signals = Decoder(), [], []
    for start in range(0, len(stream), READ_BYTES):
        began_s = time.process_time()
        records = decoder.feed(stream[start : start + READ_BYTES])
        times_s.append(time.process_time() - began_s)
        signals += [np.isfinite(r.pseudorange_m).sum() for r in records if isinstance(r, Epoch)]
    return times_s, signals


def flood_s(pattern: bytes) -> float:
    """The CPU time to refuse a file that only repeats this pattern."""
    decoder, piece = Decoder(), pattern * (FILE_READ_BYTES // len(pattern))
    began_s = time.process_time()
    for _ in range(FLOOD_BYTES // len(piece)):
        decoder.feed(piece)
    return (time.process_time() - began_s) * FLOOD_BYTES / decoder.counters["bytes"]


def main() -> int:
    print(f"{'Stream':<16}{'Bytes':>7}{'Signals':>9}{'ms':>7}{'s/MB':>7}   (each epoch, but for the last)")
    epochs_s, megabytes_s = {}, []
    for label, stream in streams():
        times_s, (signals, *_) = zip(*(decode(stream) for _ in range(RUNS)), strict=True)
        total_s = np.min(times_s, axis=0).sum()
        epochs_s[label] = total_s / len(signals)
        megabytes_s.append(total_s / len(stream) * 1e6)
        sizes = f"{len(stream) / len(signals):7.0f}{np.mean(signals):9.0f}"
        print(f"{label:<16}{sizes}{1000 * epochs_s[label]:7.2f}{megabytes_s[-1]:7.2f}")
    floods_s = {pattern: min(flood_s(bytes.fromhex(pattern)) for _ in range(3)) for pattern in FLOODS}
    for pattern, time_s in floods_s.items():
        print(f"{'Flood of ' + pattern:<39}{time_s:7.2f}")
    slowest_s = max(time_s for label, time_s in epochs_s.items() if label != "SBF")
    return int(slowest_s >= TARGET_S or max(floods_s.values()) > FLOOD_LIMIT * max(megabytes_s))


if __name__ == "__main__":
    sys.exit(main())
