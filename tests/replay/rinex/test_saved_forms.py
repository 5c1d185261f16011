"""The same data however it is saved or compressed, and the limits on size."""

import bz2
import codecs
import gzip
import io
import random
import threading
import zipfile

import pytest

from rtraim import input_files
from rtraim.errors import InputError
from rtraim.input_files import open_input
from rtraim_replay.reading.identity import Kind, sniff
from rtraim_replay.reading.rinex import read_rinex
from tests.replay.rinex import writer as w

both_versions = pytest.mark.parametrize("types", [w.TYPES, w.TYPES_2], ids=["rinex3", "rinex2"])
REMARK = [w.comment("Ny-Ålesund, 79°N: END OF HEADER")]


def zipped(*contents, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"folder/member{number}", w.as_bytes(content))
        archive.writestr("__MACOSX/folder/._member0", b"\0\5")
    return buffer.getvalue()


COMPRESSIONS = {
    "gzip": gzip.compress,
    "Z": w.unix_compress,
    "bzip2": bz2.compress,
    "zip": zipped,
    "stored zip": lambda data: zipped(data, method=zipfile.ZIP_STORED),
    "gzip in zip": lambda data: zipped(gzip.compress(data)),
    "gzip twice": lambda data: gzip.compress(gzip.compress(data)),
    "gzip members": lambda data: gzip.compress(data[:99]) + gzip.compress(data[99:]) + bytes(512),
    "bzip2 streams": lambda data: bz2.compress(data[:99]) + bz2.compress(data[99:]),
}
SPELLINGS = {
    "CRLF": lambda data: data.replace(b"\n", b"\r\n"),
    "CR": lambda data: data.replace(b"\n", b"\r"),
    "CRLF twice": lambda data: data.replace(b"\n", b"\r\r\n"),
    "byte-order mark": lambda data: codecs.BOM_UTF8 + data,
    "UTF-16": lambda data: data.decode().encode("utf-16"),
    "Latin-1": lambda data: data.decode().encode("latin-1"),
    "blank lines first": lambda data: b"\n  \n" + data,
    "Ctrl-Z": lambda data: data + b"\x1a",
}
LAYOUTS = {
    "trimmed": lambda data: b"".join(line.rstrip() + b"\n" for line in data.splitlines()),
    "padded": lambda data: b"".join(line.ljust(300) + b"\n" for line in data.splitlines()),
    "double spaced": lambda data: data.replace(b"\n", b"\n\n"),
    "blank lines last": lambda data: data + b"\n \n\n",
    "no final newline": lambda data: data[:-1],
}
FORMS = COMPRESSIONS | SPELLINGS | LAYOUTS


def assert_same(result, clean):
    assert clean.values and clean.ephemerides
    assert (result.values, result.ephemerides, result.faults) == (clean.values, clean.ephemerides, [])


@pytest.mark.parametrize(("types", "version"), [(w.TYPES_2, 2), (w.TYPES, 3), (w.TYPES, 4)])
@pytest.mark.parametrize("form", FORMS)
def test_a_saved_file_reads_like_a_clean_one(tmp_path, types, version, form):
    obs, nav = (
        w.as_bytes(w.observations(types=types, extra=REMARK)),
        w.as_bytes(w.navigation(version=version, extra=REMARK)),
    )
    assert_same(w.read(tmp_path, FORMS[form](obs), nav=FORMS[form](nav)), w.read(tmp_path, obs, nav=nav))


@both_versions
@pytest.mark.parametrize("form", ["gzip", "Z", "zip", *SPELLINGS, "trimmed", "blank lines last"])
def test_crinex(tmp_path, types, form):
    obs = w.as_bytes(w.observations(types=types, extra=REMARK))
    assert_same(w.read(tmp_path, FORMS[form](w.crinex(obs))), w.read(tmp_path, obs))


@both_versions
@pytest.mark.parametrize("tail", [b"", b"\n", b"\n" * 500], ids=["none", "one", "many"])
@pytest.mark.parametrize("size", [7, 4096])
def test_crinex_keeps_the_blank_line_of_a_last_satellite_with_no_values(
    tmp_path, monkeypatch, types, tail, size
):
    lines = w.crinex(w.as_bytes(w.observations([0, 30], types))).splitlines(keepends=True)
    whole = w.read(tmp_path, b"".join(lines))
    monkeypatch.setattr(input_files, "_READ_BYTES", size)
    result = w.read(tmp_path, b"".join([*lines[:-1], b"\n", tail]))
    assert (len(result.epochs), result.faults) == (2, [])
    assert len({key[:2] for key in whole.values.keys() - result.values.keys()}) == 1


def test_joined_crinex_files_keep_their_own_types(tmp_path):
    parts = w.observations([0]), w.observations([30], {"G": ["L5Q", "C5Q"]}, ["G01"])
    joined = b"".join(w.crinex(w.as_bytes(part)) for part in parts)
    assert_same(w.read(tmp_path, joined), w.read(tmp_path, *parts))


