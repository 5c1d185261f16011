"""Multipath over the sky, in sectors of azimuth and rings of elevation."""

import numpy as np

from rtraim.arrays import FloatArray
from rtraim_replay.calibration.samples import Table

SECTOR_DEG, RING_DEG = 15, 10
FEWEST_SAMPLES = 10
_SECTORS, _RINGS = 360 // SECTOR_DEG, 90 // RING_DEG


class SkyMap:
    """Of every code together."""

    def __init__(self) -> None:
        self._counts, self._sums_m2 = np.zeros((2, _SECTORS * _RINGS))

    def add(self, ranges: Table, error_m: FloatArray) -> None:
        sector = (ranges["azimuth_deg"] // SECTOR_DEG).astype(np.intp) % _SECTORS
        patch = sector * _RINGS + np.minimum(ranges["elevation_deg"] // RING_DEG, _RINGS - 1).astype(np.intp)
        self._counts += np.bincount(patch, minlength=len(self._counts))
        self._sums_m2 += np.bincount(patch, error_m**2, minlength=len(self._counts))

    def patches(self) -> list[tuple[int, int, float]]:
        """The least azimuth and elevation of each patch that has data, and its RMS in metres."""
        (known,) = np.nonzero(self._counts >= FEWEST_SAMPLES)
        rms_m = np.sqrt(self._sums_m2[known] / self._counts[known]).round(3).tolist()
        return [
            (patch // _RINGS * SECTOR_DEG, patch % _RINGS * RING_DEG, value_m)
            for patch, value_m in zip(known.tolist(), rms_m, strict=True)
        ]
