"""Finds a netlist by its name or path."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from berflow import netlists
from berflow.blocks import library
from berflow.engine.base.errors import BerflowError, suggest
from berflow.engine.base.signals import Array
from berflow.engine.netlist import Netlist, load_netlist

NetlistSource = str | os.PathLike[str] | Mapping[str, Any]


def shipped_netlists() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(netlists.__file__).parent.glob("*.yaml"))}


def open_netlist(source: NetlistSource) -> Netlist:
    """A file of the given name comes before a shipped netlist."""
    if not isinstance(source, str | os.PathLike | Mapping):
        raise BerflowError(f"a netlist cannot be a {type(source).__name__}", "Give a name, a path or a dict.")
    found = source if isinstance(source, Mapping) else _find(os.fspath(source))
    return load_netlist(found, library(), sections=("run", "theory"), read_numbers=_read_numbers)


def _read_numbers(path: Path) -> Array:
    from berflow.blocks.recordings import read_numbers

    return read_numbers(path)


def _find(name: str) -> Path:
    path, shipped = Path(os.path.expanduser(name)), shipped_netlists()
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    if name in shipped:
        return shipped[name]
    if os.path.isdir(path):
        raise BerflowError(f"'{name}' is a folder", "Name a netlist file; `berflow netlists` lists the shipped ones.")
    folder = os.path.dirname(name)
    nearby = (
        [os.path.join(folder, file.name) for file in path.parent.glob("*.y*ml")] if os.path.isdir(path.parent) else []
    )
    raise BerflowError(
        f"there is no netlist file or shipped netlist '{name[:200]}'", suggest(name, [*shipped, *nearby])
    )
