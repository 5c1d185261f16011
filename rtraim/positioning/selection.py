"""The satellites and signals that take part, as arrays. A selection changes seldom, so it is kept."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from rtraim.arrays import BoolArray, FloatArray, IntArray
from rtraim.gnss.constellations import Support
from rtraim.gnss.navigation import Ephemeris, InterSignalCorrections
from rtraim.gnss.orbits import Orbits
from rtraim.gnss.signals import GALILEO, GPS, wavelength_m
from rtraim.positioning.error_budget import iono_free_gain, signal_in_space_errors
from rtraim.positioning.group_delay import group_delay_m, iono_free_weights, lacks_l5_correction
from rtraim.positioning.signal_choice import Pair, is_single

SYSTEMS = (GPS, GALILEO)
_CLOCK_COLUMNS = np.eye(len(SYSTEMS))


class SignalGroup(NamedTuple):
    """One constellation's part of a selection."""

    system: str
    codes: Pair
    carriers: Pair
    doppler: str
    rows: list[int]  # in the epoch
    ephemerides: list[Ephemeris]
    corrections: list[InterSignalCorrections | None]
    support: Support


class Selection(NamedTuple):
    """n satellites, GPS first. Arrays of shape (2, n) are for the two signals of each pair."""

    satellites: tuple[str, ...]
    tracks: tuple[tuple[str, Pair, Pair], ...]  # satellite, codes and carriers: what smoothing follows
    system: IntArray  # index into SYSTEMS
    clock: IntArray  # which of the clock states each range has
    clocks: FloatArray  # (n, systems): the clock columns of the geometry matrix
    code_at: IntArray  # (2, n), flat indices into the epoch's arrays
    carrier_at: IntArray  # (2, n)
    doppler_at: IntArray
    wavelength_m: FloatArray  # (2, n)
    weights: FloatArray  # (2, n), of the iono-free combination
    noise_gain: FloatArray
    group_delay_m: FloatArray
    ura_m2: FloatArray
    ure_m2: FloatArray
    bias_m: FloatArray
    single_frequency: BoolArray
    for_levels: BoolArray  # false for a satellite that is only a witness for the interference checks
    orbits: Orbits

    @classmethod
    def of(cls, groups: Sequence[SignalGroup], signals: tuple[str, ...], l5_bias_m: float) -> Self:
        """Join the groups, for epochs with these signal columns."""
        tracks, columns, constants, ephemerides, rows = [], [], [], [], []
        for group in groups:
            tracks += [(ephemeris.satellite, group.codes, group.carriers) for ephemeris in group.ephemerides]
            columns.append(
                [
                    SYSTEMS.index(group.system),
                    *map(signals.index, (*group.codes, *group.carriers, group.doppler)),
                ]
            )
            constants += [
                _constants(ephemeris, corrections, group.codes, group.support, l5_bias_m)
                for ephemeris, corrections in zip(group.ephemerides, group.corrections, strict=True)
            ]
            ephemerides += group.ephemerides
            rows += group.rows
        places = np.array(columns).T.repeat([len(group.rows) for group in groups], axis=1)
        flat = places[1:] + np.array(rows) * len(signals)
        values = np.array(constants).T.copy()
        return cls(
            satellites=tuple([track[0] for track in tracks]),
            tracks=tuple(tracks),
            system=places[0],
            clock=places[0],
            clocks=_CLOCK_COLUMNS.take(places[0], axis=0),
            code_at=flat[:2],
            carrier_at=flat[2:4],
            doppler_at=flat[4],
            wavelength_m=values[:2],
            weights=values[2:4],
            noise_gain=values[4],
            group_delay_m=values[5],
            ura_m2=values[6],
            ure_m2=values[7],
            bias_m=values[8],
            single_frequency=values[3] == 0,
            for_levels=np.ones(len(rows), dtype=bool),
            orbits=Orbits(ephemerides),
        )


@lru_cache(64)  # a skyful
def _constants(
    ephemeris: Ephemeris,
    corrections: InterSignalCorrections | None,
    pair: Pair,
    support: Support,
    l5_bias_m: float,
) -> FloatArray:
    """One satellite's values for the fields from `wavelength_m` to `bias_m`."""
    l5_m = l5_bias_m if lacks_l5_correction(ephemeris, pair, corrections) else 0.0
    return np.array(
        [
            *map(wavelength_m, pair),
            *iono_free_weights(pair),
            1.0 if is_single(pair) else iono_free_gain(pair[1]),
            group_delay_m(ephemeris, pair, corrections),
            *signal_in_space_errors(support, ephemeris.accuracy_m or 0.0, l5_m),
        ]
    )
