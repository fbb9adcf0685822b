"""A diagram's wiring as a networkx graph: its checks and its orders."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

import networkx as nx

from berflow.engine.base.errors import BerflowError
from berflow.engine.netlist.diagram import Connection, Diagram, Endpoint


def connections_by_input(diagram: Diagram) -> dict[Endpoint, Connection]:
    """Each input's one connection."""
    found: dict[Endpoint, Connection] = {}
    for connection in diagram.connections:
        first = found.setdefault(connection.target, connection)
        if first.source != connection.source:
            block = connection.target.block
            others = [f"'{block}.{name}'" for name in diagram.nodes[block].block_type.input_ports]
            others.remove(f"'{connection.target}'")
            raise BerflowError(
                f"the input '{connection.target}' is driven twice: by '{connection.source}' here, "
                f"and by '{first.source}' at {first.location}",
                "An input has one driver. "
                + (f"Connect one of them to {' or '.join(others)}." if others else "Join the two with an adder."),
                connection.location,
            )
    for path, node in diagram.nodes.items():
        for name, port in node.block_type.input_ports.items():
            if not port.optional and Endpoint(path, name) not in found:
                raise BerflowError(
                    f"nothing drives the input '{path}.{name}'",
                    f"Add a connection that ends in '-> {path}.{name}', or remove the block.",
                    node.location,
                )
    return found


def wiring_graph(diagram: Diagram, inputs: Iterable[Connection]) -> "nx.DiGraph[str]":
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(diagram.nodes)
    graph.add_edges_from((connection.source.block, connection.target.block) for connection in inputs)
    return graph


def components_in_order(graph: "nx.DiGraph[str]") -> Iterator[list[str]]:
    """Single blocks and whole feedback loops, each after all that feed it, and otherwise in the graph's own order."""
    position = {path: index for index, path in enumerate(graph)}
    condensed = nx.condensation(graph)
    members = {index: sorted(condensed.nodes[index]["members"], key=position.__getitem__) for index in condensed}
    for index in nx.lexicographical_topological_sort(condensed, key=lambda index: position[members[index][0]]):
        yield members[index]


def round_the_loop(
    graph: "nx.DiGraph[str]", members: list[str], arrivals: Mapping[str, tuple[float, ...]]
) -> list[str]:
    """A loop's blocks as a signal meets them, from the one whose input from outside has the least of `arrivals`."""
    position = {path: index for index, path in enumerate(members)}
    waiting = {path: sum(feeder in position for feeder in graph.pred[path]) for path in members}
    entry = min(arrivals, key=lambda path: (arrivals[path], waiting[path], position[path]), default=members[0])
    # Fewest unknown inputs first, so that a block sees as many of its inputs as it can.
    queue = [(waiting[entry], position[entry], entry)]
    order = []
    while queue:
        path = heapq.heappop(queue)[2]
        if waiting.pop(path, None) is None:
            continue
        order.append(path)
        for fed in graph.succ[path]:
            if fed in waiting:
                waiting[fed] -= 1
                heapq.heappush(queue, (waiting[fed], position[fed], fed))
    return order


def stream_names(diagram: Diagram, inputs: dict[Endpoint, Connection], roots: Iterable[str]) -> dict[str, str]:
    """A name for each block's variates, from its type and its place in the wiring.

    Leaving the block's own name out means that renaming it, or moving it into a subsystem, changes no result.
    """
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from((*roots, *diagram.nodes))  # the walk starts from the first
    for path, node in diagram.nodes.items():
        for name, port in node.block_type.input_ports.items():
            if not port.watched and (connection := inputs.get(Endpoint(path, name))):
                graph.add_edge(path, connection.source.block)
    seen: Counter[str] = Counter()
    names = {}
    for path in nx.dfs_postorder_nodes(graph):
        type_name = diagram.nodes[path].block_type.type_name
        seen[type_name] += 1
        names[path] = f"{type_name} {seen[type_name]}"
    return names
