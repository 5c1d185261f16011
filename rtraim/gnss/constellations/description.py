"""What the rest of the code needs to know about a constellation."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from msgspec import Struct, structs

from rtraim.gnss.navigation import AnyEphemeris, InterSignalCorrections, NavigationMessage
from rtraim.gnss.signals import L1_FREQUENCY_HZ, SPEED_OF_LIGHT_MPS

HOUR_S = 3600.0

# The delay of one signal behind the ephemeris's clock, in seconds; None if it is not known.
GroupDelay = Callable[[AnyEphemeris, str, InterSignalCorrections | None], float | None]


class Support(Struct, frozen=True, cache_hash=True):
    """One constellation's integrity support data."""

    p_sat: float
    p_const: float
    sat_fault_duration_s: float
    const_fault_duration_s: float
    ura_m: float
    ure_m: float
    bias_m: float
    use_broadcast_accuracy: bool  # raise the URA to the broadcast URA or SISA where that is larger
    broadcast_raises_ure: bool = True  # and then the URE too

    @property
    def ure_follows_broadcast(self) -> bool:
        return self.use_broadcast_accuracy and self.broadcast_raises_ure

    def with_measured_ure(self, ure_m: float) -> "Support":
        """The same commitments, but expecting the error that is seen, and not the one that is promised."""
        return structs.replace(self, ure_m=ure_m, broadcast_raises_ure=False)

    def more_hopeful_than(self, other: "Support") -> list[str]:
        """The fields that give lower levels. At the same probability, longer faults begin more seldom."""
        ours, theirs = structs.asdict(self), structs.asdict(other)
        if not self.use_broadcast_accuracy:
            del ours["broadcast_raises_ure"]  # it has no effect
        elif not other.use_broadcast_accuracy:
            theirs["broadcast_raises_ure"] = False
        return [
            key
            for key, value in ours.items()
            if (value > theirs[key] if key.endswith("duration_s") else value < theirs[key])
        ]


class Band(NamedTuple):
    """A carrier frequency, and the RINEX 3 signal codes on it that are read, best first."""

    name: str
    frequency_hz: float
    signals: tuple[str, ...]
    channel_spacing_hz: float = 0.0  # where each satellite has a frequency of its own
    pre_operational: bool = False  # marked unhealthy as a matter of course, so a user may insist on it


class Combination(NamedTuple):
    """A way to form a range: the iono-free combination of two bands, or one band alone."""

    name: str  # as in the config's [signals]
    bands: tuple[str, ...]  # RINEX band digits
    messages: tuple[NavigationMessage, ...]  # those whose clock suits it, best first
    code_bias_sigma_m: float = 0.0  # the receiver's delays that differ between satellites; no URA has them

    @property
    def is_single(self) -> bool:
        return len(self.bands) == 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Constellation:
    """Satellites are named as in RINEX 3, by the constellation's letter and a number: `G05`, `E24`."""

    letter: str
    name: str
    key: str  # in the config
    highest_number: int
    behind_gps_s: float | None  # GPS time less its own; None where it follows UTC
    first_gps_week: int  # the GPS week that is its week 0
    gravitational_parameter_m3ps2: float
    earth_rotation_radps: float
    bands: Mapping[str, Band]  # by RINEX band digit
    combinations: tuple[Combination, ...]  # best first
    group_delay_s: GroupDelay
    support: Mapping[str, Support]  # by the name of the set
    least_broadcast_accuracy_m: float  # the best that its satellites are seen to claim
    in_baseline: bool  # whether `auto` takes it under the methods that more satellites make worse

    @property
    def satellites(self) -> tuple[str, ...]:
        return tuple(f"{self.letter}{number:02d}" for number in range(1, self.highest_number + 1))

    @property
    def signals(self) -> tuple[str, ...]:
        """The signal codes that readers keep. They skip the rest."""
        return tuple(signal for band in self.bands.values() for signal in band.signals)

    def frequency_hz(self, signal: str, channel: int = 0) -> float:
        """Of a signal code such as `1C`, or of a band digit."""
        band = self.bands[signal[0]]
        return band.frequency_hz + channel * band.channel_spacing_hz

    def wavelength_m(self, signal: str, channel: int = 0) -> float:
        return SPEED_OF_LIGHT_MPS / self.frequency_hz(signal, channel)

    def ionosphere_ratio(self, signal: str, channel: int = 0) -> float:
        """γ: the signal's ionospheric delay over that of GPS L1, which the broadcast model gives."""
        return (L1_FREQUENCY_HZ / self.frequency_hz(signal, channel)) ** 2

    def iono_free_weights(self, signals: Sequence[str]) -> tuple[float, float]:
        """The weights of two signals or bands in their combination; 1 and 0 for one band alone.

        GLONASS's two bands keep the same ratio on every channel.
        """
        if signals[0][0] == signals[-1][0]:
            return 1.0, 0.0
        ratio = (self.frequency_hz(signals[0]) / self.frequency_hz(signals[1])) ** 2
        return ratio / (ratio - 1), -1 / (ratio - 1)

    def noise_gain(self, signals: Sequence[str]) -> float:
        """k: how much the combination amplifies equal, independent errors. It is 1 for one band alone."""
        return math.hypot(*self.iono_free_weights(signals))

    def combinations_for(self, setting: str) -> tuple[Combination, ...]:
        """Those that a setting in [signals] allows, best first: all for `auto`, and none for `off`."""
        return tuple(one for one in self.combinations if setting in ("auto", one.name))
