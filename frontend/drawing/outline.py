"""What a drawing shows: the blocks and wires, with like copies of a repeated subsystem folded into one."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from berflow.engine.base.signals import Signal
from berflow.engine.model.block import wired_inputs
from berflow.engine.model.parameters import SIGNAL_UNIT, Parameter
from berflow.engine.netlist import format_quantity
from berflow.engine.netlist.diagram import Connection, Endpoint, Node
from berflow.engine.netlist.units import si_unit
from berflow.engine.planning.plan import Plan
from berflow.text import value_text


class Box(NamedTuple):
    type_name: str
    values: list[str]  # such as "gain = 200"
    role: str  # "counter", "random" or "plain"


class Arrow(NamedTuple):
    source: Endpoint
    target: Endpoint
    ports: tuple[str, str]  # the names at its two ends, where a block has a choice of ports
    kind: str
    rate: str
    role: str  # "signal", "feedback" or "control"
    main: bool  # whether it ends at a block's main input


class Cluster(NamedTuple):
    name: str
    type_name: str
    copies: int


class Outline:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._order = {path: index for index, path in enumerate(plan.blocks)}
        self._runs = dict(self._runs_of_like_copies())
        self.boxes = {path: self._box(path) for path in plan.blocks if self._shown_as(path) == path}
        wires = (wire for wire in plan.connections.values() if not self._joins_like_copies(wire))
        self.arrows = list(dict.fromkeys(map(self._arrow, wires)))
        self.clusters = dict(self._clusters())

    def _runs_of_like_copies(self) -> Iterator[tuple[str, range]]:
        """For each copy, the numbers of its neighbours that have the same values and rates."""
        contents: dict[str, list[Any]] = defaultdict(list)
        for path, node in self._plan.diagram.nodes.items():
            signals = (self._plan.signals[Endpoint(path, port)] for port in node.block_type.output_ports)
            rates = [signal.rate for signal in signals]
            for copy in filter(_is_copy, _enclosing(path)):
                contents[copy].append((path.removeprefix(copy), node.values, rates))
        copies = sorted((parent_of(copy), int(name_of(copy))) for copy in contents)
        for (parent, _), run in itertools.groupby(copies, lambda copy: (copy[0], contents["{}.{}".format(*copy)])):
            numbers = [number for _, number in run]
            for number in numbers:
                yield f"{parent}.{number}", range(numbers[0], numbers[-1] + 1)

    def _shown_as(self, path: str) -> str:
        prefixes = (*_enclosing(path), path)
        return ".".join(str(self._runs[prefix][0]) if prefix in self._runs else name_of(prefix) for prefix in prefixes)

    def _joins_like_copies(self, wire: Connection) -> bool:
        for source, target in zip(_enclosing(wire.source.block), _enclosing(wire.target.block), strict=False):
            if source != target:
                run = self._runs.get(source, ())
                return target in self._runs and int(name_of(target)) in run and self._runs_forward(wire)
        return False

    def _runs_forward(self, wire: Connection) -> bool:
        return self._order[wire.source.block] < self._order[wire.target.block]

    def _box(self, path: str) -> Box:
        node, block = self._plan.diagram.nodes[path], self._plan.blocks[path]
        role = "counter" if path in self._plan.counters else "random" if block.normals or block.uniforms else "plain"
        return Box(block.type_name, list(_values(node, node.values, block.parameters)), role)

    def _arrow(self, wire: Connection) -> Arrow:
        source, target, signal = wire.source, wire.target, self._plan.signals[wire.source]
        giver, taker = self._plan.blocks[source.block], self._plan.blocks[target.block]
        watched = taker.input_ports[target.port].watched
        return Arrow(
            Endpoint(self._shown_as(source.block), source.port),
            Endpoint(self._shown_as(target.block), target.port),
            (
                source.port if len(giver.output_ports) > 1 else "",
                target.port if watched or len(wired_inputs(taker)) > 1 else "",
            ),
            _kind(signal),
            format_quantity(signal.rate, "Hz"),
            "control" if watched else "signal" if self._runs_forward(wire) else "feedback",
            target.port == next(iter(taker.input_ports)),
        )

    def _clusters(self) -> Iterator[tuple[str, Cluster]]:
        """A repeated subsystem has no cluster of its own: each run of copies is one."""
        groups = self._plan.diagram.groups
        for path in dict.fromkeys(group for box in self.boxes for group in _enclosing(box)):
            if run := self._runs.get(path):
                numbers = f"{run[0]}–{run[-1]}" if len(run) > 1 else f"{run[0]}"
                yield path, Cluster(f"{name_of(parent_of(path))}.{numbers}", groups[path].type_name, len(run))
            elif f"{path}.1" not in groups:
                yield path, Cluster(name_of(path), groups[path].type_name, 1)


def parent_of(path: str) -> str:
    return path.rpartition(".")[0]


def name_of(path: str) -> str:
    return path.rpartition(".")[2]


def _enclosing(path: str) -> list[str]:
    """From the outside in: "a" and "a.b" for "a.b.c"."""
    return list(itertools.accumulate(path.split(".")[:-1], "{}.{}".format))


def _is_copy(path: str) -> bool:
    return name_of(path).isdecimal()


def _kind(signal: Signal) -> str:
    lanes = f"{signal.lanes} × " if signal.lanes > 1 else ""
    return f"{lanes}{signal.kind}" + (f", {signal.unit}" if signal.unit else "")


def _values(
    node: Node, values: Mapping[str, Any], declared: Mapping[str, Parameter], prefix: str = ""
) -> Iterator[str]:
    for key, value in values.items():
        name, unit = prefix + key, declared[key].unit if key in declared else ""
        if isinstance(value, Mapping):
            yield from _values(node, value, declared[key].fields if key in declared else {}, f"{name}.")
        elif value is not None:
            unit = node.signal_units.get(name, "") if unit == SIGNAL_UNIT else si_unit(unit)
            yield f"{name} = {value_text(value.name if isinstance(value, Path) else value, unit)}"
