"""What a dual-frequency receiver measures, worked out for a block of epochs at a time."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rtraim.arrays import BoolArray, FloatArray
from rtraim.gnss import frames
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.ionosphere import klobuchar
from rtraim.gnss.navigation import AnyEphemeris, GlonassEphemeris, Klobuchar
from rtraim.gnss.orbits import Orbits
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from rtraim.gnss.time import day_of_year
from rtraim.gnss.troposphere import obliquity, zenith_delay_m
from rtraim_replay.regression.truth import Truth
from rtraim_replay.simulation.errors import ErrorSource

# A quiet day, in whole units of the broadcast fields.
IONOSPHERE = Klobuchar(
    alpha=(8 * 2.0**-30, 2 * 2.0**-27, -(2.0**-24), -2 * 2.0**-24),
    beta=(44 * 2.0**11, 6 * 2.0**14, -(2.0**16), -8 * 2.0**16),
)
TRACKING_MASK_RAD = math.radians(2.0)
_HORIZON_CN0_DBHZ, _ZENITH_GAIN_DB = 36.0, 14.0
_CLOCK_SWING_M, _CLOCK_PERIOD_S = 6000.0, 3000.0  # a steered clock, within 20 µs of GPS time
_CLOCK_OFFSETS_M = {"G": 0.0, "E": 3.0, "C": -5.0, "R": 8.0}  # the receiver's own, by constellation
_AMBIGUITY_CYCLES = 1000  # times the satellite's number
# Every signal is under way for between about 1/16 and 3/32 s. Floats hold these steps exactly.
_STEP_S = 2.0**-5
_MEAN_FLIGHT_S = 2.5 * _STEP_S


Pair = tuple[str, str]  # two signal codes; the same one twice for a single frequency


class _Signal(NamedTuple):
    """One signal of one satellite."""

    ionosphere_ratio: float
    wavelength_m: float
    group_delay_m: float


class _Paths(NamedTuple):
    """From each satellite to the antenna, shape (epochs, satellites)."""

    range_m: FloatArray
    relativity_m: FloatArray  # of the satellite's clock
    rate_mps: FloatArray
    azimuth_rad: FloatArray
    elevation_rad: FloatArray


class Receiver:
    """Tracks a pair of signals from each constellation; `pairs` is by letter."""

    def __init__(self, truth: Truth, pairs: Mapping[str, Pair], errors: ErrorSource) -> None:
        self._truth, self._pairs, self._errors = truth, pairs, errors
        self._signals = tuple(sorted({signal for pair in pairs.values() for signal in pair}))
        self._combinations = {
            letter: combination
            for letter, pair in pairs.items()
            for combination in CONSTELLATIONS[letter].combinations
            if set(combination.bands) == {signal[0] for signal in pair}
        }

    def epochs(self, tags_s: FloatArray, ephemerides: Sequence[AnyEphemeris]) -> Iterator[Epoch]:
        """An epoch for each time tag. The ephemerides are exact: their errors are added to the ranges."""
        clock_rad = math.tau * (tags_s % _CLOCK_PERIOD_S) / _CLOCK_PERIOD_S
        clock_m = _CLOCK_SWING_M * np.sin(clock_rad)[:, None]
        drift_mps = _CLOCK_SWING_M * math.tau / _CLOCK_PERIOD_S * np.cos(clock_rad)[:, None]
        times_s = tags_s[:, None] - clock_m / SPEED_OF_LIGHT_MPS
        antenna_m, velocity_mps = self._motion(times_s[:, 0])
        places = np.array([frames.ecef_to_geodetic(point_m) for point_m in antenna_m])
        paths = _paths(Orbits(ephemerides), times_s, antenna_m, velocity_mps, places)
        above_rad = np.maximum(paths.elevation_rad, 0.0)
        troposphere_m, ionosphere_m = _atmosphere_m(times_s, places, paths.azimuth_rad, above_rad)
        cn0_dbhz = _HORIZON_CN0_DBHZ + _ZENITH_GAIN_DB * np.sin(above_rad)
        names = [ephemeris.satellite for ephemeris in ephemerides]
        pairs = [self._pairs[name[0]] for name in names]
        errors = self._errors.draw(ephemerides, self._combinations, above_rad, cn0_dbhz)

        signals = [[_signal(e, code) for code in self._pairs[e.satellite[0]]] for e in ephemerides]
        ratios, wavelengths_m, delays_m = np.moveaxis(np.array(signals), -1, 0)
        ambiguities = np.array([[_AMBIGUITY_CYCLES * int(name[1:])] for name in names])
        offsets_m = _clock_offsets_m(ephemerides, paths.relativity_m)
        common_m = (paths.range_m + clock_m + troposphere_m - offsets_m)[..., None]
        dispersive_m = ratios * ionosphere_m[..., None] * (1 + errors.ionosphere_share)
        values = np.broadcast_arrays(
            common_m + dispersive_m + delays_m + errors.code_m,
            (common_m - dispersive_m + errors.carrier_m) / wavelengths_m + ambiguities,
            -((paths.rate_mps + drift_mps)[..., None] + errors.rate_mps) / wavelengths_m,
            cn0_dbhz[..., None],
        )
        return self._tabulate(tags_s, names, pairs, np.stack(values), paths.elevation_rad > TRACKING_MASK_RAD)

    def _motion(self, times_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The antenna's position and velocity, shape (epochs, 3)."""
        now_m = np.array([self._truth.at(time_s) for time_s in times_s.tolist()])
        next_m = np.array([self._truth.at(time_s + _STEP_S**2) for time_s in times_s.tolist()])
        return now_m, (next_m - now_m) / _STEP_S**2

    def _tabulate(
        self,
        tags_s: FloatArray,
        names: list[str],
        pairs: list[Pair],
        values: FloatArray,
        tracked: BoolArray,
    ) -> Iterator[Epoch]:
        """From (4 observables, epochs, satellites, 2 frequencies) to a column for each signal code."""
        table = np.full((*values.shape[:-1], len(self._signals)), np.nan)
        for place in (1, 0):  # of a single frequency's two values, the first stays
            columns = [self._signals.index(pair[place]) for pair in pairs]
            table[:, :, range(len(names)), columns] = values[..., place]
        for index, tag_s in enumerate(tags_s.tolist()):
            rows = np.flatnonzero(tracked[index])
            code, carrier, doppler, cn0 = table[:, index].take(rows, axis=1)
            satellites = tuple(names[row] for row in rows.tolist())
            flags = np.zeros(code.shape, np.uint8)
            yield Epoch(tag_s, satellites, self._signals, code, carrier, doppler, cn0, flags)


