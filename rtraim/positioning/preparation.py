"""From epochs of raw measurements to corrected ranges."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.navigation import Klobuchar
from rtraim.gnss.orbits import SatelliteStates
from rtraim.positioning.ranges import Ranges
from rtraim.positioning.selection import Selection
from rtraim.positioning.smoothing import Smoothed


class Measured(NamedTuple):
    """An epoch with the satellites that can be used, and the ionosphere model of its time."""

    epoch: Epoch
    selection: Selection
    ionosphere: Klobuchar | None

    def ranges(self, smoothed: Smoothed, states: SatelliteStates, error_model: str) -> Ranges:
        """The smoothed ranges, corrected for the satellites' clocks."""
        epoch, selection = self.epoch, self.selection
        range_m = smoothed.range_m + states.clock_m - selection.group_delay_m
        cn0_dbhz = np.fmax(
            epoch.cn0_dbhz.take(selection.code_at[0]), epoch.cn0_dbhz.take(selection.carrier_at[0])
        )
        return Ranges(
            epoch.time_s, selection, states, range_m, self._range_rate_mps(), smoothed.noise_inflation,
            smoothed.raw, cn0_dbhz, error_model, self.ionosphere,
        )  # fmt: skip

    def _range_rate_mps(self) -> FloatArray:
        return -self.selection.wavelength_m[0] * self.epoch.doppler_hz.take(self.selection.doppler_at)


def satellite_states(epochs: Sequence[Measured]) -> list[SatelliteStates]:
    """Each epoch's satellites at their times of transmission."""
    return [
        selection.orbits.at_transmission(epoch.time_s, epoch.pseudorange_m.take(selection.code_at[0]))
        for epoch, selection, _ in epochs
    ]
