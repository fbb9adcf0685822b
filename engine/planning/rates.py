"""Solves how often each block fires."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction

from berflow.engine.base.errors import BerflowError
from berflow.engine.model.block import Block, consumed, produced
from berflow.engine.model.roles import Recording
from berflow.engine.netlist.diagram import Connection, Diagram


def solve_rates(
    diagram: Diagram, blocks: Mapping[str, Block], wires: Iterable[Connection], sources: Iterable[str]
) -> tuple[dict[str, Fraction], dict[str, float]]:
    """Each block's firings relative to those it is wired to, and its firings a second.

    `blocks` and `wires` come in flow order, so a clash is reported where two streams meet. Where no block fixes a
    rate, a recording plays at its own; and without one, the first of `sources` fires once a second.
    """
    group = {path: [path] for path in blocks}
    relative = dict.fromkeys(blocks, Fraction(1))
    for wire in wires:
        source, target = wire.source.block, wire.target.block
        given = relative[source] * produced(blocks[source], wire.source.port)
        taken = relative[target] * consumed(blocks[target], wire.target.port)
        if group[source] is not group[target]:
            small, large, factor = group[target], group[source], given / taken
            if len(small) > len(large):
                small, large, factor = large, small, 1 / factor
            for path in small:
                relative[path] *= factor
                group[path] = large
            large.extend(small)
        elif given != taken:
            ratio = given / taken
            raise BerflowError(
                f"rates clash: '{wire.source}' gives {ratio.numerator} for every {ratio.denominator} "
                f"that '{wire.target}' takes",
                "Make the lengths, orders and samples a symbol agree along both paths, "
                "or change one path's rate with an integrator, sampler or repeat.",
                wire.location,
            )

    clocks: dict[int, list[str]] = defaultdict(list)
    fixed = {path: block.fixed_rate for path, block in blocks.items() if block.fixed_rate is not None}
    sources = list(sources)
    players = ((path, block) for path in (*sources, *blocks) if isinstance(block := blocks[path], Recording))
    recorded = {path: block.recorded_rate for path, block in players if block.recorded_rate}
    for path in (*fixed, *recorded, *sources):
        clocks[id(group[path])].append(path)
    per_second = {}
    for path, block in blocks.items():
        clock = next(iter(clocks[id(group[path])]), group[path][0])
        per_second[path] = fixed.get(clock, recorded.get(clock, 1.0)) * float(relative[path] / relative[clock])
        if block.fixed_rate is not None and not math.isclose(block.fixed_rate, per_second[path], rel_tol=1e-9):
            raise BerflowError(
                f"rates clash: '{path}' runs at {block.fixed_rate:g} a second, "
                f"but its wiring to '{clock}' needs {per_second[path]:g}",
                "Change one of the two rates, or leave one out so that it follows the other.",
                diagram.nodes[path].location,
            )
    return relative, per_second


def whole_firings(relative: Mapping[str, Fraction]) -> dict[str, int]:
    """The smallest whole numbers in the same proportions."""
    scale = math.lcm(*(rate.denominator for rate in relative.values()))
    counts = {path: int(rate * scale) for path, rate in relative.items()}
    common = math.gcd(*counts.values())
    return {path: count // common for path, count in counts.items()}
