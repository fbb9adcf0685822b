"""Writes files so that a reader, a crash or a full disk finds either the old content or the new."""

import glob
import os
import shutil
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from berflow.engine.base.errors import BerflowError, Location
from berflow.studies.locks import NoLocks, discard, discard_if_abandoned, hold, take_lock

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def writable_path(name: str | os.PathLike[str], suffixes: Sequence[str]) -> Path:
    """The path of an output file, refused now if it could not be written later."""
    path = Path(os.path.expanduser(name))
    if path.suffix.lower() not in suffixes:
        raise BerflowError(
            "the file's name does not say which format to write",
            f"End it with {' or '.join(suffixes)}.",
            Location(str(path)),
        )
    with _reporting_failure(path):
        if path.exists() and not path.is_file():
            raise OSError("it is not a regular file")
        if path.exists() and not os.access(path, os.W_OK):
            raise OSError("it is read-only")
        if not path.parent.is_dir():
            raise OSError(f"there is no folder {path.parent}")
        if _is_kept_for_its_owner(target := _real(path)):
            raise OSError("it belongs to another user, and its folder lets nobody else replace it")
        for draft in target.parent.glob(f".{glob.escape(target.name)}.*.draft"):  # of writers that were killed
            discard_if_abandoned(draft)
        with _draft_beside(target) as (_, probe):
            probe.write(b"\n")
    return path


@contextmanager
def claiming(path: Path) -> Iterator[None]:
    """Keep other runs from `path` for the length of the block. The claim ends with the process, however that ends."""
    lock = _hidden_beside(_real(path), "lock")
    try:
        claim = take_lock(lock)
    except BlockingIOError:
        cure = "Wait for that run to end, or write to another file."
        raise BerflowError("another run is writing this file", cure, Location(str(path))) from None
    except OSError as error:
        cause = f"another run may be writing this file, since its lock cannot be opened: {error.strerror}"
        raise BerflowError(
            cause, f"Write to another file; or, if none is, remove {lock}.", Location(str(path))
        ) from None
    with claim:
        yield


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block ends without an error. Of two writers, the later wins."""
    with _reporting_failure(path), _draft_beside(target := _real(path)) as (draft, file):
        yield file
        file.flush()
        os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)


def keep_copy(path: Path) -> Path:
    """Copy a file to a name beside it that is not taken."""
    copy, number = path.with_suffix(f".old{path.suffix}"), 1
    while os.path.lexists(copy):
        number += 1
        copy = path.with_suffix(f".old{number}{path.suffix}")
    with replacing(copy) as target, path.open("rb") as source:
        shutil.copyfileobj(source, target)
    return copy


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _hidden_beside(target: Path, ending: str) -> Path:
    return target.with_name(f".{target.name}.{ending}")


def _is_kept_for_its_owner(target: Path) -> bool:
    folder = target.parent.stat()
    if not (folder.st_mode & stat.S_ISVTX and target.exists()):
        return False
    return os.geteuid() not in (0, folder.st_uid, target.stat().st_uid)


@contextmanager
def _draft_beside(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """A new file with a name of its own. It is locked, which tells it from one that a killed writer left."""
    while True:
        draft = _hidden_beside(target, f"{os.urandom(4).hex()}.draft")
        with draft.open("xb") as file:
            try:
                try:
                    with suppress(NoLocks):
                        hold(file.fileno(), draft)
                except (BlockingIOError, FileNotFoundError):
                    continue  # another writer took it for abandoned before it was locked
                yield draft, file
                return
            finally:
                discard(draft)


@contextmanager
def _reporting_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BerflowError(
            f"cannot write this file: {error.strerror or error}",
            "Name a file in a folder that exists, has room and may be written to.",
            Location(str(path)),
        ) from None
