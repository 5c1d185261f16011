import resource
import subprocess
import sys

import pytest

from rtraim.errors import InputError
from rtraim.node.files import OutputFile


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


def fill(folder, limit_bytes, options=""):
    """Write records until a file may grow no more. Returns what `log` then holds."""
    script = (
        "from pathlib import Path; from rtraim.node.files import OutputFile\n"
        f"with OutputFile(Path('log'), {options}) as file:\n"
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


@pytest.mark.parametrize(("limit_bytes", "options"), [(17, ""), (10_000, "keep_old=True")])
def test_a_full_disk_does_not_cost_the_old_content(tmp_path, limit_bytes, options):
    (tmp_path / "log").write_text("yesterday\n")
    assert fill(tmp_path, limit_bytes, options) == "yesterday\n"


def test_the_old_content_can_be_kept_until_the_new_is_complete(tmp_path):
    path = tmp_path / "log"
    path.write_text("yesterday\n")
    with OutputFile(path, keep_old=True) as file:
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
