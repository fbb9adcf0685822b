"""A trial as a point in a space of standard normals, and the diagram as a function on that space."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from berflow.engine.base.errors import BerflowError
from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.model.roles import MonotoneSource
from berflow.engine.planning.schedule import Step
from berflow.engine.trials._normal import write_normal_cdf
from berflow.engine.trials.trials import Trials, TrialWindow
from berflow.estimators.splitting.relays import clearance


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


class Space:
    """Has a coordinate for each variate that reaches the decision, data included; a uniform is Φ of its coordinate."""

    def __init__(
        self, experiment: Experiment, scales: list[float] | None = None, relays: Mapping[str, float] | None = None
    ) -> None:
        """`scales` divide each symbol's margin, and `relays` multiply the clearances of earlier deciders."""
        self.experiment = experiment
        self.relays = relays or {}
        self.scales = None if scales is None else np.array(scales)
        self.symbols = 2**experiment.bits_per_word if experiment.words_per_period == 1 else 1
        # A 0 and a 1 can fail in such unlike ways that in one population the slower to near the boundary would die
        # out, so each gets levels of its own.
        self.strata = 2 if self.symbols == 2 else 1
        self.monotone = [step.path for step in experiment.random_steps if _can_be_monotone(experiment, step)]
        self.coordinates: dict[str, Array] = {}  # for each block: [firing, variate]
        data: list[int] = []
        first = 0
        for step in experiment.random_steps:
            firings, parts = len(experiment.layout.reach[step.path]), []
            for width in step.block.normals, 0 if step.path in self.monotone else step.block.uniforms:
                parts.append(first + np.arange(firings * width).reshape(firings, width))
                first += firings * width
            self.coordinates[step.path] = np.hstack(parts)
            if experiment.schedule.wires[step.outputs()[0]].signal.kind == "bit" and not step.taps:
                data.extend(self.coordinates[step.path].flat)
        self.data_coordinates = np.array(data, np.intp)
        self.dimension = first + 1

    def stratum(self, particles: Particles) -> Array:
        return particles.symbol if self.strata > 1 else np.zeros_like(particles.symbol)

    def evaluate(self, points: Array, key: tuple[object, ...]) -> Particles:
        size, parts = self.experiment.trials_per_pass, []
        for first in range(0, len(points), size):
            some = points[first : first + size]
            trials = self.experiment.trials((*key, first), len(some))
            self._supply(trials, some)
            trials.run(dict.fromkeys(self.monotone, _write_monotone))
            score, *rest = self._read(trials)
            for path, factor in self.relays.items():
                score = np.minimum(score, factor * clearance(trials, path))
            parts.append((score, *rest))
        return Particles(points, *(map(np.concatenate, zip(*parts, strict=True)) if parts[1:] else parts[0]))

    def _supply(self, trials: Trials, points: Array) -> None:
        trials.centre()
        column = 0
        for step in self.experiment.random_steps:
            window = trials.window(step.path)
            normals, uniforms = window.normals, window.uniforms
            count = normals[0].size
            normals[...] = points[:, column : column + count].reshape(normals.shape)
            column += count
            if step.path not in self.monotone:
                write_normal_cdf(points, column, uniforms, trials.machine.isa)
                column += uniforms[0].size

    def _read(self, trials: Trials) -> tuple[Array, Array, Array, Array]:
        margins, wrong = trials.margins(), trials.wrong_bits()
        if np.isnan(margins).any() or np.any((wrong > 0) & (margins > 1e-9 * np.abs(margins).max())):
            assert self.experiment.decider is not None
            raise BerflowError(
                f"the margin of '{self.experiment.decider.path}' is not a number, or is positive for a wrong word",
                "Make `margin` negative exactly where the decision is wrong.",
                self.experiment.plan.diagram.nodes[self.experiment.decider.path].location,
            )
        if margins.shape[1] > 1:
            counts = wrong.sum(axis=1), np.count_nonzero(wrong, axis=1)
            return margins.min(axis=1), *counts, np.zeros(trials.count, np.intp)
        sent = trials.sent().ravel()
        score = margins[:, 0].copy() if self.scales is None else margins[:, 0] / self.scales[sent]
        return score, wrong[:, 0].copy(), wrong[:, 0] > 0, sent


def _can_be_monotone(experiment: Experiment, step: Step) -> bool:
    """Nothing can run in a block's place inside a loop."""
    stage = experiment.schedule.stages[experiment.schedule.stage_index[step.path]]
    return isinstance(step.block, MonotoneSource) and step.block.uniforms > 0 and not stage.is_loop


def _write_monotone(window: TrialWindow) -> None:
    assert isinstance(window.step.block, MonotoneSource)
    window.step.block.write_monotone(window)
