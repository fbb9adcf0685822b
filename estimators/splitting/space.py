"""The diagram as splitting sees it: a score for each point, which falls towards the errors of one decider."""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from berflow.engine.base.errors import BerflowError
from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.running.machine import Key
from berflow.engine.trials.trials import Trials
from berflow.engine.trials.variates import Variates


class Particles(NamedTuple):
    points: Array  # [particle, coordinate]; the last coordinate only breaks ties between equal scores
    score: Array  # the margin, scaled; 0 or less for an error
    wrong_bits: Array
    wrong_words: Array
    symbol: Array  # that was sent; 0 where a trial counts several words

    def take(self, chosen: Array | slice) -> "Particles":
        if isinstance(chosen, slice):
            return Particles(*(values[chosen] for values in self))
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else chosen  # several times quicker than a mask
        return Particles(*(values.take(rows, axis=0) for values in self))

    @staticmethod
    def joined(parts: list["Particles"]) -> "Particles":
        return parts[0] if len(parts) == 1 else Particles(*map(np.concatenate, zip(*parts, strict=True)))


@dataclasses.dataclass(frozen=True)
class Space:
    """An error belongs to the first regenerator that errs, and otherwise to the last decider. So the classes add up."""

    experiment: Experiment
    variates: Variates
    deciders: list[str]  # the regenerators, and the last
    decider: int = -1  # whose errors count here
    scales: Array | None = None  # divide each symbol's margin

    @property
    def dimension(self) -> int:
        return self.variates.dimension + 1

    @property
    def symbols(self) -> int:
        return (
            2**self.experiment.bits_per_word
            if self.experiment.bits_per_period == self.experiment.bits_per_word < 16
            else 1
        )

    @property
    def strata(self) -> int:
        """A 0 and a 1 can fail in such unlike ways that in one population the slower to near the boundary dies out."""
        return 2 if self.symbols == 2 else 1

    @functools.cached_property
    def data_coordinates(self) -> Array:
        steps, wires = self.experiment.random_steps, self.experiment.schedule.wires
        sources = (step for step in steps if not step.taps and wires[step.outputs()[0]].signal.kind == "bit")
        return np.array([each for step in sources for each in self.variates.coordinates[step.path].flat], np.intp)

    def stratum(self, particles: Particles) -> Array:
        return particles.symbol if self.strata > 1 else np.zeros_like(particles.symbol)

    def evaluate(self, points: Array, key: Key) -> Particles:
        parts = [self._read(trials) for trials in self.experiment.trials_at(self.variates, points, key)]
        return Particles(points, *(map(np.concatenate, zip(*parts, strict=True)) if parts[1:] else parts[0]))

    def _read(self, trials: Trials) -> tuple[Array, Array, Array, Array]:
        trials.run(self.variates.hooks)
        experiment, path, wrong = self.experiment, self.deciders[self.decider], trials.wrong_bits()
        margins = trials.margins(path, from_sent=path != self.deciders[-1])
        if path != self.deciders[-1]:
            wrong = wrong * (margins.min(axis=1, keepdims=True) <= 0)
        elif experiment.decider is None:  # other blocks follow it, so its margin has no sign
            margins = np.where(wrong.any(axis=1, keepdims=True), 0, margins)
        elif np.isnan(margins).any() or np.any((wrong > 0) & (margins > 1e-9 * np.abs(margins).max())):
            raise BerflowError(
                f"the margin of '{path}' is not a number, or is positive for a wrong word",
                "Make `margin` negative exactly where the decision is wrong.",
                experiment.plan.diagram.nodes[path].location,
            )
        for earlier in self.deciders[: self.decider]:
            wrong = wrong * (trials.margins(earlier, from_sent=True).min(axis=1, keepdims=True) > 0)
        if self.symbols == 1 or margins.shape[1] > 1:
            return margins.min(axis=1), wrong.sum(axis=1), np.count_nonzero(wrong, axis=1), self._sent(trials)
        sent = self._sent(trials)
        return (
            margins[:, 0] / (1 if self.scales is None else self.scales[sent]),
            wrong[:, 0].copy(),
            wrong[:, 0] > 0,
            sent,
        )

    def _sent(self, trials: Trials) -> Array:
        return trials.sent().ravel() if self.symbols > 1 else np.zeros(trials.count, np.intp)
