"""A whole `rtraim replay` beside release 0.2.0 and RTKLIB, at ten times the length, and `rtraim --help`.

The programs take turns on the same files, and each figure is the median of its runs' CPU time. Release
0.2.0 comes from this clone's history. Exits with 1 if a target is missed.
"""

import compileall
import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.inputs import STATIONS, data_folder, plain_files, repeated_files

RUNS = 5
ROOT = Path(__file__).parents[1]
RTRAIM = [sys.executable, "-m", "rtraim"]
RELEASE_COMMIT = "991f4cb"
PACKAGE_FOLDERS = (".", "drivers", "replay")
TARGET_OPEN_SKY, TARGET_POOR_SKY = 1.2, 0.4  # of the release's time
TARGET_MB, TARGET_HELP_S = 150, 0.3
LONG_TIMES, LONG_TIME_GROWTH, LONG_MEMORY_GROWTH = 10, 1.25, 1.1
POOR_SKIES = {"rosalia-2025-001-canopy": "*", "rtcm-city-drive": "*.rtcm3.gz"}
# Single point on four constellations, iono-free, 10° mask, with no fault detection.
RTKLIB_OPTIONS = """
pos1-posmode=single
pos1-frequency=l1+2
pos1-ionoopt=dual-freq
pos1-tropopt=saas
pos1-navsys=45
pos1-elmask=10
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


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_mb: float

    def __str__(self):
        return f"{self.cpu_s:.2f} s, {self.peak_mb:.0f} MB"


def side_by_side(*commands, runs=RUNS):
    def once(command):
        return map(float, subprocess.check_output([sys.executable, "-S", "-c", MEASURE, *command]).split())

    rounds = [[once(command) for command in commands] for _ in range(runs)]
    return [Cost(*map(statistics.median, zip(*costs, strict=True))) for costs in zip(*rounds, strict=True)]


def rtraim(tree):
    """The command of the source in this folder."""
    for package in ("rtraim", "drivers", "replay"):  # as installing a wheel does
        compileall.compile_dir(tree / package, quiet=1)
    path = ":".join(str(tree / folder) for folder in PACKAGE_FOLDERS)
    return ["env", f"PYTHONPATH={path}", sys.executable, "-P", "-m", "rtraim"]


def released(scratch):
    tree = scratch / "release"
    tree.mkdir()
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE_COMMIT])
    subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
    return rtraim(tree)


def replay(program, files, scratch, name="ours"):
    return [*program, "replay", *files, "--out", scratch / "log.jsonl", "--summary", scratch / f"{name}.json"]


def beside_the_release(name, files, programs, scratch, *others):
    """The costs, ours first, and whether our service is no worse."""
    commands = [replay(program, files, scratch, key) for key, program in programs.items()]
    ours, theirs, *_ = costs = side_by_side(*commands, *others)
    print(f"{name}: {ours}; 0.2.0 {theirs}; ratio {ours.cpu_s / theirs.cpu_s:.2f}")
    no_worse = True
    for figure in ("availability", "service_availability"):
        now, then = (json.loads((scratch / f"{key}.json").read_text())[figure] for key in programs)
        print(f"  {figure}: {now:.1%}; 0.2.0 {then:.1%}", flush=True)
        no_worse &= now >= then
    return costs, no_worse


def targets_met(scratch):
    programs = {"ours": rtraim(ROOT), "theirs": released(scratch)}
    (usage,) = side_by_side([*programs["ours"], "--help"])
    print(f"rtraim --help: {usage.wall_s:.2f} s (target {TARGET_HELP_S} s)")
    yield usage.wall_s < TARGET_HELP_S

    for name, pattern in POOR_SKIES.items():
        files = sorted((data_folder() / name).glob(pattern))
        (ours, theirs), no_worse = beside_the_release(name, files, programs, scratch)
        yield no_worse and ours.cpu_s <= TARGET_POOR_SKY * theirs.cpu_s

    (scratch / "options").write_text(RTKLIB_OPTIONS)
    for station in STATIONS:
        files = plain_files(station, scratch)
        command = ["rnx2rtkp", "-k", scratch / "options", "-o", scratch / "fixes.pos", *files]
        (ours, theirs, rtklib), _ = beside_the_release(station, files, programs, scratch, command)
        print(f"  rnx2rtkp {rtklib}; ratio {ours.cpu_s / rtklib.cpu_s:.2f}", flush=True)
        if station == STATIONS[0]:
            yield ours.cpu_s <= TARGET_OPEN_SKY * theirs.cpu_s
            command = replay(programs["ours"], repeated_files(files, LONG_TIMES), scratch)
            (long,) = side_by_side(command, runs=1)
            print(f"  {LONG_TIMES} times as long: {long}", flush=True)
            yield long.cpu_s < LONG_TIME_GROWTH * LONG_TIMES * ours.cpu_s
            yield long.peak_mb < min(LONG_MEMORY_GROWTH * ours.peak_mb, TARGET_MB)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        met = list(targets_met(Path(folder)))
    sys.exit(0 if all(met) else 1)
