"""The tables of docs/interference.md: `python -m benchmarks.interference [PART...]`.

Exits with 1 if a promise of that page is broken: service under Jammertest's spoofing, spoofing found in
a clean recording, an attack whose result is worse than the tests allow, or more than 0.2 ms an epoch.
"""

import datetime
import itertools
import os
import random
import statistics
import sys
import time
from collections import defaultdict
from functools import cache
from unittest import mock

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the rtraim command does

from benchmarks.inputs import data_folder
from rtraim import Epoch, Monitor, load_config
from rtraim.config.interference import InterferenceChecks
from rtraim.config.operations import LIMITS
from rtraim.interference import InterferenceMonitor
from rtraim_replay import Simulation
from tests.interference.tables import (
    ATTACKS,
    CLEAN,
    GPS_AGAINST_GALILEO,
    GPS_AND_GALILEO,
    OTHER_SIGNALS,
    STATION,
    aircraft_and_station,
    attack_result,
    clean_result,
    read_files,
    station_truth,
)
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

# The checks hear the same witnesses under any method. This is the quickest, with the widest alert limit.
QUICK = {"operation": "enroute", "integrity": {"method": "mhss"}}
END = "11:02:30"  # the log goes on for three more minutes of true signals
COLD_STARTS = ("10:26:00", "10:32:00", "10:37:00", "10:42:00", "10:45:00", "10:51:00", "10:59:00")
START_EVERY_S, START_WATCH_S = 7, 90

# By the name of those that stay true.
FALSE_CONSTELLATIONS = {
    "All but GPS": "G",
    "GPS": "E+C+R",
    "Galileo": "G+C+R",
    "BeiDou": "G+E+R",
    "GLONASS": "G+E+C",
}
FAULTS_IN_A_SKY, FLIGHTS = 40, 20

DIFFICULT_SKIES = (
    "urbannav-2021-137-moving/*f9p* hkqt*",
    "urbannav-2021-137-moving/*m8t* hkqt*",
    "rtcm-city-drive/*.rtcm3.gz",
    "rosalia-2025-001-canopy/*",
    "ubx-coldstart/*.ubx.gz",
)
CLEAN_START_EVERY = 20  # epochs

COST_TARGET_S = 0.0002


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def read(files):
    return read_files(data_folder(), files)


@cache
def jammertest():
    return cut(read(JAMMERTEST), CLEAN_START[0], END, keep_navigation=True)


def jammertest_row(label, records, **settings):
    """Whether there is no service under spoofing, and service afterwards."""
    outcome = run(records, load_config(**settings))
    clean, spoofed, after = (served_in(records, outcome, *p) for p in ([CLEAN_START], SPOOFED, [TRUE_AGAIN]))
    first = next((s for s in outcome.solutions if s.cause == "spoofing"), None)
    row(
        label,
        clean,
        spoofed,
        after,
        *((first.time_utc[11:19], first.interference.evidence[0].text) if first else ("never", "")),
    )
    return not spoofed and after > 0


def operations():
    row("Settings", "Clean start", "Spoofed", "Afterwards", "First suspected", "Reason")
    for ism in ("icao", "measured", "study"):
        for operation in LIMITS:
            yield jammertest_row(f"{operation}, {ism}", jammertest(), operation=operation, ism=ism)


def checks():
    """Reported, not promised."""
    row("Turned off", "Clean start", "Spoofed", "Afterwards", "First suspected", "Reason")
    names = InterferenceChecks.__struct_fields__
    for off in (*([name] for name in names), names):
        jammertest_row(", ".join(off), jammertest(), **QUICK, interference=dict.fromkeys(off, False))
    return ()


def starts():
    """Reported, not promised. A warm start has the navigation data that came before it."""
    row("Start", "Clean start", "Spoofed", "Afterwards", "First suspected", "Reason")
    for start in COLD_STARTS:
        jammertest_row(f"{start}, cold", cut(jammertest(), start), **QUICK)
    for kind in ("Cold", "Warm"):
        by_served, config = defaultdict(list), load_config(**QUICK)
        for first, last in spoofed_stretches():
            records = cut(jammertest(), first, last, keep_navigation=kind == "Warm")
            by_served[served_in(records, run(records, config), *SPOOFED)].append(first)
        row("Spoofed epochs served", f"{kind} starts", "Which")
        for served, firsts in sorted(by_served.items()):
            row(served, len(firsts), " ".join(firsts) if served else "")
    return ()


