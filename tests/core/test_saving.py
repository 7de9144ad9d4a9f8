import os
import stat

import pytest

from headrace.errors import InputError
from headrace.saving import PRIVATE, replacing, save


def test_a_failure_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "report"
    save(path, "old")

    def fail_half_way():
        with replacing(path) as file:
            file.write(b"half")
            raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match="report: cannot be written: No space"):
        fail_half_way()
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("report", "old")]


def test_a_link_is_followed_and_permissions_are_kept(tmp_path):
    path, link = tmp_path / "key", tmp_path / "link"
    save(path, "old", PRIVATE)
    link.symlink_to(path)
    save(link, "नयाँ")
    assert link.is_symlink()
    assert path.read_text("utf-8") == "नयाँ"
    assert stat.S_IMODE(path.stat().st_mode) == PRIVATE


def test_a_pipe_is_written_to(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        save(pipe, b"rows")
        assert reader.read() == b"rows"
