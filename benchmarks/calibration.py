"""The tables of docs/calibration.md: `python -m benchmarks.calibration [TABLE...]`.

Exits with 1 if a fit misleads out of sample, fails to bound known errors, or is too slow or too large.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from msgspec import structs

from benchmarks.accuracy import row
from benchmarks.inputs import data_folder, plain_files, repeated_files
from benchmarks.replay import LONG_TIME_GROWTH, RTRAIM, side_by_side
from rtraim import load_config
from rtraim_replay import parse_truth, read_recording
from rtraim_replay.calibration import calibrate
from rtraim_replay.calibration.series import Cell
from rtraim_replay.calibration.table import measured_rows
from rtraim_replay.reading.sp3 import read_precise_orbits
from tests.calibration.trials import (
    FOREST,
    STREET,
    TWO,
    halves,
    known_series,
    parked,
    summarised,
    table_config,
)
from tests.stations.recordings import BELE, ESBC, TRUTH_ECEF_M

KNOWN = [(1.0, 0.0, 100.0), (0.5, 0.4, 100.0), (2.0, 1.0, 20.0), (1.0, 0.3, 600.0)]  # sigma, bias and time
SEEDS, SIMULATED_DAYS, SIMULATED_SIGMA_M = 200, 40, 0.8
MOST_MEMORY_MB, LONGER = 300, 10


def truth_of(station):
    return ",".join(map(str, TRUTH_ECEF_M[station]))


def stations():
    row("Station", "Signals", "Whole RMS (m)", "Largest (m)", "Excess", "Smoothed noise RMS (m)", "Excess")
    for name in (ESBC, BELE, "rosalia-2025-001-open"):
        files = list((data_folder() / name).iterdir())
        result = calibrate(
            read_recording(files), None, parse_truth(truth_of(name)), read_precise_orbits(files)
        )
        for choice in result.choices:
            by_kind = {series.kind: series for series in choice.series}
            if "/" in choice.name and by_kind.keys() >= {"whole", "smoothed"}:
                whole, noise = by_kind["whole"], by_kind["smoothed"]
                worst = [max(cell.excess for cell in (one.overall, *one.cells)) for one in (whole, noise)]
                figures = (
                    whole.overall.rms_m,
                    whole.overall.largest_m,
                    worst[0],
                    noise.overall.rms_m,
                    worst[1],
                )
                row(name, choice.name, *(f"{value:.2f}" for value in figures))
        for one in result.orbits:
            figures = one.rms_m, one.largest_m, one.excess, one.rms_about_satellite_means_m
            row(name, f"{one.constellation} against SP3", *(f"{value:.2f}" for value in figures))
    yield False  # what exceeds is a finding, and no fault of the code


def out_of_sample():
    row(
        "Recording",
        "Model",
        "APV-I",
        "LPV-200",
        "Any service",
        "Median HPL (m)",
        "Alerts",
        "Errors over a level",
    )
    trials = [(name, halves(data_folder() / name)) for name in (ESBC, BELE, FOREST, STREET)]
    first, second, truth = trials[-1][1]
    whole = list(read_recording(data_folder() / STREET / "rover.rtcm3.gz"))
    trials += [
        (f"{STREET}, both halves", (first, whole, truth)),
        (f"{STREET}, backward", (second, first, truth)),
    ]
    for name, (first, second, truth) in trials:
        models = {"airborne": load_config(), "fit, no truth": calibrate(first).fitted}
        models["fit with truth"] = calibrate(first, None, truth).fitted
        alerts = []
        for model, config in models.items():
            summary, lpv200 = summarised(config, second, truth), None
            if config.ism == "measured":
                precise = summarised(structs.replace(config, operation="lpv200"), second, truth)
                lpv200, summary.misleading = precise.availability, summary.misleading + precise.misleading
            shares = (
                "" if share is None else f"{share:.1%}"
                for share in (summary.availability, lpv200, summary.service_availability)
            )
            alerts.append(summary.states["alert"])
            row(name, model, *shares, f"{summary.hpl.percentile_m(50):,.1f}", alerts[-1], summary.misleading)
            is_held_to_it = model == "fit with truth" or (model != "airborne" and "," not in name)
            yield is_held_to_it and summary.misleading > 0
        yield (name == ESBC and (lpv200 or 0.0) < 0.95) or (
            name in (FOREST, STREET) and max(alerts[1:]) >= alerts[0]
        )


def known_errors():
    row(
        "σ, bias, time",
        "σ bounded",
        "Bias bounded",
        "Time bounded",
        "All three",
        "Fitted σ / true: median, most",
    )
    for known in KNOWN:
        rows = [measured_rows([known_series(seed, *known)])[Cell(5, 5)] for seed in range(SEEDS)]
        fitted = np.array([(one.sigma_m, one.bias_m, one.correlation_time_s) for one in rows])
        held, ratios = (fitted - known) * (1, 1, -1) >= 0, fitted[:, 0] / known[0]
        shares = (f"{share:.1%}" for share in (*held.mean(axis=0), held.all(axis=1).mean()))
        row("{:g} m, {:g} m, {:g} s".format(*known), *shares, f"{np.median(ratios):.2f}, {ratios.max():.2f}")
        yield held.all(axis=1).mean() < 0.95 or np.percentile(ratios, 95) > 1.3


def simulated_days():
    """Through the whole command's way, with no truth. The model in force is the true one."""
    config, ratios, raw_s, failed = table_config({"sigma_m": SIMULATED_SIGMA_M}, signals=TWO), [], [], 0
    for seed in range(SIMULATED_DAYS):
        result = calibrate(parked(config, 24, seed).records(), config)
        dual = [choice for choice in result.choices if "/" in choice.name]
        ratios += [one.sigma_m / SIMULATED_SIGMA_M for choice in dual for one in choice.rows]
        raw_s.append(result.fitted.errors.raw_correlation_s or config.errors.multipath_correlation_s)
        failed += not result.is_bounded
    ratios = np.array(ratios)
    row(
        "Days",
        "Rows",
        "σ bounded",
        "Fitted σ / true: median, 95%",
        "Rows over 1.3",
        "Raw time (s)",
        "Failed checks",
    )
    spread = "{:.2f}, {:.2f}".format(*np.percentile(ratios, [50, 95]))
    shares = f"{np.mean(ratios >= 1):.1%}", spread, f"{np.mean(ratios > 1.3):.1%}"
    row(SIMULATED_DAYS, len(ratios), *shares, f"{min(raw_s):.1f} to {max(raw_s):.1f}", failed)
    yield np.mean(ratios >= 1) < 0.95 or np.median(ratios) > 1.3


