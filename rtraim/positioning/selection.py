"""The satellites and signals that take part, as arrays. A selection changes seldom, so it is kept."""

from collections.abc import Collection, Sequence
from itertools import accumulate, chain, pairwise, starmap
from typing import NamedTuple, Self

import numpy as np

from rtraim.arrays import BoolArray, FloatArray, IntArray
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.epoch import Epoch
from rtraim.gnss.navigation import AnyEphemeris
from rtraim.gnss.orbits import Orbits
from rtraim.positioning.candidates import Candidate
from rtraim.positioning.range_model import RangeModel, range_model
from rtraim.positioning.signal_choice import Pair

_SYSTEM_INDEX = {letter: index for index, letter in enumerate(CONSTELLATIONS)}


# What one smoothing filter follows: a satellite, its two codes and its two carriers, as `G05 1C 5Q 1C 5Q`.
Track = str


def satellite_and_codes(track: Track) -> tuple[str, Pair]:
    satellite, first, second, *_ = track.split()
    return satellite, (first, second)


class SignalGroup(NamedTuple):
    """Satellites of one constellation on the same signals, which share a clock state."""

    letter: str
    codes: Pair
    carriers: Pair
    doppler: str
    satellites: list[str]
    tracks: list[Track]
    ephemerides: list[AnyEphemeris]
    models: list[RangeModel]

    @classmethod
    def of(cls, codes: Pair, members: Sequence[Candidate]) -> Self:
        """The members must all offer a range on these codes."""
        ways = {member.tracked for member in members}
        with_carrier = {signal for tracked in ways for signal in tracked.carriers}
        with_doppler = {signal for tracked in ways for signal in tracked.dopplers}
        carriers = _in_band(codes[0], with_carrier), _in_band(codes[1], with_carrier)
        sources, signals = [member.offers[codes] for member in members], " ".join((*codes, *carriers))
        return cls(
            letter=members[0].satellite[0],
            codes=codes,
            carriers=carriers,
            doppler=_in_band(codes[0], with_doppler),
            satellites=[member.satellite for member in members],
            tracks=[f"{member.satellite} {signals}" for member in members],
            ephemerides=[source.ephemeris for source in sources],
            models=list(map(range_model, sources)),
        )


def _in_band(signal: str, measured: set[str]) -> str:
    """The signal itself if it is measured, else another of its band: P(Y) often has code only."""
    if signal in measured:
        return signal
    return min((other for other in measured if other[0] == signal[0]), default=signal)


class Selection(NamedTuple):
    """n satellites, by constellation and then group. The shape (2, n) is for the two signals of a pair."""

    satellites: tuple[str, ...]
    tracks: tuple[Track, ...]
    ephemerides: tuple[AnyEphemeris, ...]
    orbits: Orbits
    groups: tuple[slice, ...]  # the satellites of each clock state
    constellations: dict[str, slice]  # and of each letter
    system: IntArray  # index into CONSTELLATIONS
    clock: IntArray  # which of the clock states each range has
    clocks: FloatArray  # (n, clock states): the clock columns of the geometry matrix
    single_frequency: BoolArray
    for_levels: BoolArray  # false for a satellite that is only a witness for the interference checks
    code_at: IntArray  # (2, n), flat indices into the epoch's arrays
    carrier_at: IntArray  # (2, n)
    doppler_at: IntArray
    # The rest are each satellite's `RangeModel`.
    wavelength_m: FloatArray  # (2, n)
    iono_free_weight: FloatArray
    narrow_lane_weight: FloatArray
    wide_lane_weight: FloatArray
    ionosphere_ratio: FloatArray
    noise_gain: FloatArray
    group_delay_m: FloatArray
    ura_m2: FloatArray
    ure_m2: FloatArray
    bias_m: FloatArray
    choice: IntArray

    @classmethod
    def of(cls, groups: Sequence[SignalGroup], epoch: Epoch, for_levels: Collection[str]) -> Self:
        """Join the groups, for epochs with the rows and columns of this one. `for_levels` has letters."""
        satellites = tuple(chain(*[group.satellites for group in groups]))
        ephemerides = tuple(chain(*[group.ephemerides for group in groups]))
        sizes = [len(group.tracks) for group in groups]
        slices = tuple(starmap(slice, pairwise(accumulate(sizes, initial=0))))
        constellations: dict[str, slice] = {}
        for group, own in zip(groups, slices, strict=True):
            constellations[group.letter] = slice(constellations.get(group.letter, own).start, own.stop)
        clock = np.arange(len(groups)).repeat(sizes)
        system = np.array([_SYSTEM_INDEX[group.letter] for group in groups])[clock]

        row_starts = {name: row * len(epoch.signals) for row, name in enumerate(epoch.satellites)}
        columns = [[epoch.signals.index(s) for s in (*g.codes, *g.carriers, g.doppler)] for g in groups]
        places = np.array(columns).T.take(clock, axis=1) + [row_starts[name] for name in satellites]

        model = _by_field([model for group in groups for model in group.models])
        return cls(
            satellites=satellites,
            tracks=tuple(chain(*[group.tracks for group in groups])),
            ephemerides=ephemerides,
            orbits=Orbits(ephemerides),
            groups=slices,
            constellations=constellations,
            system=system,
            clock=clock,
            clocks=np.eye(len(groups)).take(clock, axis=0),
            single_frequency=model["iono_free_weight"] == 0,
            for_levels=np.array([group.letter in for_levels for group in groups])[clock],
            code_at=places[:2],
            carrier_at=places[2:4],
            doppler_at=places[4],
            wavelength_m=np.array([model.pop("first_wavelength_m"), model.pop("second_wavelength_m")]),
            choice=model.pop("choice").astype(np.intp),
            **model,
        )


def _by_field(models: Sequence[RangeModel]) -> dict[str, FloatArray]:
    values = np.fromiter(chain.from_iterable(models), float).reshape(len(models), -1)
    return dict(zip(RangeModel._fields, values.T.copy(), strict=True))
