"""`rtraim calibrate`: on three stations, out of sample, on errors that are known, and its cost."""

import tempfile
from pathlib import Path

import numpy as np
from msgspec import structs

from benchmarks.inputs import RTRAIM, data_folder, plain_files, repeated_files, short_name
from benchmarks.replay import LONG_TIME_GROWTH, side_by_side
from benchmarks.section import detail, span
from rtraim import load_config
from rtraim_replay import parse_truth, read_recording
from rtraim_replay.calibration.calibrate import calibrate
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
LEAST_BOUNDED, MOST_SIGMA_RATIO, LEAST_LPV200 = 0.95, 1.3, 0.95
MOST_MEMORY_MB, LONGER = 300, 10


def truth_of(station):
    return ",".join(map(str, TRUTH_ECEF_M[station]))


def stations(section):
    """It has no check: what exceeds the model is a finding, and no fault of the code."""
    rows, orbits = [], []
    for name in (ESBC, BELE, "rosalia-2025-001-open"):
        files = list((data_folder() / name).iterdir())
        result = calibrate(
            read_recording(files), None, parse_truth(truth_of(name)), read_precise_orbits(files)
        )
        figures = []
        for choice in result.choices:
            by_kind = {series.kind: series for series in choice.series}
            if "/" in choice.name and by_kind.keys() >= {"whole", "smoothed"}:
                whole, noise = by_kind["whole"], by_kind["smoothed"]
                worst = [max(cell.excess for cell in (one.overall, *one.cells)) for one in (whole, noise)]
                figures.append((whole.overall.rms_m, worst[0], noise.overall.rms_m, worst[1]))
                detail(
                    name, choice.name, *np.round(figures[-1], 2), f"largest {whole.overall.largest_m:.2f} m"
                )
        whole_m, whole_excess, noise_m, noise_excess = np.transpose(figures)
        cells = (
            span(whole_m, ".2f"),
            f"{whole_excess.max():.2f}",
            span(noise_m, ".2f"),
            f"{noise_excess.max():.2f}",
        )
        rows.append((short_name(name), *cells))
        for one in result.orbits:
            detail(
                name,
                f"{one.constellation} against SP3",
                f"largest {one.largest_m:.2f} m",
                f"{one.excess:.2f}",
            )
            if name == ESBC:
                orbits.append(f"{one.constellation} {one.rms_m:.2f} m")
    section.say(f"""
        These are the constellations' range errors on two frequencies. The default model fails where the worst
        cell's excess is above 1. Against precise orbits, ESBC's broadcast errors are {", ".join(orbits)} RMS.
    """)
    section.table(("Station", "Whole RMS (m)", "Excess", "Receiver's part (m)", "Excess"), rows)


def _trial(first, second, truth):
    """By model, the summary of a replay of `second`; and the last model's availability of LPV-200."""
    models = {"airborne": load_config(), "fit, no truth": calibrate(first).fitted}
    models["fit with truth"] = calibrate(first, None, truth).fitted
    summaries = {}
    for model, config in models.items():
        summary, lpv200 = summarised(config, second, truth), None
        if config.ism == "measured":
            precise = summarised(structs.replace(config, operation="lpv200"), second, truth)
            lpv200, summary.misleading = precise.availability, summary.misleading + precise.misleading
        summaries[model] = summary
    return summaries, lpv200


def out_of_sample(section):
    names = {"ESBC": ESBC, "BELE": BELE, "Forest": FOREST, "Shanghai": STREET}
    trials = {name: halves(data_folder() / folder) for name, folder in names.items()}
    first, second, truth = trials["Shanghai"]
    whole = list(read_recording(data_folder() / STREET / "rover.rtcm3.gz"))
    trials |= {"Shanghai, whole": (first, whole, truth), "Shanghai, backward": (second, first, truth)}
    rows, precise = [], []
    for name, trial in trials.items():
        summaries, lpv200 = _trial(*trial)
        for model, one in summaries.items():
            detail(
                name, model, f"APV-I {one.availability:.1%}", f"any service {one.service_availability:.1%}"
            )
            is_held_to_it = model == "fit with truth" or (model != "airborne" and name in names)
            section.check(
                not (is_held_to_it and one.misleading),
                f"Out of sample ({name}; {model}), {one.misleading} epochs mislead.",
            )
        levels = [f"{one.hpl.percentile_m(50):.0f}" for one in summaries.values()]
        alerts = [one.states["alert"] for one in summaries.values()]
        misleading = [one.misleading for one in summaries.values()]
        rows.append((name, *("/".join(map(str, cell)) for cell in (levels, alerts, misleading))))
        if lpv200 is not None:
            precise.append(f"{lpv200:.1%} at {name}")
        if name == "ESBC":
            section.check((lpv200 or 0) >= LEAST_LPV200, f"ESBC's fit gives LPV-200 for {lpv200 or 0:.1%}.")
        if name in ("Forest", "Shanghai"):
            section.check(max(alerts[1:]) < alerts[0], f"A fit does not lessen the alerts ({name}).")
    section.say(f"""
        Each model is fitted to a recording's first half, and replayed on the second, the whole, or with the
        halves swapped. Cells have `airborne`, a fit with no truth, and one with truth. **With no truth, a fit
        may not see reflections.** With truth, LPV-200 is available for
        {" and ".join(precise) or "no recording"}.
    """)
    section.table(("Recording", "Median HPL (m)", "Alerts", "Misleading, in service or not"), rows)


