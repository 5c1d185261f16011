"""A sky as a caller gives it: checked, put in the monitor's order, and completed from the config."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from rtraim.arrays import BoolArray, FloatArray, IntArray
from rtraim.config import Config
from rtraim.errors import InputError
from rtraim.gnss.constellations import CHOICES, SATELLITES
from rtraim.integrity.araim.subsets import Ranging
from rtraim.integrity.arguments import finite, non_negative, positive
from rtraim.studies.expected_errors import RangeErrors, expected_errors, usual_choice

_ROUNDING_DEG = 1e-3  # of a published elevation


class GivenErrors(NamedTuple):
    sigma_m: ArrayLike | None
    accuracy_sigma_m: ArrayLike | None
    bias_m: ArrayLike | None
    residual_m: ArrayLike | None
    ionosphere_sigma_m: ArrayLike | None
    cn0_dbhz: ArrayLike | None


_CHECKS = {
    "az_deg": finite,
    "sigma_m": positive,
    "accuracy_sigma_m": positive,
    "bias_m": non_negative,
    "residual_m": finite,
    "ionosphere_sigma_m": non_negative,
}


class GivenSky(NamedTuple):
    """Arrays have the shape (skies, satellites), and mean nothing where a satellite is not in view."""

    satellites: tuple[str, ...]
    choice: IntArray  # (satellites,): each one's place in CHOICES, ascending
    in_view: BoolArray
    ranging: Ranging
    is_batch: bool

    @classmethod
    def of(
        cls,
        config: Config,
        satellites: Sequence[str],
        signals: Sequence[str] | None,
        az_deg: ArrayLike,
        el_deg: ArrayLike,
        errors: GivenErrors,
    ) -> Self:
        names = tuple(map(str, satellites))
        choice = _choices(config, names, signals)
        order = np.lexsort((np.array(names), choice))
        given = {"az_deg": az_deg, "el_deg": el_deg} | errors._asdict()
        arrays, is_batch = _arrays({key: one for key, one in given.items() if one is not None}, len(names))
        arrays = {key: values[:, order] for key, values in arrays.items()}
        if (np.abs(arrays["el_deg"]) > 90).any():
            raise InputError("el_deg must be from -90 to 90")
        in_view = arrays["el_deg"] >= config.signals.mask_deg - _ROUNDING_DEG
        in_view &= [config.signal_setting(names[place][0]) != "off" for place in order]
        in_view &= [names[place] not in config.signals.deselect for place in order]
        for key in arrays.keys() & _CHECKS:
            _CHECKS[key](key, arrays[key][in_view])
        ranging = _ranging(config, choice[order], arrays, np.radians(np.where(in_view, arrays["el_deg"], 90)))
        if ranging.ionosphere_sigma_m is not None:
            least_m2 = np.minimum(ranging.integrity_variance_m2, ranging.accuracy_variance_m2)
            if (ranging.ionosphere_sigma_m**2 >= least_m2)[in_view].any():
                raise InputError("ionosphere_sigma_m is part of both sigmas, so it must be below them")
        return cls(tuple(names[place] for place in order), choice[order], in_view, ranging, is_batch)


def _choices(config: Config, satellites: tuple[str, ...], signals: Sequence[str] | None) -> IntArray:
    if not satellites:
        raise InputError("satellites is empty")
    if unknown := [name for name in satellites if name not in SATELLITES]:
        raise InputError(f"satellites must be names such as G05, E24, C19 or R07, not {unknown[0]!r}")
    if repeated := [name for name in satellites if satellites.count(name) > 1]:
        raise InputError(f"{repeated[0]} is among the satellites twice")
    if signals is None:
        return np.array([CHOICES.index(usual_choice(config, name[0])) for name in satellites])
    if len(signals) != len(satellites):
        raise InputError(f"signals has {len(signals)} names for {len(satellites)} satellites")
    places = {(one.constellation.letter, one.combination.name): at for at, one in enumerate(CHOICES)}
    for name, setting in zip(satellites, signals, strict=True):
        if (name[0], setting) not in places:
            known = ", ".join(own for letter, own in places if letter == name[0])
            raise InputError(f"the signals of {name} must be one of {known}, not {setting!r}")
    return np.array([places[name[0], setting] for name, setting in zip(satellites, signals, strict=True)])


def _arrays(given: dict[str, ArrayLike], satellites: int) -> tuple[dict[str, FloatArray], bool]:
    """All of one shape, and whether any was a batch."""
    shape: tuple[int, ...] = (satellites,)
    arrays = {}
    for key, values in given.items():
        try:
            arrays[key] = np.asarray(values, dtype=float)
            shape = np.broadcast_shapes(shape, arrays[key].shape)
        except (ValueError, TypeError):
            shape = ()
        if not (len(shape) in (1, 2) and shape[0] and shape[-1] == satellites):
            raise InputError(f"{key} must be numbers, of shape ({satellites},) or (skies, {satellites})")
    return {key: np.atleast_2d(np.broadcast_to(one, shape)) for key, one in arrays.items()}, len(shape) == 2


def _ranging(config: Config, choice: IntArray, given: dict[str, FloatArray], up_rad: FloatArray) -> Ranging:
    model = RangeErrors(*np.empty((len(RangeErrors._fields), *up_rad.shape)))
    for place in np.unique(choice).tolist():
        own = choice == place
        cn0_dbhz = given["cn0_dbhz"][:, own] if "cn0_dbhz" in given else None
        broadcast_m = CHOICES[place].constellation.least_broadcast_accuracy_m
        expected = expected_errors(config, CHOICES[place], up_rad[:, own], broadcast_m, cn0_dbhz=cn0_dbhz)
        for values, part in zip(model, expected, strict=True):
            values[:, own] = part
    integrity_m2 = given["sigma_m"] ** 2 if "sigma_m" in given else model.integrity_variance_m2
    # A sigma beyond the model's adds to both variances, and one below it scales both.
    scale = np.minimum(integrity_m2 / model.integrity_variance_m2, 1.0)
    accuracy_m2 = scale * model.accuracy_variance_m2 + np.maximum(
        integrity_m2 - model.integrity_variance_m2, 0
    )
    around_rad, across = np.radians(given["az_deg"]), np.cos(up_rad)
    return Ranging(
        np.stack([across * np.sin(around_rad), across * np.cos(around_rad), np.sin(up_rad)], axis=-1),
        integrity_m2,
        given["accuracy_sigma_m"] ** 2 if "accuracy_sigma_m" in given else accuracy_m2,
        given.get("bias_m", model.bias_m),
        given.get("residual_m"),
        given.get("ionosphere_sigma_m", np.sqrt(scale) * model.ionosphere_sigma_m),
    )
