"""The tables of docs/accuracy.md: `python -m benchmarks.accuracy [TABLE...]`.

Exits with 1 if an epoch misleads under an open sky or a random fault, or if `measured` falls short.
"""

import random
import sys
from collections import defaultdict
from itertools import pairwise

import numpy as np

from benchmarks.inputs import data_folder
from rtraim import Monitor, load_config
from rtraim.gnss.constellations import CONSTELLATIONS
from rtraim.messages import best_service
from rtraim_replay import Summary, inject, parse_truth, read_recording, read_rinex
from tests.stations.recordings import BASELINE, BELE, ESBC, NYA1, TRUTH_ECEF_M, excerpt, records, replay

LPV200 = {"ism": "study", "operation": "lpv200"}
MEASURED = {"ism": "measured", "operation": "lpv200"}
GPS_DOUBTED = {"gps": {"p_const": 1e-4}}
VARIANTS = {
    ESBC: {
        "mhss": BASELINE,
        "study, lpv200": LPV200,
        "GPS doubted": GPS_DOUBTED,
        "GPS doubted, mhss": GPS_DOUBTED | BASELINE,
    },
    NYA1: {"mhss": BASELINE, "study, lpv200": LPV200},
    BELE: {"mhss": BASELINE},
}
TLSE, WORST_KNOWN_PAIR = "tlse-2024-001-1hz", ["G24:ramp=-0.212,start=30", "G25:ramp=0.326,start=30"]
LEAST_LPV200 = {ESBC: 0.99, "rosalia-2025-001-open": 0.97, BELE: 0.9}
FAULT_RUNS, FAULT_EPOCHS = 420, 45
FAULT_FORMS = [f"ramp={mps}" for mps in (0.02, 0.05, 0.1, 0.3, 1)] + [f"step={m}" for m in (10, 20, 100)]
FAULT_KINDS = (
    "One satellite",
    "Two satellites",
    "Two of GPS",
    "Galileo",
    "BeiDou",
    "GLONASS",
    "One, then a constellation",
)


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def open_sky():
    row(
        "Station",
        "Settings",
        "Available",
        "H95 / V95 (m)",
        "Median HPL / VPL (m)",
        "Worst error / level",
        "Alerts",
        "Excluded",
    )
    for name in (name for name in TRUTH_ECEF_M if not name.startswith("fault")):
        for label, settings in ({"defaults": {}} | VARIANTS.get(name, {})).items():
            run = replay(records(data_folder() / name), TRUTH_ECEF_M[name], **settings)
            errors = "{:.2f} / {:.2f}".format(
                *np.nanpercentile([run.horizontal_m, run.vertical_m], 95, axis=1)
            )
            levels = "{:.1f} / {:.1f}".format(*np.median(run.levels_m, axis=1)).replace("inf / inf", "none")
            worst, alerts = run.error_over_level.max(), sum(s.state == "alert" for s in run.solutions)
            row(
                name,
                label,
                f"{run.available.mean():.1%}",
                errors,
                levels,
                f"{worst:.2f}",
                alerts,
                len(run.excluded),
            )
            yield worst > 1


def constellations():
    row("Station", "Constellations", "APV-I", "Median HPL / VPL (m)", "Epochs with a level raised by over 2%")
    keys = [constellation.key for constellation in CONSTELLATIONS.values()]
    for name in (ESBC, BELE):
        stream = records(data_folder() / name)
        runs = [
            replay(stream, TRUTH_ECEF_M[name], fallback=[], signals=dict.fromkeys(keys[n:], "off"))
            for n in range(1, 5)
        ]
        for added, (fewer, run) in zip(CONSTELLATIONS.values(), pairwise([None, *runs]), strict=True):
            raised = f"{(run.levels_m > 1.02 * fewer.levels_m).any(axis=0).mean():.1%}" if fewer else ""
            levels = "{:.1f} / {:.1f}".format(*np.median(run.levels_m, axis=1))
            row(
                name,
                f"+ {added.name}" if fewer else added.name,
                f"{run.available.mean():.1%}",
                levels,
                raised,
            )
            yield run.error_over_level.max() > 1


def draw_faults(rng, kind, used):
    """The faults, and what they hit."""
    letters = {constellation.name: letter for letter, constellation in CONSTELLATIONS.items()}
    if kind == "One, then a constellation":
        first, then = rng.choice(used), rng.choice("ECR")
        return [f"{first}:step=200,start=60", f"{then}:{rng.choice(FAULT_FORMS)},start=150"], [first, then]
    among = [name for name in used if name[0] == "G" or kind != "Two of GPS"]
    targets = [letters[kind]] if kind in letters else rng.sample(among, 1 if kind == "One satellite" else 2)
    return [f"{'+'.join(targets)}:{rng.choice(FAULT_FORMS)},start=150"], targets


