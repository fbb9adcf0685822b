"""Biases that change nothing until they are tuned, for the random blocks on which none is written."""

import itertools

import networkx as nx

from berflow.engine.bias import Bias, LawBias, Part, RandomBlock
from berflow.engine.block import consumed
from berflow.engine.experiment import Experiment
from berflow.engine.laws import ShiftAndScale
from berflow.engine.schedule import Step

MOST_SLOTS = 8  # in a word, for each to have knobs of its own


def data_blocks(experiment: Experiment) -> set[str]:
    """Those that decide what is sent."""
    source = experiment.schedule.steps[experiment.counter].taps["sent"].wire.block
    return {source, *nx.ancestors(experiment.schedule.graph, source)}


def neutral_biases(experiment: Experiment) -> dict[str, Bias]:
    """For every random block that can take one."""
    schedule, data = experiment.schedule, data_blocks(experiment)
    return {
        step.path: _neutral_bias(experiment, step)
        for step in experiment.random_steps
        if step.path not in data and not schedule.stages[schedule.stage_index[step.path]].is_loop
    }


def _neutral_bias(experiment: Experiment, step: Step) -> LawBias:
    """A law for each symbol or slot of the counted word, and for the one on either side of it."""
    block, reach, own = step.block, experiment.layout.reach[step.path], experiment.layout.own[step.path]
    with experiment.plan.blaming(step.path):
        law = block.neutral_law() if isinstance(block, RandomBlock) else ShiftAndScale.neutral()
    main = next(iter(step.taps), None)
    slot = max(block.input.samples_per_symbol // consumed(block, main), 1) if main else step.firings
    inner = range(own.start, own.stop, slot) if len(own) <= MOST_SLOTS * slot else [own.start]
    edges = [
        min(max(edge - reach.start, 0), len(reach)) for edge in (own.start - slot, *inner, own.stop, own.stop + slot)
    ]
    spans = {index: slice(*ends) for index, ends in enumerate(itertools.pairwise(edges), -1) if ends[0] < ends[1]}
    if not spans:
        spans = {0: slice(0, len(reach))}
    return LawBias(
        Part(f"bias[{index}]." if len(spans) > 1 else "bias.", law, span=span) for index, span in spans.items()
    )