def known_errors(section):
    bounded, medians = [], []
    for known in KNOWN:
        rows = [measured_rows([known_series(seed, *known)])[Cell(5, 5)] for seed in range(SEEDS)]
        fitted = np.array([(one.sigma_m, one.bias_m, one.correlation_time_s) for one in rows])
        held, ratios = (fitted - known) * (1, 1, -1) >= 0, fitted[:, 0] / known[0]
        bounded.append(held.all(axis=1).mean())
        medians.append(np.median(ratios))
        label, high = "{:g} m, {:g} m, {:g} s".format(*known), np.percentile(ratios, 95)
        detail(label, *(f"{share:.1%} bounded" for share in held.mean(axis=0)), f"most {ratios.max():.2f}")
        section.check(
            bounded[-1] >= LEAST_BOUNDED and high <= MOST_SIGMA_RATIO,
            f"Fits bound {bounded[-1]:.1%} of known errors ({label}), "
            f"with 95% of sigmas within {high:.2f} times.",
        )
    ratios, failed = _simulated_days()
    share, median = np.mean(ratios >= 1), np.median(ratios)
    days = f"""
        In {SIMULATED_DAYS} simulated days with no truth, {share:.1%} of fitted rows bound the sigma, at a
        median of {median:.2f} times, and {failed} days fail `--check`.
    """
    section.check(share >= LEAST_BOUNDED and median <= MOST_SIGMA_RATIO, days)
    section.say(f"""
        Fits bound a known sigma, bias and correlation time in {np.mean(bounded):.1%} of {len(KNOWN) * SEEDS}
        series, at a median of {span(medians, ".2f")} times the sigma. {days}
    """)


def _simulated_days():
    """Each row's fitted sigma over the true one, and the days that fail. The true model is in force."""
    config, ratios, raw_s, failed = table_config({"sigma_m": SIMULATED_SIGMA_M}, signals=TWO), [], [], 0
    for seed in range(SIMULATED_DAYS):
        result = calibrate(parked(config, 24, seed).records(), config)
        dual = [choice for choice in result.choices if "/" in choice.name]
        ratios += [one.sigma_m / SIMULATED_SIGMA_M for choice in dual for one in choice.rows]
        raw_s.append(result.fitted.errors.raw_correlation_s or config.errors.multipath_correlation_s)
        failed += not result.is_bounded
    detail(
        f"{len(ratios)} rows",
        f"95% within {np.percentile(ratios, 95):.2f}",
        f"raw time {span(raw_s, '.1f')} s",
    )
    return np.array(ratios), failed


def speed(section):
    with tempfile.TemporaryDirectory() as name:
        scratch, truth = Path(name), ("--truth", truth_of(ESBC))
        files = plain_files(ESBC, scratch)
        outputs = "--out", scratch / "a.toml", "--report", scratch / "a.html", "--summary", scratch / "a.json"
        orbits = next((data_folder() / ESBC).glob("*.SP3.gz"))
        replay, day, long = side_by_side(
            [*RTRAIM, "replay", *files, *truth],
            [*RTRAIM, "calibrate", *files, orbits, *truth, *outputs],
            [*RTRAIM, "calibrate", *repeated_files(files, LONGER), orbits, *truth, *outputs],
            runs=1,
        )
    section.say(f"Calibrating ESBC's day takes {day}. {LONGER} days take {long}, as every sample is kept.")
    slower, growth = day.cpu_s / replay.cpu_s, long.cpu_s / day.cpu_s
    detail("replay", replay)
    section.check(slower <= 2, f"Calibrating takes {slower:.1f} times the CPU time of a replay.")
    section.check(day.peak_mb <= MOST_MEMORY_MB, f"Calibrating a day takes {day.peak_mb:.0f} MB.")
    section.check(
        growth <= LONG_TIME_GROWTH * LONGER, f"Calibrating {LONGER} days takes {growth:.1f} times one."
    )
