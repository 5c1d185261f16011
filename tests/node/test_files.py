import gzip
import random
import resource
import subprocess
import sys

import pytest

from rtraim.errors import InputError, InputWarning
from rtraim.node.files import OutputFile, ReplacingFile


def test_a_start_that_fails_changes_nothing(tmp_path):
    old, new = tmp_path / "old.jsonl", tmp_path / "new.jsonl"
    old.write_text("yesterday\n")
    with OutputFile(old), OutputFile(new):
        pass
    assert old.read_text() == "yesterday\n"
    assert not new.exists()


def test_the_first_record_replaces_the_old_content_and_is_not_buffered(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("yesterday's long log\n")
    with OutputFile(path, header=b"h\n") as file:
        file.write(b"1\n")
        file.write(b"2\n")
        assert path.read_text() == "h\n1\n2\n"


@pytest.mark.parametrize(("old", "new"), [("", "h\n2\n"), ("h\n1\n", "h\n1\n2\n"), ("h\n1", "h\n1\n2\n")])
def test_appending_keeps_one_header_and_whole_lines(tmp_path, old, new):
    path = tmp_path / "log.csv"
    path.write_text(old)
    with OutputFile(path, header=b"h\n", append=True, lines=True) as file:
        file.write(b"2\n")
    assert path.read_text() == new


@pytest.mark.parametrize("name", ["missing/log.jsonl", "."])
def test_an_unwritable_path_is_named(tmp_path, name):
    with pytest.raises(InputError, match="cannot be written"), OutputFile(tmp_path / name):
        pass


def fill(folder, limit_bytes, options="", kind="OutputFile"):
    """Write records until a file may grow no more. Returns what `log` then holds."""
    script = (
        f"from pathlib import Path; from rtraim.node.files import {kind}\n"
        f"with {kind}(Path('log'), {options}) as file:\n"
        "    try:\n"
        "        while True: file.write(b'123456\\n')\n"
        "    except OSError as error: print(error)"
    )
    result = subprocess.run(
        [sys.executable, "-B", "-c", script],
        cwd=folder,
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit_bytes, limit_bytes)),
    )
    assert b"File too large" in result.stdout
    assert [path.name for path in folder.iterdir()] == ["log"]
    return (folder / "log").read_text()


def test_a_record_that_does_not_fit_is_taken_back(tmp_path):
    assert fill(tmp_path, 17) == "123456\n" * 2


def test_a_full_disk_leaves_the_footer_in_place(tmp_path):
    assert fill(tmp_path, 22, "header=b'<a>', footer=b'</a>'") == "<a>123456\n123456\n</a>"


@pytest.mark.parametrize(("limit_bytes", "kind"), [(17, "OutputFile"), (10_000, "ReplacingFile")])
def test_a_full_disk_does_not_cost_the_old_content(tmp_path, limit_bytes, kind):
    (tmp_path / "log").write_text("yesterday\n")
    assert fill(tmp_path, limit_bytes, kind=kind) == "yesterday\n"


def test_the_old_content_can_be_kept_until_the_new_is_complete(tmp_path):
    path = tmp_path / "log"
    path.write_text("yesterday\n")
    with ReplacingFile(path) as file:
        file.write(b"today\n")
        assert path.read_text() == "yesterday\n"
    assert (path.read_text(), list(tmp_path.iterdir())) == ("today\n", [path])


def test_a_footer_follows_every_record_and_an_append_goes_before_it(tmp_path):
    path, form = tmp_path / "track.kml", {"header": b"<a>", "footer": b"</a>", "append": True}
    for record, expected in ((b"1", "<a>1</a>"), (b"2", "<a>12</a>")):
        with OutputFile(path, **form) as file:
            file.write(record)
            assert path.read_text() == expected
        assert path.read_text() == expected
    path.write_text("<b/>")
    with pytest.raises(InputError, match="cannot be added to"), OutputFile(path, **form):
        pass
    assert path.read_text() == "<b/>"


@pytest.mark.parametrize("in_place", [False, True])
def test_a_failure_midway_keeps_the_old_file(tmp_path, in_place):
    (path := tmp_path / "log").write_text("yesterday\n")
    file = ReplacingFile(path)
    file.in_place = in_place
    with pytest.raises(KeyboardInterrupt), file:
        file.write(b"today\n")
        assert path.read_text() == ("today\n" if in_place else "yesterday\n")
        raise KeyboardInterrupt
    assert (path.read_text(), list(tmp_path.iterdir())) == ("yesterday\n", [path])


@pytest.mark.parametrize("footer", [b"", b"</a>"])
def test_a_gzip_file_is_whole_after_every_record_and_every_append(tmp_path, program, footer):
    path, content = tmp_path / "log.gz", b"<a>\n"
    for records in ([b"1\n", b"", b"1\n"], [], [b"2\n" * 50_000, b"3\n"]):
        with OutputFile(path, header=b"<a>\n", footer=footer, append=True, lines=True) as file:
            file.begin()
            for record in records:
                file.write(record)
                content += record
                assert gzip.decompress(path.read_bytes()) == content + footer
        assert subprocess.check_output([program("gzip"), "-dc", path]) == content + footer
    assert path.stat().st_size < 500


@pytest.mark.parametrize("footer", [b"", b"</a>"])
def test_a_gzip_file_goes_on_after_a_full_disk(tmp_path, footer):
    path, lost = tmp_path / "log.gz", random.Random(1).randbytes(2000)
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    with OutputFile(path, footer=footer, lines=True) as file:
        file.write(b"first\n")
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, before[1]))
        try:
            for _ in range(2):
                with pytest.raises(OSError, match="too large"):
                    file.write(lost)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)
        assert gzip.decompress(path.read_bytes()) == b"first\n" + footer
        file.write(lost[-100:])
    assert gzip.decompress(path.read_bytes()) == b"first\n" + lost[-100:] + footer


def test_another_program_s_gzip_file_is_added_to_and_one_cut_short_is_set_aside(tmp_path):
    def append():
        with OutputFile(path, header=b"h\n", append=True, lines=True) as file:
            file.write(b"2\n")
        return gzip.decompress(path.read_bytes())

    (path := tmp_path / "log.csv.gz").write_bytes(gzip.compress(b"h\n1"))
    assert append() == b"h\n1\n2\n"
    path.write_bytes(cut := path.read_bytes()[:-10])
    with pytest.warns(InputWarning, match="not a whole gzip file"):
        assert append() == b"h\n2\n"
    assert (tmp_path / "log.cut-1.csv.gz").read_bytes() == cut
