import errno
import os

import pytest

from iisframe.atomic import write_text
from iisframe.errors import IISFrameError


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(fault, tmp_path, monkeypatch):
    def fail(descriptor):
        raise fault

    path = tmp_path / "out.txt"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(IISFrameError if isinstance(fault, OSError) else KeyboardInterrupt):
        write_text(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_link_and_the_permissions_are_kept(tmp_path):
    path, link = tmp_path / "out.txt", tmp_path / "link"
    path.touch(0o600)
    link.symlink_to(path)
    write_text(link, "é")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == ("é".encode(), 0o600)
    assert link.is_symlink()


def test_bad_destinations_are_named(tmp_path):
    with pytest.raises(IISFrameError, match=r"no folder .*absent"):
        write_text(tmp_path / "absent" / "out.txt", "")
    with pytest.raises(IISFrameError, match=f"cannot write {tmp_path}"):
        write_text(tmp_path, "")
