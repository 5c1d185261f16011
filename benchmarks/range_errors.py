"""The table of docs/signals.md: real range errors, against the sigmas that the error budget gives them.

Exits with 1 if the budget fails to bound a combination's errors. The last column is the same bound without
the worst satellite, which shows whether one satellite is the cause.
"""

import sys
from collections import defaultdict

import numpy as np
from scipy.stats import norm

from benchmarks.inputs import data_folder
from rtraim import load_config
from rtraim.gnss.constellations import CONSTELLATIONS
from tests.positioning.streams import range_errors, ranges_of
from tests.stations.recordings import records

TRUTH_ECEF_M = {
    "esbc-2020-177": (3582104.922, 532590.181, 5232755.363),
    "bele-2024-010": (4228139.053, -4772752.089, -155761.381),
    "rosalia-2025-001-open": (4127831.112, 1207192.229, 4695246.533),
}
ONE_FREQUENCY = {c.key: c.combinations[-1].name for c in CONSTELLATIONS.values()}


def bounding_sigma(normalised):
    """The least sigma of a zero-mean Gaussian whose tails hold the larger half of the errors."""
    largest_first = np.sort(np.abs(normalised))[::-1][: len(normalised) // 2]
    beyond = np.arange(1, len(largest_first) + 1) / len(normalised)
    return np.max(largest_first / norm.isf(beyond / 2))


def rows(station):
    """One for each constellation's dual-frequency group under `auto`, then for it on one frequency."""
    stream, errors = records(data_folder() / station), defaultdict(list)
    for signals in ({}, ONE_FREQUENCY):
        for ranges in ranges_of(load_config(signals=signals), stream):
            for track, error_m, sigma_m in range_errors(ranges, TRUTH_ECEF_M[station]):
                if bool(signals) == (track.codes[0] == track.codes[1]):
                    errors[track.satellite[0], track.codes].append(
                        (int(track.satellite[1:]), error_m, error_m / sigma_m)
                    )
    for letter, constellation in CONSTELLATIONS.items():
        for codes in (codes for system, codes in errors if system == letter):
            yield constellation.name, "/".join(dict.fromkeys(codes)), *np.transpose(errors[letter, codes])


def main():
    print("| Station | System | Signals | Ranges | RMS (m) | Largest (m) | RMS/σ | Bound | Others |")
    worst = 0.0
    for station in TRUTH_ECEF_M:
        for name, signals, numbers, errors_m, normalised in rows(station):
            bound = bounding_sigma(normalised)
            others = bounding_sigma(normalised[numbers != numbers[np.abs(normalised).argmax()]])
            worst = max(worst, bound)
            print(
                f"| {station} | {name} | {signals} | {len(errors_m):,} "
                f"| {np.sqrt(np.mean(errors_m**2)):.1f} | {np.abs(errors_m).max():.1f} "
                f"| {np.sqrt(np.mean(normalised**2)):.2f} | {bound:.2f} | {others:.2f} |",
                flush=True,
            )
    return int(worst > 1)


if __name__ == "__main__":
    sys.exit(main())
