"""The official vectors and the real logs as pages, and simulated flights with OSNMA."""

import gzip
import struct
from datetime import datetime
from functools import cache

from rtraim import Epoch, Monitor, load_config
from rtraim.config.interference import InterferenceChecks
from rtraim.gnss.records import GalileoPage
from rtraim.gnss.time import from_calendar, from_utc, week_and_tow
from rtraim.osnma.keys import Keys
from rtraim.osnma.verifier import Verifier
from rtraim_drivers import Decoder
from rtraim_drivers.framing import Framer
from rtraim_drivers.ubx import messages as ubx
from rtraim_replay import Simulation
from tests.interference.trials import run

CHECKS_OFF = dict.fromkeys(InterferenceChecks.__struct_fields__, False)
COLDSTART = "ubx-coldstart/16dBatt_no_interference_coldstart.ubx.gz"
# The city walks and the outage are from before the present tree. The first official scenario has theirs.
REAL_LOGS = {
    "after_outage.sbf.gz": "configuration_1",
    "old_town_inav.sbf.gz": "configuration_1",
    "walk_atomium_inav.sbf.gz": "configuration_1",
    "real_eoc.sbf.gz": None,
    "current_config.ubx.gz": None,
}


def anchors_of(data, scenario):
    """Its trees, with the keys that their files list."""
    files = sorted((data / "osnma-official" / scenario).glob("*MerkleTree.xml")) if scenario else []
    return load_config(osnma={"merkle_tree": list(map(str, files))}).osnma.anchors()


@cache
def scenario_pages(data, scenario):
    """Cut from the rows by the bit numbers of the format, with no code of the drivers."""
    (file,) = (data / "osnma-official" / scenario).glob("*.csv.gz")
    start_s = from_calendar(*datetime.strptime(file.name[:24], "%d_%b_%Y_GST_%H_%M_%S").timetuple()[:6])
    rows = [line.split(",") for line in gzip.decompress(file.read_bytes()).decode().split()[1:]]
    pages = []
    for at in range(0, len(rows[0][2]), 60):
        for number, _, digits in rows:
            bits = f"{int(digits[at : at + 60], 16):0240b}"
            word, osnma = int(bits[2:114] + bits[122:138], 2), int(bits[138:178], 2)
            pages.append(GalileoPage(f"E{number}", start_s + at // 30, word, osnma))
    return pages


def subframes(pages, first, end, satellite=None):
    """Counted from the first page's."""
    first_s, end_s = (pages[0].start_s + 30 * number for number in (first, end))
    return [page for page in pages if first_s <= page.start_s < end_s and satellite in (None, page.satellite)]


def verify(pages, anchors=None, keys=None):
    verifier = Verifier(keys or Keys(anchors))
    return verifier, [verdict for page in pages for verdict in verifier.add(page)]


def real_pages(path, most_bytes=None):
    """Through the drivers. A log with no measurements gets an empty RXM-RAWX for each NAV-PVT."""
    decoder, records = Decoder(), []
    for frame in Framer().feed(gzip.decompress(path.read_bytes())[:most_bytes]):
        data = frame.data
        if data.startswith(b"\xb5\x62" + ubx.NAV_PVT) and path.parent.name == "osnma-real":
            tow_ms, *date_and_hour = struct.unpack_from("<IH3B", data, 6)
            week = week_and_tow(from_utc(datetime(*date_and_hour)))[0]
            data = ubx.build_frame(ubx.RXM_RAWX, struct.pack("<dH6x", tow_ms / 1000, week))
        records += decoder.feed(data)
    return [record for record in records if isinstance(record, GalileoPage)]


def configured(mode="monitor", **settings):
    """For the simulator's keys, by the cheapest method."""
    osnma = {"mode": mode, "test_keys": True} | settings.pop("osnma", {})
    return load_config(**{"integrity": {"method": "mhss"}, "osnma": osnma} | settings)


@cache
def flight(duration_s, interval_s=2, signals=(), **options):
    """Its records and its truth. The first satellites are authenticated after 104 s."""
    config = configured(signals=dict(signals))
    simulation = Simulation(config, duration_s=duration_s, interval_s=interval_s, osnma=True, **options)
    return list(simulation.records()), simulation.truth


def fly(duration_s, *attacks, mode="monitor", edit=list, after=list, settings=None, interval_s=4, **options):
    """`edit` changes the records before the attacks are in them, and `after` afterwards."""
    records, truth = flight(duration_s, interval_s=interval_s, **options)
    config = configured(mode, signals=dict(options.get("signals", ())), **settings or {})
    return run(edit(records), config, attacks, truth, after)


def changing(change):
    """An edit of the records. `change` gets each with the seconds since the first epoch, and gives a list."""

    def edit(records):
        first_s = now_s = next(record.time_s for record in records if isinstance(record, Epoch))
        changed = []
        for record in records:
            now_s = record.time_s if isinstance(record, Epoch) else now_s
            changed += change(record, now_s - first_s)
        return changed

    return edit


def during(outcome, first_s, last_s=float("inf")):
    solutions = [
        one for one, inside in zip(outcome.solutions, outcome.during(first_s, last_s), strict=True) if inside
    ]
    assert solutions
    return solutions


def solve(records, config, state=None):
    monitor = Monitor(config, state=state)
    return monitor, list(monitor.run(records))


def report_of(solution, satellite):
    return next(report for report in solution.satellites if report.id == satellite)
