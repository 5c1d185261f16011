"""Records taken as far as corrected ranges, with no fix and no exclusion."""

import dataclasses

import numpy as np

from rtraim import Epoch
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.records import NavigationRecord
from rtraim.positioning.navigation_store import NavigationStore
from rtraim.positioning.ranges import Ranges
from rtraim.positioning.receiver_errors import ReceiverErrors
from rtraim.positioning.selector import SignalSelector
from rtraim.positioning.smoothing import Smoother


def ranges_of(config, records, uncovered=lambda _: ()):
    """`uncovered` gives the satellites with no vote, by the number of the epoch."""
    store = NavigationStore()
    selector = SignalSelector(config, store)
    smoother = Smoother(config.signals.smoothing_s, config.errors.multipath_correlation_s)
    receiver_errors, ranges = ReceiverErrors(config.errors), []
    for record in records:
        if isinstance(record, NavigationRecord):
            store.add(record)
        elif isinstance(record, Epoch) and (selection := selector.pick(record)):
            step_s = record.time_s - ranges[-1].time_s if ranges else 0
            smoothed = smoother.update(record, selection, step_s, uncovered(len(ranges)))
            ranges.append(Ranges.of(record, selection, smoothed, receiver_errors, store.klobuchar))
    return ranges


def drifted(epoch, gain_m, letters="GE"):
    """A copy in which every carrier of these constellations has gained on the code."""
    cycles = epoch.carrier_cycles.copy()
    for letter in letters:
        constellation, rows = CONSTELLATIONS[letter], np.char.startswith(epoch.satellites, letter)
        for column, signal in enumerate(epoch.signals):
            if signal[0] in constellation.bands:
                cycles[rows, column] += gain_m / constellation.wavelength_m(signal)
    return dataclasses.replace(epoch, carrier_cycles=cycles)


def range_errors(ranges, truth_ecef_m, mask_deg=5):
    """Each track above the mask, its error at the true position, and the sigma that the tests allow it.

    A group's clock is its weighted mean error. Taking that out narrows the errors, and the sigmas to match.
    """
    view, selection = ranges.seen_from(np.array(truth_ecef_m)), ranges.selection
    for clock in range(len(selection.groups)):
        (rows,) = np.nonzero((selection.clock == clock) & (view.elevation_rad >= np.radians(mask_deg)))
        if len(rows) > 1:
            misfit_m, variance_m2 = view.misfit_m[rows], view.accuracy_variance_m2[rows]
            errors_m = misfit_m - np.average(misfit_m, weights=1 / variance_m2)
            sigmas_m = np.sqrt(variance_m2 - 1 / np.sum(1 / variance_m2))
            yield from zip([selection.tracks[row] for row in rows], errors_m, sigmas_m, strict=True)
