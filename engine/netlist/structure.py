"""Blocks, subsystems and wires as a netlist declares them, before any value is known."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.base.limits import MAX_BLOCKS
from berflow.engine.model.block import Block
from berflow.engine.model.parameters import parameter
from berflow.engine.netlist.arithmetic import parse
from berflow.engine.netlist.diagram import Connection, Endpoint
from berflow.engine.netlist.tree import Raw, check_name, described, entries, quoted, size, text, texts, unknown
from berflow.engine.netlist.units import Unit

SUBSYSTEM_KEYS = ("description", "inputs", "outputs", "parameters", "blocks", "connections")
BOUNDARY = ""  # stands for the block in an endpoint that is a port of the subsystem itself
REPEAT = "repeat"
REPEAT_COUNT = parameter(meaning="copies in a chain", kind="integer", minimum=0)


class Instance(NamedTuple):
    type: "type[Block] | Subsystem"
    values: dict[str, Raw]
    location: Location


@dataclass(frozen=True, eq=False)
class Subsystem:
    """A diagram with ports, named as a block's are. The netlist itself is one with no ports."""

    type_name: str
    input_ports: tuple[str, ...]
    output_ports: tuple[str, ...]
    parameters: dict[str, Raw]
    instances: dict[str, Instance]
    connections: tuple[Connection, ...]
    added_units: dict[str, Unit]  # of the parameters that a unit follows, as in `$power_dbm dBm`
    size: int  # the values that each use adds to the diagram
    depth: int  # levels of subsystems, this one included


FindType = Callable[[Raw], type[Block] | Subsystem]


def read_subsystem(name: str, raw: Raw, find_type: FindType) -> Subsystem:
    keys = entries(raw, f"the subsystem '{name}'", SUBSYSTEM_KEYS)
    text(keys.get("description"), "'description'")
    if reserved := {"type", REPEAT} & set(entries(keys.get("parameters"), "'parameters'")):
        cause = f"a subsystem cannot have a parameter named '{min(reserved)}'"
        raise BerflowError(cause, "Rename it.", keys["parameters"].location)
    chains = texts(keys.get("connections"), "'connections'")
    blocks = entries(keys.get("blocks"), "'blocks'")
    mentioned = {end for chain in chains for end in _ends(chain)} - set(blocks)
    inputs = _port_names(keys, "inputs", {"in"} & mentioned)
    outputs = _port_names(keys, "outputs", {"out"} & mentioned)
    for port, count in Counter([*inputs, *outputs, *blocks]).items():
        if count > 1:
            cause = f"the subsystem '{name}' uses the name '{port}' twice among its ports and blocks"
            raise BerflowError(cause, "Rename one of them.", raw.location)
    subsystem = read_diagram(name, keys, find_type, inputs, outputs)
    driven = {wire.target for wire in subsystem.connections}
    for port in outputs:
        if Endpoint(BOUNDARY, port) not in driven:
            cause = f"nothing drives the output '{port}' of the subsystem '{name}'"
            raise BerflowError(cause, f"End a connection with '-> {port}'.", keys.get("outputs", raw).location)
    return subsystem


def too_many_blocks(location: Location) -> BerflowError:
    cause = f"the diagram has more than the limit of {MAX_BLOCKS:,} blocks"
    return BerflowError(cause, "Use fewer blocks or repeats.", location)


def _port_names(keys: Mapping[str, Raw], key: str, default: Collection[str]) -> tuple[str, ...]:
    if key not in keys:
        return tuple(default)
    ports = texts(keys[key], f"'{key}'")
    for port in ports:
        check_name(port.value, "a port", port.location)
    return tuple(port.value for port in ports)


def read_diagram(
    name: str, keys: Mapping[str, Raw], find_type: FindType, inputs: tuple[str, ...] = (), outputs: tuple[str, ...] = ()
) -> Subsystem:
    parameters = entries(keys.get("parameters"), "'parameters'")
    for key, raw in parameters.items():
        check_name(key, "a parameter", raw.location)
    blocks = entries(keys.get("blocks"), "'blocks'")
    if len(blocks) > MAX_BLOCKS:
        raise too_many_blocks(keys["blocks"].location)
    instances = {block: _read_instance(block, raw, find_type) for block, raw in blocks.items()}
    wiring = _Wiring(instances, frozenset(inputs), frozenset(outputs))
    connections = [wire for chain in texts(keys.get("connections"), "'connections'") for wire in wiring.read(chain)]
    written = [*parameters.values(), *blocks.values()]
    added_units = {
        name: unit
        for kind, _, _ in instances.values()
        if isinstance(kind, Subsystem)
        for name, unit in kind.added_units.items()
        if name not in kind.parameters  # so it is the netlist's
    } | dict(_added_units(written))
    weight = sum(map(size, written)) + len(connections) + len(inputs + outputs)
    depth = 1 + max((kind.depth for kind, _, _ in instances.values() if isinstance(kind, Subsystem)), default=0)
    return Subsystem(name, inputs, outputs, parameters, instances, tuple(connections), added_units, weight, depth)


