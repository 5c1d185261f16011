"""The wavelength of each measurement of an epoch, and changing its ranges by metres."""

import dataclasses
import math
from functools import lru_cache

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.navigation import GlonassEphemeris
from rtraim.gnss.records import Record


class Wavelengths:
    """Learns each GLONASS satellite's channel from the stream. Until then the satellite cannot be used."""

    def __init__(self) -> None:
        self._channels: dict[str, int] = {}

    def take(self, record: Record) -> None:
        if isinstance(record, GlonassEphemeris):
            self._channels[record.satellite] = record.channel

    def lengthen(self, epoch: Epoch, error_m: FloatArray, rate_mps: FloatArray) -> Epoch:
        """Add an error, one for each satellite, to its code, carrier and Doppler on every signal."""
        rows = [_row_m(name[0], self._channels.get(name, 0), epoch.signals) for name in epoch.satellites]
        wavelengths_m = np.array(rows).reshape(epoch.pseudorange_m.shape)
        return dataclasses.replace(
            epoch,
            pseudorange_m=epoch.pseudorange_m + error_m[:, None],
            carrier_cycles=epoch.carrier_cycles + error_m[:, None] / wavelengths_m,
            doppler_hz=epoch.doppler_hz - rate_mps[:, None] / wavelengths_m,
        )


@lru_cache(256)
def _row_m(letter: str, channel: int, signals: tuple[str, ...]) -> tuple[float, ...]:
    """Infinite on a band that the constellation does not have, which leaves the measurement as it is."""
    constellation = CONSTELLATIONS.get(letter)
    return tuple(
        constellation.wavelength_m(signal, channel)
        if constellation and signal[0] in constellation.bands
        else math.inf
        for signal in signals
    )
