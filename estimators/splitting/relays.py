"""Deciders before the last, as in a relay. Only their own margins give warning of the errors that they pass on."""

import numpy as np

from berflow.engine.base.signals import Array, as_symbols
from berflow.engine.experiment import Experiment
from berflow.engine.model.roles import Decider
from berflow.engine.trials.trials import Trials, as_reals


def earlier_deciders(experiment: Experiment) -> list[str]:
    return [
        path
        for path, step in experiment.schedule.steps.items()
        if isinstance(step.block, Decider) and step.block.has_margin and step is not experiment.decider
        if experiment.layout.own.get(path)
    ]


def clearance(trials: Trials, path: str) -> Array:
    """For each trial, how near the decider came to deciding otherwise on any of the counted data."""
    window = trials.window(path)
    assert isinstance(window.step.block, Decider)
    shape = trials.count, len(window.reach), -1
    statistics, bits = (each.reshape(shape)[:, window.own] for each in (as_reals(window.input()), window.output()))
    decided = as_symbols(bits)
    with trials.experiment.plan.blaming(path):
        margins = window.step.block.margin(statistics.reshape(decided.size, -1), decided.ravel())
    return np.abs(margins).reshape(decided.shape).min(axis=1)
