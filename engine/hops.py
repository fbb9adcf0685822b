"""Cuts a relay into its hops, each an experiment of its own that is sent the source's bits."""

from dataclasses import replace

import networkx as nx

from berflow.engine.base.errors import BerflowError
from berflow.engine.experiment import Experiment
from berflow.engine.model.roles import DataSource
from berflow.engine.netlist.diagram import Endpoint
from berflow.engine.planning.plan import Plan

TRIED_BITS, MOST_WRONG = 512, 0.02  # a stretch that gets more wrong does not regenerate the data, or not usefully


def hops_of(experiment: Experiment) -> list[Experiment]:
    """Empty unless there are several. A hop ends at a wire that is the only link to the rest and carries the data."""
    plan, counter = experiment.plan, experiment.counter
    source, received = (plan.drivers[Endpoint(counter, port)] for port in ("sent", "received"))
    if experiment.why_no_trials or not isinstance(plan.blocks[source.block], DataSource) or experiment.findings.notes:
        return []
    graph = plan.graph.subgraph(nx.ancestors(plan.graph, counter))
    data, start, done = plan.signals[source], source, {source.block}
    hops: list[Experiment] = []
    for end, signal in plan.signals.items():  # in the order of the flow
        is_like_data = (
            replace(signal, word=1, latency=0.0, unit=None) == replace(data, unit=None)
            if signal.kind == "bit"
            else False
        )
        if end.block in done or end.block not in graph or end == received or not is_like_data:
            continue
        before = nx.ancestors(graph, end.block) | {end.block}
        leaving = {
            c.source
            for c in plan.connections.values()
            if c.source.block in before and c.target.block in graph
            if c.target.block not in before
        }
        if leaving == {end} and (hop := _hop(experiment, before - done, start, end)):
            hops, start, done = [*hops, hop], end, before
    last = hops and _hop(experiment, set(graph) - done, start, received)
    return [*hops, last] if last else []


def _hop(experiment: Experiment, inside: set[str], start: Endpoint, end: Endpoint) -> Experiment | None:
    plan, counter = experiment.plan, experiment.counter
    source, received = plan.drivers[Endpoint(counter, "sent")], Endpoint(counter, "received")
    if not any(plan.blocks[path].normals or plan.blocks[path].uniforms for path in inside):
        return None
    nodes = {
        path: node for path, node in plan.diagram.nodes.items() if path in inside or path in (source.block, counter)
    }
    nodes[source.block] = replace(
        nodes[source.block], values={**nodes[source.block].values, "rate": plan.signals[source].rate}
    )
    connections = tuple(
        replace(each, source=end if each.target == received else source if each.source == start else each.source)
        for each in plan.connections.values()
        if each.target.block in nodes
    )
    try:
        hop = Experiment(
            Plan(replace(plan.diagram, nodes=nodes, connections=connections, groups={}, fast=None)), counter
        )
    except BerflowError:  # it cannot stand alone
        return None
    periods = -(-TRIED_BITS // hop.bits_per_period)
    wrong = hop.count_errors(("hop",), periods, periods).errors / (periods * hop.bits_per_period)
    return hop if wrong < MOST_WRONG and not (hop.findings.doubts or hop.findings.notes) else None