def random_faults(choices=({}, LPV200, {"operation": "npa"})):
    folder, rng, runs = data_folder() / ESBC, random.Random(1), defaultdict(list)
    clean = replay(records(folder), TRUTH_ECEF_M[ESBC]).solutions
    for number in range(FAULT_RUNS):
        first, kind = rng.randrange(len(clean) - FAULT_EPOCHS), FAULT_KINDS[number % len(FAULT_KINDS)]
        faults, targets = draw_faults(
            rng, kind, [r.id for r in clean[first + 5].satellites if r.use == "used"]
        )
        settings = rng.choice(choices)
        if kind in FAULT_KINDS[:4] and {name[0] for name in targets} <= {"G", "E"} and rng.random() < 0.5:
            settings = settings | {"signals": {"beidou": "off", "glonass": "off"}}
        run = replay(inject(excerpt(folder, first, FAULT_EPOCHS), faults), TRUTH_ECEF_M[ESBC], **settings)
        innocent = any(name not in targets and name[0] not in targets for name in run.excluded)
        worst, ends_in_alert = (
            (run.error_over_level * run.has_service).max(),
            run.solutions[-1].state == "alert",
        )
        runs[kind].append((worst, "alert" in run.states, ends_in_alert, innocent))
        if worst > 1:
            print(f"misleading by {worst:.2f}: from epoch {first}, {faults}, {settings}", flush=True)
    row(
        "Fault",
        "Runs",
        "Worst error / level in service",
        "With an alert",
        "Ending in alert",
        "Excluding a good satellite",
    )
    for kind, outcomes in runs.items():
        ratios, *counts = np.transpose(outcomes)
        row(kind, len(ratios), f"{ratios.max():.2f}", *(int(count.sum()) for count in counts))
        yield ratios.max() > 1


def random_faults_measured():
    yield from random_faults([MEASURED, {"ism": "measured"}, {"ism": "measured", "operation": "npa"}])


def measured():
    row("Station", "LPV-200", "Median HPL / VPL (m)", "Worst error / level", "Alert or exclusion", "Over 4 m")
    for name in (name for name in TRUTH_ECEF_M if not name.startswith(("fault", "ajac"))):
        run = replay(records(data_folder() / name), TRUTH_ECEF_M[name], **MEASURED)
        troubled = np.mean(
            [solution.state == "alert" or bool(solution.excluded) for solution in run.solutions]
        )
        levels, worst = "{:.1f} / {:.1f}".format(*np.median(run.levels_m, axis=1)), run.error_over_level.max()
        too_far = np.mean(run.vertical_m[run.available] > 4)
        row(name, f"{run.available.mean():.1%}", levels, f"{worst:.2f}", f"{troubled:.2%}", f"{too_far:.1%}")
        yield worst > 1 or troubled >= 0.005 or run.available.mean() < LEAST_LPV200.get(name, 0)


def unmonitored_pair():
    run = replay(inject(records(data_folder() / TLSE), WORST_KNOWN_PAIR), TRUTH_ECEF_M[TLSE])
    ratios = run.error_over_level * run.has_service
    row("Station", "Faults", "Worst error / level in service", "Misleading epochs")
    row(TLSE, " and ".join(WORST_KNOWN_PAIR), f"{ratios.max():.2f}", np.count_nonzero(ratios > 1))
    yield False  # no subset covers it, and the budget pays for that


def receivers():
    data, urban = data_folder(), data_folder() / "urbannav-2021-137-moving"
    drive, rover = data / "rtcm-city-drive", data / "ublox-2021-331"
    recordings = {
        "ubx-coldstart": (read_recording(list((data / "ubx-coldstart").glob("*.ubx.gz"))), None),
        "ublox-2021-331 rover": (read_recording(list(rover.glob("*.ubx.gz"))), rover / "rover-truth.pos"),
        "rosalia-2025-001-canopy": (
            records(data / "rosalia-2025-001-canopy"),
            "4127443.314,1206912.626,4695538.919",
        ),
        "rtcm-city-drive": (read_recording([drive / "rover.rtcm3.gz"]), drive / "truth.pos"),
    } | {
        f"urbannav {name}": (
            read_rinex([*urban.glob(f"*{name}*"), *urban.glob("hkqt*")]),
            urban / "UrbanNav_TST_GT_raw.txt",
        )
        for name in ("m8t", "f9p")
    }
    row("Recording", "Model", "APV-I", "Any service", "Alert", "No fix", "H95 (m)", "Misleading in service")
    for name, (stream, truth) in recordings.items():
        stream = list(stream)
        for model in ("airborne",) if name.startswith("ub") else ("airborne", "ground"):
            config, served = load_config(errors={"model": model}), 0
            summary = Summary(config, parse_truth(str(truth)) if truth else None)
            for solution in Monitor(config).run(stream):
                summary.add(solution)
                served += best_service(solution) is not None
            counts = summary.states["available"], served, summary.states["alert"], summary.states["no_fix"]
            judged = (f"{summary.h95_m:.1f}", summary.misleading_available) if truth else ("no truth", "")
            row(name, model, *(f"{count / summary.epochs:.0%}" for count in counts), *judged)
    yield False  # these skies lie outside the error models


if __name__ == "__main__":
    tables = {
        table.__name__: table
        for table in (
            open_sky,
            measured,
            constellations,
            random_faults,
            random_faults_measured,
            unmonitored_pair,
            receivers,
        )
    }
    misled = [outcome for name in sys.argv[1:] or tables for outcome in tables[name]()]
    sys.exit(int(any(misled)))
