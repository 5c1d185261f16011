"""The SP3 reader, on a file of our own making."""

import gzip
import zipfile

import pytest

from rtraim import InputError
from rtraim.gnss.time import from_calendar
from rtraim_replay.reading import sp3
from rtraim_replay.reading.sp3 import read_precise_orbits
from tests.damage import damaged

START_S = from_calendar(2024, 3, 1)
G01 = "PG01  15000.000000 -12000.500000  18000.250000    100.000000"
TEXT = f"""\
#dP2024  3  1  0  0  0.00000000       2 ORBIT IGS20 FIT  XYZ
## 2303 432000.00000000   900.00000000 60370 0.0000000000000
+    3   G01E02J01  0  0  0  0  0  0  0  0  0  0  0  0  0  0
%c M  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc
%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc
/* made up
*  2024  3  1  0  0  0.00000000
{G01}
VG01  20000.000000  10000.000000  -5000.000000      0.000000
PE02 -20000.000000  15000.000000  15000.000000    -50.000000
PJ01 -25000.000000  25000.000000  20000.000000      1.000000
*  2024  3  1  0 15  0.00000000
PG01  16000.000000 -12500.000000  17000.000000    100.001000
EOF
"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "a.sp3").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_precise_orbits(tmp_path / "a.sp3")

    return read


def test_positions_and_clocks_come_in_metres(read):
    states, notices = read(TEXT)
    assert {time_s: list(one) for time_s, one in states.items()} == {
        START_S: ["G01", "E02"],
        START_S + 900: ["G01"],
    }
    assert states[START_S]["G01"] == ((15e6, -12_000_500.0, 18_000_250.0), pytest.approx(29_979.2458))
    assert not notices


@pytest.mark.parametrize(
    "saved",
    [
        gzip.compress(TEXT.encode()),
        TEXT.replace("\n", "  \r\n\r\n").encode("utf-16"),
        TEXT.replace("PG01", "P  1").replace("#dP", "#aP").replace("cc GPS", "cc ccc"),
        TEXT.replace(" 0.00000000\n", "  .00000000\n"),
    ],
    ids=["gzip", "windows", "version a", "no leading zero"],
)
def test_other_forms_give_the_same(read, saved):
    assert read(saved) == read(TEXT)


def test_it_is_found_in_an_archive_and_among_other_files(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("read-me.txt", "hello")
        archive.writestr("orbits", TEXT)
    assert read_precise_orbits([tmp_path / "all.zip"]) == read(TEXT) and read("hello") is None


@pytest.mark.parametrize(("name", "ahead_s"), [("UTC", 18), ("BDT", 14), ("TAI", -19), ("GAL", 0)])
def test_times_become_gps_time(read, name, ahead_s):
    assert min(read(TEXT.replace("cc GPS", f"cc {name}")).states) == START_S + ahead_s


@pytest.mark.parametrize(
    "record",
    [
        G01[:46] + " 999999.999999",
        G01[:46],
        "PG01" + "      0.000000" * 3 + G01[46:],
        G01.ljust(75) + "P",
        G01.ljust(78) + "M",
    ],
    ids=["no clock", "blank clock", "no position", "predicted", "manoeuvre"],
)
def test_a_state_that_is_no_truth_is_left_out(read, record):
    states, notices = read(TEXT.replace(G01, record))
    assert list(states[START_S]) == ["E02"] and not notices


@pytest.mark.parametrize(
    "record", [G01[:-4], G01.replace("15000.0", "15x00.0"), G01.replace(" 15000.0", "915000.0")]
)
def test_a_damaged_record_costs_itself_and_is_named(read, record):
    states, notices = read(TEXT.replace(G01, record))
    assert list(states[START_S]) == ["E02"] and "a.sp3: line 8: the " in notices[0].text


def test_the_records_of_a_damaged_epoch_do_not_go_to_the_one_before(read):
    states, notices = read(TEXT.replace("3  1  0 15", "3 41  0 15").removesuffix("EOF\n"))
    assert states == {START_S: read(TEXT).states[START_S]}
    assert [one.kind for one in notices] == ["damage", "warning"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT.replace("cc GPS", "cc XYZ"), "unknown time system 'XYZ'"),
        (TEXT[: TEXT.index("*  2024")], "no satellite has both"),
        (TEXT + "Pbad\n" * 101, "over 100 other lines"),
        (TEXT + "/*\n" * 200, "limit of 200 lines"),
        (gzip.compress(TEXT.encode() + b"/*" * 5000), "limit of 10,000 bytes"),
    ],
    ids=["time system", "empty", "damage", "length", "size"],
)
def test_an_unusable_file_is_refused_with_the_cause(read, monkeypatch, text, cause):
    monkeypatch.setattr(sp3, "MAX_LINES", 200)
    monkeypatch.setattr(sp3, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match=cause):
        read(text)


def test_seeded_damage_is_read_or_refused(read):
    outcomes, first_line = set(), TEXT.index("\n")
    for data in damaged(TEXT[first_line:].encode(), 500):
        try:
            outcomes.add(bool(read(TEXT[:first_line].encode() + data).notices))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, False, "refused"}
