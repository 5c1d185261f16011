"""Small RINEX files of our own making, written straight from the format tables."""

import re
from datetime import datetime, timedelta

import hatanaka
import ncompress
import numpy as np

from rtraim.gnss.epoch import Epoch
from rtraim.gnss.navigation import AnyEphemeris
from rtraim.gnss.records import Notice
from rtraim_replay.rinex import read_navigation, read_rinex

START = datetime(2023, 3, 8, 12)  # a Wednesday
WEEK, START_TOW_S = 2252, 302_400
START_S = WEEK * 604_800 + START_TOW_S

TYPES = {
    "G": ["C1C", "L1C", "D1C", "S1C", "C1W", "C2W", "L2W"],
    "E": ["C1C", "L1C", "C6C", "C5Q", "L5Q", "S5Q"],
    "J": ["C1C", "L1C"],
}
TYPES_2 = ["C1", "L1", "D1", "S1", "P1", "P2", "L2"]
SATELLITES = ["G01", "J05", "E11", "G17"]


def label(content, name):
    return f"{content:<60}{name}"


def comment(text):
    return label(text, "COMMENT")


def version_line(version, kind):
    return label(f"{version:9.2f}{'':11}{kind:<20}M", "RINEX VERSION / TYPE")


def type_lines(types):
    if isinstance(types, list):
        return [
            label(
                f"{len(types) if not at else '':>6}" + "".join(f"{t:>6}" for t in types[at : at + 9]),
                "# / TYPES OF OBSERV",
            )
            for at in range(0, len(types), 9)
        ]
    return [
        label(
            (f"{system}  {len(codes):3}" if not at else " " * 6)
            + "".join(f" {c}" for c in codes[at : at + 13]),
            "SYS / # / OBS TYPES",
        )
        for system, codes in types.items()
        for at in range(0, len(codes), 13)
    ]


def header(types=TYPES, extra=(), time_system="GPS", marker="TEST"):
    """RINEX 2 if `types` is a list, RINEX 3 if it is a dictionary."""
    return [
        version_line(2.11 if isinstance(types, list) else 3.05, "OBSERVATION DATA"),
        label(marker, "MARKER NAME"),
        label(f"{0:14.4f}" * 3, "APPROX POSITION XYZ"),
        *type_lines(types),
        label(f"  2023     3     8    12     0    0.0000000     {time_system}", "TIME OF FIRST OBS"),
        *extra,
        label("", "END OF HEADER"),
    ]


def value(satellite, code, second):
    """A plausible number that differs for each satellite, type and time."""
    salt = int(satellite[1:]) * 7 + sum(code.encode()) / 8 + ord(satellite[0].replace(" ", "G"))
    start, rate = {"L": (1.2e8, -2627.125), "D": (-2000, 0.001), "S": (-20, 0)}.get(code[0], (2.2e7, 500.25))
    return round(start + salt * (0.25 if code[0] == "S" else 11) + rate * (second % 3600), 3)


def field(number, lock=" "):
    return " " * 16 if number is None else f"{number:14.3f}{lock}7"


def with_lock_lost(line):
    return re.sub(r"( 1\d{8}\.\d{3}) 7", r"\g<1>17", line)


def fields(satellite, codes, second):
    return [field(value(satellite, code, second)) for code in codes]


def _clock(second):
    moment = START + timedelta(seconds=second)
    return moment, moment.second + moment.microsecond / 1e6


def epoch_line(second, count, flag=0):
    if second is None:
        return f">{'':30}{flag}{count:3}"
    moment, seconds = _clock(second)
    return f"> {moment:%Y %m %d %H %M}{seconds:11.7f}  {flag}{count:3}"


def epoch_line_2(second, count, flag=0):
    if second is None:
        return f"{'':28}{flag}{count:3}"
    m, seconds = _clock(second)
    return f" {m:%y} {m.month:2} {m.day:2} {m.hour:2} {m.minute:2}{seconds:11.7f}  {flag}{count:3}"


def epoch(second, satellites=SATELLITES, types=TYPES, flag=0):
    if isinstance(types, dict):
        rows = [s + "".join(fields(s, types[s[0]], second)) for s in satellites]
        return [epoch_line(second, len(satellites), flag), *rows]
    ids = ["".join(satellites[at : at + 12]) for at in range(0, len(satellites), 12)]
    lines = [epoch_line_2(second, len(satellites), flag) + ids[0], *(" " * 32 + more for more in ids[1:])]
    for satellite in satellites:
        row = fields(satellite, types, second)
        lines += ["".join(row[at : at + 5]) for at in range(0, len(row), 5)]
    return lines


def observations(seconds=(0, 30, 60), types=TYPES, satellites=SATELLITES, **options):
    return header(types, **options) + [line for s in seconds for line in epoch(s, satellites, types)]


