"""Whose data a wire carries, where a diagram has several sources of it."""

from collections.abc import Container, Iterable, Mapping, Sequence

from berflow.engine.netlist.diagram import Diagram, Endpoint


class DataPaths:
    """Each block serves the first of `counters` that it feeds, and is timed by the data that this counter was sent."""

    def __init__(self, diagram: Diagram, drivers: Mapping[Endpoint, Endpoint], counters: Sequence[str]) -> None:
        self._nodes = diagram.nodes
        self._feeders: dict[str, list[str]] = {path: [] for path in diagram.nodes}
        self._fed: dict[str, list[str]] = {path: [] for path in diagram.nodes}
        for port, driver in drivers.items():
            if not diagram.nodes[port.block].block_type.input_ports[port.port].watched:
                self._feeders[port.block].append(driver.block)
                self._fed[driver.block].append(port.block)
        self._sources = {path for path, feeders in self._feeders.items() if not feeders}
        self.sent_sources = {
            counter: _reached([drivers[Endpoint(counter, "sent")].block], self._feeders) & self._sources
            for counter in counters
        }
        self._served: dict[str, str] = {}
        for counter in counters:
            self._served |= dict.fromkeys(_reached([counter], self._feeders, self._served), counter)
        self._carriers: dict[str, set[str]] = {}

    def is_sole_source(self, path: str) -> bool:
        """Whether all that some counter was sent comes from this source."""
        return {path} in self.sent_sources.values()

    def is_foreign(self, feeder: str, path: str) -> bool:
        """Whether `path` joins several wires, and the one from `feeder` carries none of its counter's data."""
        if len(self._feeders[path]) < 2 or (counter := self._served.get(path)) is None:
            return False
        if counter not in self._carriers:
            sources = self.sent_sources[counter]
            if any(map(self._plays_file, sources)):  # recorded bits belong with a recorded waveform
                sources = sources.union(filter(self._plays_file, self._sources))
            self._carriers[counter] = _reached(sources, self._fed)
        return feeder not in self._carriers[counter]

    def _plays_file(self, path: str) -> bool:
        return any(declared.kind == "file" for declared in self._nodes[path].block_type.parameters.values())


def _reached(starts: Iterable[str], neighbours: Mapping[str, list[str]], barred: Container[str] = ()) -> set[str]:
    found, waiting = set(), list(starts)
    while waiting:
        if (path := waiting.pop()) not in found and path not in barred:
            found.add(path)
            waiting += neighbours[path]
    return found
