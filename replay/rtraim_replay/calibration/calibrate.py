"""A calibration's way, from records to a fitted config.

The samples are collected first, and then taken one constellation and choice of signals at a time.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from rtraim.config import Config
from rtraim.config.error_table import ErrorRow
from rtraim.errors import InputError
from rtraim.gnss.constellations import CONSTELLATIONS, Choice, Constellation, Support
from rtraim.gnss.records import Record
from rtraim.gnss.time import format_utc
from rtraim.monitor.plans import correlation_times_s
from rtraim.positioning.least_squares import GROSS_RESIDUAL_M
from rtraim.positioning.receiver_errors import ReceiverErrors
from rtraim_replay.calibration.code_less_carrier import Tracking
from rtraim_replay.calibration.findings import (
    ChoiceFigures,
    Excess,
    OrbitFigures,
    SignalFigures,
    SkyMap,
    excesses,
    orbit_figures,
    series_figures,
)
from rtraim_replay.calibration.orbit_errors import OrbitComparer
from rtraim_replay.calibration.samples import Collector, Samples
from rtraim_replay.calibration.series import Series
from rtraim_replay.calibration.settings import calibrated_config, calibrated_support, with_rows
from rtraim_replay.calibration.statistics import rms
from rtraim_replay.calibration.table import joined, measured_rows, raised_rows
from rtraim_replay.calibration.whole_errors import gross_errors, whole_errors
from rtraim_replay.reading.sp3 import PreciseOrbits
from rtraim_replay.regression.summary.tallies import NoticeTally
from rtraim_replay.regression.truth import Trajectory, Truth
from rtraim_replay.regression.wording import counted

# A few times the smoothing, so that each satellite gives several independent samples.
SHORTEST_S, FEWEST_EPOCHS = 300.0, 30


@dataclass
class Calibration:
    """`config` is the one that was in force, and `fitted` the one that the data call for."""

    config: Config
    fitted: Config
    epochs: int
    interval_s: float
    first_utc: str
    last_utc: str
    has_truth: bool
    notices: NoticeTally
    choices: list[ChoiceFigures] = field(default_factory=list)
    multipath: list[SignalFigures] = field(default_factory=list)
    orbits: list[OrbitFigures] = field(default_factory=list)
    sky: SkyMap = field(default_factory=SkyMap)
    excesses: list[Excess] = field(default_factory=list)  # the greatest first

    @property
    def is_bounded(self) -> bool:
        """Whether the model in force bounds the data."""
        return not self.excesses


def calibrate(
    records: Iterable[Record],
    config: Config | None = None,
    truth: Truth | None = None,
    precise: PreciseOrbits | None = None,
) -> Calibration:
    """Raises `InputError` if the recording is too short, or has nothing that an error can be told by."""
    config = config or Config()
    comparer = OrbitComparer(config, precise) if precise else None
    collector = Collector(config, truth, comparer)
    samples = collector.collect(records)
    _require_enough(samples)
    has_truth = bool(np.isfinite(samples.ranges["misfit_m"]).any())
    span = format_utc(samples.first_s), format_utc(samples.last_s)
    result = Calibration(
        config, config, samples.epochs, samples.interval_s, *span, has_truth, collector.notices
    )
    for notice in precise.notices if precise else ():
        result.notices.add(notice.kind, notice.text)
    for warning in _warnings(samples, truth, comparer):
        result.notices.add("warning", warning)

    support = config.support()
    for letter, constellation in CONSTELLATIONS.items():
        orbits = None
        if comparer and comparer.errors[letter]:
            orbits = orbit_figures(constellation, comparer.errors[letter], support[letter].bias_m)
        support[letter] = _add_constellation(result, samples, constellation, orbits)
    if not (result.choices or result.orbits):
        raise InputError("the recording has no unbroken carriers to hold its code against: give --truth")
    result.excesses.sort(key=lambda one: -one.factor)
    result.fitted = calibrated_config(
        config, result.choices, support, float(np.median(samples.ranges["cn0_dbhz"]))
    )
    return result


def _add_constellation(
    result: Calibration, samples: Samples, constellation: Constellation, orbits: OrbitFigures | None
) -> Support:
    """Returns its new support data. A spoofer's signals may be cleaner than true ones, and lower nothing."""
    config, may_lower = result.config, not samples.suspected_epochs
    tracking = Tracking(samples, constellation, config.errors.multipath_correlation_s)
    for signal, (rows, arc, error_m) in tracking.by_signal():
        figures = SignalFigures(constellation.name, f"C{signal}", len(rows), int(arc[-1]) + 1, rms(error_m))
        result.multipath.append(figures)
        result.sky.add(tracking.ranges[rows], error_m)

    found = []
    for combination in constellation.combinations_for(config.signal_setting(constellation.letter)):
        choice = Choice(constellation, combination)
        each = tracking.series(choice)
        smoothed = next((series for series in each if series.kind == "smoothed"), None)
        if whole := whole_errors(tracking.ranges, choice, smoothed):
            each.append(whole)
        found += [each] if each else []
    present, every = config.support()[constellation.letter], [series for each in found for series in each]
    support = calibrated_support(constellation, present, every, orbits, may_lower=may_lower)

    in_force, ure_m = ReceiverErrors(config.errors), math.inf if support == present else support.ure_m
    for each in found:
        measured = measured_rows(each) if may_lower else {}
        _add_choice(result, each, joined(measured | raised_rows(each, measured, in_force, ure_m)))
    if orbits:
        result.orbits.append(orbits)
    if orbits and orbits.excess > 1:
        words = constellation.name, "orbit and clock errors", "against the URA"
        result.excesses.append(Excess(*words, orbits.excess, orbits.worst_satellite, orbits.largest_m))
    return support