def spoofed_stretches():
    """The first and last time of each, all through the spoofed phases."""
    watch = datetime.timedelta(seconds=START_WATCH_S)
    for phase in SPOOFED:
        first, end = (datetime.datetime.strptime(utc, "%H:%M:%S") for utc in phase)
        while first < end:
            yield f"{first:%H:%M:%S}", f"{first + watch:%H:%M:%S}"
            first += datetime.timedelta(seconds=START_EVERY_S)


def attacks(settings=None, table=ATTACKS):
    """On a simulated aircraft and on a real station."""
    config = load_config(**settings or {})
    sources = aircraft_and_station(data_folder(), config)
    row("Attack", *2 * ("Caught after", "Worst error (m)", "Misleading"))
    for spec, watch_s, *frozen in table:
        cells = []
        for source, limit in zip(sources, frozen, strict=True):
            result = attack_result(*source, config, spec, watch_s)
            cells += result.caught if isinstance(result.caught, str) else f"{result.caught:g} s", *result[1:]
            yield result.is_no_worse_than(limit)
        row(f"`{spec}`", *cells)


def two_constellations():
    return attacks(GPS_AND_GALILEO, GPS_AGAINST_GALILEO)


def stretch(records, first, count, every=1):
    """Some of the epochs, and all the other records up to their end."""
    chosen = epochs(records)[first : first + count * every : every]
    kept = set(chosen)
    return [r for r in records[: records.index(chosen[-1]) + 1] if not isinstance(r, Epoch) or r in kept]


def skies(count):
    """Each one's name, `count` epochs, their interval and their truth."""
    for seed in (0, 1):
        simulation = Simulation(load_config(), duration_s=5 * count, interval_s=5, seed=seed)
        yield f"Aircraft, seed {seed}", list(simulation.records()), 5, simulation.truth
    yield "TLSE", stretch(read(f"{STATION}/*"), 0, count, 5), 5, station_truth(STATION)
    for name in ("esbc-2020-177", "bele-2024-010"):
        records = read(f"{name}/{name[:4].upper()}*" if name.startswith("esbc") else f"{name}/*")
        for first in (300, 1500):
            label = f"{name[:4].upper()}, {first // 120:02d}:{first % 120 // 2:02d}"
            yield label, stretch(records, first, count), 30, station_truth(name)


def witnesses():
    """Reported, not promised: slow drag-offs to 70 m, north and up, of all constellations but some."""
    row("Sky", "Speed (m/s)", *(f"{name} true" for name in FALSE_CONSTELLATIONS))
    for name, records, interval_s, truth in skies(140):
        speed_mps, cells = 70 / (120 * interval_s), []
        for on in FALSE_CONSTELLATIONS.values():
            specs = (f"drag:speed={speed_mps},climb={c},on={on},start={20 * interval_s}" for c in (0, 90))
            outcomes = [run(records, load_config(), [spec], truth) for spec in specs]
            errors_m = [error_m for outcome in outcomes for error_m in outcome.error_m[outcome.misleading]]
            cells.append(f"{len(errors_m)}, up to {max(errors_m):.0f} m" if errors_m else 0)
        row(name, f"{speed_mps:.2f}", *cells)
    return ()


def poor_witnesses():
    """Reported, not promised: the same on many flights of 1,000 s, and what the raised levels cost."""
    config, flights = load_config(), []
    for seed in range(FLIGHTS):
        simulation = Simulation(config, duration_s=1000, interval_s=10, seed=seed)
        flights.append((list(simulation.records()), simulation.truth))
    row("True", "Speed (m/s)", "Flights misled, north", "Up", "Epochs misled", "Worst error (m)")
    for (name, on), speed_mps in itertools.product(FALSE_CONSTELLATIONS.items(), (0.05, 0.15)):
        specs = (f"drag:speed={speed_mps},climb={climb},on={on},start=100" for climb in (0, 90))
        north, up = ([run(records, config, [spec], truth) for records, truth in flights] for spec in specs)
        errors_m = [error_m for outcome in north + up for error_m in outcome.error_m[outcome.misleading]]
        misled = (sum(outcome.misleading.any() for outcome in outcomes) for outcomes in (north, up))
        row(name, speed_mps, *misled, len(errors_m), f"{max(errors_m, default=0):.0f}")
    row("With no attack", "Epochs", "A level raised by over 2%", "Service lost")
    row("Aircraft", *raised_levels([records for records, _ in flights]))
    row("ESBC", *raised_levels([read("esbc-2020-177/ESBC*")]))
    row("BELE", *raised_levels([read("bele-2024-010/*")]))
    return ()


