"""Users' blocks, from a file beside the netlist or from an installed package."""

import functools
import hashlib
import importlib.util
import sys
import threading
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from berflow.engine.base.errors import BerflowError, Location, last_place
from berflow.engine.model.block import Block, blocks_in

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

ENTRY_POINT_GROUP = "berflow.blocks"
MODULE_PREFIX = "berflow_plugin_"

_loading = threading.RLock()


def load_plugin(path: Path) -> dict[str, type[Block]]:
    """The blocks that a file defines, by type name. The file runs once for as long as its content stays the same."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise BerflowError(f"cannot read the plugin: {error.strerror}", "", Location(str(path))) from None
    if path.suffix not in _IMPORTERS:
        cause = f"cannot load a '{path.suffix}' file as a plugin"
        raise BerflowError(cause, "Use a .py or .pyx file.", Location(str(path)))
    with _loading:
        try:
            blocks = blocks_in(_IMPORTERS[path.suffix](path, source))
        except (Exception, SystemExit) as error:
            if isinstance(error, BerflowError) and error.location:
                raise
            raise _failure(error, path) from error
    if not blocks:
        raise BerflowError("the plugin defines no block", "Define a subclass of berflow.Block.", Location(str(path)))
    return blocks


def _import_python(path: Path, source: bytes) -> ModuleType:
    name = MODULE_PREFIX + hashlib.sha256(bytes(path.resolve()) + b"\0" + source).hexdigest()[:16]
    if name in sys.modules:
        return sys.modules[name]
    # Compiled here, not imported, so that no bytecode is left in the user's folder.
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    try:
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _import_cython(path: Path, source: bytes) -> ModuleType:
    from berflow.engine.plugins.cython.loading import import_cython

    return import_cython(path, source, MODULE_PREFIX)


_IMPORTERS = {".py": _import_python, ".pyx": _import_cython}


def _failure(error: BaseException, path: Path) -> BerflowError:
    """What a plugin raised, at the last line of the plugin that ran."""
    location, message = last_place(error, [str(path)]) or Location(str(path)), str(error)
    if isinstance(error, BerflowError):
        return BerflowError(error.cause, error.cure, location)
    if isinstance(error, SyntaxError) and error.filename == str(path):
        location, message = Location(str(path), error.lineno), error.msg
    cause = f"the plugin failed to load: {type(error).__name__}: {message}"
    return BerflowError(cause, "Mend the plugin, or take it out of 'plugins'.", location)


class PluginLoads(NamedTuple):
    """Once unpickled, it has loaded the plugins whose classes follow it in the pickle."""

    modules: frozenset[str]
    paths: tuple[Path, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return _load_missing, tuple(self)


def _load_missing(modules: frozenset[str], paths: tuple[Path, ...]) -> None:
    def missing() -> bool:
        return any(name.startswith(MODULE_PREFIX) and name not in sys.modules for name in modules)

    for path in paths if missing() else ():
        load_plugin(path)
    if missing():
        installed_blocks()


@functools.cache
def installed_blocks() -> dict[str, type[Block]]:
    """The blocks of installed packages. Each entry point names a block class, a module of them, or a .pyx file."""
    from importlib.metadata import entry_points

    blocks: dict[str, type[Block]] = {}
    for entry in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda entry: entry.value):
        location = Location(f"entry point '{entry.name} = {entry.value}'")
        cure = "Mend or uninstall the package that provides it."
        try:
            loaded = _load_entry(entry)
        except BerflowError:
            raise
        except Exception as error:
            raise BerflowError(f"failed to load: {type(error).__name__}: {error}", cure, location) from error
        if isinstance(loaded, ModuleType):
            blocks.update(blocks_in(loaded))
        elif isinstance(loaded, type) and issubclass(loaded, Block):
            blocks[loaded.type_name] = loaded
        else:
            raise BerflowError("this is neither a block class nor a module", cure, location)
    return blocks


def _load_entry(entry: "EntryPoint") -> object:
    """A module that cannot be imported may be a .pyx file in its package."""
    package, _, stem = entry.module.rpartition(".")
    if package and importlib.util.find_spec(entry.module) is None:
        for folder in sys.modules[package].__path__:
            if (path := Path(folder, f"{stem}.pyx")).is_file():
                module = sys.modules[next(iter(load_plugin(path).values())).__module__]
                return getattr(module, entry.attr) if entry.attr else module
    return entry.load()
