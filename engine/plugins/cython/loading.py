"""From a .pyx file to a module whose blocks have their kernels."""

import importlib.util
import sys
from pathlib import Path
from types import ModuleType

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.base.text_files import decode_source
from berflow.engine.model.block import Block, blocks_in
from berflow.engine.plugins.cython.binding import attach_kernel
from berflow.engine.plugins.cython.building import Builder, fingerprint
from berflow.engine.plugins.cython.cache import Inputs, Shelf
from berflow.engine.plugins.cython.functions import LOOPS, with_loops

_imported: dict[str, list[tuple[Inputs, ModuleType]]] = {}  # by the shelf's key


def import_cython(path: Path, content: bytes, prefix: str) -> ModuleType:
    written = decode_source(content, str(path))
    source, functions = with_loops(written, str(path))
    name = prefix + fingerprint(source, path)
    module = sys.modules[name] = _current_module(name, source, path, written.count("\n") + 1)
    module.__file__ = str(path)  # copies of a file share one module, and errors name the one loaded last
    blocks = blocks_in(module, abstract=True)
    for function in functions:
        if function.name in blocks:
            attach_kernel(blocks[function.name], function, getattr(module, LOOPS)[function.name])
    for type_name, block in blocks_in(module).items():
        if block.kernel is Block.kernel and not hasattr(block, "process"):
            cure = f"Give it the block's name, as in 'cdef double {type_name}(double x):'."
            raise BerflowError(f"{block.__name__} has no per-sample function", cure, Location(str(path)))
    return module


def _current_module(name: str, source: str, path: Path, own_lines: int) -> ModuleType:
    """A header may change while a notebook is open, so a module that is already loaded is checked too."""
    shelf = Shelf(name, path)
    for inputs, module in _imported.setdefault(shelf.key, []):
        if inputs.still_hold(path):
            return module
    if (build := shelf.find()) is None:
        with shelf.workshop() as workshop:
            build = shelf.keep(Builder(workshop, path, own_lines).run(name, source))
    _imported[shelf.key].append((build.inputs, module := _import(name, build.library)))
    return module


def _import(name: str, library: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(name, library)
    assert spec and spec.loader
    try:
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
    except ImportError:
        library.unlink(missing_ok=True)  # what it links to may have changed, so the next run builds it again
        raise
    try:
        spec.loader.exec_module(module)
    except BaseException:
        sys.modules.pop(name, None)
        raise
    return module
