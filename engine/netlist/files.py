"""The files that a netlist names."""

import functools
import os
from collections.abc import Callable
from pathlib import Path

from berflow.engine.base.errors import BerflowError, suggest
from berflow.engine.base.limits import MAX_LIST_FROM_FILE
from berflow.engine.base.signals import Array
from berflow.engine.model.parameters import NumbersFromFile
from berflow.engine.netlist.tree import Raw, quoted

NumberReader = Callable[[Path], Array]  # the engine knows no file format, so its caller brings the reader


def existing_file(base: Path, raw: Raw, what: str) -> Path:
    """The regular file that `raw` names from the folder `base`, with symbolic links followed."""
    path = _real_path(base, raw, what)
    if not os.path.isfile(path):
        try:
            cure = suggest(path.name, set(os.listdir(path.parent)) - {path.name})
        except OSError:
            cure = ""
        if not cure.startswith("Did"):
            cure = "Give the path of a file, starting from the netlist's folder."
        raise BerflowError(f"{what}: there is no file {quoted(raw.value)}", cure, raw.location)
    return path


def file_within(folder: Path, base: Path, raw: Raw, what: str) -> Path:
    """Like `existing_file`, for a file that must lie in or below `folder`."""
    if not _real_path(base, raw, what).is_relative_to(os.path.realpath(folder)):
        cause = f"{what}: {quoted(raw.value)} is outside the netlist's folder"
        raise BerflowError(cause, "Move or copy it into that folder, or one below it.", raw.location)
    return existing_file(base, raw, what)


def numbers_in_file(folder: Path, raw: Raw, what: str, read: NumberReader) -> NumbersFromFile:
    path = file_within(folder, folder, raw, what)
    try:
        status = path.stat()
        return _numbers(path, read, status.st_size, status.st_mtime_ns)
    except BerflowError as error:
        raise BerflowError(f"{what}: {error.cause}", error.cure, error.location or raw.location) from None


@functools.lru_cache(maxsize=4)  # each point of a sweep is resolved several times
def _numbers(path: Path, read: NumberReader, _size: int, _modified: int) -> NumbersFromFile:
    if len(values := read(path)) > MAX_LIST_FROM_FILE:
        cause = f"'{path.name}' holds {len(values):,} numbers, and the limit for a list is {MAX_LIST_FROM_FILE:,}"
        raise BerflowError(cause, "Cut it shorter.")
    return NumbersFromFile(path, values)


def _real_path(base: Path, raw: Raw, what: str) -> Path:
    try:
        return Path(os.path.realpath(base / raw.value.replace("\\", "/")))
    except (OSError, ValueError):
        raise BerflowError(f"{what}: {quoted(raw.value)} is no file name", "Check it.", raw.location) from None
