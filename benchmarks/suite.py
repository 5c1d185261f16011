"""`rtraim suite` on two cores against one, and at ten times the recordings.

Each run must pass against its baselines. Exits with 1 if a target is missed.
"""

import itertools
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import tomli_w

from benchmarks.inputs import data_folder
from benchmarks.replay import RTRAIM, side_by_side

SETS = ("kms3-2022-159-v4", "slac-2021-118-v211", "sept-2021-265-moving")  # 120, 241 and 360 epochs
FEW, TIMES = 6, 10
TARGET_TWO_CORES, TARGET_TIME_GROWTH, TARGET_MEMORY_GROWTH = 0.6, 1.1, 1.1


def write_suite(path, count):
    """The sets in turn. Returns the set of each recording, by name."""
    sets = {f"{number}": name for number, name in zip(range(count), itertools.cycle(SETS))}
    recordings = [{"name": name, "folder": str(data_folder().resolve() / sets[name])} for name in sets]
    path.write_text(tomli_w.dumps({"defaults": {"files": "*"}, "recording": recordings}))
    return sets


def measure(scratch, count, made):
    """The costs with one job and with two. `made` has a baseline for each set."""
    suite, baselines = scratch / f"{count}.toml", scratch / f"{count}.baselines"
    baselines.mkdir()
    for name, source in write_suite(suite, count).items():
        shutil.copy(made[source], baselines / f"{name}.jsonl.gz")
    outputs = [f"--{flag}={scratch / flag}" for flag in ("junit", "report", "summary")]
    one, two = side_by_side(*([*RTRAIM, "suite", suite, "--jobs", jobs, *outputs] for jobs in "12"), runs=1)
    print(
        f"{count} recordings: one job {one.wall_s:.1f} s, {one.peak_mb:.0f} MB; "
        f"two jobs {two.wall_s:.1f} s, {two.peak_mb:.0f} MB in the largest process",
        flush=True,
    )
    return one, two


def main():
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        sets = write_suite(scratch / "first.toml", len(SETS))
        subprocess.check_output([*RTRAIM, "suite", scratch / "first.toml", "--update"])
        made = {source: scratch / "first.baselines" / f"{name}.jsonl.gz" for name, source in sets.items()}
        few, many = (measure(scratch, count, made) for count in (FEW, TIMES * FEW))
    pairs = list(zip(few, many, strict=True))
    figures = {
        "two cores against one": (many[1].wall_s / many[0].wall_s, TARGET_TWO_CORES),
        f"time at {TIMES} times": (max(b.wall_s / a.wall_s for a, b in pairs), TARGET_TIME_GROWTH * TIMES),
        f"memory at {TIMES} times": (max(b.peak_mb / a.peak_mb for a, b in pairs), TARGET_MEMORY_GROWTH),
    }
    for name, (ratio, target) in figures.items():
        print(f"{name}: {ratio:.2f} (target {target:g})")
    sys.exit(any(ratio > target for ratio, target in figures.values()))


if __name__ == "__main__":
    main()
