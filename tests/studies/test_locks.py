"""Two users in one folder. A lock belongs to an open file, so one process can play both."""

import contextlib
import os
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from berflow.engine.base.errors import BerflowError
from berflow.studies.files import claiming, replacing, writable_path

FIRST, SECOND = 61001, 61002
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as two users")


@contextlib.contextmanager
def user(number, umask=0o022):
    before = os.umask(umask)
    os.setegid(number)
    os.seteuid(number)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(0)
        os.umask(before)


@pytest.fixture(params=[0o777, 0o1777], ids=["shared", "sticky"])
def out(request):
    with tempfile.TemporaryDirectory() as folder:  # pytest's own folder is closed to other users
        os.chmod(folder, request.param)
        with claiming(Path(folder, "r.json")):  # makes the late imports while Python's own files can be read
            pass
        yield Path(folder, "r.json")


@needs_root
@pytest.mark.parametrize("umask", [0o022, 0o077])
def test_a_second_user_is_refused_and_leaves_the_lock(out, umask):
    with contextlib.ExitStack() as first_run:
        with user(FIRST, umask):
            first_run.enter_context(claiming(out))
        for other in (SECOND, FIRST):
            with user(other), pytest.raises(BerflowError, match="another run is writing"), claiming(out):
                pass
        assert os.listdir(out.parent) == [".r.json.lock"]
    assert os.listdir(out.parent) == []


@needs_root
def test_what_a_killed_run_of_another_user_left_stops_nobody_and_still_locks(out):
    with user(FIRST):
        for name in (".r.json.lock", ".r.json.tmp", ".r.json.0123abcd.draft"):
            out.with_name(name).touch()
    with user(SECOND), claiming(writable_path(out, [".json"])), replacing(out) as file:
        file.write(b"mine")
        with pytest.raises(BerflowError, match="another run is writing"), claiming(out):
            pass
    assert out.read_text() == "mine"


@needs_root
def test_a_lock_that_cannot_be_tried_is_respected(out):
    with user(FIRST, 0o077):
        out.with_name(".r.json.lock").touch()
    with user(SECOND), pytest.raises(BerflowError, match=r"(?s)may be writing.*\.r\.json\.lock"), claiming(out):
        pass
    assert os.listdir(out.parent) == [".r.json.lock"]


@needs_root
@pytest.mark.parametrize("out", [0o1777], indirect=True)
def test_a_file_that_only_its_owner_may_replace_is_refused_before_the_run(out):
    with user(FIRST, 0):
        out.touch()
        writable_path(out, [".json"])
    with user(SECOND), pytest.raises(BerflowError, match="belongs to another user"):
        writable_path(out, [".json"])


def test_a_link_in_the_place_of_the_lock_is_not_followed(tmp_path):
    (tmp_path / ".r.json.lock").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(BerflowError, match="lock cannot be opened"), claiming(tmp_path / "r.json"):
        pass
    assert not (tmp_path / "elsewhere").exists()


def test_runs_that_race_never_hold_a_file_together(tmp_path):
    inside = threading.Lock()

    def claim(_):
        with contextlib.suppress(BerflowError), claiming(tmp_path / "r.json"):
            assert inside.acquire(blocking=False)
            os.listdir(tmp_path)  # lets the others run
            inside.release()
            return True

    with ThreadPoolExecutor(6) as pool:
        assert any(list(pool.map(claim, range(500))))
    assert os.listdir(tmp_path) == []
