"""A bias on fades and jitter. Nearly all errors happen in rare bad conditions, under which the noise is then tilted."""

import math
from dataclasses import dataclass, replace

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.kernels.streams import uniform_stream
from berflow.engine.model.roles import SlowProcess
from berflow.engine.trials.trials import Trials
from berflow.estimators.weighted.sums import log_sum

MOST_VARIATES = 256
CENTRES = 48
# A scout widens one firing of one block. Scouts find the ways to fail that the fit has missed, and cap every weight.
SCOUT_SHARE = 0.2
SCOUT_SCALE = 4.0
SIGNIFICANT = 15  # chi-square with two degrees of freedom, for a variate's mean and variance


@dataclass(frozen=True)
class SlowBias:
    """Draws the slow processes' variates from a mixture of scouts and of unit normal laws about fitted centres."""

    paths: tuple[str, ...]
    firings: Array  # [firing, variate]: 1 where the variate is that firing's
    centres: Array  # [centre, variate]

    @classmethod
    def neutral(cls, experiment: Experiment) -> "SlowBias | None":
        """None if the diagram has no slow process."""
        steps = [step for step in experiment.random_steps if isinstance(step.block, SlowProcess)]
        sizes = [step.block.normals for step in steps for _ in experiment.layout.reach[step.path]]
        if not sizes:
            return None
        firings = np.repeat(np.eye(len(sizes)), sizes, axis=1)
        return cls(tuple(step.path for step in steps), firings, np.zeros((1, sum(sizes))))

    def choose(self, trials: Trials) -> Array:
        """Move the variates as they were drawn; returns the log weights."""
        kind, which = uniform_stream(*trials.key, "slow").draw(2, trials.count)
        z = self.variates(trials)
        scouts = z * (1 + (SCOUT_SCALE - 1) * self.firings[(which * len(self.firings)).astype(int)])
        z = np.where(kind[:, None] < SCOUT_SHARE, scouts, z + self.centres[(which * len(self.centres)).astype(int)])
        first = 0
        for path in self.paths:
            normals = trials.window(path).normals
            normals[...] = z[:, first : first + normals[0].size].reshape(normals.shape)
            first += normals[0].size
        # einsum, since a matrix product would start threads of its own.
        centred = np.einsum("cv,tv->ct", self.centres, z) - np.sum(self.centres**2, axis=1, keepdims=True) / 2
        widened = np.einsum("fv,tv->ft", self.firings, z * z * (1 - SCOUT_SCALE**-2) / 2 - math.log(SCOUT_SCALE))
        centred += math.log((1 - SCOUT_SHARE) / len(centred))
        widened += math.log(SCOUT_SHARE / len(widened))
        return -log_sum(np.concatenate([centred, widened]))

    def variates(self, trials: Trials) -> Array:
        """[trial, variate]"""
        return np.hstack([trials.window(path).normals.reshape(trials.count, -1) for path in self.paths])

    def fitted(self, variates: Array, weights: Array) -> list[list[float]]:
        """Centres, as JSON data for `using`: a weighted sample, drawn together until the mixture has its variance."""
        weights = weights / weights.sum()
        mean = np.einsum("t,tv->v", weights, variates)
        variance = np.einsum("t,tv->v", weights, (variates - mean) ** 2)
        matters = (mean**2 + (variance - 1) ** 2 / 2) / np.sum(weights**2) > SIGNIFICANT
        picked = variates[np.searchsorted(np.cumsum(weights), (np.arange(CENTRES) + 0.5) / CENTRES)]
        return (matters * (mean + (picked - mean) * np.sqrt(1 - 1 / np.maximum(variance, 1)))).tolist()

    def using(self, centres: list[list[float]]) -> "SlowBias":
        return replace(self, centres=np.array(centres))
