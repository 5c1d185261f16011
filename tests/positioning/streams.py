"""Records taken as far as corrected ranges, with no fix and no exclusion."""

import dataclasses

import numpy as np

from rtraim import Epoch
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.records import NavigationRecord
from rtraim.positioning.navigation_store import NavigationStore
from rtraim.positioning.preparation import Measured, satellite_states
from rtraim.positioning.selector import SignalSelector
from rtraim.positioning.smoothing import Smoother


def ranges_of(config, records):
    store = NavigationStore()
    selector = SignalSelector(config, store)
    smoother = Smoother(config.signals.smoothing_s, config.errors.multipath_correlation_s)
    ranges = []
    for record in records:
        if isinstance(record, NavigationRecord):
            store.add(record)
        elif isinstance(record, Epoch) and (selection := selector.pick(record)):
            measured = Measured(record, selection, store.klobuchar)
            smoothed = smoother.update(record, selection, record.time_s - ranges[-1].time_s if ranges else 0)
            ranges.append(measured.ranges(smoothed, *satellite_states([measured]), config.errors.model))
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
