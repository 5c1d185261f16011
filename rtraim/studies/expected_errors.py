"""The error budget of a range that has not been measured, with its smoothing converged."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rtraim.arrays import FloatArray
from rtraim.config import Config
from rtraim.gnss.constellations import BEIDOU, CHOICES, CONSTELLATIONS, GPS, Choice
from rtraim.gnss.ionosphere import TROPICAL_SIGMA_M, shell_obliquity
from rtraim.gnss.troposphere import troposphere_sigma_m
from rtraim.positioning.error_budget import signal_in_space_errors
from rtraim.positioning.receiver_errors import ReceiverErrors, UserErrors

# What `auto` means where it is not the best pair: few sources have the group delays of B1C and B2a.
_USUAL_COMBINATION = {BEIDOU.letter: "b1ib3i"}

_receiver_errors = lru_cache(4)(ReceiverErrors)


class RangeErrors(NamedTuple):
    integrity_variance_m2: FloatArray
    accuracy_variance_m2: FloatArray
    bias_m: FloatArray
    ionosphere_sigma_m: FloatArray


def usual_choice(config: Config, letter: str) -> Choice:
    """The signals that the config names, or those that a receiver usually has."""
    constellation, setting = CONSTELLATIONS[letter], config.signal_setting(letter)
    name = _USUAL_COMBINATION.get(letter, "auto") if setting in ("auto", "off") else setting
    return Choice(constellation, constellation.combinations_for(name)[0])


def expected_errors(
    config: Config,
    choice: Choice,
    elevation_rad: FloatArray,
    broadcast_m: FloatArray | float,
    *,
    cn0_dbhz: FloatArray | None = None,
    local_m2: FloatArray | None = None,
    in_space: tuple[FloatArray, FloatArray, float] | None = None,
    noise_inflation: float = 1.0,
) -> RangeErrors:
    """`local_m2` takes the place of the troposphere's variance and of the receiver's errors.

    `in_space` is as `signal_in_space_errors` gives it, and `noise_inflation` as the smoother does.
    """
    constellation, combination = choice
    ionosphere_m = nothing = np.zeros_like(elevation_rad)
    if combination.is_single:  # what Klobuchar's correction leaves, at its worst wherever the place is
        ratio = constellation.ionosphere_ratio(combination.bands[0])
        ionosphere_m = TROPICAL_SIGMA_M * shell_obliquity(elevation_rad) * ratio
    user = UserErrors(nothing, nothing, nothing)
    if local_m2 is None:
        if cn0_dbhz is None:
            cn0_dbhz = np.array(config.errors.predicted_cn0_dbhz, dtype=float)  # NaN for None
        user = _receiver_errors(config.errors).at(CHOICES.index(choice), elevation_rad, cn0_dbhz)
        local_m2 = troposphere_sigma_m(elevation_rad) ** 2
    # An almanac cannot say whether L5's inter-signal corrections will be at hand.
    l5_m = config.errors.uncorrected_l5_bias_m * (constellation is GPS and "5" in combination.bands)
    ura_m2, ure_m2, bias_m = in_space or signal_in_space_errors(
        config.support()[constellation.letter], broadcast_m, l5_m, combination.code_bias_sigma_m
    )
    user = UserErrors._make(values * noise_inflation**0.5 for values in user)
    integrity_m2 = local_m2 + user.sigma_m**2 + ionosphere_m**2 + ura_m2
    accuracy_m2 = local_m2 + user.accuracy_sigma_m**2 + ionosphere_m**2 + ure_m2
    return RangeErrors(integrity_m2, accuracy_m2, bias_m + user.bias_m, ionosphere_m)
