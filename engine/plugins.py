"""Users' blocks, from a file beside the netlist or from an installed package."""

import functools
import hashlib
import sys
import threading
import traceback
from pathlib import Path
from types import ModuleType

from berflow.engine.block import Block, blocks_in
from berflow.engine.errors import BerflowError, Location

ENTRY_POINT_GROUP = "berflow.blocks"

_loading = threading.RLock()


def load_plugin(path: Path) -> dict[str, type[Block]]:
    """The blocks that a file defines, by type name. The file runs once for as long as its content stays the same."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise BerflowError(f"cannot read the plugin: {error.strerror}", "", Location(str(path))) from None
    name = "berflow_plugin_" + hashlib.sha256(bytes(path.resolve()) + b"\0" + source).hexdigest()[:16]
    with _loading:
        blocks = blocks_in(sys.modules.get(name) or _run_python(name, path, source))
    if not blocks:
        raise BerflowError("the plugin defines no block", "Define a subclass of berflow.Block.", Location(str(path)))
    return blocks


def _run_python(name: str, path: Path, source: bytes) -> ModuleType:
    if path.suffix != ".py":
        raise BerflowError(f"cannot load a '{path.suffix}' file as a plugin", "Use a .py file.", Location(str(path)))
    # Compiled here, not imported, so that no bytecode is left in the user's folder.
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    try:
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    except BaseException as error:
        del sys.modules[name]
        if isinstance(error, KeyboardInterrupt):
            raise
        raise _failure(error, path) from error
    return module


def _failure(error: BaseException, path: Path) -> BerflowError:
    """What a plugin raised, at the last line of the plugin that ran."""
    lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == str(path)]
    line, message = lines[-1] if lines else None, str(error)
    if isinstance(error, SyntaxError) and error.filename == str(path):
        line, message = error.lineno, error.msg
    cause = f"the plugin failed to load: {type(error).__name__}: {message}"
    return BerflowError(cause, "Mend the plugin, or take it out of 'plugins'.", Location(str(path), line))


@functools.cache
def installed_blocks() -> dict[str, type[Block]]:
    """The blocks of installed packages. Each entry point names a block class, or a module of them."""
    from importlib.metadata import entry_points

    blocks: dict[str, type[Block]] = {}
    for entry in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda entry: entry.value):
        location = Location(f"entry point '{entry.name} = {entry.value}'")
        cure = "Mend or uninstall the package that provides it."
        try:
            loaded = entry.load()
        except Exception as error:
            raise BerflowError(f"failed to load: {type(error).__name__}: {error}", cure, location) from error
        if isinstance(loaded, ModuleType):
            blocks.update(blocks_in(loaded))
        elif isinstance(loaded, type) and issubclass(loaded, Block):
            blocks[loaded.type_name] = loaded
        else:
            raise BerflowError("this is neither a block class nor a module", cure, location)
    return blocks
