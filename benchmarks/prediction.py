"""The node's predictions against what then happened, over whole days under a mask of 15°.

Each is made from what the monitor held at the time, and is checked at its last sample, 30 minutes later.
Exits with 1 if more than a twentieth of the epochs in outage were predicted to be available.
"""

import sys
import time
from collections import Counter

import numpy as np

from benchmarks.inputs import data_folder
from rtraim import Monitor, load_config
from rtraim.gnss.time import format_utc
from rtraim.node.predictor import RENEW_EVERY_S, Outlooks
from rtraim.studies.forecast import forecast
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
MOST_MISSED = 0.05


def compare(station, settings):
    """The counts by (predicted, real) availability, the missed epochs' reasons, and the times taken."""
    monitor = Monitor(load_config(**settings))
    outlooks, predicted, counts, missed, taken_s = Outlooks(monitor), {}, Counter(), [], []
    for solution in monitor.run(read_recording((data_folder() / station).glob("*.[cr][rn]x.gz"))):
        if solution.time_utc in predicted:
            outcome = predicted.pop(solution.time_utc), solution.state == "available"
            counts[outcome] += 1
            missed += [f"{solution.time_utc[11:19]} {solution.reason}"] * (outcome == (True, False))
        if solution.position and solution.gps_tow_s % RENEW_EVERY_S == 0:
            began_s = time.process_time()
            outlook, _ = outlooks.next(solution)
            asked_s, found = time.process_time(), forecast(outlook)
            taken_s.append((asked_s - began_s, time.process_time() - asked_s))
            end_utc = format_utc(outlook.end_s)
            predicted[end_utc] = not any(outage.end_utc == end_utc for outage in found.outages)
    return counts, missed, np.array(taken_s)


def main():
    worst = 0.0
    for name, (station, settings) in CASES.items():
        counts, missed, taken_s = compare(station, settings)
        outages, served = (counts[True, real] + counts[False, real] for real in (False, True))
        (request_ms, forecast_ms), most_ms = 1000 * np.median(taken_s, axis=0), 1000 * taken_s[:, 0].max()
        print(f"{name}: {counts.total():,} predictions")
        print(
            f"  missed {len(missed)} of {outages} in outage; false {counts[False, True]} of {served} served"
        )
        print(
            f"  {request_ms:.1f} ms in the node (at most {most_ms:.1f}), {forecast_ms:.0f} ms in its worker"
        )
        print("".join(f"  {text}\n" for text in missed[:12]), end="", flush=True)
        worst = max(worst, len(missed) / max(outages, 1))
    sys.exit(int(worst > MOST_MISSED))


if __name__ == "__main__":
    main()
