"""Bit error rates of communication links, from block diagrams."""

import importlib
from typing import TYPE_CHECKING, Any

from berflow.engine.base.version import __version__

if TYPE_CHECKING:
    from berflow.api import load, optimize, run, solve
    from berflow.engine.base.errors import BerflowError, BlockError
    from berflow.engine.model.bias import RandomBlock
    from berflow.engine.model.block import Block, Port
    from berflow.engine.model.parameters import parameter
    from berflow.engine.model.roles import Decider
    from berflow.probes import Probe, probe
    from berflow.results import Results
    from berflow.studies.result import Result

__all__ = [
    "BerflowError",
    "Block",
    "BlockError",
    "Decider",
    "Port",
    "Probe",
    "RandomBlock",
    "Result",
    "Results",
    "__version__",
    "load",
    "optimize",
    "parameter",
    "probe",
    "run",
    "solve",
]

# Importing any submodule runs this file, so each name is imported when it is first used.
_HOMES = {
    "BerflowError": "engine.base.errors",
    "Block": "engine.model.block",
    "BlockError": "engine.base.errors",
    "Decider": "engine.model.roles",
    "Port": "engine.model.block",
    "Probe": "probes",
    "RandomBlock": "engine.model.bias",
    "Result": "studies.result",
    "Results": "results",
    "load": "api",
    "optimize": "api",
    "parameter": "engine.model.parameters",
    "probe": "probes",
    "run": "api",
    "solve": "api",
}


def __getattr__(name: str) -> Any:
    if name in ("testing", "theory"):
        return importlib.import_module(f"berflow.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'berflow' has no attribute '{name}'")
    return getattr(importlib.import_module(f"berflow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