RECORD = {
    "af0": 1.25e-4, "af1": -3.5e-12, "af2": 0.0,
    "iode": 44, "crs": -21.5, "delta_n": 4.5e-9, "m0": 0.75,
    "cuc": -1.5e-6, "e": 0.0125, "cus": 8.5e-6, "sqrt_a": 5153.625,
    "toe": None, "cic": 2.5e-8, "omega0": -2.25, "cis": -7.5e-8,
    "i0": 0.96875, "crc": 210.25, "omega": 1.125, "omega_dot": -8.25e-9,
    "idot": 1.75e-10, "sources": 1, "week": None, "spare": 0,
    "accuracy": 2.0, "health": 0, "tgd": -5.5e-9, "iodc": 300,
    "sent": None, "fit": 4,
}  # fmt: skip
GALILEO = {"sqrt_a": 5440.625, "sources": 517, "accuracy": 3.12, "iodc": -6.5e-9, "fit": None}
# TGD2 stands in the place of IODC.
BEIDOU = {"iode": 1, "sqrt_a": 5282.625, "sources": 0, "iodc": 2.5e-9, "fit": 0}
B_CNAV = {
    "iode": 0.0085,  # the rate of the semi-major axis
    "delta_n_dot": -7e-14, "type": 3, "t_op": 0, "sisai_oe": 0, "sisai_ocb": -5, "oc1": -1, "oc2": -1,
    "isc_b1c": -4.5e-10, "isc_b2a": None, "tgd_b1c": 1.25e-8, "tgd_b2a": -3.25e-9,
    "sismai": 15, "health": 0, "flags": 0, "iodc": 260, "sent": None, "spare": None,
    "other": None, "issue": 4,
}  # fmt: skip
GLONASS = {
    "af0": 6.25e-5, "af1": 9e-13, "sent": None,
    "x": 15_306.0, "vx": 0.0, "ax": 1.75e-9, "health": 0,
    "y": 0.0, "vy": 2.835, "ay": -2.75e-9, "channel": -4,
    "z": 20_408.0, "vz": 0.0, "az": 0.0, "age": 0,
}  # fmt: skip
GLONASS_FIFTH_LINE = {"status": 179, "l2_delay": 8.5e-9, "accuracy": 3, "flags": 3}


def number_lines(first, numbers, indent=4):
    texts = [" " * 19 if n is None else f"{n:19.12E}" for n in numbers]
    rest = [" " * indent + "".join(texts[at : at + 4]) for at in range(3, len(texts), 4)]
    return [first + "".join(texts[:3]), *rest]


def record(satellite="G01", second=0, version=3, message=None, **changes):
    """A navigation record whose toc and toe are `second` after the start, in the constellation's own time."""
    week, toe_s = divmod(START_S + second, 604_800)
    system = satellite[0].replace("J", "G")
    usual = {
        "G": RECORD | {"toe": toe_s, "week": week, "sent": toe_s - 7000},
        "E": RECORD | GALILEO | {"toe": toe_s, "week": week, "sent": toe_s + 660},
        "C": RECORD | BEIDOU | {"toe": toe_s, "week": week - 1356, "sent": toe_s + 18},
        "R": GLONASS | {"sent": toe_s - 870} | (GLONASS_FIFTH_LINE if version > 3.04 else {}),
    }[system]
    if message in ("CNV1", "CNV2"):
        usual = dict(list(usual.items())[:20]) | B_CNAV | {"sent": toe_s + 18}
    numbers = usual | changes
    m, _ = _clock(second)
    if version == 2:
        first = f"{int(satellite[1:]):2} {m:%y} {m.month:2} {m.day:2} {m.hour:2} {m.minute:2}{m.second:5.1f}"
        return number_lines(first, numbers.values(), 3)
    lines = number_lines(f"{satellite} {m:%Y %m %d %H %M %S}", numbers.values())
    galileo = "FNAV" if numbers.get("sources") == 258 else "INAV"
    message = message or {"G": "LNAV", "E": galileo, "C": "D1", "R": "FDMA"}[system]
    return [f"> EPH {satellite} {message}", *lines] if version == 4 else lines


def navigation(*records, version=3, extra=()):
    records = records or (record("G01", version=version), record("G17", version=version))
    top = [version_line(version, "NAVIGATION DATA"), *extra, label("", "END OF HEADER")]
    return top + [line for lines in records for line in lines]


def as_bytes(content):
    return content if isinstance(content, bytes) else "".join(line + "\n" for line in content).encode()


def save(folder, *contents):
    """Write files under names that say nothing about them."""
    paths = [folder / f"file{number}" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(as_bytes(content))
    return paths


class Result:
    def __init__(self, records):
        self.records = list(records)
        self.epochs, self.ephemerides = self.of(Epoch), self.of(AnyEphemeris)
        self.seconds = [round(e.time_s - START_S, 6) for e in self.epochs]
        self.faults = [n.text for n in self.of(Notice) if n.kind != "skipped"]
        self.skipped = {n.text.split(": ")[-1]: n.count for n in self.of(Notice) if n.kind == "skipped"}

    def of(self, kind):
        return [record for record in self.records if isinstance(record, kind)]

    @property
    def values(self):
        """Every measurement, by second, satellite and RINEX 3 type."""
        return {
            (second, e.satellites[row], letter + e.signals[column]): float(array[row, column])
            for second, e in zip(self.seconds, self.epochs, strict=True)
            for letter, array in zip(
                "CLDS", (e.pseudorange_m, e.carrier_cycles, e.doppler_hz, e.cn0_dbhz), strict=True
            )
            for row, column in np.argwhere(~np.isnan(array))
        }


def read(folder, *contents, nav=None):
    return Result(read_rinex(save(folder, *contents, nav or navigation())))


def read_nav(folder, *contents):
    return Result(read_navigation(save(folder, *contents)))


def unix_compress(data):
    """Tests hold this and not ncompress's own function, which prints a notice if it is held at exit."""
    return ncompress.compress(data)


def crinex(rinex, **options):
    """With a fixed date in its header: the present one would move every compressed byte, minute by minute."""
    compact = hatanaka.rnx2crx(rinex, **options)
    return re.sub(rb"\d\d-\w{3}-\d\d \d\d:\d\d", b"08-Mar-23 12:00", compact, count=1)