def _added_units(written: Iterable[Raw]) -> Iterator[tuple[str, Unit]]:
    for raw in written:
        if isinstance(raw.value, dict | list):
            yield from _added_units(raw.value.values() if isinstance(raw.value, dict) else raw.value)
        elif isinstance(raw.value, str) and "$" in raw.value:
            try:
                steps = itertools.pairwise(parse(raw.value.strip()))
            except BerflowError:
                continue  # reported when the value is read
            yield from ((name, unit) for name, unit in steps if isinstance(name, str) and isinstance(unit, Unit))


def _read_instance(name: str, raw: Raw, find_type: FindType) -> Instance:
    check_name(name, "a block", raw.location)
    if not isinstance(raw.value, dict):
        cure = f"Write '{name}: {{type: ...}}'."
        raise BerflowError(f"the block '{name}' must be a mapping, but is {described(raw.value)}", cure, raw.location)
    values = dict(raw.value)
    if "type" not in values:
        squeezed = any(key.startswith("type:") for key in values)
        cure = "Put a space after the colon." if squeezed else "Add 'type: ...'; 'berflow blocks' lists the types."
        raise BerflowError(f"the block '{name}' has no type", cure, raw.location)
    kind = find_type(values.pop("type"))
    for key, value in values.items():
        if key not in kind.parameters and not (key == REPEAT and isinstance(kind, Subsystem)):
            known = [*kind.parameters, REPEAT] if isinstance(kind, Subsystem) else kind.parameters
            raise unknown(f"{name} ({kind.type_name}) has no parameter", key, known, value.location)
    return Instance(kind, values, raw.location)


def _ends(chain: Raw) -> list[str]:
    return [end.strip() for end in re.split("->|→", chain.value)]


class _Wiring(NamedTuple):
    """Reads chains such as `a -> b -> c.port`."""

    instances: Mapping[str, Instance]
    inputs: frozenset[str]
    outputs: frozenset[str]

    def read(self, chain: Raw) -> list[Connection]:
        ends, location = _ends(chain), chain.location
        if len(ends) < 2 or not all(ends):
            cure = "Write 'source -> target', with a block on each side of every arrow."
            raise BerflowError(f"{quoted(chain.value)} is not a connection", cure, location)
        links = [("", ends[0]), *(self._through(end, location) for end in ends[1:-1]), (ends[-1], "")]
        return [
            Connection(self._endpoint(source, "output", location), self._endpoint(target, "input", location), location)
            for (_, source), (target, _) in itertools.pairwise(links)
        ]

    def _through(self, end: str, location: Location) -> tuple[str, str]:
        """The input and the output that a name in the middle of a chain stands for."""
        block, dot, port = end.partition(".")
        if not dot or block not in self.instances:
            return end, end
        kind = self.instances[block].type
        if port not in kind.input_ports and port not in kind.output_ports:
            ports = [*kind.input_ports, *kind.output_ports]
            raise unknown(f"{block} ({kind.type_name}) has no port", port, ports, location)
        return (end, block) if port in kind.input_ports else (block, end)

    def _endpoint(self, end: str, side: str, location: Location) -> Endpoint:
        # Seen from inside, a subsystem's input gives a signal and its output takes one.
        if end in (self.inputs if side == "output" else self.outputs):
            return Endpoint(BOUNDARY, end)
        if end in self.inputs or end in self.outputs:
            cure = "Start a chain with an input of the subsystem, and end one with an output."
            raise BerflowError(f"the port '{end}' is on the wrong side of an arrow", cure, location)
        block, dot, port = end.partition(".")
        if block not in self.instances:
            raise unknown("there is no block named", block, [*self.instances, *self.inputs, *self.outputs], location)
        kind = self.instances[block].type
        ports = kind.output_ports if side == "output" else kind.input_ports
        if not ports:
            cure = f"It can only {'end' if side == 'output' else 'start'} a chain."
            raise BerflowError(f"{block} ({kind.type_name}) has no {side}", cure, location)
        if dot and port not in ports:
            raise unknown(f"{block} ({kind.type_name}) has no {side}", port, ports, location)
        return Endpoint(block, port or next(iter(ports)))
