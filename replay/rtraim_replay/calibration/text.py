"""A calibration in words and as plain data: for the console, the config's comments and the summary file."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import msgspec

from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.monitor.plans import correlation_times_s
from rtraim.version import __version__
from rtraim_replay.calibration.calibrate import Calibration
from rtraim_replay.calibration.findings import ChoiceFigures, OrbitFigures
from rtraim_replay.calibration.series import KIND_WORDS
from rtraim_replay.calibration.statistics import SHORTEST_TIME_S
from rtraim_replay.regression.summary.text import Rows, labelled_rows, notice_sections
from rtraim_replay.regression.wording import counted

SUMMARY_SCHEMA = 1
MAX_EXCESS_LINES = 12
NO_TRUTH = (
    "with no truth, only code less carrier is seen: it is blind to a steady bias, and to a reflection that "
    "the carrier shares, as in a street"
)


def verdict_text(result: Calibration) -> str:
    model = f"the model in force ({result.config.errors.model}, {result.config.ism_label})"
    if result.is_bounded:
        return f"{model} bounds the data"
    return f"{model} DOES NOT BOUND the data, in {counted(len(result.excesses), 'place')}"


def summary_rows(result: Calibration) -> Rows:
    """Labels and their text. An empty label continues the row above."""
    by_constellation = groupby(result.multipath, lambda one: one.constellation)
    sections = {
        "Result": [verdict_text(result)],
        "Epochs": [_extent(result)],
        "Exceeded": _worst_excesses(result),
        "Multipath RMS": [
            f"{name}: {', '.join(f'{one.signal} {one.rms_m:.3f} m' for one in own)}"
            for name, own in by_constellation
        ],
        "Errors": list(map(_choice_text, result.choices)),
        "Orbit and clock": list(map(orbit_text, result.orbits)),
        "New model": model_texts(result),
        "Limits": [] if result.has_truth else [NO_TRUTH],
    }
    return labelled_rows(sections | notice_sections(result.notices))


def model_texts(result: Calibration) -> list[str]:
    """How the fitted config differs from the one in force."""
    before, after = result.config, result.fitted
    tabled = [choice.name for choice in result.choices if choice.rows]
    rows = sum(len(choice.rows) for choice in result.choices)
    texts = [f"{counted(rows, 'row')} for {', '.join(tabled)}; elsewhere {before.errors.model} stays"]
    if not tabled:
        texts = [
            f"{before.errors.model} stays: the data are too few to lower it, and give no cause to raise it"
        ]
    if (times_s := correlation_times_s(after)) != correlation_times_s(before):
        texts.append("correlation time {} smoothed, and {} raw".format(*map(seconds, times_s)))
    for letter in (letter for letter in CONSTELLATIONS if before.signal_setting(letter) != "off"):
        old, new, name = before.support()[letter], after.support()[letter], CONSTELLATIONS[letter].name
        if new.ure_m != old.ure_m:
            texts.append(f"{name}: URE {new.ure_m:g} m, from {old.ure_m:g} m")
        if new.ura_m != old.ura_m:
            texts.append(f"{name}: URA RAISED to {new.ura_m:g} m, from {old.ura_m:g} m")
    return texts


def origin_comments(result: Calibration, inputs: Sequence[str], truth: str | None) -> list[str]:
    """For the head of the config."""
    return [
        f"Written by rtraim {__version__} calibrate from: {', '.join(inputs)}",
        f"Epochs: {_extent(result)}",
        f"Truth: {truth}" if result.has_truth else f"Truth: none; {NO_TRUTH}",
        f"Verdict: {verdict_text(result)}",
        *(f"Model: {text}" for text in model_texts(result)),
        *(f"Warning: {text}" for text in result.notices.examples["warning"]),
        "It holds for this antenna in these surroundings. No URA or prior has been lowered.",
    ]


def summary_figures(result: Calibration) -> dict[str, Any]:
    """Keys are only ever added. The structs of findings.py describe the nested ones."""
    fitted = result.fitted
    figures = {
        "schema": SUMMARY_SCHEMA,
        "version": __version__,
        "bounded": result.is_bounded,
        "error_model": result.config.errors.model,  # with `ism`, the model that the verdict is about
        "ism": result.config.ism_label,
        "epochs": result.epochs,
        "interval_s": result.interval_s,
        "first_utc": result.first_utc,
        "last_utc": result.last_utc,
        "has_truth": result.has_truth,
        "excesses": result.excesses,
        "multipath": result.multipath,
        "choices": result.choices,
        "orbits": result.orbits,
        "sky": result.sky.patches(),  # the least azimuth and elevation of each, and its RMS in metres
        "fitted": {  # of the new config
            "ism": fitted.ism_label,
            "correlation_time_s": correlation_times_s(fitted)[0],
            "support": {CONSTELLATIONS[letter].key: support for letter, support in fitted.support().items()},
        },
        "warnings": list(result.notices.examples["warning"]),
        "damaged_records": result.notices.counts["damage"],
    }
    return msgspec.to_builtins(figures)


def orbit_text(orbits: OrbitFigures) -> str:
    return (
        f"{orbits.constellation}: RMS {orbits.rms_m:.2f} m, or {orbits.rms_about_satellite_means_m:.2f} m "
        f"about each satellite's mean; largest {orbits.largest_m:.2f} m"
    )


def seconds(time_s: float | None) -> str:
    """A correlation time."""
    if time_s is None:
        return "–"
    return "under one epoch" if time_s <= SHORTEST_TIME_S else f"{time_s:,.{0 if time_s >= 10 else 1}f} s"


def _extent(result: Calibration) -> str:
    return f"{result.epochs:,} at {result.interval_s:.3g} s, from {result.first_utc} to {result.last_utc}"


def _worst_excesses(result: Calibration) -> list[str]:
    """Only the greatest of each kind of error in each choice of signals, so that all get their turn."""
    worst = {(one.signals, one.errors): one for one in reversed(result.excesses)}
    texts = [str(one) for one in sorted(worst.values(), key=lambda one: -one.factor)[:MAX_EXCESS_LINES]]
    others = len(result.excesses) - len(texts)
    return texts + [f"and {others:,} more, which --report and --summary list"] * bool(others)


def _choice_text(choice: ChoiceFigures) -> str:
    parts = (f"{KIND_WORDS[series.kind]} {series.overall.rms_m:.2f} m" for series in choice.series)
    return f"{choice.name}: RMS of {', '.join(parts)}"
