"""Subsystems unfolded into one flat diagram, with every value checked."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.base.limits import MAX_BLOCKS
from berflow.engine.model.block import Block
from berflow.engine.model.parameters import Parameter
from berflow.engine.netlist.checks import Checker, evaluate_for
from berflow.engine.netlist.diagram import Connection, Endpoint, Group, Node
from berflow.engine.netlist.files import NumberReader
from berflow.engine.netlist.scope import Scope, Setting
from berflow.engine.netlist.structure import BOUNDARY, REPEAT, REPEAT_COUNT, Subsystem, too_many_blocks

Overrides = Sequence[tuple[str, Setting]]  # by dotted name; a later one wins


class _Placed(NamedTuple):
    block_type: type[Block]
    settings: dict[str, Setting]
    location: Location


class Flattener:
    """Unfolds the structure first and reads the values afterwards, so that a limit refuses at once."""

    def __init__(self, top: Subsystem, scope: Scope, overrides: Overrides, folder: Path) -> None:
        self._scope = scope
        self._folder = folder
        self._blocks: dict[str, _Placed] = {}
        self._wires: list[Connection] = []
        self._junctions: dict[Endpoint, Connection] = {}  # the wire into each port of a subsystem
        self._sources: dict[Endpoint, Endpoint | None] = {}
        self._subsystems: dict[str, Subsystem] = {}
        self._scopes: list[Scope] = []
        self._count = 0
        self._unfold(top, "", scope, overrides)

    def _unfold(self, subsystem: Subsystem, path: str, scope: Scope, overrides: Overrides) -> None:
        prefix = f"{path}." if path else ""
        by_block = _by_head(overrides)
        for name, instance in subsystem.instances.items():
            self._add_to_count(1, instance.location)
            settings = [(key, Setting(raw, scope)) for key, raw in instance.values.items()] + by_block.get(name, [])
            if isinstance(instance.type, Subsystem):
                self._place_subsystem(instance.type, prefix + name, settings, instance.location)
            else:
                self._blocks[prefix + name] = _Placed(instance.type, _latest(settings), instance.location)

        def placed(end: Endpoint) -> Endpoint:
            return Endpoint(path if end.block == BOUNDARY else prefix + end.block, end.port)

        for wire in subsystem.connections:
            self._connect(placed(wire.source), placed(wire.target), wire.location)

    def _add_to_count(self, blocks: int, location: Location) -> None:
        self._count += blocks
        if self._count > MAX_BLOCKS:
            raise too_many_blocks(location)

    def _place_subsystem(self, subsystem: Subsystem, path: str, settings: Overrides, location: Location) -> None:
        self._subsystems[path] = subsystem
        repeat = dict(settings).get(REPEAT)
        if repeat is None:
            self._place_copy(subsystem, path, settings, location)
            return
        checker = Checker(self._folder, path)
        copies = checker.read(repeat, REPEAT_COUNT, REPEAT)
        if len(subsystem.input_ports) != len(subsystem.output_ports):
            cause = f"{path} cannot be repeated: '{subsystem.type_name}' has unequal numbers of inputs and outputs"
            raise BerflowError(cause, "Give it an output for each input; they are chained in order.", location)
        self._add_to_count(copies, checker.locations[REPEAT])
        for key, setting in settings:
            if (number := key.partition(".")[0]).isdecimal() and int(number) > copies:
                cause = f"{path} has no copy {number}"
                raise BerflowError(cause, f"It is repeated {copies} times.", setting.raw.location)
        ends = [Endpoint(path, port) for port in subsystem.input_ports]
        for copy in range(1, copies + 1):
            self._scope.budget.spend(len(settings), location)
            own = [(key.removeprefix(f"{copy}."), setting) for key, setting in settings]
            self._place_copy(subsystem, f"{path}.{copy}", own, location)
            for end, port in zip(ends, subsystem.input_ports, strict=True):
                self._connect(end, Endpoint(f"{path}.{copy}", port), location)
            ends = [Endpoint(f"{path}.{copy}", port) for port in subsystem.output_ports]
        for end, port in zip(ends, subsystem.output_ports, strict=True):
            self._connect(end, Endpoint(path, port), location)

    def _place_copy(self, subsystem: Subsystem, path: str, settings: Overrides, location: Location) -> None:
        self._scope.budget.spend(subsystem.size, location)
        self._subsystems[path] = subsystem
        scope = Scope(subsystem.parameters, subsystem.added_units, self._scope, f"{path}.")
        scope.settings = {key: [setting] for key, setting in settings if key in subsystem.parameters}
        self._scopes.append(scope)
        self._unfold(subsystem, path, scope, [(key, setting) for key, setting in settings if "." in key])

    def _connect(self, source: Endpoint, target: Endpoint, location: Location) -> None:
        wire = Connection(source, target, location)
        if target.block in self._blocks:
            self._wires.append(wire)
        elif (first := self._junctions.setdefault(target, wire)) is not wire:
            cause = f"{target} is driven twice: by {first.source} and by {source}"
            raise BerflowError(cause, "Remove one connection, or join the two with an adder.", location)

    def nodes(self, read_numbers: NumberReader | None) -> dict[str, Node]:
        nodes = {}
        for path, (block_type, settings, location) in self._blocks.items():
            checker = Checker(self._folder, path, read_numbers)
            values = checker.read_all(settings, block_type.parameters, location)
            nodes[path] = Node(block_type, values, location, checker.locations, checker.signal_units)
        for scope in self._scopes:  # a bad value is an error even where nothing uses it
            scope.values()
        return nodes

    def connections(self) -> Iterator[Connection]:
        """Wires from block to block. One from a subsystem's open input is left out, so its target is open too."""
        for wire in self._wires:
            if source := self._source_of(wire.source):
                yield Connection(source, wire.target, wire.location)

    def groups(self) -> dict[str, Group]:
        groups = {}
        for path, subsystem in self._subsystems.items():
            ports = (*subsystem.output_ports, *subsystem.input_ports)
            groups[path] = Group(subsystem.type_name, {port: self._source_of(Endpoint(path, port)) for port in ports})
        return groups

    def _source_of(self, start: Endpoint) -> Endpoint | None:
        end: Endpoint | None = start
        passed: set[Endpoint] = set()
        while end and end.block not in self._blocks:
            if end in passed:
                cause = f"{end} is wired back to itself, with no block in the loop"
                raise BerflowError(cause, "Drive it from a block.", self._junctions[end].location)
            passed.add(end)
            end = self._sources.get(end, self._junctions[end].source if end in self._junctions else None)
        self._sources.update(dict.fromkeys(passed, end))
        return end


def _by_head(overrides: Overrides) -> dict[str, list[tuple[str, Setting]]]:
    groups: dict[str, list[tuple[str, Setting]]] = {}
    for name, setting in overrides:
        head, _, rest = name.partition(".")
        groups.setdefault(head, []).append((rest, setting))
    return groups


def _latest(settings: Overrides) -> dict[str, Setting]:
    """The last setting of each key. A whole mapping replaces the entries that were set before it."""
    latest: dict[str, Setting] = {}
    for key, setting in settings:
        if setting.overridden:
            latest = {other: kept for other, kept in latest.items() if not other.startswith(f"{key}.")}
        latest[key] = setting
    return latest


def plain_value(setting: Setting, declared: Parameter | None, name: str) -> Any:
    """A setting that has passed its checks, as JSON can hold it."""
    if isinstance(setting.raw.value, dict):
        fields = declared.fields if declared else {}
        return {
            key: plain_value(setting._replace(raw=raw), fields.get(key), f"{name}.{key}")
            for key, raw in setting.raw.value.items()
        }
    return (evaluate_for(setting, declared, name) if declared else setting.value(name)).plain()
