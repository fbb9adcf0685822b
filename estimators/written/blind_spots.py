"""Looks for errors where a bias never goes.

Behind a detector that ignores sign, noise in one direction fails as often as noise in the other. Behind one that
compares two symbols, noise on the earlier fails as often as noise on the counted one. A bias finds one kind with
perfect weights, and nothing in its own trials shows that the rest is missing. But the true law does not change when a
trial's variates are mirrored or change places, so the changed trial has the same weight, and tells of the errors there.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.model.bias import LawBias, joined
from berflow.engine.response import linear_response
from berflow.engine.trials.trials import Trials, TrialWindow
from berflow.estimators.core.driver import Driver
from berflow.estimators.weighted.sampling import drawn_passes

if TYPE_CHECKING:
    from berflow.estimators.written.importance import BiasedSampler

PROBE_TRIALS = 1024
OUT_OF_SIGHT = math.log(1e-4)  # the biased density at the changed outcome, over that at the drawn one

Symmetry = Callable[[TrialWindow], None]  # a second call undoes the first


@dataclass(frozen=True)
class Probe:
    experiment: Experiment
    sampler: "BiasedSampler"
    key: tuple[object, ...]

    def __call__(self, batch: int) -> tuple[float, int]:
        """The part of the BER that lies out of sight, and the words that it took to tell."""
        experiment, sampler, total, spent = self.experiment, self.sampler, 0.0, 0
        for trials in drawn_passes(experiment, self.key, PROBE_TRIALS):
            outcomes, weighings = sampler.weigh(trials)
            whole = joined(weighings.values())
            spent += trials.count
            if whole.log_mirror is None:
                break
            for symmetry, log_ratio in self._symmetries(trials, whole.log_mirror, whole.log_weight):
                if np.any(unseen := log_ratio < OUT_OF_SIGHT):
                    total += np.exp(self._log_terms(trials, symmetry, outcomes.log_weight)[unseen]).sum()
                    spent += trials.count
        return float(total) / (PROBE_TRIALS * experiment.bits_per_period), spent * experiment.words_per_period

    def _symmetries(self, trials: Trials, log_mirror: Array, log_weight: Array) -> Iterator[tuple[Symmetry, Array]]:
        yield _mirror, log_mirror
        biases = self.sampler.biases
        if any(isinstance(bias, LawBias) and bias.changes_guards for bias in biases.values()):
            return
        for side in (-1, 1):
            if any(_room(trials.window(path), side) for path in biases):
                # The counted word gets plain variates in exchange, whose weight is seldom below 1.
                yield partial(_exchange, side=side), log_weight

    def _log_terms(self, trials: Trials, symmetry: Symmetry, log_weight: Array) -> Array:
        sampler = self.sampler
        windows = [trials.window(path) for path in sampler.biases]
        for window in windows:
            symmetry(window)
        trials.run(sampler.g_method.hooks if sampler.g_method else None)
        for window in windows:
            symmetry(window)
        return sampler.outcomes(trials, log_weight).log_terms


def _mirror(window: TrialWindow) -> None:
    window.normals[...] = -window.normals
    window.uniforms[...] = np.clip(1 - window.uniforms, 2**-53, 1 - 2**-53)


def _room(window: TrialWindow, side: int) -> int:
    """How many of the counted word's firings can change places with earlier (-1) or later (1) ones."""
    own = window.own
    return max(min(own.stop - own.start, own.start if side < 0 else len(window.reach) - own.stop), 0)


def _exchange(window: TrialWindow, side: int) -> None:
    edge, room = window.own.start if side < 0 else window.own.stop, _room(window, side)
    for variates in (window.normals, window.uniforms):
        both = variates[:, edge - room : edge + room]
        both[...] = np.roll(both, room, axis=1)


def is_linear(experiment: Experiment, path: str) -> bool:
    """Such noise has no blind spot: its ways to fail are the decider's planes, and the estimate checks each of them."""
    return bool(experiment.boundaries and linear_response(experiment, experiment.schedule.steps[path]))


def probe_blind_spots(
    experiment: Experiment, driver: Driver, stage: str, sampler: "BiasedSampler"
) -> tuple[float, int]:
    """The part of the BER that the sampler misses, and the words spent on finding it."""
    if all(is_linear(experiment, path) for path in sampler.biases):
        return 0.0, 0
    stage = f"{stage}, blind spots"
    found = driver.gather(stage, Probe(experiment, sampler, (driver.settings.seed, stage)), 1)
    return tuple(found[0]) if found else (0.0, 0)
