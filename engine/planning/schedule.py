"""The order in which the kernels that feed some outputs run, and where each reads and writes."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import networkx as nx

from berflow.engine.base.errors import BerflowError
from berflow.engine.base.limits import MAX_BUFFER_BYTES
from berflow.engine.base.signals import Signal
from berflow.engine.model.block import Block, consumed, produced, wired_inputs
from berflow.engine.netlist.diagram import Endpoint
from berflow.engine.planning.graph import components_in_order
from berflow.engine.planning.plan import Plan
from berflow.engine.planning.rates import whole_firings
from berflow.engine.planning.widen import Widen


class Tap(NamedTuple):
    """A place to read: a kernel's output, some items ago. Delays are nothing more than this."""

    wire: Endpoint
    lag: int


@dataclass
class Wire:
    signal: Signal
    items: int  # in a period
    history: int = 0  # items that some reader needs from before the chunk
    picked: tuple[int, frozenset[int]] | None = None  # (n, places): only those places in every n items are read


@dataclass(frozen=True)
class Step:
    path: str
    block: Block
    firings: int  # in a period
    taps: dict[str, Tap]

    @property
    def is_random(self) -> bool:
        return bool(self.block.normals or self.block.uniforms)

    def outputs(self) -> list[Endpoint]:
        return [Endpoint(self.path, port) for port in self.block.output_ports]


@dataclass(frozen=True)
class Stage:
    """One step, or a feedback loop's steps. A lap is the fewest firings after which a loop's rates balance."""

    steps: tuple[Step, ...]
    laps: int = 1  # in a period
    laps_at_once: int = 0  # as many as a loop's delay covers; 0 if the stage is no loop
    # For a loop that can run whole chunks: the weight, by lag, with which its last step's output comes back to itself.
    recursion: Mapping[int, float] = field(default_factory=dict)

    @property
    def is_loop(self) -> bool:
        return self.laps_at_once > 0


