"""Seeded damage of every kind: no crash, no misread, and no more lost than was touched."""

import bz2
import gzip
import random
from contextlib import suppress

import pytest
from msgspec.structs import replace

from rtraim.errors import InputError
from rtraim.gnss.navigation import Ephemeris
from tests.replay.rinex import writer as w
from tests.replay.rinex.test_navigation import ionosphere
from tests.replay.rinex.test_saved_forms import zipped

TRIALS = 200
both_versions = pytest.mark.parametrize("types", [w.TYPES, w.TYPES_2], ids=["rinex3", "rinex2"])


def slip(rng, data, start, end):
    """Drop or insert a byte, or spoil one. One valid character for another is beyond any reader."""
    at = rng.randrange(start, end)
    replacement = rng.choice(
        [b"", bytes([rng.choice(b"0123456789 -.\n"), data[at]]), bytes([rng.choice(b"\0\t\n#,x_\xff")])]
    )
    return data[:at] + replacement + data[at + 1 :]


def mangle(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at, length, source = rng.randrange(len(data)), rng.choice([1, 1, 5, 90]), rng.randrange(len(data))
        data[at : at + rng.choice([0, length])] = rng.choice(
            [
                b"",
                rng.randbytes(length),
                bytes(rng.choices(b"0123456789 -", k=length)),
                data[source : source + length],
            ]
        )
    return bytes(data)


def undated(ephemeris):
    """An unreadable time of transmission, or delay of the unused B2I, counts as an unknown one."""
    return replace(ephemeris, transmit_s=0.0, **({"tgd_b2i_s": 0.0} if ephemeris.message == "D1" else {}))


def navigation_records(version):
    satellites = ["G01", "G02", "G03", "G04"] if version == 2 else ["G01", "R02", "C23", "E04"]
    return [w.record(satellite, version=version) for satellite in satellites]


def test_random_numbers_read_back_exactly(tmp_path):
    rng = random.Random(1)
    numbers = [round(rng.uniform(-0.99, 9.99) * 10 ** rng.randint(0, 9), 3) for _ in range(3000)]
    body = [line for at, n in enumerate(numbers) for line in (w.epoch_line(at, 1), "G01" + w.field(n))]
    result = w.read(tmp_path, w.header({"G": ["L1C"]}) + body)
    assert list(result.values.values()) == [number for number in numbers if number]


@both_versions
def test_a_slip_in_the_observations_is_never_misread(tmp_path, types):
    rng, seconds = random.Random(2), [0, 30, 60, 90]
    lines = w.observations(seconds, types)
    # Not in a line's last field, where a lost decimal leaves one that is in the exact format.
    lines[::2] = [w.with_lock_lost(line[:-16]) + line[-16:] for line in lines[::2]]
    data = w.as_bytes(lines)
    start, end = (len(w.as_bytes(w.observations(seconds[:count], types))) for count in (1, 3))
    clean = w.read(tmp_path, data).values
    for _ in range(TRIALS):
        result = w.read(tmp_path, slip(rng, data, start, end))
        assert result.values.items() <= clean.items()
        lost = clean.keys() - result.values.keys()
        assert len({second for second, _, _ in lost}) <= 2  # a lost line end touches two epochs
        assert result.faults or not lost


@pytest.mark.parametrize("version", [2, 3, 4])
def test_a_slip_in_the_navigation_data_is_never_misread(tmp_path, version):
    rng, records = random.Random(3), navigation_records(version)
    data = w.as_bytes(w.navigation(*records, version=version))
    start, end = (len(w.as_bytes(w.navigation(*records[:count], version=version))) for count in (1, 3))
    clean = set(map(undated, w.read_nav(tmp_path, data).ephemerides))
    for _ in range(TRIALS):
        result = w.read_nav(tmp_path, slip(rng, data, start, end))
        assert set(map(undated, result.ephemerides)) <= clean
        assert len(result.ephemerides) >= 2
        assert result.faults or len(result.ephemerides) == 4


@both_versions
@pytest.mark.parametrize("pack", [bytes, w.crinex], ids=["plain", "crinex"])
def test_a_cut_anywhere_keeps_a_true_beginning(tmp_path, types, pack):
    rng, data = random.Random(4), w.as_bytes(w.observations(types=types))
    clean = w.read(tmp_path, data).values
    start = len(pack(w.as_bytes(w.observations([0, 30], types))))
    data = pack(data)
    for _ in range(30):
        result = w.read(tmp_path, data[: rng.randrange(start, len(data))])
        assert result.values.items() <= clean.items()
        assert {key for key in clean if key[0] < 60} <= result.values.keys()


@pytest.mark.parametrize(
    ("pack", "trials"),
    [
        (bytes, TRIALS),
        (gzip.compress, 40),
        (bz2.compress, 40),
        (zipped, 100),
        (w.unix_compress, 4),
        (w.crinex, 40),
    ],
)
@both_versions
def test_mangled_observations_never_crash(tmp_path, types, pack, trials):
    rng = random.Random(5)
    extra = [w.label("G   10   1 D1C", "SYS / SCALE FACTOR"), w.label("    18", "LEAP SECONDS")]
    data = pack(w.as_bytes(w.observations(types=types, extra=extra)))
    for _ in range(trials):
        with suppress(InputError):
            for epoch in w.read(tmp_path, mangle(rng, data)).epochs:
                assert epoch.pseudorange_m.shape == (len(set(epoch.satellites)), len(epoch.signals))


@pytest.mark.parametrize("version", [2, 3, 4])
def test_mangled_navigation_data_never_crashes(tmp_path, version):
    rng, extra = random.Random(6), [*ionosphere(), w.label("    18    19  2252     4", "LEAP SECONDS")]
    data = w.as_bytes(w.navigation(*navigation_records(version), version=version, extra=extra))
    for _ in range(TRIALS):
        with suppress(InputError):
            for ephemeris in w.read_nav(tmp_path, mangle(rng, data)).of(Ephemeris):
                assert 0 <= ephemeris.eccentricity <= 0.5 and abs(ephemeris.toe_s - ephemeris.toc_s) <= 7200
