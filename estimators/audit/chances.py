"""A trial's chance of failing, given those of its variates that a search moves and a mixture draws."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.running.machine import Key
from berflow.engine.trials.trials import Trials
from berflow.engine.trials.variates import Variates
from berflow.estimators.weighted.g_method import GMethod
from berflow.estimators.weighted.outcomes import Outcomes, drawn_outcomes

IMPOSSIBLE = -700  # a log chance; below it lie only ranks, which tell a search which way to go


class Forecast(NamedTuple):
    """A value for each trial."""

    log_chance: Array  # of its wrong words, on average over the noise that is left
    log_most: Array  # the most that its weighted errors can come to
    way: Array


class Chances(Protocol):
    """Whatever noise has no coordinate is its own to integrate or to tilt."""

    @property
    def experiment(self) -> Experiment: ...

    @property
    def variates(self) -> Variates: ...

    @property
    def g_method(self) -> GMethod | None: ...

    def forecast(self, trials: Trials) -> Forecast: ...

    def outcomes(self, trials: Trials) -> Outcomes:
        """Run trials whose variates are all in place."""


@dataclass(frozen=True)
class PlainChances:
    """A trial fails or does not, unless the g-method gives its chance."""

    experiment: Experiment
    variates: Variates
    g_method: GMethod | None = None

    def outcomes(self, trials: Trials) -> Outcomes:
        trials.run(self.variates.hooks | (self.g_method.hooks if self.g_method else {}))
        return (self.g_method.outcomes if self.g_method else drawn_outcomes)(trials, np.zeros(trials.count))

    def forecast(self, trials: Trials) -> Forecast:
        outcomes, experiment = self.outcomes(trials), self.experiment
        way = trials.sent()[:, 0] if experiment.bits_per_period == 1 else np.zeros(trials.count, np.intp)
        if isinstance(outcomes.log_chance, np.ndarray):
            return Forecast(outcomes.log_chance, outcomes.log_chance, way)
        if experiment.boundaries is not None and experiment.plane_directions.any():
            gaps = experiment.boundaries.gaps(trials.statistics()[:, 0], sent := trials.sent()[:, 0])
            margins = gaps.min(axis=0)
            way = way if len(gaps) == 1 else experiment.plane_directions[sent, gaps.argmin(axis=0)]
        else:
            margins = trials.margins().min(axis=1) if experiment.deciders else np.ones(trials.count)
        log_chance = np.where(outcomes.wrong_words, np.log(np.maximum(outcomes.wrong_words, 1.0)), ranked(margins))
        return Forecast(log_chance, log_chance, way)


def ranked(margins: Array) -> Array:
    """Log chances for trials that cannot fail. They fall so steeply that a chain only ever lowers its margin."""
    return IMPOSSIBLE + 1000 * (math.log(1e-301) - np.log(np.fmax(np.fmin(margins, 1e300), 1e-300)))


def forecast_at(chances: Chances, points: Array, key: Key, watch: Callable[[Trials], None] | None = None) -> Forecast:
    """`watch` sees each pass once it has run."""
    passes = []
    with np.errstate(all="ignore"):  # a user's block may never have met values so far out
        for trials in chances.experiment.trials_at(chances.variates, points, key):
            passes.append(chances.forecast(trials))
            if watch:
                watch(trials)
    return Forecast(*map(np.concatenate, zip(*passes, strict=True))) if passes[1:] else passes[0]


def work_of(chances: Chances) -> float:
    """Of a forecast, in nanoseconds roughly: the trial, the handling of its point, and any saddlepoints."""
    experiment, planes = chances.experiment, chances.experiment.boundaries
    rivals = 0 if isinstance(chances, PlainChances) or planes is None else planes.level.shape[1]
    return experiment.trial_work + 10 * chances.variates.dimension + 300 * rivals
