"""Baseline MHSS over Martineau's full grid, 2,520 places × 1,080 times, through `rtraim map` on two cores.

    python -m benchmarks.grid [further flags of rtraim map, such as --method optimised]

Memory is the largest process's peak times the number of processes, which errs high. Exits with 1 above five
minutes of wall time or 1 GB. On a machine that is busy with other work, go by the CPU time.
"""

import resource
import subprocess
import sys
import time

JOBS = 2
PROCESSES = JOBS + 2  # the command itself, and multiprocessing's resource tracker
TARGET_S, TARGET_MB = 300.0, 1000.0
COMMAND = (
    "map gps24 galileo27 --galileo-mask 10 --grid 5 --duration 3d --step 4min "
    f"--operation lpv200 --ism study --method mhss --jobs {JOBS}"
)


def main() -> int:
    began_s = time.perf_counter()
    subprocess.run([sys.executable, "-m", "rtraim", *COMMAND.split(), *sys.argv[1:]], check=True)
    wall_s = time.perf_counter() - began_s
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    memory_mb = PROCESSES * usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    print(f"\nwall {wall_s:.0f} s (target {TARGET_S:.0f}), CPU {usage.ru_utime + usage.ru_stime:.0f} s")
    print(f"memory at most {memory_mb:.0f} MB (target {TARGET_MB:.0f})")
    return int(wall_s > TARGET_S or memory_mb > TARGET_MB)


if __name__ == "__main__":
    sys.exit(main())
