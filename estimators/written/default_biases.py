"""Biases that change nothing until they are tuned, for the random blocks on which none is written."""

import itertools

import networkx as nx
import numpy as np

from berflow.engine.experiment import Experiment
from berflow.engine.model.bias import Bias, LawBias, Part, RandomBlock
from berflow.engine.model.block import consumed
from berflow.engine.model.laws import ShiftAndScale

MOST_SLOTS = 8  # in a word, for each to have knobs of its own; more knobs need larger pilots


def data_blocks(experiment: Experiment) -> set[str]:
    """Those that decide what is sent."""
    source = experiment.schedule.steps[experiment.counter].taps["sent"].wire.block
    return {source, *nx.ancestors(experiment.schedule.graph, source)}


def neutral_biases(experiment: Experiment) -> dict[str, Bias]:
    """For every random block that can take one."""
    schedule, data = experiment.schedule, data_blocks(experiment)
    return {
        step.path: _neutral_bias(experiment, step.path)
        for step in experiment.random_steps
        if step.path not in data and not schedule.stages[schedule.stage_index[step.path]].is_loop
    }


def with_neighbours(experiment: Experiment, path: str, bias: Bias) -> Bias:
    """A written bias, with neutral laws on either side of the counted word, whose noise may matter just as much."""
    if not isinstance(bias, LawBias):
        return bias
    own, start = experiment.layout.own[path], experiment.layout.reach[path].start
    neutral = _neutral_bias(experiment, path).parts
    return LawBias([*bias.parts, *(part for part in neutral if part.span and start + part.span.start not in own)])


def _neutral_bias(experiment: Experiment, path: str) -> LawBias:
    """A law for each symbol or slot of the counted word, and for the one on either side of it."""
    block, spans = experiment.schedule.steps[path].block, symbol_spans(experiment, path)
    with experiment.plan.blaming(path):
        law = block.neutral_law() if isinstance(block, RandomBlock) else ShiftAndScale.neutral()
    if len(spans) <= 1:
        return LawBias([Part("bias.", law)])
    return LawBias(Part(f"bias[{index}].", law, span=span) for index, span in spans.items())


def symbol_spans(experiment: Experiment, path: str) -> dict[int, slice]:
    """The symbols or slots in a block's window, numbered from the counted word's first, and one on either side."""
    step, reach, own = experiment.schedule.steps[path], experiment.layout.reach[path], experiment.layout.own[path]
    block, main = step.block, next(iter(step.taps), None)
    slot = max(block.input.samples_per_symbol // consumed(block, main), 1) if main else step.firings
    inner = range(own.start, own.stop, slot) if len(own) <= MOST_SLOTS * slot else [own.start]
    edges = np.clip(np.array([own.start - slot, *inner, own.stop, own.stop + slot]) - reach.start, 0, len(reach))
    return {index: slice(*ends) for index, ends in enumerate(itertools.pairwise(edges), -1) if ends[0] < ends[1]}