class Schedule:
    """A period is the fewest firings after which every rate balances; chunks and trials are whole periods."""

    def __init__(self, plan: Plan, wanted: Iterable[str]) -> None:
        self.plan = plan
        wanted = set(wanted)
        needed = wanted.union(*(nx.ancestors(plan.graph, path) for path in wanted))
        self.firings = whole_firings({path: plan.relative_rates[path] for path in plan.blocks if path in needed})
        self.steps: dict[str, Step] = {}
        self.wires: dict[Endpoint, Wire] = {}
        self._taps: dict[Endpoint, Tap] = {}
        for path in self.firings:
            if plan.blocks[path].pure_delay is None:
                self._add_step(path)
        self._find_unread_items(wanted)
        self._reserve_histories()
        self.graph: nx.DiGraph[str] = nx.DiGraph()
        self.graph.add_nodes_from(self.steps)
        self.graph.add_edges_from(
            (tap.wire.block, step.path) for step in self.steps.values() for tap in step.taps.values()
        )
        self.stages = [self._stage(members) for members in components_in_order(self._with_watched_wires())]
        self.stage_index = {step.path: index for index, stage in enumerate(self.stages) for step in stage.steps}
        self._check_size()

    def output_tap(self, output: Endpoint) -> Tap:
        """Where the values of a block's output are, looking through delays."""
        chain = []
        while output not in self._taps and self.plan.blocks[output.block].pure_delay is not None:
            port = next(iter(self.plan.wired(output.block).values()))
            chain.append((output, (self.plan.blocks[output.block].pure_delay or 0) + self.plan.pads.get(port, 0)))
            output = self.plan.drivers[port]
        tap = self._taps.get(output, Tap(output, 0))
        for passed, lag in reversed(chain):
            tap = self._taps[passed] = Tap(tap.wire, tap.lag + lag)
        return tap

    def input_tap(self, port: Endpoint) -> Tap:
        tap = self.output_tap(self.plan.drivers[port])
        return Tap(tap.wire, tap.lag + self.plan.pads.get(port, 0))

    @property
    def period_bytes(self) -> int:
        variates = sum(step.firings * (step.block.normals + step.block.uniforms) for step in self.steps.values())
        return 8 * variates + sum(wire.items * wire.signal.item_bytes for wire in self.wires.values())

    @property
    def history_bytes(self) -> int:
        return sum(wire.history * wire.signal.item_bytes for wire in self.wires.values())

    @property
    def period_items(self) -> int:
        """On the fastest wire."""
        return max(wire.items * wire.signal.lanes for wire in self.wires.values())

    @property
    def period_work(self) -> float:
        """A rough cost that, unlike a measured one, is the same on every machine."""
        total = 0.0
        for step in self.steps.values():
            wires = [self.wires[name] for name in (*step.outputs(), *(tap.wire for tap in step.taps.values()))]
            total += step.block.work * max((wire.items * wire.signal.width for wire in wires), default=0)
            total += step.firings * (2 * step.block.normals + step.block.uniforms / 2)
        return total

    def _add_step(self, path: str) -> None:
        block, firings = self.plan.blocks[path], self.firings[path]
        taps = {}
        for name, port in self.plan.wired(path).items():
            taps[name] = self.input_tap(port)
            if self.plan.signals[taps[name].wire].kind != block.signals[name].kind:
                widen = Step(f"{port} as complex", Widen(block.signals[name]), firings * consumed(block, name), {})
                widen.taps["in"] = taps[name]
                taps[name] = Tap(widen.outputs()[0], 0)
                self.steps[widen.path] = widen
                self.wires[taps[name].wire] = Wire(block.signals[name], widen.firings)
        step = self.steps[path] = Step(path, block, firings, taps)
        for output in step.outputs():
            self.wires[output] = Wire(self.plan.signals[output], firings * produced(block, output.port))

    def _reserve_histories(self) -> None:
        readers = [(tap, step.block.history) for step in self.steps.values() for tap in step.taps.values()]
        for (wire, lag), history in readers + [(tap, 0) for tap in self._taps.values()]:
            self.wires[wire].history = max(self.wires[wire].history, lag + history)

    def _find_unread_items(self, wanted: set[str]) -> None:
        """Lets a filter compute only the outputs that a sampler reads."""
        whole = {
            self.output_tap(Endpoint(path, port)).wire
            for path in wanted
            for port in self.plan.blocks[path].output_ports
        }
        for step in self.steps.values():
            for name, (source, lag) in step.taps.items():
                wire, every = self.wires[source], consumed(step.block, name)
                known_every, places = wire.picked or (every, frozenset())
                if step.block.picks is None or every != known_every:
                    whole.add(source)
                wire.picked = every, places | {(pick - lag) % every for pick in step.block.picks or ()}
        for source in whole:
            self.wires[source].picked = None

    def _with_watched_wires(self) -> "nx.DiGraph[str]":
        """A bias reads its control wire, so that wire's block must run first."""
        graph = self.graph.copy()
        for path, step in self.steps.items():
            for name in step.block.signals.keys() - set(wired_inputs(step.block)):
                graph.add_edge(self.input_tap(Endpoint(path, name)).wire.block, path)
        return graph

    def _stage(self, members: list[str]) -> Stage:
        if len(members) == 1 and not self.graph.has_edge(members[0], members[0]):
            return Stage((self.steps[members[0]],))
        laps = math.gcd(*(self.steps[path].firings for path in members))
        same_lap: nx.DiGraph[str] = nx.DiGraph()
        same_lap.add_nodes_from(members)
        covered = []  # for each wire inside the loop: its two ends, and the laps that its delay covers
        for path in members:
            for wire, lag in self.steps[path].taps.values():
                if wire.block in same_lap:
                    covered.append((wire.block, path, lag * laps // self.wires[wire].items))
        same_lap.add_edges_from((source, target) for source, target, count in covered if count == 0)
        if not nx.is_directed_acyclic_graph(same_lap):
            named = next(path for path in members if path in self.plan.blocks)
            raise BerflowError(
                f"the delay in the loop through '{named}' is shorter than the items that its blocks take at once",
                "Lengthen the delay to at least one whole symbol.",
                self.plan.diagram.nodes[named].location,
            )
        order = list(nx.topological_sort(same_lap))
        place = {path: index for index, path in enumerate(order)}
        at_once = min(count for source, target, count in covered if place[source] >= place[target])
        return Stage(tuple(self.steps[path] for path in order), laps, at_once)

    def _check_size(self) -> None:
        needed = self.period_bytes + self.history_bytes
        if needed > MAX_BUFFER_BYTES:
            largest = max(self.firings, key=lambda path: _items_held(self.plan.blocks[path]))
            raise BerflowError(
                f"one word of the diagram needs {needed / 2**20:.0f} MiB of buffers, above all for '{largest}'; "
                f"the limit is {MAX_BUFFER_BYTES // 2**20} MiB",
                "Use fewer samples a symbol, or shorter delays, filters and frames.",
                self.plan.diagram.nodes[largest].location,
            )


def _items_held(block: Block) -> int:
    given = (produced(block, port) for port in block.output_ports)
    return max(block.pure_delay or 0, block.history, math.ceil(block.latency), *given)
