"""Checks a diagram, and works out what every wire carries, how fast and how late."""

import math
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import networkx as nx

from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.errors import BerflowError, BlockError
from berflow.engine.base.signals import Noise, Signal, nearest_item
from berflow.engine.model.bias import RandomBlock
from berflow.engine.model.block import (
    Block,
    consumed,
    data_input,
    data_rank,
    emitted,
    lead_input,
    produced,
    wired_inputs,
)
from berflow.engine.model.declaration import (
    check_can_run,
    check_declaration,
    check_ports,
    check_symbol_size,
    items_per_firing,
)
from berflow.engine.model.roles import Counter, Decider, Recording, SymbolSampler
from berflow.engine.netlist.diagram import Diagram, Endpoint
from berflow.engine.planning.block_errors import blaming
from berflow.engine.planning.data_paths import DataPaths
from berflow.engine.planning.graph import (
    components_in_order,
    connections_by_input,
    round_the_loop,
    stream_names,
    wiring_graph,
)
from berflow.engine.planning.rates import solve_rates
from berflow.engine.planning.timing import AS_DECLARED, Timing

CONVERSIONS = {
    ("bit", "real"): "Turn the bits into a waveform first, with an nrz_mapper or a laser.",
    ("bit", "complex"): "Turn the bits into a waveform first, with a mapper.",
    ("real", "bit"): "Decide the bits first, with a slicer or a decoder.",
    ("complex", "bit"): "Decide the bits first, with a detector and a slicer, or with a decider.",
    ("complex", "real"): "Put a detector or a magnitude block between them.",
}


