"""The built-in blocks: a package for each family, with the compiled kernels beside their declarations."""

import functools
import importlib
import pkgutil
from collections.abc import Mapping

from berflow.engine.model.block import Block, blocks_in


@functools.cache
def library() -> Mapping[str, type[Block]]:
    """Every built-in block by its type name."""
    found: dict[str, type[Block]] = {}
    for module in pkgutil.walk_packages(__path__, f"{__name__}."):
        if not module.name.rpartition(".")[2].startswith("_"):
            found |= blocks_in(importlib.import_module(module.name))
    return dict(sorted(found.items()))
