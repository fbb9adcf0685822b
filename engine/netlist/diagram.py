"""A netlist at one point of a sweep: flat, with every value checked and in SI units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from berflow.engine.base.errors import Location
from berflow.engine.model.block import Block
from berflow.engine.plugins.loading import PluginLoads


class Endpoint(NamedTuple):
    block: str
    port: str

    def __str__(self) -> str:
        return f"{self.block}.{self.port}"


@dataclass(frozen=True)
class Connection:
    source: Endpoint
    target: Endpoint
    location: Location


@dataclass(frozen=True)
class Node:
    block_type: type[Block]
    values: Mapping[str, Any]  # the parameters that were written
    location: Location
    value_locations: Mapping[str, Location] = field(default_factory=dict)
    # The SI unit of each value written with one where the declaration takes the signal's, by dotted key.
    signal_units: Mapping[str, str] = field(default_factory=dict)


class Group(NamedTuple):
    """What flattening leaves of a subsystem, or of one copy of a repeated one."""

    type_name: str
    sources: Mapping[str, Endpoint | None]  # the block output that reaches each port; the main output comes first


@dataclass(frozen=True)
class Diagram:
    """Every connection names a port that exists; the planner checks the rest."""

    location: Location
    nodes: Mapping[str, Node]  # by path: "apd", or "receiver.apd" inside a subsystem
    connections: tuple[Connection, ...]
    parameters: Mapping[str, Any] = field(default_factory=dict)  # the netlist's own, and any overridden block values
    plugins: tuple[Path, ...] = ()
    groups: Mapping[str, Group] = field(default_factory=dict)  # by path: "receiver", or "spans.2" for a copy
    fast: "Diagram | None" = None  # a cheaper model of the same system, for stratified sampling
    plugin_includes: tuple[Path, ...] = ()  # what the Cython plugins include from in or below the netlist's folder

    def __reduce__(self) -> tuple[Any, ...]:
        modules = frozenset(node.block_type.__module__ for node in self.nodes.values())
        return _unpickled, (PluginLoads(modules, self.plugins), vars(self))


def _unpickled(_plugins_loaded: None, fields: dict[str, Any]) -> Diagram:
    return Diagram(**fields)
