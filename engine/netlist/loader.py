"""Reads a netlist with its includes and plugins, and finds the type of every block."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.base.limits import MAX_FILE_BYTES, MAX_FILES
from berflow.engine.base.text_files import decode_source
from berflow.engine.model.block import Block
from berflow.engine.netlist import tree
from berflow.engine.netlist.files import NumberReader, existing_file, file_within
from berflow.engine.netlist.netlist import Netlist
from berflow.engine.netlist.structure import Subsystem, read_diagram, read_subsystem
from berflow.engine.netlist.sweep import count_points, parse_sweep
from berflow.engine.netlist.tree import Budget, Override, Raw, entries, quoted
from berflow.engine.netlist.yaml_reader import read_yaml
from berflow.engine.plugins import loading as plugins
from berflow.engine.plugins.cython.includes import included_files

FORMAT = 1
_LIBRARY_KEYS = ("format", "description", "subsystems", "include", "plugins")
_NETLIST_KEYS = (*_LIBRARY_KEYS, "parameters", "blocks", "connections", "sweep")


def load_netlist(
    source: str | Path | Mapping[str, Any],
    library: Mapping[str, type[Block]],
    *,
    name: str | None = None,
    sections: Collection[str] = (),
    read_numbers: NumberReader | None = None,
) -> Netlist:
    """Load a file or a dict. `sections` names the further top-level keys that the caller will read.

    With `read_numbers`, a file's name may stand for a list of numbers.
    """
    path = None if isinstance(source, Mapping) else Path(source)
    location = Location(str(path) if path else name or "netlist")
    loader = _Loader(path.absolute().parent if path else Path.cwd(), library)
    root = loader.read(path) if path else tree.from_python(Raw(source, location))
    keys = _top_level(root, "the netlist", (*_NETLIST_KEYS, *sections))
    if not entries(keys.get("blocks"), "'blocks'"):
        raise BerflowError("the netlist has no blocks", "Add 'blocks:'; 'berflow new' writes an example.", location)
    loader.gather(keys, path.parent if path else Path(), tuple(loader.files))
    for subsystem, raw in loader.definitions.items():
        loader.find_type(Raw(subsystem, raw.location))
    top = read_diagram("netlist", keys, loader.find_type)
    sweep: dict[str, list[Override]] = {}
    for swept, raw in entries(keys.get("sweep"), "'sweep'").items():
        sweep[swept] = parse_sweep(swept, raw)
        if len(sweep[swept]) > 1:
            count_points(sweep)
    return Netlist(
        name=name or (path.stem if path else "netlist"),
        description=tree.text(keys.get("description"), "'description'").strip(),
        path=path,
        library=loader.library,
        files=tuple(loader.files),
        sweep=sweep,
        _location=location,
        _folder=loader.folder,
        _plugins=tuple(loader.plugins),
        _plugin_includes=loader.plugin_includes(),
        _top=top,
        _sections={key: keys[key] for key in sections if key in keys},
        _read_numbers=read_numbers,
    )


def _top_level(root: Raw, what: str, known: Collection[str]) -> dict[str, Raw]:
    # The format comes first: a newer one explains any unknown key.
    if (raw := entries(root, what).get("format")) and str(raw.value) not in (f"{FORMAT}", f"{FORMAT}.0"):
        if str(raw.value).isdecimal() and float(raw.value) > FORMAT:
            cause = f"{what} has format {raw.value!s:.20}, and this berflow reads format {FORMAT}"
            raise BerflowError(cause, "Install a newer berflow.", raw.location)
        raise BerflowError(f"unknown format {tree.described(raw.value)}", f"Write 'format: {FORMAT}'.", raw.location)
    return entries(root, what, known)


class _Loader:
    def __init__(self, folder: Path, library: Mapping[str, type[Block]]) -> None:
        self.folder = folder
        self.library = dict(library)
        self.files: list[Path] = []
        self.plugins: list[Path] = []
        self.definitions: dict[str, Raw] = {}
        self._defined_at: dict[str, Location] = {}
        self._subsystems: dict[str, Subsystem] = {}
        self._open: list[str] = []  # the subsystems being read, outermost first
        self._budget = Budget()
        self._bytes_left = MAX_FILE_BYTES

    def read(self, path: Path) -> Raw:
        location = Location(str(path))
        try:
            with path.open("rb") as file:
                data = file.read(self._bytes_left + 1)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or "that is no file name"
            raise BerflowError(f"cannot read the netlist: {reason}", "Check the path.", location) from None
        self._bytes_left -= len(data)
        if self._bytes_left < 0:
            cause = f"the netlist is larger than the limit of {MAX_FILE_BYTES >> 20} MiB"
            raise BerflowError(cause, "Check that this is the right file; subsystems shorten a long one.", location)
        self.files.append(Path(os.path.realpath(path)))
        return read_yaml(decode_source(data, location.file), location.file, self._budget)

    def gather(self, keys: Mapping[str, Raw], base: Path, including: tuple[Path, ...]) -> None:
        """Take in the includes, plugins and subsystems of one file, which lies in the folder `base`."""
        for raw in _file_names(keys, "include"):
            path = existing_file(base, raw, "include")
            if path in including:
                cause = f"{quoted(raw.value)} includes itself"
                raise BerflowError(cause, "Move what the files share into one that includes neither.", raw.location)
            if self._is_new(path, raw.location):
                tree.check_nesting(len(including), "includes", raw.location)
                shown = base / raw.value.replace("\\", "/")
                included = _top_level(self.read(shown), "an included file", _LIBRARY_KEYS)
                self.gather(included, shown.parent, (*including, path))
        for raw in _file_names(keys, "plugins"):
            self._add_plugin(file_within(self.folder, base, raw, "plugin"), raw)
        for name, raw in entries(keys.get("subsystems"), "'subsystems'").items():
            tree.check_name(name, "a subsystem", raw.location)
            self._define(name, raw.location)
            self.definitions[name] = raw

    def _is_new(self, path: Path, location: Location) -> bool:
        if len(self.files) >= MAX_FILES and path not in self.files:
            raise _too_many_files(location)
        return path not in self.files

    def _add_plugin(self, path: Path, raw: Raw) -> None:
        if path.suffix not in (".py", ".pyx"):
            cure = "Name a .py or .pyx file; a library of subsystems goes under 'include'."
            raise BerflowError(f"{quoted(raw.value)} cannot be a plugin", cure, raw.location)
        if self._is_new(path, raw.location):
            self.files.append(path)
            self.plugins.append(path)
            for name, block_type in plugins.load_plugin(path).items():
                self._define(name, raw.location)
                self.library[name] = block_type

    def plugin_includes(self) -> tuple[Path, ...]:
        """Those in or below the netlist's folder. Any other belongs to the machine, like an installed package."""
        files = (file for plugin in self.plugins if plugin.suffix == ".pyx" for file in included_files(plugin))
        return tuple(dict.fromkeys(file for file in files if file.is_relative_to(os.path.realpath(self.folder))))

    def _define(self, name: str, location: Location) -> None:
        if name in self._defined_at:
            cause = f"the type {quoted(name)} is defined twice, first at {self._defined_at[name]}"
            raise BerflowError(cause, "Rename one of the two.", location)
        self._defined_at[name] = location

    def find_type(self, raw: Raw) -> type[Block] | Subsystem:
        if isinstance(raw.value, type) and issubclass(raw.value, Block):
            if raw.value.abstract:
                raise BerflowError(f"{raw.value.__name__} is abstract", "Use a subclass of it.", raw.location)
            return raw.value
        name = tree.text(raw, "'type'")
        if name in self.definitions:
            return self._subsystem(name, raw.location)
        if name not in self.library:
            self.library = plugins.installed_blocks() | self.library
        if name not in self.library:
            raise tree.unknown("unknown block type", name, [*self.library, *self.definitions], raw.location)
        return self.library[name]

    def _subsystem(self, name: str, location: Location) -> Subsystem:
        if name in self._open:
            circle = " -> ".join([*self._open[self._open.index(name) :], name])
            cause = f"the subsystem '{name}' contains itself: {circle}"
            cure = "Rename the subsystem." if name in self.library else "For a chain of copies, use 'repeat'."
            raise BerflowError(cause, cure, location)
        if name not in self._subsystems:
            self._open.append(name)
            tree.check_nesting(len(self._open), "subsystems", location)
            self._subsystems[name] = read_subsystem(name, self.definitions[name], self.find_type)
            self._open.pop()
        tree.check_nesting(self._subsystems[name].depth, "subsystems", location)
        return self._subsystems[name]


def _file_names(keys: Mapping[str, Raw], key: str) -> list[Raw]:
    names = tree.texts(keys.get(key), f"'{key}'")
    if len(names) > MAX_FILES:
        raise _too_many_files(names[MAX_FILES].location)
    return names


def _too_many_files(location: Location) -> BerflowError:
    return BerflowError(f"the netlist names more than the limit of {MAX_FILES} files", "Merge some of them.", location)
