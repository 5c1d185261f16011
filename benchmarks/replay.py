"""A whole `rtraim replay` beside RTKLIB's `rnx2rtkp`, at ten times the length, and `rtraim --help`.

The two programs take turns on the same decompressed files, and each figure is the median of its runs.
Exits with 1 if a target is missed.
"""

import compileall
import itertools
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.inputs import STATIONS, plain_files, repeated_files

RUNS = 9
TARGET_MB, TARGET_HELP_S = 150, 0.3
LONG_TIMES, LONG_TIME_GROWTH, LONG_MEMORY_GROWTH = 10, 1.25, 1.1
RTRAIM = [sys.executable, "-m", "rtraim"]
# Single point, iono-free, 10° mask, RAIM fault detection and exclusion on.
RTKLIB_OPTIONS = """
pos1-posmode=single
pos1-frequency=l1+2
pos1-ionoopt=dual-freq
pos1-tropopt=saas
pos1-navsys={systems}
pos1-elmask=10
pos1-posopt5=on
"""
# A child's peak memory counts its parent's at the fork, so a small process does the measuring.
MEASURE = """
import os, subprocess, sys, time
start_s = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(usage.ru_utime + usage.ru_stime, time.perf_counter() - start_s, usage.ru_maxrss / 1024)
sys.exit(bool(status))
"""


class Setup(NamedTuple):
    name: str
    flags: list[str]
    rtklib_systems: int  # the sum of GPS 1, GLONASS 4, Galileo 8 and BeiDou 32
    target_ratio: float


BASELINE = Path(__file__).parents[1] / "configs" / "baseline.toml"
SETUPS = (
    Setup("four constellations, defaults", [], 45, 2.0),
    Setup("GPS and Galileo, baseline", ["--config", str(BASELINE)], 9, 1.5),
)


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_mb: float


def side_by_side(*commands, runs=RUNS):
    def once(command):
        return map(float, subprocess.check_output([sys.executable, "-S", "-c", MEASURE, *command]).split())

    rounds = [[once(command) for command in commands] for _ in range(runs)]
    return [Cost(*map(statistics.median, zip(*costs, strict=True))) for costs in zip(*rounds, strict=True)]


def replay(files, setup, scratch):
    return [*RTRAIM, "replay", *files, *setup.flags, "--out", scratch / "solutions.jsonl"]


def main():
    for package in ("rtraim", "drivers", "replay"):  # as installing a wheel does
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    (usage,) = side_by_side([*RTRAIM, "--help"])
    print(f"rtraim --help: {usage.wall_s:.2f} s (target {TARGET_HELP_S} s)")
    met = [usage.wall_s < TARGET_HELP_S]
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        for station, setup in itertools.product(STATIONS, SETUPS):
            files = plain_files(station, scratch)
            (scratch / "options").write_text(RTKLIB_OPTIONS.format(systems=setup.rtklib_systems))
            rtklib = ["rnx2rtkp", "-k", scratch / "options", "-o", scratch / "fixes.pos", *files]
            ours, theirs = side_by_side(replay(files, setup, scratch), rtklib)
            print(
                f"{station}, {setup.name}: rtraim {ours.cpu_s:.2f} s, {ours.peak_mb:.0f} MB; "
                f"rnx2rtkp {theirs.cpu_s:.2f} s, {theirs.peak_mb:.0f} MB; "
                f"ratio {ours.cpu_s / theirs.cpu_s:.2f}",
                flush=True,
            )
            if station != STATIONS[0]:
                continue
            (long,) = side_by_side(replay(repeated_files(files, LONG_TIMES), setup, scratch), runs=1)
            print(f"  {LONG_TIMES} times as long: {long.cpu_s:.1f} s, {long.peak_mb:.0f} MB", flush=True)
            met += [long.cpu_s < LONG_TIME_GROWTH * LONG_TIMES * ours.cpu_s]
            met += [long.peak_mb < min(LONG_MEMORY_GROWTH * ours.peak_mb, TARGET_MB)]
            met += [ours.cpu_s <= setup.target_ratio * theirs.cpu_s]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
