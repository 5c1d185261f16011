"""Every benchmark in turn: `python -m benchmarks [NAME...]`. Exits with 1 if one misses its target."""

import os
import platform
import subprocess
import sys
from pathlib import Path

ARGUMENTS = {
    "replay": [],
    "worst_epoch": [],
    "reader": [],
    "temporal": [],
    "decoding": [],
    "latency": [],
    "geometry": [],
    "grid": [],
    "soak": ["--epochs", "100000"],
    "suite": [],
    "stations": ["tests/stations/suite.toml"],
    "accuracy": [],
    "budget": [],
    "uncovered": [],
    "calibration": [],
    "interference": [],
    "compositions": [],
    "osnma": [],
    "prediction": [],
}
COMMANDS = {"stations": ["rtraim", "suite"]}  # each other is a module of this package


def main():
    names = sys.argv[1:] or list(ARGUMENTS)
    if unknown := set(names) - set(ARGUMENTS):
        sys.exit(f"no benchmark is named {unknown.pop()}; there are {', '.join(ARGUMENTS)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # as the rtraim command has it
    missed = []
    for name in names:
        print(f"\n== {name}", flush=True)
        command = [sys.executable, "-m", *COMMANDS.get(name, [f"benchmarks.{name}"]), *ARGUMENTS[name]]
        if subprocess.run(command, cwd=Path(__file__).parents[1], env=environment, check=False).returncode:
            missed.append(name)
    sys.exit(f"\nmissed: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
