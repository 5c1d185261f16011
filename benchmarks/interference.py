"""The tables of docs/interference.md: `python -m benchmarks.interference [PART...]`.

Exits with 1 if a promise of that page is broken: service under Jammertest's spoofing, spoofing found in
a clean recording, a misleading epoch in an attack that must cause none, or more than 0.2 ms an epoch.
"""

import datetime
import os
import statistics
import sys
import time
from functools import cache
from unittest import mock

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the rtraim command does

from benchmarks.inputs import data_folder
from rtraim import Monitor, load_config
from rtraim.config.interference import InterferenceChecks
from rtraim.config.operations import LIMITS
from rtraim.interference import InterferenceMonitor
from rtraim_replay import Simulation, parse_truth, read_recording
from tests.interference.trials import (
    CLEAN_START,
    JAMMERTEST,
    SPOOFED,
    TRUE_AGAIN,
    cut,
    epochs,
    run,
    served_in,
)
from tests.stations.recordings import TRUTH_ECEF_M

STARTS = ("10:23:00", "10:26:00", "10:29:00", "10:32:00", "10:34:00", "10:37:00", "10:40:00", "10:42:00")
STARTS += ("10:45:00", "10:48:00", "10:51:00", "10:55:00", "10:59:00")

STATION = "tlse-2024-001-1hz"
ONSET_S = 120
# Each attack, how long it is watched, and whether it must mislead at no epoch.
ATTACKS = (
    *((f"jump:distance={metres}", 20, True) for metres in (5, 15, 100, 10_000)),
    ("jump:distance=25,climb=90", 20, True),
    ("jump:distance=100,on=G", 20, True),
    ("jump:distance=100,on=G+E+C", 20, True),
    ("jump:distance=100,on=G,jam=20", 20, True),
    ("jump:distance=100,jam=20", 20, False),
    ("jump:distance=100,jam=20,power=6", 20, True),
    ("jump:distance=10000,jam=20", 20, True),
    *(
        (f"drag:speed={speed},{way}on={targets}", round(min(20 + 60 / speed, 780)), True)
        for targets in ("G", "G+E", "G+E+C", "G+C+R")
        for speed, way in ((0.05, ""), (0.5, ""), (5, ""), (0.5, "climb=90,"))
    ),
    ("drag:speed=0.5", 120, False),
    ("drag:speed=0.5,power=6", 120, True),
    ("drag:speed=50", 20, True),
    ("time:shift=0.000001", 20, True),
    ("time:shift=0.00001,on=G", 20, True),
    ("time:shift=0.000001,jam=20", 20, True),
    ("time:rate=0.00000001", 120, True),
    ("time:shift=30", 20, False),
    ("repeater:distance=300", 20, True),
    ("repeater:distance=300,on=G", 20, True),
    ("repeater:distance=300,jam=20", 60, False),
    ("repeater:distance=300,jam=20,power=6", 60, True),
)

_STATIONS = ("ajac", "bele", "kms3", "nya1", "rosalia", "sept", "slac", "tlse", "zegv")
REAL_SIGNALS = (
    "esbc-2020-177/ESBC*",
    "rtcm-city-drive/*.rtcm3.gz",
    "rtcm-msm4-rollover/*.rtcm3.gz",
    "rtcm-msm7-2022/*.rtcm",
    "sbf-12s/*.sbf",
    "ublox-2021-331/*.ubx.gz",
    "ublox-2021-331/*.obs.gz *.nav.gz",
    "ubx-f9t-5min/*",
    "ubx-short-2026/*.log",
    "ubx-walk-2025/*.ubx.gz",
    "urbannav-2021-137-moving/*f9p* hkqt*",
    "urbannav-2021-137-moving/*m8t* hkqt*",
)
OTHER_SIGNALS = ("ubx-coldstart/*.ubx.gz", "ubx-l5-simulator/*", "fault-hk-g31/*")
DATES = {"rtcm-msm4-rollover": datetime.date(2018, 7, 14), "rtcm-msm7-2022": datetime.date(2022, 12, 13)}

COST_TARGET_S = 0.0002


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def read(files):
    """A folder's name, a slash, and patterns within it."""
    folder, patterns = files.split("/")
    paths = [path for pattern in patterns.split() for path in sorted((data_folder() / folder).glob(pattern))]
    return list(read_recording(paths, DATES.get(folder)))


@cache
def jammertest():
    return read(JAMMERTEST)


def jammertest_row(label, records, **settings):
    """Whether there is no service under spoofing, and service afterwards."""
    outcome = run(records, load_config(**settings))
    clean, spoofed, after = (served_in(records, outcome, *p) for p in ([CLEAN_START], SPOOFED, [TRUE_AGAIN]))
    first = next((s for s in outcome.solutions if s.cause == "spoofing"), None)
    row(label, clean, spoofed, after, *((first.time_utc[11:19], first.reason) if first else ("never", "")))
    return not spoofed and after > 0


def operations():
    row("Settings", "Clean start", "Spoofed", "Afterwards", "First suspected", "Reason")
    for ism in ("icao", "study"):
        for operation in LIMITS:
            yield jammertest_row(f"{operation}, {ism}", jammertest(), operation=operation, ism=ism)
    yield jammertest_row("npa, mhss", jammertest(), operation="npa", integrity={"method": "mhss"})


