"""Predictions and maps as text for a terminal."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.gnss.time import format_utc
from rtraim.integrity.methods import METHODS
from rtraim.monitor.verdict import ACCURACY_ADVICE
from rtraim.studies.prediction import Prediction
from rtraim.studies.study import PARAMETERS, Study
from rtraim.studies.world import WorldMap

MOST_ROWS = 25
_CAUSE_WORDS = {
    "satellites": "too few satellites for a fix",
    "redundancy": "too few satellites to monitor",
    "hpl": "HPL over its limit",
    "vpl": "VPL over its limit",
    "emt": "EMT over its limit",
    "accuracy": "vertical accuracy short of its limit",
}


def aligned(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> list[str]:
    """Columns two blanks apart, set to the right unless their index is in `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.ljust(width) if index in left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def describe(study: Study) -> str:
    """The operation and what it is studied with, in one line."""
    config, in_use = study.config, study.combinations
    counts = Counter(satellite[0] for satellite in study.fleet.satellites if satellite[0] in in_use)
    parts = [
        " + ".join(f"{count} {CONSTELLATIONS[system].name}" for system, count in counts.items()),
        config.integrity.method,
        f"{config.ism_label} support data",
        *["one clock"] * study.shared_clock,
        *["critical satellite lost"] * study.drop_critical,
    ]
    return f"{config.own_operation}: {', '.join(parts)}"


def threat_model(study: Study) -> str:
    return f"Threat model: {METHODS[study.config.integrity.method].threat_model}."


def prediction_lines(prediction: Prediction) -> list[str]:
    """The worst values in each stretch of the window, then the outages."""
    found, times_s, name = prediction.levels, prediction.times_s, prediction.operation.name
    size = max(math.ceil((len(times_s) - 1) / (MOST_ROWS - 1)), 1)
    rows: list[Sequence[str]] = [("From (UTC)", "Satellites", "HPL (m)", "VPL (m)", "EMT (m)", "State")]
    for start in range(0, len(times_s), size):
        part = slice(start, start + size)
        worst = (_metres(values[part].max()) for values in (found.hpl_m, found.vpl_m, found.emt_m))
        rows.append(
            (clock(times_s[start]), str(found.satellites[part].min()), *worst, _state(prediction, part))
        )
    lines = aligned(rows, left=(0, 5))
    if size > 1:
        lines.append(f"Each row has the worst of {size} samples.")
    if not (outages := prediction.outages()):
        return [*lines, "", f"{name} is available at every sample."]
    lines += ["", f"{name} is available at {_percent(found.available.mean())} of the samples. Outages:"]
    rows = [
        (
            clock(start_s),
            "to",
            clock(end_s),
            f"{(end_s - start_s) / 60:.1f} min",
            ", ".join(map(_CAUSE_WORDS.__getitem__, causes)),
        )
        for start_s, end_s, causes in outages
    ]
    lines += aligned(rows, left=(0, 4))
    sigmas_m, most_m = found.sigma_v_acc_m, prediction.operation.limits.sigma_v_acc_m or math.inf
    if prediction.study.config.ure_follows_broadcast and (sigmas_m[np.isfinite(sigmas_m)] > most_m).any():
        lines.append(f"The accuracy falls short, {ACCURACY_ADVICE}.")
    return lines


def map_lines(parameter: str | None, worlds: Sequence[tuple[float, WorldMap]]) -> list[str]:
    """One row for each value of the swept parameter, or a single row."""
    share = f"{100 * worlds[0][1].required:g}%"
    rows = [["Coverage", "Availability", "Mean VPL (m)", "Worst", "Mean HPL (m)", "Worst", "Satellites"]]
    for _, world in worlds:
        levels_m = [f(values) for values in (world.vpl_m, world.hpl_m) for f in (world.mean, np.max)]
        shares = _percent(world.coverage), _percent(world.mean(world.availability))
        rows.append([*shares, *map(_metres, levels_m), f"{world.mean(world.satellites):.1f}"])
    if parameter:
        firsts = [PARAMETERS[parameter].label, *(f"{value:g}" for value, _ in worlds)]
        rows = [[first, *row] for first, row in zip(firsts, rows, strict=True)]
    note = f"Levels are those met {share} of the time; coverage is the area with {share} availability."
    return [*aligned(rows, left=()), note]


def clock(time_s: float) -> str:
    """UTC to the second."""
    return format_utc(time_s)[:19].replace("T", " ")


def _state(prediction: Prediction, part: slice) -> str:
    available = prediction.levels.available[part]
    if available.all():
        return "available"
    state = (
        f"unavailable {_percent(1 - available.mean(), 0)} of the time" if available.any() else "unavailable"
    )
    lesser = (op.name for op, found in prediction.by_operation if not found.cause[part].any())
    return state + next((f"; {name} holds" for name in lesser), "")


def _metres(value_m: float) -> str:
    return f"{value_m:.1f}" if math.isfinite(value_m) else "none"


def _percent(share: float, decimals: int = 2) -> str:
    """Never 0% or 100% unless it is."""
    least = 10.0**-decimals
    nearly = 1e-9 < share < 1 - 1e-9
    return f"{min(max(100 * share, least), 100 - least) if nearly else 100 * share:.{decimals}f}%"