class Plan:
    """A diagram whose blocks are ready to run. Nothing in it changes afterwards, so threads can share it."""

    def __init__(
        self,
        diagram: Diagram,
        *,
        needs_counter: bool = True,
        timed_for: str | None = None,
        timing: Timing = AS_DECLARED,
    ) -> None:
        """Blocks that feed several counters are timed for the first, unless `timed_for` names another."""
        self.diagram, self.timing = diagram, timing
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
        self._served = sorted(self.counters, key=lambda counter: counter != timed_for)
        self._data = DataPaths(diagram, self.drivers, self._served)
        self.blocks: dict[str, Block] = {}
        self.signals: dict[Endpoint, Signal] = {}
        self.pads: dict[Endpoint, int] = {}  # items by which the engine delays an input to line it up
        self.undeclared_memory: dict[str, str] = {}  # for each user's block found to have state, what to declare

        components = list(components_in_order(self.graph))
        for members in components:
            if self._is_loop(members):
                self._configure_loop(members)
            else:
                self._configure(members[0])
        wires = (self.connections[port] for path in self.blocks for port in self.wired(path).values())
        self.relative_rates, self._firing_rates = solve_rates(diagram, self.blocks, wires, self._data_sources())
        for members in components:
            component, unprepared, is_loop = frozenset(members), set(members), self._is_loop(members)
            for path in self._in_data_order(members) if is_loop else members:
                self._prepare(path, unprepared, component)
                unprepared.remove(path)
            if is_loop:
                self._check_loop_has_delay(members)

    def for_counter(self, counter: str) -> "Plan":
        """This plan, or a new one if the counter was sent other data than the one that this is timed for."""
        sources = self._data.sent_sources
        return self if sources[counter] == sources[self._served[0]] else Plan(self.diagram, timed_for=counter)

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

    def _data_sources(self) -> list[str]:
        """Those of the counted data come first."""
        sent = set().union(*self._data.sent_sources.values())
        giving = (end.block for end, signal in self.signals.items() if signal.latency is not None)
        return sorted((path for path in giving if not self.wired(path)), key=lambda path: path not in sent)

    def _in_data_order(self, members: list[str]) -> list[str]:
        """A loop's blocks, from the one at which the data enters first."""
        inside = set(members)
        arrivals: dict[str, tuple[float, ...]] = {}
        for path in members:
            for name, port in self.diagram.nodes[path].block_type.input_ports.items():
                driver = self.drivers.get(end := Endpoint(path, name))
                if driver and port.watched and driver.block in inside:
                    raise BerflowError(
                        f"'{end}' is driven by '{driver}', which depends on that block's own output",
                        "Connect it to what was sent.",
                        self.connections[end].location,
                    )
                if driver and not port.watched and driver.block not in inside:
                    signal = self._arriving(driver, path)
                    arrival = data_rank(signal), 0 if math.isnan(signal.rate) else (signal.latency or 0) / signal.rate
                    arrivals[path] = min(arrival, arrivals.get(path, arrival))
        return round_the_loop(self.graph, members, arrivals)

    def _configure_loop(self, members: list[str]) -> None:
        """Each time round, the blocks know more of what comes back to them."""
        order, known = self._in_data_order(members), None
        for _ in range(len(members) + 1):
            for path in order:
                self._configure(path)
            signals = (signal for path in order for signal in self.blocks[path].output_signals.values())
            before, known = known, [(each.kind, each.lanes, each.samples_per_symbol, each.frame) for each in signals]
            if known == before:
                return

    def _configure(self, path: str) -> None:
        node = self.diagram.nodes[path]
        with self.blaming(path):
            block = self.blocks[path] = node.block_type(**node.values)
            if isinstance(block, SymbolSampler):
                block.offset = self.timing.offsets.get(path, block.offset)
            check_ports(block)
            block.signals = self._input_signals(path)
            block.configure()
            check_declaration(block)
            self._describe_outputs(path, data_input(block), {})
            check_symbol_size(block)

    def _arriving(self, driver: Endpoint, path: str) -> Signal:
        signal, foreign = self.signals[driver], self._data.is_foreign(driver.block, path)
        return signal if signal.foreign == foreign else replace(signal, foreign=foreign)

    def _input_signals(self, path: str) -> dict[str, Signal]:
        """The signals known so far, each widened to the kind that its port takes."""
        ports = self.blocks[path].input_ports
        drivers = {name: self.drivers.get(Endpoint(path, name)) for name in ports}
        signals = {name: self._arriving(end, path) for name, end in drivers.items() if end and end in self.signals}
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
        check_cancelled()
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
            rates = items_per_firing(block)
            block.prepare()
            check_declaration(block)
            if items_per_firing(block) != rates:
                cause = "it changes `consumes` or `produces` in `prepare`, when the rates are solved already"
                raise BlockError(cause, "Set them in `configure`.")
            check_can_run(block)
            if isinstance(block, RandomBlock):
                block.written_bias()  # a faulty one is refused whatever the method
            self._describe_outputs(path, lead, self._timing(path, lead))
        self._correct(path)

    def _correct(self, path: str) -> None:
        """Applies what was measured of a prepared block."""
        block = self.blocks[path]
        if isinstance(block, Recording) and (excerpt := self.timing.excerpts.get(path)):
            block.items, block.recording = excerpt.of(block.items), excerpt.length
        if items := self.timing.lateness.get(path):
            main = produced(block, next(iter(block.output_ports)))
            for name, signal in block.output_signals.items():
                latency = (signal.latency or 0) + items * produced(block, name) / main
                self.signals[Endpoint(path, name)] = block.output_signals[name] = replace(signal, latency=latency)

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
        pads = {name: firings * consumed(block, name) - items for name, items in late.items()}
        for name, port in self.wired(path).items():
            fed_back = self.drivers[port].block in component
            # The other inputs wait as long as the lead, or the block would see them skewed.
            alike = 0 if fed_back else nearest_item(pads[lead] * consumed(block, name) / consumed(block, lead))
            if pad := pads.get(name, alike):
                if fed_back:
                    raise BlockError(
                        f"inside a feedback loop, its input '{name}' is {pad} items out of step",
                        f"Delay the signal by {pad} items before it enters the loop.",
                    )
                self.pads[port], signal = pad, block.signals[name]
                latency = None if signal.latency is None else signal.latency + pad
                modulation = signal.modulation and signal.modulation.delayed(pad)
                block.signals[name] = replace(signal, latency=latency, modulation=modulation)

    def _check_signal_units(self, path: str) -> None:
        carried = self.blocks[path].input.unit
        for key, unit in self.diagram.nodes[path].signal_units.items():
            if carried is not None and unit != carried:
                raise BlockError(
                    f"'{key}' is given in {unit}, but the block's input is in {carried}",
                    f"Give it in {carried}.",
                    key,
                )

    def _timing(self, path: str, lead: str | None) -> dict[str, dict[str, Any]]:
        """Each output's rate and latency."""
        block = self.blocks[path]
        timing = {port: {"rate": block.firing_rate * produced(block, port)} for port in block.output_ports}
        late = block.signals[lead].latency if lead else None
        for port, changes in timing.items():
            if lead and late is not None:
                taken, given = consumed(block, lead), produced(block, port)
                # Where an item is a whole symbol, whatever decides or stretches it starts at that item.
                reshaped = given > 1 or block.output_ports[port].kinds in ("bit", "symbol")
                whole = taken > 1 or (reshaped and block.signals[lead].samples_per_symbol == 1)
                own = block.latency * taken / consumed(block, next(iter(self.wired(path))))
                changes["latency"] = ((nearest_item(late) if whole else late) + own) / taken * given
            elif block.output_ports[port].kinds == "bit":
                changes["bit_rate"] = changes["rate"]
        return timing

    def _describe_outputs(self, path: str, lead: str | None, timing: Mapping[str, Mapping[str, Any]]) -> None:
        """Each output inherits the signal of the input `lead`."""
        block = self.blocks[path]
        source, taken = (block.signals[lead], consumed(block, lead)) if lead else (Signal(), 1)
        is_source = not self.wired(path)
        shared = (signal.kind for name, signal in block.signals.items() if "|" in block.input_ports[name].kinds)
        shared_kind = next(shared, "real")
        for name, port in block.output_ports.items():
            given = produced(block, name)
            kind = shared_kind if "|" in port.kinds else port.kinds
            keeps_form = block.linear or block.pure_delay is not None
            keeps_words = kind == source.kind == "bit" and given == taken
            begins_data = is_source and (kind in ("bit", "symbol") or self._data.is_sole_source(path))
            changes: dict[str, Any] = {
                "kind": kind,
                "samples_per_symbol": max(1, source.samples_per_symbol * given // taken),
                "frame": source.frame * given // taken,
                "word": given if isinstance(block, Decider) else source.word if keeps_words else 1,
                "unit": source.unit if keeps_form else None,
                "modulation": source.modulation if block.pure_delay is not None else None,
                "noise": source.noise if block.pure_delay is not None else Noise(),
                "latency": 0.0 if begins_data else source.latency,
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
