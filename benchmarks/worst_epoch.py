"""The slowest epoch with 40 satellites of four constellations, while faults are found, kept out and added to.

Every cache starts cold. The first two epochs, at which the risk tables are prepared, are given apart.
Times are CPU time. Exits with 1 if a later epoch takes 50 ms.
"""

import os
import statistics
import sys
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the rtraim command does

from rtraim import Monitor, load_config
from rtraim.integrity.araim.optimised import grouped_modes
from rtraim_replay import Simulation, inject

TARGET_MS = 50.0


def faults(config, records):
    """Four exclusions in a row, then a fault beyond them; and apart, two at once, and a constellation."""
    used = [report.id for report in next(Monitor(config).run(records)).satellites if report.use == "used"]
    assert len(used) == 40
    in_a_row = [
        f"{name}:step=150,start={10 * turn},duration={70 - 10 * turn}"
        for turn, name in enumerate(used[::8], 1)
    ]
    return in_a_row, [f"{used[0]}+{used[1]}:step=300,start=10"], ["E:step=500,start=10"]


def main():
    worst_ms = 0.0
    for operation in ("apv1", "npa"):
        config = load_config(operation=operation, integrity={"readmit_after_s": 5})
        records = list(Simulation(config, duration_s=80, satellites_in_view=40).records())
        start_ms, later_ms, exclusions = [], [], 0
        for scenario in faults(config, records):
            grouped_modes.cache_clear()
            monitor, times_ms = Monitor(config, source="live"), []
            for record in list(inject(records, scenario)):
                began_s = time.process_time()
                if solution := monitor.feed(record):
                    times_ms.append(1000 * (time.process_time() - began_s))
                    exclusions += bool(solution.excluded)
            start_ms, later_ms = start_ms + times_ms[:2], later_ms + times_ms[2:]
        worst_ms = max(worst_ms, *later_ms)
        print(
            f"{operation}: median {statistics.median(later_ms):.1f} ms, worst {max(later_ms):.1f} ms, "
            f"first two {max(start_ms):.1f} ms; {exclusions} of {len(later_ms)} epochs had an exclusion"
        )
    sys.exit(0 if worst_ms < TARGET_MS else 1)


if __name__ == "__main__":
    main()
