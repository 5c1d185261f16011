"""The RINEX reader's load time beside georinex's.

    python -m benchmarks.reader [--georinex-minutes 10]

Each figure comes from a fresh process. CPU time includes child processes and leaves out imports.
georinex reads the same systems, but only the first minutes: a day takes it several minutes.
"""

import argparse
import json
import re
import resource
import subprocess
import sys
import tempfile
import warnings
from collections import deque
from datetime import timedelta
from pathlib import Path

from benchmarks.inputs import STATIONS, packed_files, plain_files
from rtraim.gnss.constellations import CONSTELLATIONS

REPEATS = 5


def cpu_s():
    return sum(sum(resource.getrusage(who)[:2]) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))


def ours(*paths):
    from rtraim.gnss.epoch import Epoch
    from rtraim_replay.reading.rinex import read_rinex

    start_s = cpu_s()
    return sum(isinstance(record, Epoch) for record in read_rinex(paths)), cpu_s() - start_s


def our_navigation(path):
    from rtraim_replay.reading.rinex import read_navigation

    start_s = cpu_s()
    deque(read_navigation(path), maxlen=0)
    return 0, cpu_s() - start_s


def georinex_observations(path, minutes):
    import georinex

    first = georinex.rinexheader(path)["t0"]
    start_s = cpu_s()
    dataset = georinex.load(
        path, use=set(CONSTELLATIONS), tlim=(first, first + timedelta(minutes=float(minutes)))
    )
    return dataset.sizes["time"], cpu_s() - start_s


def georinex_navigation(path):
    import georinex

    start_s = cpu_s()
    georinex.load(path, use=set(CONSTELLATIONS))
    return 0, cpu_s() - start_s


def work(name, *arguments):
    warnings.simplefilter("ignore")
    epochs, seconds = globals()[name](*arguments)
    peak_kb = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    print(json.dumps([seconds, epochs, int(peak_kb) / 1024]))


def measure(title, function, *arguments, repeats=REPEATS):
    command = [sys.executable, "-m", "benchmarks.reader", "--work", function.__name__, *map(str, arguments)]
    seconds, epochs, peak_mb = min(json.loads(subprocess.check_output(command)) for _ in range(repeats))
    rate = f"{epochs:6} epochs {epochs / seconds:7.0f} /s" if epochs else ""
    print(f"  {title:<42}{seconds:7.2f} s {peak_mb:5.0f} MB {rate}", flush=True)


def compare(station, scratch, minutes):
    obs, nav = plain_files(station, scratch)
    print(station)
    measure("rtraim, observations and navigation", ours, obs, nav)
    measure("rtraim, the same from CRINEX and gzip", ours, *packed_files(station))
    measure("rtraim, navigation alone", our_navigation, nav)
    measure(f"georinex, {minutes:g} min of observations", georinex_observations, obs, minutes, repeats=1)
    measure("georinex, navigation alone", georinex_navigation, nav, repeats=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--georinex-minutes", type=float, default=10)
    parser.add_argument("--work", nargs="+", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.work:
        work(*options.work)
        return
    with tempfile.TemporaryDirectory() as scratch:
        for station in STATIONS:
            compare(station, Path(scratch), options.georinex_minutes)


if __name__ == "__main__":
    main()
