"""The faults that no subset covers, added up over every sliding period of two real days.

The evaluation is the plain one of the tests. Exits with 1 if `optimised` passes a published total.
"""

import sys
from itertools import product

import numpy as np

from benchmarks.accuracy import row
from benchmarks.inputs import data_folder
from rtraim import load_config
from tests.integrity.plain_account import sliding_periods, watch
from tests.stations.recordings import BELE, ESBC, records


def main():
    row(
        "Station",
        "Operation",
        "Method",
        "Median",
        "Most",
        "Periods over a published total",
        "Over the budget",
    )
    is_over = False
    for method, station, operation in product(("optimised", "mhss"), (ESBC, BELE), ("npa", "apv1")):
        config = load_config(operation=operation, fallback=[], integrity={"method": method})
        chosen, epochs = config.operations()[0], watch(config, records(data_folder() / station))
        uncovered, published = sliding_periods(epochs, chosen.limits.period_s)
        over = [np.count_nonzero(uncovered > limit) for limit in (published, chosen.budget.phmi)]
        row(station, operation, method, f"{np.median(uncovered):.2e}", f"{uncovered.max():.2e}", *over)
        is_over |= method == "optimised" and any(over)
    sys.exit(int(is_over))


if __name__ == "__main__":
    main()
