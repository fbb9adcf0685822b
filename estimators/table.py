"""The methods. A module has `run(experiment, driver)` if users may choose it, and `bids` of the same if auto may."""

import importlib
from types import ModuleType

MODULES = {
    "auto": "auto",
    "mc": "counting.method",
    "importance": "written.importance",
    "adaptive": "written.adaptive",
    "splitting": "splitting.method",
    "stratified": "counting.stratified.method",
    "mixture": "general.mixture_method",
    "_tilt": "tilt.method",  # users cannot choose these
    "_relay": "relay",
}
METHODS = tuple(name for name in MODULES if not name.startswith("_"))


def module_of(method: str) -> ModuleType:
    """Imported only when it is needed."""
    return importlib.import_module(f"berflow.estimators.{MODULES[method]}")
