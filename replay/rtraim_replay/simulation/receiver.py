"""What a dual-frequency receiver measures, worked out for a block of epochs at a time."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rtraim.arrays import BoolArray, FloatArray
from rtraim.gnss import frames
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.ionosphere import klobuchar
from rtraim.gnss.navigation import Ephemeris, Klobuchar
from rtraim.gnss.orbits import Orbits
from rtraim.gnss.signals import GALILEO, SPEED_OF_LIGHT_MPS, ionosphere_ratio, wavelength_m
from rtraim.gnss.time import day_of_year
from rtraim.gnss.troposphere import obliquity, zenith_delay_m
from rtraim.positioning.signal_choice import Pair
from rtraim_replay.regression.truth import Truth
from rtraim_replay.simulation.errors import ErrorSource

# A quiet day, in whole units of the broadcast fields.
IONOSPHERE = Klobuchar(
    alpha=(8 * 2.0**-30, 2 * 2.0**-27, -(2.0**-24), -2 * 2.0**-24),
    beta=(44 * 2.0**11, 6 * 2.0**14, -(2.0**16), -8 * 2.0**16),
)
FIRST_SIGNAL = "1C"
TRACKING_MASK_RAD = math.radians(2.0)
_HORIZON_CN0_DBHZ, _ZENITH_GAIN_DB = 36.0, 14.0
_CLOCK_SWING_M, _CLOCK_PERIOD_S = 6000.0, 3000.0  # a steered clock, within 20 µs of GPS time
_GALILEO_CLOCK_OFFSET_M = 3.0
_AMBIGUITY_CYCLES = 1000  # times the satellite's number
# Every signal is under way for between about 1/16 and 3/32 s. Floats hold these steps exactly.
_STEP_S = 2.0**-5
_MEAN_FLIGHT_S = 2.5 * _STEP_S


class _Paths(NamedTuple):
    """From each satellite to the antenna, shape (epochs, satellites)."""

    range_m: FloatArray  # with the relativistic clock term
    rate_mps: FloatArray
    azimuth_rad: FloatArray
    elevation_rad: FloatArray


class Receiver:
    """Tracks `FIRST_SIGNAL` and, where it is not None, each constellation's second signal."""

    def __init__(self, truth: Truth, second_signals: dict[str, str | None], errors: ErrorSource) -> None:
        self._truth, self._second_signals, self._errors = truth, second_signals, errors
        self._signals = (FIRST_SIGNAL, *sorted(set(filter(None, second_signals.values()))))

    def epochs(self, tags_s: FloatArray, ephemerides: Sequence[Ephemeris]) -> Iterator[Epoch]:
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
        pairs = [(FIRST_SIGNAL, self._second_signals[e.satellite[0]] or FIRST_SIGNAL) for e in ephemerides]
        errors = self._errors.draw(ephemerides, pairs, above_rad, cn0_dbhz)

        ratios = np.array([list(map(ionosphere_ratio, pair)) for pair in pairs])
        wavelengths_m = np.array([list(map(wavelength_m, pair)) for pair in pairs])
        delays_m = np.array([_group_delays_m(e, pair) for e, pair in zip(ephemerides, pairs, strict=True)])
        ambiguities = np.array([[_AMBIGUITY_CYCLES * int(e.satellite[1:])] for e in ephemerides])
        common_m = (paths.range_m + clock_m + troposphere_m - _clock_offsets_m(ephemerides))[..., None]
        dispersive_m = ratios * ionosphere_m[..., None] * (1 + errors.ionosphere_share)
        values = np.broadcast_arrays(
            common_m + dispersive_m + delays_m + errors.code_m,
            (common_m - dispersive_m + errors.carrier_m) / wavelengths_m + ambiguities,
            -((paths.rate_mps + drift_mps)[..., None] + errors.rate_mps) / wavelengths_m,
            cn0_dbhz[..., None],
        )
        names = [e.satellite for e in ephemerides]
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
        table[:, :, range(len(names)), [self._signals.index(second) for _, second in pairs]] = values[..., 1]
        table[..., 0] = values[..., 0]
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
        range_m + 2 * np.vecdot(middle_m, satellite_mps) / SPEED_OF_LIGHT_MPS,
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


def _clock_offsets_m(ephemerides: Sequence[Ephemeris]) -> FloatArray:
    """Each satellite's clock less the receiver's offset for its constellation."""
    return np.array(
        [
            e.af0_s * SPEED_OF_LIGHT_MPS - (_GALILEO_CLOCK_OFFSET_M if e.satellite[0] == GALILEO else 0.0)
            for e in ephemerides
        ]
    )


def _group_delays_m(ephemeris: Ephemeris, pair: Pair) -> tuple[float, float]:
    """They cancel in the pair that the message's clock refers to. GPS L5 is given the delay of L1."""
    first_m = SPEED_OF_LIGHT_MPS * (ephemeris.bgd_e5b_s if ephemeris.message == "INAV" else ephemeris.tgd_s)
    gps_l5 = ephemeris.message == "LNAV" and pair[1][0] == "5"
    return first_m, first_m if gps_l5 else first_m * ionosphere_ratio(pair[1])