def _paths(
    orbits: Orbits, times_s: FloatArray, antenna_m: FloatArray, antenna_mps: FloatArray, places: FloatArray
) -> _Paths:
    """Solve for the time of flight, during which the satellite moves and the Earth turns."""
    early_m, late_m = orbits.positions_m(times_s - 3 * _STEP_S), orbits.positions_m(times_s - 2 * _STEP_S)
    middle_m, satellite_mps = (early_m + late_m) / 2, (late_m - early_m) / _STEP_S
    turning_mps = np.cross([0.0, 0.0, frames.EARTH_ROTATION_RADPS], middle_m)
    flight_s = np.full((*middle_m.shape[:-1], 1), _MEAN_FLIGHT_S)
    for _ in range(2):
        sent_m = middle_m + (_MEAN_FLIGHT_S - flight_s) * satellite_mps
        sight_m = sent_m - flight_s * turning_mps - antenna_m[:, None]
        flight_s = np.linalg.norm(sight_m, axis=-1, keepdims=True) / SPEED_OF_LIGHT_MPS
    range_m = flight_s[..., 0] * SPEED_OF_LIGHT_MPS
    local_m = sight_m @ frames.enu_rotation(places[:, 0], places[:, 1]).mT
    return _Paths(
        range_m,
        -2 * np.vecdot(middle_m, satellite_mps) / SPEED_OF_LIGHT_MPS,
        np.vecdot(sight_m, satellite_mps - antenna_mps[:, None]) / range_m,
        frames.azimuth_rad(local_m),
        frames.elevation_rad(local_m),
    )


def _atmosphere_m(
    times_s: FloatArray, places: FloatArray, azimuth_rad: FloatArray, elevation_rad: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The troposphere's delay and the ionosphere's on L1, as the standard models have them."""
    day = day_of_year(float(times_s[0, 0]))
    zenith_m = np.array(
        [[zenith_delay_m(lat_rad, height_m, day)] for lat_rad, _, height_m in places.tolist()]
    )
    time_s, lat_rad, lon_rad = times_s, places[:, :1], places[:, 1:2]
    ionosphere_m, _ = klobuchar(IONOSPHERE, time_s, lat_rad, lon_rad, azimuth_rad, elevation_rad)
    return zenith_m * obliquity(elevation_rad), ionosphere_m


def _clock_offsets_m(ephemerides: Sequence[AnyEphemeris], relativity_m: FloatArray) -> FloatArray:
    """Each satellite's clock less the receiver's offset for its constellation."""
    offsets_m = [e.af0_s * SPEED_OF_LIGHT_MPS - _CLOCK_OFFSETS_M[e.satellite[0]] for e in ephemerides]
    keplerian = [not isinstance(e, GlonassEphemeris) for e in ephemerides]  # GLONASS's terms hold relativity
    return offsets_m + relativity_m * keplerian


def _signal(ephemeris: AnyEphemeris, code: str) -> _Signal:
    constellation = CONSTELLATIONS[ephemeris.satellite[0]]
    channel = ephemeris.channel if isinstance(ephemeris, GlonassEphemeris) else 0
    delay_s = constellation.group_delay_s(ephemeris, code, None)
    assert delay_s is not None, "the simulated satellites broadcast every delay that is needed"
    return _Signal(
        constellation.ionosphere_ratio(code, channel),
        constellation.wavelength_m(code, channel),
        delay_s * SPEED_OF_LIGHT_MPS,
    )
