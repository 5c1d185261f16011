"""YUMA and SEM almanacs, the two text formats of ICD-GPS-240."""

import math
import re
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

from rtraim.errors import InputError
from rtraim.gnss.almanac import AlmanacEntry
from rtraim.gnss.constellations import CONSTELLATIONS, SATELLITES, Constellation
from rtraim.gnss.fortran import NUMBER, read_number
from rtraim.gnss.navigation import ura_from_index_m
from rtraim.gnss.records import Notice
from rtraim.gnss.time import WEEK_S, nearest_week

MAX_ALMANAC_BYTES = 1_000_000  # a real one has 20,000
WEEK_MODULUS = 1024
SEM_INCLINATION_SEMICIRCLES = 0.30  # SEM gives the offset from this

# Neither format names the constellation, but the size of the orbit does (√m).
_SQRT_A_RANGES = {"G": (5100.0, 5200.0), "E": (5400.0, 5480.0), "C": (5250.0, 5320.0), "R": (5020.0, 5080.0)}
_GEOSYNCHRONOUS_SQRT_A = (6450.0, 6540.0)
# Of those, BeiDou's inclined ones are steeper than NavIC's and rounder than QZSS's.
_LEAST_INCLINED_RAD, _MOST_INCLINED_ECCENTRICITY = 0.7, 0.04
# Files for Stanford's MAAST number all constellations in one series, and GLONASS as SBAS does.
_NUMBER_OFFSETS = {"G": 0, "E": 74, "C": 173, "R": 37}
_OWN_WEEK_REACH = 26  # weeks from the time asked for, within which a week is taken as BeiDou's own
# The start of each YUMA label, in lower case and without blanks. Publishers differ in the rest.
_YUMA_LABELS = {
    "id": "ID", "health": "health", "eccen": "eccentricity", "timeof": "time of applicability",
    "orbital": "inclination", "rateof": "rate of right ascension", "sqrt": "root of A",
    "rightasc": "right ascension", "argument": "argument of perigee", "meananom": "mean anomaly",
    "week": "week",
}  # fmt: skip
# A SEM record, line by line. Angles are in semicircles.
_SEM_LINES = (
    ("ID",),
    ("SVN",),
    ("URA index",),
    ("eccentricity", "inclination", "rate of right ascension"),
    ("root of A", "right ascension", "argument of perigee"),
    ("mean anomaly", "af0", "af1"),
    ("health",),
    ("configuration",),
)
_SEM_SHAPE = tuple(len(names) for names in _SEM_LINES)
_ANGLES = ("inclination", "rate of right ascension", "right ascension", "argument of perigee", "mean anomaly")
_RANGES = dict.fromkeys(_ANGLES, (-7.0, 7.0)) | {
    "eccentricity": (0.0, 0.2),
    "rate of right ascension": (-1e-6, 1e-6),
    "time of applicability": (0.0, WEEK_S - 1.0),
    "week": (0.0, 9999.0),
}
_UNUSED = ("SVN", "af0", "af1", "configuration")
_WHOLE_NUMBERS = ("ID", "health", "week", "URA index")
_YUMA_ID = re.compile(r"\s*id\s*:", re.IGNORECASE)
_SEM_COUNT = re.compile(r"\s*([0-9]{1,3})\s+[^\s0-9]")
_SEM_EPOCH = re.compile(r"\s*[0-9]{1,4}\s+[0-9]{1,6}([.,]0*)?\s*")


class Almanac(NamedTuple):
    """The satellites of a file, and what was left out of it."""

    entries: list[AlmanacEntry]
    notices: list[Notice]


class _Record(NamedTuple):
    line: int
    fields: dict[str, str]


