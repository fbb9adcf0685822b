import fcntl
import os
import signal
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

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


@pytest.mark.parametrize("has_locks", [True, False])
def test_two_writers_of_one_file_each_leave_a_whole_one(tmp_path, monkeypatch, has_locks):
    def unsupported(*_):
        raise OSError(38, "Function not implemented")

    if not has_locks:
        monkeypatch.setattr(fcntl, "flock", unsupported)
    path = tmp_path / "ber [1].png"
    with replacing(path) as slow:
        slow.write(b"the slow ")
        with replacing(writable_path(path, [".png"])) as quick:
            quick.write(b"the quick one")
        assert path.read_text() == "the quick one"
        slow.write(b"one")
    assert (path.read_text(), os.listdir(tmp_path)) == ("the slow one", [path.name])


def test_many_writers_never_fail_and_never_show_a_mixture(tmp_path):
    def write_and_read(number):
        with replacing(writable_path(tmp_path / "r.html", [".html"])) as file:
            file.write(bytes([number]) * 20_000)
        return (tmp_path / "r.html").read_bytes()

    with ThreadPoolExecutor(8) as pool:
        assert {(len(seen), len(set(seen))) for seen in pool.map(write_and_read, range(100))} == {(20_000, 1)}
    assert os.listdir(tmp_path) == ["r.html"]


def test_the_draft_of_a_killed_writer_is_cleared_by_the_next(tmp_path):
    path = tmp_path / "r [1].json"
    code = f"""
import os, pathlib, berflow.studies.files
with berflow.studies.files.replacing(pathlib.Path({str(path)!r})):
    os.kill(os.getpid(), {signal.SIGKILL:d})
"""
    subprocess.run([sys.executable, "-c", code], check=False)
    assert len(os.listdir(tmp_path)) == 1
    with replacing(writable_path(path, [".json"])):
        pass
    assert os.listdir(tmp_path) == [path.name]
