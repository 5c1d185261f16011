"""The node's predictions against what then happened, over whole days under a mask of 15°.

Each is made from what the monitor held at the time, and is checked at its last sample, 30 minutes later.
Samples are independent, so most forecasts are of the last two alone. One is made whole too at each half hour,
and wherever the answer changes, and must agree.
"""

import time
from collections import Counter

import numpy as np

from benchmarks.inputs import data_folder
from benchmarks.section import detail
from rtraim import Monitor, load_config
from rtraim.gnss.time import format_utc
from rtraim.node.predictor import RENEW_EVERY_S, Outlooks
from rtraim.studies.forecast import STEP_S, forecast
from rtraim_replay import read_recording

MASK = {"mask_deg": 15}
TWO = MASK | {"beidou": "off", "glonass": "off"}
CASES = {
    "ESBC, APV-I": ("esbc-2020-177", {"signals": MASK}),
    "ESBC, APV-I, GPS and Galileo": ("esbc-2020-177", {"signals": TWO}),
    "ESBC, LPV-200, measured": ("esbc-2020-177", {"signals": MASK, "operation": "lpv200", "ism": "measured"}),
    "BELE, APV-I": ("bele-2024-010", {"signals": MASK}),
    "NYA1, APV-I": ("nya1-2024-124", {"signals": MASK}),
}
MOST_MISSED = 0.05  # of the epochs in outage
WHOLE_EVERY_S = 1800


def ends_available(outlook):
    end_utc = format_utc(outlook.end_s)
    return not any(outage.end_utc == end_utc for outage in forecast(outlook).outages)


def compare(section, station, settings):
    """The counts by (predicted, real) availability, and each whole renewal's time in node and worker."""
    monitor = Monitor(load_config(**settings))
    outlooks, predicted, counts, taken_s = Outlooks(monitor), {}, Counter(), []
    before = None
    for solution in monitor.run(read_recording((data_folder() / station).glob("*.[cr][rn]x.gz"))):
        if solution.time_utc in predicted:
            outcome = predicted.pop(solution.time_utc), solution.state == "available"
            counts[outcome] += 1
            if outcome == (True, False):
                detail(station, "not foreseen", solution.time_utc, solution.reason)
        if solution.position and solution.gps_tow_s % RENEW_EVERY_S == 0:
            began_s = time.process_time()
            outlook, _ = outlooks.next(solution)
            request_s, end_utc = time.process_time() - began_s, format_utc(outlook.end_s)
            # An outage runs to the next available sample, so the last two decide.
            predicted[end_utc] = ends_available(outlook._replace(start_s=outlook.end_s - STEP_S))
            has_changed, before = predicted[end_utc] != before, predicted[end_utc]
            if has_changed or solution.gps_tow_s % WHOLE_EVERY_S == 0:
                began_s = time.process_time()
                agrees = ends_available(outlook) == predicted[end_utc]
                taken_s.append((request_s, time.process_time() - began_s))
                section.check(
                    agrees, f"At {station}, the forecast for {end_utc} depends on its earlier samples."
                )
    return counts, taken_s


def measure(section):
    rows, taken_s = [], []
    for name, (station, settings) in CASES.items():
        counts, renewals_s = compare(section, station, settings)
        taken_s += renewals_s
        outages, served = (counts[True, real] + counts[False, real] for real in (False, True))
        unforeseen = f"{counts[True, False]} of {outages}"
        rows.append((name, unforeseen, f"{counts[False, True]} of {served:,}"))
        detail(*rows[-1])
        section.check(
            counts[True, False] / max(outages, 1) <= MOST_MISSED,
            f"Prediction does not foresee {unforeseen} epochs in outage ({name}).",
        )
    request_ms, forecast_ms = 1000 * np.median(taken_s, axis=0)
    section.say(f"""
        A prediction is made each minute of a day, under a mask of 15°, and checked 30 minutes later. **Its
        margin was chosen on the first two rows.** The antennas stood still, so no real arrival was predicted.
        A renewal takes the node {request_ms:.1f} ms, and its worker {forecast_ms:.0f} ms.
    """)
    section.table(("Case", "Outages not foreseen", "False outages"), rows)