def checks():
    """Reported, not promised."""
    row("Turned off", "Clean start", "Spoofed", "Afterwards", "First suspected", "Reason")
    names = InterferenceChecks.__struct_fields__
    for off in (*([name] for name in names), names):
        jammertest_row(", ".join(off), jammertest(), operation="npa", interference=dict.fromkeys(off, False))
    return ()


def starts():
    """Reported, not promised. A warm start has the navigation data that came before it."""
    row("Start", "Clean start", "Spoofed", "Afterwards", "First suspected", "Reason")
    for start in STARTS:
        for warm in (False, True):
            records = cut(jammertest(), start, keep_navigation=warm)
            jammertest_row(f"{start}, {'warm' if warm else 'cold'}", records, operation="npa")
    return ()


def attack_cells(records, config, truth, spec, watch_s):
    last_s = epochs(records)[0].time_s + ONSET_S + watch_s
    end = next((n for n, r in enumerate(records) if epochs([r]) and r.time_s > last_s), len(records))
    outcome = run(records[:end], config, [f"{spec},start={ONSET_S}"], truth)
    caught_s, misleading = outcome.caught_after_s(ONSET_S), int(outcome.misleading.sum())
    caught = f"{caught_s:g} s" if caught_s is not None else "caution" if outcome.count("spoofing") else "no"
    return caught, f"{outcome.error_m[outcome.during(ONSET_S)].max():.0f}", misleading


def attacks(config=None, chosen=ATTACKS):
    """On a simulated aircraft, whose errors are as large as their budget, and on a real station."""
    config = config or load_config()
    simulation = Simulation(config, duration_s=900)
    sources = (
        (list(simulation.records()), simulation.truth),
        (read(f"{STATION}/*"), parse_truth(",".join(map(str, TRUTH_ECEF_M[STATION])))),
    )
    row("Attack", *2 * ("Caught after", "Worst error (m)", "Misleading"))
    for spec, watch_s, promised in chosen:
        aircraft, station = (
            attack_cells(records, config, truth, spec, watch_s) for records, truth in sources
        )
        row(f"`{spec}`", *aircraft, *station)
        yield not (promised and aircraft[-1] + station[-1])


def two_constellations():
    config = load_config(integrity={"method": "mhss"}, signals={"beidou": "off", "glonass": "off"})
    return attacks(
        config, [attack for attack in ATTACKS if attack[0].endswith("on=G") and "drag" in attack[0]]
    )


def clean():
    row("Recording", "Epochs", "Jamming", "Spoofing indicated", "Suspected", "Checks")
    stations = [f"{folder.name}/*" for folder in data_folder().iterdir() if folder.name.startswith(_STATIONS)]
    for files in (*sorted([*stations, *REAL_SIGNALS]), *OTHER_SIGNALS):
        outcome = run(read(files), load_config(operation="npa"))
        suspected, counts = outcome.suspected.sum(), (len(outcome.solutions), outcome.count("jamming"))
        row(
            files,
            *counts,
            outcome.count("spoofing") - suspected,
            suspected,
            ", ".join(sorted(outcome.checks())),
        )
        yield files in OTHER_SIGNALS or not suspected


def mean_cost_s(records):
    """The checks' CPU time for an epoch, where they run: between the Monitor's other steps."""
    assess, taken_s = InterferenceMonitor.assess, []

    def timed(monitor, observation):
        began_s = time.process_time()
        finding = assess(monitor, observation)
        taken_s.append(time.process_time() - began_s)
        return finding

    with mock.patch.object(InterferenceMonitor, "assess", timed):
        began_s = time.process_time()
        for _ in Monitor(load_config()).run(records, lookahead=256):
            pass
    return statistics.mean(taken_s), (time.process_time() - began_s) / len(taken_s)


def cost():
    row("Data", "Checks (ms)", "Whole epoch (ms)")
    simulated = list(Simulation(load_config(), duration_s=900, satellites_in_view=35).records())
    for name, records, has_target in (
        ("Simulated, 35 satellites", simulated, True),
        ("TLSE, 1 Hz", read(f"{STATION}/*"), True),
        ("ESBC, every 30 s", read("esbc-2020-177/ESBC*"), False),
        ("Shanghai, a city drive", read("rtcm-city-drive/*.rtcm3.gz"), False),
    ):
        checks_s, whole_s = min(mean_cost_s(records) for _ in range(3 if has_target else 1))
        row(name, f"{1000 * checks_s:.2f}", f"{1000 * whole_s:.2f}")
        yield checks_s <= COST_TARGET_S or not has_target


PARTS = {p.__name__: p for p in (cost, attacks, two_constellations, clean, operations, checks, starts)}


def main():
    names = sys.argv[1:] or list(PARTS)
    if unknown := set(names) - set(PARTS):
        sys.exit(f"no part is named {unknown.pop()}; there are {', '.join(PARTS)}")
    kept = []
    for name in names:
        print(f"\n{name}")
        kept += PARTS[name]()
    return int(not all(kept))


if __name__ == "__main__":
    sys.exit(main())
