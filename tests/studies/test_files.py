import os
import stat

import pytest

from berflow.engine.base.errors import BerflowError
from berflow.studies.files import keep_copy, replacing, writable_path


def test_a_write_that_fails_leaves_the_old_file_and_no_litter(tmp_path):
    path = tmp_path / "r.json"
    path.write_text("old")
    with pytest.raises(BerflowError, match="No space left"), replacing(path) as file:
        file.write(b"half")
        raise OSError(28, "No space left on device")
    assert path.read_text() == "old"
    assert os.listdir(tmp_path) == ["r.json"]


def test_a_link_and_the_permissions_survive(tmp_path):
    target, link = tmp_path / "real.json", tmp_path / "link.json"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    with replacing(link) as file:
        file.write(b"new")
    assert link.is_symlink()
    assert (target.read_text(), stat.S_IMODE(target.stat().st_mode)) == ("new", 0o640)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("r.txt", "End it with .json"),
        ("missing/r.json", "no folder"),
        ("folder.json", "not a regular file"),
        ("pipe.json", "not a regular file"),
        ("x" * 300 + ".json", "too long"),
    ],
)
def test_a_path_that_cannot_be_written_is_refused(tmp_path, name, cause):
    (tmp_path / "folder.json").mkdir()
    os.mkfifo(tmp_path / "pipe.json")
    with pytest.raises(BerflowError, match=cause):
        writable_path(tmp_path / name, [".json"])


def test_checking_a_path_creates_nothing(tmp_path):
    assert writable_path(tmp_path / "r.json", [".json"]) == tmp_path / "r.json"
    assert os.listdir(tmp_path) == []


def test_checking_a_path_does_not_disturb_a_write_under_way(tmp_path):
    with replacing(tmp_path / "r.json") as file:
        writable_path(tmp_path / "r.json", [".json"])
        file.write(b"whole")
    assert (tmp_path / "r.json").read_text() == "whole"


def test_a_copy_never_replaces_an_earlier_copy(tmp_path):
    path = tmp_path / "r.json"
    for text in ("first", "second"):
        path.write_text(text)
        keep_copy(path)
    assert [(tmp_path / name).read_text() for name in ("r.old.json", "r.old2.json")] == ["first", "second"]