def cost(*arguments):
    (found,) = side_by_side([*RTRAIM, *arguments], runs=1)
    return found.cpu_s, found.peak_mb


def speed():
    row("Command", "CPU (s)", "Peak memory (MB)")
    with tempfile.TemporaryDirectory() as name:
        scratch, truth = Path(name), ("--truth", truth_of(ESBC))
        day = plain_files(ESBC, scratch)
        outputs = "--out", scratch / "a.toml", "--report", scratch / "a.html", "--summary", scratch / "a.json"
        orbits = next((data_folder() / ESBC).glob("*.SP3.gz"))
        costs = {
            "replay, a day": cost("replay", *day, *truth),
            "calibrate, a day": cost("calibrate", *day, orbits, *truth, *outputs),
            f"calibrate, {LONGER} days": cost(
                "calibrate", *repeated_files(day, LONGER), orbits, *truth, *outputs
            ),
        }
    for command, (cpu_s, memory_mb) in costs.items():
        row(command, f"{cpu_s:.1f}", f"{memory_mb:.0f}")
    (replay_s, _), (day_s, day_mb), (long_s, _) = costs.values()
    yield day_s > 2 * replay_s or day_mb > MOST_MEMORY_MB or long_s > LONG_TIME_GROWTH * LONGER * day_s


if __name__ == "__main__":
    tables = {
        table.__name__: table for table in (speed, stations, out_of_sample, known_errors, simulated_days)
    }
    missed = [outcome for name in sys.argv[1:] or tables for outcome in tables[name]()]
    sys.exit(int(any(missed)))
