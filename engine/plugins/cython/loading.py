"""From a .pyx file to a module whose blocks have their kernels."""

import importlib.util
import sys
from pathlib import Path
from types import ModuleType

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.model.block import Block, blocks_in
from berflow.engine.netlist.yaml_reader import decode
from berflow.engine.plugins.cython.binding import attach_kernel
from berflow.engine.plugins.cython.building import built_module, fingerprint
from berflow.engine.plugins.cython.functions import LOOPS, with_loops


def import_cython(path: Path, content: bytes, prefix: str) -> ModuleType:
    written = decode(content, str(path))
    source, functions = with_loops(written, str(path))
    name = prefix + fingerprint(source, path)
    module = sys.modules.get(name) or _import(name, built_module(name, source, path, written.count("\n") + 1))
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


def _import(name: str, library: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(name, library)
    assert spec and spec.loader
    try:
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
    except ImportError:
        library.unlink(missing_ok=True)  # a damaged file must not stay in the cache
        raise
    try:
        spec.loader.exec_module(module)
    except BaseException:
        sys.modules.pop(name, None)
        raise
    return module
