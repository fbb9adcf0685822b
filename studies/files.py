"""Writes files so that a reader, a crash or a full disk finds either the old content or the new."""

import fcntl
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from berflow.engine.base.errors import BerflowError, Location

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
        with _scratch_beside(path, "try") as probe:  # not the draft, which another run may be writing
            probe.write_bytes(b"\n")
    return path


@contextmanager
def claiming(path: Path) -> Iterator[None]:
    """Keep other runs from `path` for the length of the block. The claim ends with the process, however that ends."""
    lock = _hidden_beside(path, "lock")
    with ExitStack() as held:
        try:
            while True:
                file = held.enter_context(lock.open("ab"))
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                with suppress(FileNotFoundError):  # its last holder removed it between those two steps
                    if os.path.samestat(os.fstat(file.fileno()), lock.stat()):
                        break
        except BlockingIOError:
            cure = "Wait for that run to end, or write to another file."
            raise BerflowError("another run is writing this file", cure, Location(str(path))) from None
        except OSError:
            pass  # some clusters' file systems have no locks
        try:
            yield
        finally:
            with suppress(OSError):
                lock.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block ends without an error."""
    with _reporting_failure(path), _scratch_beside(path, "tmp") as draft:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(path, draft)
        draft.replace(os.path.realpath(path))


def keep_copy(path: Path) -> Path:
    """Copy a file to a name beside it that is not taken."""
    copy, number = path.with_suffix(f".old{path.suffix}"), 1
    while os.path.lexists(copy):
        number += 1
        copy = path.with_suffix(f".old{number}{path.suffix}")
    with replacing(copy) as target, path.open("rb") as source:
        shutil.copyfileobj(source, target)
    return copy


def _hidden_beside(path: Path, ending: str) -> Path:
    target = Path(os.path.realpath(path))
    return target.with_name(f".{target.name}.{ending}")


@contextmanager
def _scratch_beside(path: Path, ending: str) -> Iterator[Path]:
    """Its name is always the same, so that the next run clears what a killed one left."""
    scratch = _hidden_beside(path, ending)
    scratch.unlink(missing_ok=True)
    try:
        yield scratch
    finally:
        scratch.unlink(missing_ok=True)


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
