"""The files that a netlist names."""

import os
from pathlib import Path

from berflow.engine.base.errors import BerflowError, suggest
from berflow.engine.netlist.tree import Raw, quoted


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


def _real_path(base: Path, raw: Raw, what: str) -> Path:
    try:
        return Path(os.path.realpath(base / raw.value.replace("\\", "/")))
    except (OSError, ValueError):
        raise BerflowError(f"{what}: {quoted(raw.value)} is no file name", "Check it.", raw.location) from None