def _add_choice(result: Calibration, each: list[Series], rows: list[ErrorRow]) -> None:
    errors, choice = result.config.errors, each[0].choice
    in_force, fitted = ReceiverErrors(errors), ReceiverErrors(with_rows(errors, rows))
    figures = [series_figures(series, in_force, fitted) for series in each]
    names = str(choice), choice.constellation.key, choice.combination.name
    result.choices.append(ChoiceFigures(*names, figures, rows))
    for series, its_figures in zip(each, figures, strict=True):
        result.excesses += excesses(series, its_figures, in_force, correlation_times_s(result.config)[0])


def _require_enough(samples: Samples) -> None:
    if not len(samples.ranges):
        raise InputError("no epoch of the recording has a position; rtraim replay says why")
    needed_s = max(SHORTEST_S, FEWEST_EPOCHS * samples.interval_s)
    if (span_s := samples.epochs * samples.interval_s) < needed_s * 0.999:
        raise InputError(
            f"the recording is too short to calibrate: it has {counted(samples.epochs, 'epoch')} with a "
            f"position, or {span_s:.0f} s, and at least {math.ceil(round(needed_s / 60, 1))} minutes are "
            "needed; a few hours give a model for most of the sky"
        )


def _warnings(samples: Samples, truth: Truth | None, comparer: OrbitComparer | None) -> list[str]:
    warnings = list(truth.warnings) if isinstance(truth, Trajectory) else []
    if truth and (lacking := len(np.unique(samples.ranges["epoch"][np.isnan(samples.ranges["misfit_m"])]))):
        warnings.append(f"the truth does not cover {lacking:,} of {counted(samples.epochs, 'epoch')}")
    if gross := gross_errors(samples.ranges):
        warnings.append(f"{counted(gross, 'range')} off by over {GROSS_RESIDUAL_M:g} m left out, as faults")
    if samples.suspected_epochs:
        suspected = counted(samples.suspected_epochs, "epoch")
        warnings.append(f"spoofing is suspected at {suspected}, so nothing is lowered: record again")
    if comparer and not any(comparer.errors.values()):
        first, last = (format_utc(comparer.times_s[end]) for end in (0, -1))
        warnings.append(f"no SP3 record, from {first} to {last}, falls within the recording")
    return warnings