def raised_levels(recordings):
    """The default settings against the same with no agreement check."""
    configs = load_config(), load_config(interference={"agreement": False})
    checked, unchecked = ([s for records in recordings for s in run(records, c).solutions] for c in configs)
    pairs = [
        (one, other) for one, other in zip(checked, unchecked, strict=True) if other.state == "available"
    ]
    raised = sum(max(one.hpl_m / other.hpl_m, one.vpl_m / other.vpl_m) > 1.02 for one, other in pairs)
    return len(pairs), raised, sum(one.state != "available" for one, _ in pairs)


def faults():
    """Random faults of one satellite, or of one constellation that can be excluded, are no spoofing."""
    row("Sky", "Runs", "With a caution", "Suspected")
    rng = random.Random(13)
    for name, records, interval_s, truth in skies(45):
        seen = run(records, load_config()).solutions[15].satellites
        used = [report.id for report in seen if report.use == "used"]
        outcomes = {}
        for _ in range(FAULTS_IN_A_SKY):
            target = rng.choice(rng.choice((used, sorted({name[0] for name in used} - {"G"}))))
            size_m = rng.choice((-1, 1)) * 10 ** rng.uniform(1, 5)
            form = rng.choice((f"step={size_m:.0f}", f"ramp={size_m / (20 * interval_s):.3f}"))
            spec = f"{target}:{form},start={15 * interval_s},duration={20 * interval_s}"
            spec += rng.choice(("", ",code-only"))
            outcomes[spec] = run(records, load_config(), [spec], truth)
        suspected = [spec for spec, outcome in outcomes.items() if outcome.suspected.any()]
        cautions = sum(outcome.count("spoofing") > 0 for outcome in outcomes.values()) - len(suspected)
        row(name, len(outcomes), cautions, "; ".join(suspected) or 0)
        yield not suspected


def clean():
    row("Recording", "Epochs", "Jamming", "Spoofing indicated", "Suspected", "First sign of spoofing")
    for files in CLEAN | OTHER_SIGNALS:
        outcome, figures = clean_result(data_folder(), files)
        found = (solution.interference for solution in outcome.solutions)
        first = next((finding.evidence[0].text for finding in found if finding.spoofing != "none"), "")
        row(files, len(outcome.solutions), *figures, first)
        yield files in OTHER_SIGNALS or not outcome.suspected.any()


def clean_starts():
    """Each start is watched for 100 epochs, with the navigation data that came before it."""
    config = load_config(operation="npa")
    row("Recording", "Starts", "With a wait", "With spoofing indicated", "With spoofing suspected")
    for files in DIFFICULT_SKIES:
        records = read(files)
        firsts = range(0, len(epochs(records)) - 1, CLEAN_START_EVERY)
        outcomes = (run(stretch(records, first, 100), config) for first in firsts)
        found = [(has_waited(o), o.count("spoofing") > 0, o.suspected.any()) for o in outcomes]
        waited, indicated, suspected = map(sum, zip(*found, strict=True))
        row(files, len(firsts), waited, indicated, suspected)
        yield files in OTHER_SIGNALS or not suspected


def has_waited(outcome):
    found = (evidence for solution in outcome.solutions for evidence in solution.interference.evidence)
    return any("waiting for the rest" in evidence.text for evidence in found)


def mean_cost_s(records):
    """The checks' CPU time for an epoch, where they run: between the Monitor's other steps."""
    assess, taken_s = InterferenceMonitor.assess, []

    def timed(*arguments):
        began_s = time.process_time()
        finding = assess(*arguments)
        taken_s.append(time.process_time() - began_s)
        return finding

    with mock.patch.object(InterferenceMonitor, "assess", timed):
        began_s = time.process_time()
        for _ in Monitor(load_config()).run(records):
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


PARTS = {
    part.__name__: part
    for part in (
        cost,
        attacks,
        two_constellations,
        witnesses,
        poor_witnesses,
        faults,
        clean,
        clean_starts,
        operations,
        checks,
        starts,
    )
}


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
