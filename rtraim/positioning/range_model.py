"""What is constant about one satellite's range on one pair of signals, while its ephemeris holds."""

import math
from functools import lru_cache
from typing import NamedTuple

from rtraim.gnss.constellations import CHOICES, CONSTELLATIONS, Choice, Combination, Support
from rtraim.gnss.navigation import AnyEphemeris, GlonassEphemeris, InterSignalCorrections
from rtraim.gnss.signals import SPEED_OF_LIGHT_MPS
from rtraim.positioning.error_budget import UNCORRECTED_L2_DELAY_SIGMA_M, signal_in_space_errors
from rtraim.positioning.group_delay import group_delay_m, lacks_l2_delay, lacks_l5_correction
from rtraim.positioning.signal_choice import Pair, is_single


class RangeSource(NamedTuple):
    """All that a range's model follows from."""

    ephemeris: AnyEphemeris
    corrections: InterSignalCorrections | None
    combination: Combination
    pair: Pair
    support: Support
    uncorrected_l5_bias_m: float


class RangeModel(NamedTuple):
    """Each weight is the second signal's in that combination, and the first has the rest of 1."""

    first_wavelength_m: float
    second_wavelength_m: float
    iono_free_weight: float
    narrow_lane_weight: float
    wide_lane_weight: float
    ionosphere_ratio: float  # the range's ionospheric delay over that of GPS L1; 0 on two frequencies
    noise_gain: float
    group_delay_m: float
    ura_m2: float
    ure_m2: float
    bias_m: float
    choice: int  # its place in CHOICES


@lru_cache(256)  # a few skyfuls
def range_model(source: RangeSource) -> RangeModel:
    """The pair's group delay must be known."""
    ephemeris, corrections, combination, pair, support, uncorrected_l5_bias_m = source
    constellation = CONSTELLATIONS[ephemeris.satellite[0]]
    channel = ephemeris.channel if isinstance(ephemeris, GlonassEphemeris) else 0
    first_hz, second_hz = (constellation.frequency_hz(signal, channel) for signal in pair)
    l5_bias_m = uncorrected_l5_bias_m if lacks_l5_correction(ephemeris, pair, corrections) else 0.0
    l2_sigma_m = UNCORRECTED_L2_DELAY_SIGMA_M if lacks_l2_delay(ephemeris, pair) else 0.0
    ura_m2, ure_m2, bias_m = signal_in_space_errors(
        support, ephemeris.accuracy_m or 0.0, l5_bias_m, math.hypot(combination.code_bias_sigma_m, l2_sigma_m)
    )
    return RangeModel(
        first_wavelength_m=SPEED_OF_LIGHT_MPS / first_hz,
        second_wavelength_m=SPEED_OF_LIGHT_MPS / second_hz,
        iono_free_weight=constellation.iono_free_weights(pair)[1],
        narrow_lane_weight=0.0 if is_single(pair) else second_hz / (first_hz + second_hz),
        wide_lane_weight=0.0 if is_single(pair) else -second_hz / (first_hz - second_hz),
        ionosphere_ratio=constellation.ionosphere_ratio(pair[0], channel) if is_single(pair) else 0.0,
        noise_gain=constellation.noise_gain(pair),
        group_delay_m=group_delay_m(ephemeris, pair, corrections),
        ura_m2=float(ura_m2),
        ure_m2=float(ure_m2),
        bias_m=bias_m,
        choice=CHOICES.index(Choice(constellation, combination)),
    )
