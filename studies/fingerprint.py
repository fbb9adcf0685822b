"""Everything that a result depends on, written down so that a resumed run can tell what has changed."""

import functools
import hashlib
import inspect
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from berflow.engine.model.parameters import NumbersFromFile
from berflow.engine.netlist import Override
from berflow.engine.netlist.diagram import Diagram
from berflow.engine.plugins.cython.includes import included_files, surroundings
from berflow.engine.plugins.loading import MODULE_PREFIX
from berflow.studies.json_checks import is_number
from berflow.studies.study import Study, files_of

GOALS = ("accuracy", "bits", "max_time")  # the settings that say only when to stop
SEARCH = "the search"
DIGITS = 12  # a value is the same whether a list or a range gave it
MAX_NAMED_CHANGES = 5
FILE, CODE, ADDED = "the file ", "the code of ", "what CC, CPATH or PYTHONPATH add to "


class Describer:
    """Gives flat mappings, free of what does not matter: order, comments, and where the netlist is kept."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._file_hash = functools.cache(_file_hash)
        self._surroundings = functools.cache(surroundings)
        self._code_hash: Callable[[type], str | None] = functools.cache(_code_hash)

    def run(self) -> dict[str, Any]:
        settings = {name: value for name, value in asdict(self._study.settings).items() if name not in GOALS}
        search = {SEARCH: str(self._study.question)} if self._study.question else {}
        return settings | search

    def point(self, diagram: Diagram) -> dict[str, Any]:
        described = {parameter_key(name): self._plain(value) for name, value in diagram.parameters.items()}
        described |= {FILE + self._study.relative(path): self._file_hash(path) for path in files_of(diagram)}
        for plugin in filter(self._surroundings, diagram.plugins):
            described[ADDED + self._study.relative(plugin)] = self._surroundings(plugin)
        for path, node in diagram.nodes.items():
            described[f"block {path}"] = node.block_type.type_name
            described |= {f"{path}.{name}": self._plain(value) for name, value in node.values.items()}
            if _is_outside_netlist(node.block_type, diagram):
                described[CODE + node.block_type.type_name] = self._code_hash(node.block_type)
        if diagram.fast:
            fast = self.point(diagram.fast).items()
            described |= {f"the fast system's {name}": value for name, value in fast if described.get(name) != value}
        return described | {f"the wire into {wire.target}": str(wire.source) for wire in diagram.connections}

    def _plain(self, value: Any) -> Any:
        if is_number(value) and abs(value) < 10**DIGITS and value == int(value):
            return int(value)
        if isinstance(value, float):
            return float(f"{value:.{DIGITS}g}")
        if isinstance(value, complex):
            return f"{value:.{DIGITS}g}"
        if isinstance(value, NumbersFromFile):
            return self._plain(value.path)
        if isinstance(value, Override):
            return self._plain(value.value)
        if isinstance(value, Mapping):
            return {key: self._plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self._plain(item) for item in value]
        return self._study.relative(value) if isinstance(value, Path) else value


def parameter_key(name: str) -> str:
    return f"parameter {name}"


def digest(description: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()[:20]


def name_changes(before: Mapping[str, Any], now: Mapping[str, Any]) -> str:
    """Empty if there are none."""
    changes = list(_changes(before, now))
    if len(changes) > MAX_NAMED_CHANGES:
        changes[MAX_NAMED_CHANGES:] = [f"and {len(changes) - MAX_NAMED_CHANGES} more"]
    return "; ".join(changes)


def _changes(before: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    for name in {**now, **before}:
        if name not in before:
            yield f"{name} is new"
        elif name not in now:
            yield f"{name} is gone"
        elif before[name] != now[name] and name.startswith((FILE, CODE, ADDED)):
            yield f"{name} has changed"
        elif before[name] != now[name]:
            yield f"{name} has changed from {before[name]!s:.60} to {now[name]!s:.60}"


def _file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_outside_netlist(block_type: type, diagram: Diagram) -> bool:
    """Whether a class came from an installed package or the caller's own script."""
    module = block_type.__module__
    if module.startswith(MODULE_PREFIX):
        return Path(inspect.getfile(block_type)).name not in {plugin.name for plugin in diagram.plugins}
    return not module.startswith("berflow.")


def _code_hash(block_type: type) -> str | None:
    if block_type.__module__.startswith(MODULE_PREFIX):  # a package's .pyx file, compiled as a plugin is
        source = Path(inspect.getfile(block_type))
        parts = (*map(_file_hash, (source, *included_files(source))), surroundings(source))
        return hashlib.sha256("".join(parts).encode()).hexdigest()
    try:
        return hashlib.sha256(inspect.getsource(block_type).encode()).hexdigest()
    except (OSError, TypeError):
        return None