@pytest.mark.parametrize("form", ["CRLF", "CRLF twice", "UTF-16", "gzip members", "bzip2 streams"])
@pytest.mark.parametrize("size", [1, 7, 64])
def test_the_size_of_reads_does_not_matter(tmp_path, monkeypatch, form, size):
    obs = w.as_bytes(w.observations(types=w.TYPES_2))
    clean = w.read(tmp_path, obs)
    monkeypatch.setattr(input_files, "_READ_BYTES", size)
    assert_same(w.read(tmp_path, FORMS[form](obs)), clean)


def test_one_archive_may_hold_everything(tmp_path):
    (path,) = w.save(tmp_path, zipped(["Read me"], w.navigation(), w.observations()))
    assert sniff(path) is Kind.OBSERVATION
    result = w.Result(read_rinex(path))
    assert "('folder/member0') is left out: not RINEX" in result.faults.pop()
    assert_same(result, w.read(tmp_path, w.observations()))


@pytest.mark.parametrize("compact", [False, True], ids=["plain", "crinex"])
@pytest.mark.parametrize("form", ["gzip", "Z", "zip"])
def test_a_compressed_file_that_is_cut_keeps_what_came_before(tmp_path, form, compact):
    obs = w.as_bytes(w.observations(range(300)))
    packed = FORMS[form](w.crinex(obs) if compact else obs)
    result = w.read(tmp_path, packed[: packed.index(b"PK\3\4", 1) - 40] if form == "zip" else packed[:-40])
    assert 20 < len(result.epochs) < 300
    assert result.values.items() <= w.read(tmp_path, obs).values.items()
    assert "cut off" in "".join(result.faults)


def test_crinex_cut_inside_its_last_number_is_not_misread(tmp_path):
    obs = w.as_bytes(w.observations([0, 30], satellites=["G01"]))
    result = w.read(tmp_path, w.crinex(obs)[:-3])
    lost = w.read(tmp_path, obs).values.items() - result.values.items()
    assert [key for key, _ in lost] == [(30, "G01", "L2W")]
    assert (30, "G01", "L2W") not in result.values
    assert "its last value is left out" in result.faults[0]


@both_versions
def test_a_crinex_line_too_many_or_too_few_is_not_misread_and_reading_resumes(tmp_path, types):
    obs = w.as_bytes(w.observations([0, 1, 4, 9, 16, 25, 36, 49], types))
    clean = w.read(tmp_path, obs).values
    lines = w.crinex(obs, reinit_every_nth=4).splitlines(keepends=True)
    third_epoch, ends = len(w.header(types)) + 2 + 2 * 6, set()
    for at in range(third_epoch + 2, third_epoch + 6):
        for spoiled in (
            lines[:at] + lines[at + 1 :],
            [*lines[:at], b"\n", *lines[at:]],
            lines[: at + 1] + lines[at:],
        ):
            result = w.read(tmp_path, b"".join(spoiled))
            assert result.values.items() <= clean.items()
            assert result.faults
            ends.add(result.seconds[-1])
    assert 49 in ends  # unless crx2rnx gives up


def test_a_wrong_checksum_is_reported(tmp_path):
    packed = bytearray(gzip.compress(w.as_bytes(w.observations(range(3000)))))
    packed[-6] ^= 1
    assert "corrupt, so do not trust" in "".join(w.read(tmp_path, bytes(packed)).faults)


@pytest.mark.parametrize("form", COMPRESSIONS)
def test_open_input_streams_any_bytes(tmp_path, form):
    data = random.Random(1).randbytes(700_000)
    (path,) = w.save(tmp_path, FORMS[form](data))
    with open_input(path) as stream:
        assert stream.read(10) + stream.read() == data
        assert stream.fault is None and stream.fraction_read > 0.99
    assert sniff(path) is Kind.UNKNOWN


def test_stopping_early_leaves_no_thread_behind(tmp_path):
    packed = w.unix_compress(w.crinex(w.as_bytes(w.observations(range(6000)))))
    before = set(threading.enumerate())
    records = iter(read_rinex(w.save(tmp_path, packed, w.navigation())))
    next(records)
    records.close()
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize(
    ("tail", "pack", "message"),
    [
        (b"x" * (3 << 20), bytes, "a line is longer than the limit"),
        (b"\n" * 200_000, bytes, "no next record within the limit"),
        (
            w.as_bytes([w.epoch_line(0, 0, flag=5).ljust(9999)]) * 2500,
            gzip.compress,
            "expands more than the limit",
        ),
    ],
    ids=["line", "record", "expansion"],
)
def test_limits(tmp_path, tail, pack, message):
    with pytest.raises(InputError, match=f"file0.*{message}"):
        w.read(tmp_path, pack(w.as_bytes(w.observations()) + tail))


def test_the_limit_on_decompressed_size(tmp_path):
    (path,) = w.save(tmp_path, gzip.compress(bytes(1001)))
    with (
        pytest.raises(InputError, match="larger than the limit of 1,000 bytes"),
        open_input(path, 1000) as file,
    ):
        file.read()


def test_what_is_not_one_file_is_refused(tmp_path):
    (archive,) = w.save(tmp_path, zipped(b"one", b"two"))
    for path, message in (
        (tmp_path, "is a folder"),
        (tmp_path / "none", "No such file"),
        (archive, "holds 2 files"),
    ):
        with pytest.raises(InputError, match=message), open_input(path):
            pass