def parse_almanac(text: str, name: str, near_s: float) -> Almanac:
    """Read either format. A ten-bit week is taken as the one nearest to `near_s`."""
    if not text.strip():
        raise InputError(f"{name}: the file is empty")
    lines = [(number, line) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    yuma = any(_YUMA_ID.match(line) for _, line in lines)
    entries, notices = [], []
    records = list(_yuma_records(lines) if yuma else _sem_records(lines, name))
    for record in records:
        try:
            values = _values(record.fields)
        except ValueError as error:
            notices.append(Notice("damage", f"{name}, line {record.line}: satellite left out: {error}"))
            continue
        values = values if yuma else _sem_to_radians(values)
        where, constellation = f"{name}, line {record.line}", _constellation(values)
        if constellation is None:
            notices.append(Notice("skipped", f"{where}: not in an orbit whose satellites are used"))
        elif satellite := _satellite(constellation, int(values["ID"])):
            entries.append(_entry(satellite, values, near_s))
        else:
            cause = f"{constellation.name} has no number {values['ID']:g}"
            notices.append(Notice("damage", f"{where}: satellite left out: {cause}"))
    if not yuma and (announced := _SEM_COUNT.match(lines[0][1])) and int(announced[1]) != len(records):
        cause = f"the header announces {announced[1]} satellites, and {len(records)} follow"
        notices.append(Notice("warning", f"{name}, line {lines[0][0]}: {cause}"))
    if not entries:
        raise InputError(notices[0].text if notices else f"{name}: the almanac has no satellites")
    return Almanac(entries, notices)


def _yuma_records(lines: list[tuple[int, str]]) -> Iterator[_Record]:
    """A record ends where a label comes a second time, so that a lost line costs one satellite."""
    record = _Record(0, {})
    for number, line in lines:
        label, colon, value = line.partition(":")
        label = "".join(label.lower().split())
        key = next((key for start, key in _YUMA_LABELS.items() if label.startswith(start)), None)
        if not colon or key is None:
            continue
        if key in record.fields or key == "ID" or not record.fields:
            if record.fields:
                yield record
            record = _Record(number, {})
        record.fields[key] = value.strip()
    yield record


def _sem_records(lines: list[tuple[int, str]], name: str) -> Iterator[_Record]:
    """Records have no labels: each is found by its three long lines, and must have the whole shape."""
    head = next((index for index, (_, line) in enumerate(lines[:10]) if _SEM_EPOCH.fullmatch(line)), None)
    if head is None:
        raise InputError(f"{name}: not a YUMA or SEM almanac")
    common = dict(zip(("week", "time of applicability"), lines[head][1].split(), strict=True))
    numbers = [number for number, _ in lines[head + 1 :]]
    rows = [_split(line) for _, line in lines[head + 1 :]]
    starts = [index - 3 for index in range(1, len(rows)) if len(rows[index]) > 1 >= len(rows[index - 1])]
    size, free = len(_SEM_LINES), 0
    for start, following in pairwise([*starts, len(rows)]):
        block = rows[max(start, 0) : start + size]
        # Where two records overlap a line is lost, and nothing says from which of them.
        whole = tuple(map(len, block)) == _SEM_SHAPE and start >= free and following >= start + size
        fields = dict(zip(chain(*_SEM_LINES), chain(*block), strict=True)) if whole else {}
        yield _Record(numbers[max(start, 0)], common | fields)
        free = start + size
    if free < len(rows):
        yield _Record(numbers[free], common)


def _ascii(text: str) -> bytes:
    return text.replace("−", "-").encode("ascii", "replace")


def _split(line: str) -> list[str]:
    """The fields of a SEM line. A minus sign may be all that stands between two numbers."""
    fields: list[bytes] = []
    for word in map(_ascii, line.split()):
        numbers = NUMBER.findall(word)
        is_run = b"".join(numbers) == word and all(number.startswith(b"-") for number in numbers[1:])
        fields += numbers if is_run else [word]
    return [field.decode() for field in fields]


def _values(fields: dict[str, str]) -> dict[str, float]:
    if not fields.keys() >= set(_YUMA_LABELS.values()):
        raise ValueError("its record is incomplete")
    values = {}
    for key, text in fields.items():
        if key in _UNUSED:
            continue
        values[key] = value = read_number(_ascii(text))
        low, high = _RANGES.get(key, (-1e6, 1e6))
        if not low <= value <= high or (key in _WHOLE_NUMBERS and not value.is_integer()):
            raise ValueError(f"{text[:40]!r} is no valid {key}")
    return values


def _sem_to_radians(values: dict[str, float]) -> dict[str, float]:
    values = values | {"inclination": values["inclination"] + SEM_INCLINATION_SEMICIRCLES}
    return values | {key: values[key] * math.pi for key in _ANGLES}


def _constellation(values: dict[str, float]) -> Constellation | None:
    ranges = list(_SQRT_A_RANGES.items())
    if values["inclination"] > _LEAST_INCLINED_RAD and values["eccentricity"] < _MOST_INCLINED_ECCENTRICITY:
        ranges.append(("C", _GEOSYNCHRONOUS_SQRT_A))
    return next(
        (CONSTELLATIONS[key] for key, (low, high) in ranges if low < values["root of A"] < high), None
    )


def _satellite(constellation: Constellation, number: int) -> str | None:
    offset = _NUMBER_OFFSETS[constellation.letter]
    satellite = f"{constellation.letter}{number - offset if number > offset else number:02d}"
    return satellite if satellite in SATELLITES else None


def _gps_week(week: int, constellation: Constellation, near_s: float) -> int:
    """Publishers give GPS's week or the constellation's own, in full or as ten bits."""
    own = nearest_week(week + constellation.first_gps_week, WEEK_MODULUS, near_s)
    if constellation.first_gps_week and abs(own - near_s / WEEK_S) < _OWN_WEEK_REACH:
        return own
    return nearest_week(week, WEEK_MODULUS, near_s) if week < WEEK_MODULUS else week


def _entry(satellite: str, values: dict[str, float], near_s: float) -> AlmanacEntry:
    constellation = CONSTELLATIONS[satellite[0]]
    week_start_s = _gps_week(int(values["week"]), constellation, near_s) * WEEK_S
    accuracy_m = ura_from_index_m(int(values["URA index"])) if "URA index" in values else None
    unpredicted = "URA index" in values and accuracy_m is None
    return AlmanacEntry(
        satellite=satellite,
        toa_s=week_start_s + (constellation.behind_gps_s or 0.0) + values["time of applicability"],
        sqrt_a=values["root of A"],
        i0_rad=values["inclination"],
        omega0_rad=values["right ascension"],
        m0_rad=values["mean anomaly"],
        eccentricity=values["eccentricity"],
        omega_rad=values["argument of perigee"],
        omega_dot_radps=values["rate of right ascension"],
        health=int(values["health"]) or int(unpredicted),
        accuracy_m=accuracy_m,
    )
