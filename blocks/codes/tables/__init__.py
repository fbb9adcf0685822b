"""The standards' tables. Each file has sections that begin with [name], and says how to read them."""

import functools
from importlib.resources import files


@functools.cache
def sections(file: str) -> dict[str, list[list[str]]]:
    """Each section's rows of cells."""
    found: dict[str, list[list[str]]] = {}
    for line in files(__name__).joinpath(f"{file}.txt").read_text("utf-8").splitlines():
        if line.startswith("["):
            rows = found[line.strip("[]")] = []
        elif line and not line.startswith("#"):
            rows.append(line.split())
    return found
