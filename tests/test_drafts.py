import os

import pytest

from rtraim import InputError
from rtraim.drafts import replacing


def test_a_draft_takes_the_place_and_mode_of_the_file_behind_a_link(tmp_path):
    old, link = tmp_path / "old.png", tmp_path / "link.png"
    old.write_text("yesterday")
    old.chmod(0o600)
    link.symlink_to(old)
    with replacing(link) as draft:
        draft.write_text("today")
        assert draft.suffix == ".png" and old.read_text() == "yesterday"
    assert link.is_symlink() and old.read_text() == "today" and old.stat().st_mode & 0o777 == 0o600
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(("error", "raised"), [(OSError(28, "full"), InputError), (KeyError(), KeyError)])
def test_a_failure_keeps_the_old_file_and_leaves_no_draft(tmp_path, error, raised):
    old = tmp_path / "old"
    old.write_text("yesterday")
    with pytest.raises(raised), replacing(old) as draft:
        draft.write_text("tod")
        raise error
    assert [path.read_text() for path in tmp_path.iterdir()] == ["yesterday"]


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with replacing(tmp_path / "pipe") as draft:
        assert draft == tmp_path / "pipe"
    assert draft.is_fifo()
