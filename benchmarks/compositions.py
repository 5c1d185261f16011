"""Random compositions of attacks and accidents: `python -m benchmarks.compositions [COUNT [FIRST_SEED]]`.

It prints each one that breaks an invariant of docs/interference.md, and exits with 1 if there is any.
"""

import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the rtraim command does

from benchmarks.inputs import data_folder
from tests.interference.compositions import compose, judge


def trial(seed):
    composition = compose(seed, data_folder())
    return seed, composition, judge(composition, data_folder())


def main():
    count, first = (*map(int, sys.argv[1:]), *(2000, 0)[len(sys.argv) - 1 :])
    tally = Counter()
    with ProcessPoolExecutor() as pool:
        for seed, composition, verdict in pool.map(trial, range(first, first + count), chunksize=5):
            if verdict.broken or verdict.listed:
                print(seed, verdict.broken or verdict.listed, *composition, flush=True)
            kind = "attacks caught alone" if verdict.is_caught_alone else "other attacks"
            tally[kind if composition.attacks else "accidents alone"] += 1
            tally["a restart with no gap serves earlier"] += (
                verdict.restart_differs and "restart" not in verdict.broken
            )
            tally.update(f"BROKEN: {invariant}" for invariant in verdict.broken)
            tally.update([f"on the list: {verdict.listed}"] if verdict.listed else [])
    for label, number in sorted(tally.items()):
        print(f"| {label} | {number} |")
    return int(any(label.startswith("BROKEN") for label in tally))


if __name__ == "__main__":
    sys.exit(main())
