"""Checks a diagram, and works out what every wire carries, how fast and how late."""

import math
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import networkx as nx

from berflow.engine.bias import RandomBlock
from berflow.engine.blame import blaming
from berflow.engine.block import Block, Port, consumed, emitted, lead_input, produced, wired_inputs
from berflow.engine.diagram import Diagram, Endpoint
from berflow.engine.errors import BerflowError, BlockError
from berflow.engine.graph import connections_by_input, flow_order, stream_names, wiring_graph
from berflow.engine.limits import MAX_BUFFER_BYTES
from berflow.engine.rates import solve_rates
from berflow.engine.roles import Counter, Decider
from berflow.engine.signals import DTYPES, Signal, nearest_item

CONVERSIONS = {
    ("bit", "real"): "Turn the bits into a waveform first, with an nrz_mapper or a laser.",
    ("bit", "complex"): "Turn the bits into a waveform first, with a mapper.",
    ("real", "bit"): "Decide the bits first, with a slicer or a decoder.",
    ("complex", "bit"): "Decide the bits first, with a detector and a slicer, or with a decider.",
    ("complex", "real"): "Put a detector or a magnitude block between them.",
}


class Plan:
    """A diagram whose blocks are ready to run. Nothing in it changes afterwards, so threads can share it."""

    def __init__(self, diagram: Diagram, *, needs_counter: bool = True) -> None:
        self.diagram = diagram
        self.counters = [path for path, node in diagram.nodes.items() if issubclass(node.block_type, Counter)]
        if needs_counter and not self.counters:
            raise BerflowError(
                "the diagram has no error counter, so there is nothing to measure",
                "Add a block of type error_counter, and connect its inputs 'received' and 'sent'.",
                diagram.location,
            )
        self.connections = connections_by_input(diagram)
        self.drivers = {target: connection.source for target, connection in self.connections.items()}
        self.graph = wiring_graph(diagram, self.connections.values())
        self.stream_names = stream_names(diagram, self.connections, self.counters)
        self.blocks: dict[str, Block] = {}
        self.signals: dict[Endpoint, Signal] = {}
        self.pads: dict[Endpoint, int] = {}  # items by which the engine delays an input to line it up
        self.undeclared_memory: dict[str, str] = {}  # for each user's block found to have state, what to declare

        components = flow_order(self.graph)
        for members in components:
            # A second time round a loop, its blocks also know what comes back.
            for path in members * (2 if self._is_loop(members) else 1):
                self._configure(path)
        wires = (self.connections[port] for path in self.blocks for port in self.wired(path).values())
        self.relative_rates, self._firing_rates = solve_rates(diagram, self.blocks, wires)
        for members in components:
            component, unprepared = frozenset(members), set(members)
            for path in members:
                self._prepare(path, unprepared, component)
                unprepared.remove(path)
            if self._is_loop(members):
                self._check_loop_has_delay(members)

    def wired(self, path: str) -> dict[str, Endpoint]:
        """A block's connected inputs, other than those that only a bias reads."""
        ports = (Endpoint(path, name) for name in wired_inputs(self.blocks[path]))
        return {port.port: port for port in ports if port in self.drivers}

    def warnings(self, paths: Iterable[str]) -> list[str]:
        """What those blocks warn of. Of several that say the same, such as repeated ones, only the first is named."""
        first: dict[str, str] = {}
        for path in paths:
            for message in self.blocks[path]._warnings:
                first.setdefault(message, path)
        return [f"Block '{path}': {message}" for message, path in first.items()]

    def blaming(self, path: str) -> AbstractContextManager[None]:
        return blaming(path, self.diagram.nodes[path])

    def _is_loop(self, members: list[str]) -> bool:
        return len(members) > 1 or self.graph.has_edge(members[0], members[0])

    def _configure(self, path: str) -> None:
        node = self.diagram.nodes[path]
        with self.blaming(path):
            block = self.blocks[path] = node.block_type(**node.values)
            _check_ports(block)
            block.signals = self._input_signals(path)
            block.configure()
            _check_declaration(block)
            self._describe_outputs(path, block.input, {})

    def _input_signals(self, path: str) -> dict[str, Signal]:
        """The signals known so far, each widened to the kind that its port takes."""
        ports = self.blocks[path].input_ports
        drivers = {name: self.drivers.get(Endpoint(path, name)) for name in ports}
        signals = {name: self.signals[driver] for name, driver in drivers.items() if driver in self.signals}
        shared = {name: signal for name, signal in signals.items() if "|" in ports[name].kinds}
        common = next(iter(shared.values()), Signal())
        if common.kind == "real" and any(signal.kind == "complex" for signal in shared.values()):
            common = replace(common, kind="complex")
        for name, signal in signals.items():
            allowed = ports[name].kinds.split("|")
            if name in shared and common.kind in allowed:
                allowed = [common.kind]
            if signal.kind == "real" and "real" not in allowed and "complex" in allowed:
                signals[name] = replace(signal, kind="complex")
            elif signal.kind not in allowed:
                connection = self.connections[Endpoint(path, name)]
                raise BerflowError(
                    f"types clash: '{connection.source}' gives {signal.kind} values, "
                    f"but '{connection.target}' takes {' or '.join(allowed)} ones",
                    CONVERSIONS.get((signal.kind, allowed[0]), "Put a block that converts them in between."),
                    connection.location,
                )
        return signals

    def _prepare(self, path: str, unprepared: set[str], component: frozenset[str]) -> None:
        block = self.blocks[path]
        block.firing_rate = self._firing_rates[path]
        block.signals = self._input_signals(path)
        wired = self.wired(path)
        for name, port in wired.items():
            if self.drivers[port].block in unprepared:
                rate = block.firing_rate * consumed(block, name)
                block.signals[name] = replace(block.signals[name], rate=rate, latency=None, modulation=None)
        lead = lead_input(block)
        with self.blaming(path):
            if lead is not None and block.signals[lead].latency is not None:
                self._align(path, lead, component)
            self._check_signal_units(path)
            block.prepare()
            _check_declaration(block)
            _check_can_run(block)
            if isinstance(block, RandomBlock):
                block.written_bias()  # a faulty one is refused whatever the method
            self._describe_outputs(path, block.signals[lead] if lead else Signal(), self._timing(block, lead))

    def _align(self, path: str, lead: str, component: frozenset[str]) -> None:
        """Delay inputs so that a firing starts on a symbol's edge, and inputs that must be in step are."""
        block = self.blocks[path]
        late = {
            name: nearest_item(latency)
            for name in self.wired(path)
            if (name == lead or block.input_ports[name].aligned)
            and (latency := block.signals[name].latency) is not None
        }
        firings = max(math.ceil(items / consumed(block, name)) for name, items in late.items())
        for name, items in late.items():
            port, signal = Endpoint(path, name), block.signals[name]
            if pad := firings * consumed(block, name) - items:
                if self.drivers[port].block in component:
                    raise BlockError(
                        f"inside a feedback loop, its input '{name}' is {pad} items out of step",
                        f"Delay the signal by {pad} items before it enters the loop.",
                    )
                self.pads[port] = pad
                modulation = signal.modulation and signal.modulation.delayed(pad)
                block.signals[name] = replace(signal, latency=(signal.latency or 0) + pad, modulation=modulation)

    def _check_signal_units(self, path: str) -> None:
        carried = self.blocks[path].input.unit
        for key, unit in self.diagram.nodes[path].signal_units.items():
            if carried is not None and unit != carried:
                raise BlockError(
                    f"'{key}' is given in {unit}, but the block's input is in {carried}",
                    f"Give it in {carried}.",
                    key,
                )

    @staticmethod
    def _timing(block: Block, lead: str | None) -> dict[str, dict[str, Any]]:
        """Each output's rate and latency."""
        timing = {port: {"rate": block.firing_rate * produced(block, port)} for port in block.output_ports}
        late = block.signals[lead].latency if lead else None
        for port, changes in timing.items():
            if lead and late is not None:
                taken = consumed(block, lead)
                firings = ((nearest_item(late) if taken > 1 else late) + block.latency) / taken
                changes["latency"] = firings * produced(block, port)
            elif block.output_ports[port].kinds == "bit":
                changes["bit_rate"] = changes["rate"]
        return timing

    def _describe_outputs(self, path: str, source: Signal, timing: Mapping[str, Mapping[str, Any]]) -> None:
        block = self.blocks[path]
        main = next(iter(self.wired(path)), None)
        taken = consumed(block, main) if main else 1
        shared = (signal.kind for name, signal in block.signals.items() if "|" in block.input_ports[name].kinds)
        shared_kind = next(shared, "real")
        for name, port in block.output_ports.items():
            given = produced(block, name)
            kind = shared_kind if "|" in port.kinds else port.kinds
            keeps_form = block.linear or block.pure_delay is not None
            keeps_words = kind == source.kind == "bit" and given == taken
            changes: dict[str, Any] = {
                "kind": kind,
                "samples_per_symbol": max(1, source.samples_per_symbol * given // taken),
                "frame": source.frame * given // taken,
                "word": given if isinstance(block, Decider) else source.word if keeps_words else 1,
                "unit": source.unit if keeps_form else None,
                "modulation": source.modulation if block.pure_delay is not None else None,
                # A source of bits or symbols is where data begins.
                "latency": 0.0 if main is None and kind in ("bit", "symbol") else source.latency,
                **timing.get(name, {}),
                **emitted(block, name),
            }
            self.signals[Endpoint(path, name)] = block.output_signals[name] = replace(source, **changes)

    def _check_loop_has_delay(self, members: list[str]) -> None:
        undelayed = [path for path in members if not self.blocks[path].pure_delay]
        try:
            cycle = [edge[0] for edge in nx.find_cycle(self.graph.subgraph(undelayed))]
        except nx.NetworkXNoCycle:
            if not any(self.blocks[path].pure_delay is None for path in members):
                raise BerflowError(
                    f"the loop through '{members[0]}' has nothing in it but delays",
                    "Feed a signal into it with an adder, or remove it.",
                    self.diagram.nodes[members[0]].location,
                ) from None
            return
        closing = next(
            c for c in self.connections.values() if (c.source.block, c.target.block) == (cycle[-1], cycle[0])
        )
        raise BerflowError(
            f"the loop {' -> '.join([*cycle, cycle[0]])} has no delay, so each sample would need itself",
            "Put a delay block of at least one sample in the loop.",
            closing.location,
        )


def _check_ports(block: Block) -> None:
    for name, port in (*block.input_ports.items(), *block.output_ports.items()):
        if not isinstance(port, Port) or not set(port.kinds.split("|")) <= DTYPES.keys():
            raise BlockError(f"its port '{name}' has an unknown kind", f"Choose from: {', '.join(DTYPES)}.")


def _check_can_run(block: Block) -> None:
    if block.pure_delay is None and type(block).kernel is Block.kernel and not hasattr(block, "process"):
        raise BlockError("its type has no `process` method", "Define `process(self, x)`, returning the output.")


def _check_declaration(block: Block) -> None:
    for name in ("latency", "memory", "correlation"):
        length = getattr(block, name)
        if not isinstance(length, Real) or not float(length) >= 0 or (name == "latency" and math.isinf(length)):
            raise BlockError(f"it declares `{name}` as {length!r}", "Make that a number of items, at least 0.")
    counts = [("consumes", consumed(block, name), 1) for name in block.input_ports]
    counts += [("produces", produced(block, name), 1) for name in block.output_ports]
    counts += [(name, getattr(block, name) or 0, 0) for name in ("history", "normals", "uniforms", "pure_delay")]
    for name, count, least in counts:
        if not isinstance(count, Integral) or count < least:
            raise BlockError(f"it declares `{name}` as {count!r}", f"Make that a whole number, at least {least}.")
        if count > MAX_BUFFER_BYTES:
            raise BlockError(
                f"it would need {count:.3g} items at once, past the limit on buffer memory",
                "Shorten it, or use fewer samples a symbol.",
            )
