"""Looks for errors on the side of the noise that a bias turns its back on.

Behind a detector that ignores sign, noise in one direction fails as often as noise in the other. A shift finds one of
the two with perfect weights, and nothing in its own trials shows that half the answer is missing. The true law is
symmetric, so a trial with every variate mirrored has the same weight, and tells of the errors over there.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from berflow.engine.bias import joined
from berflow.engine.experiment import Experiment
from berflow.engine.response import linear_response
from berflow.estimators.driver import Driver
from berflow.estimators.sampling import FEWEST_TRIALS, drawn_passes

if TYPE_CHECKING:
    from berflow.estimators.importance import BiasedSampler

OUT_OF_SIGHT = math.log(1e-4)  # the biased density at the mirrored outcome, over that at the drawn one


@dataclass(frozen=True)
class MirrorProbe:
    experiment: Experiment
    sampler: "BiasedSampler"
    key: tuple[object, ...]

    def __call__(self, batch: int) -> tuple[float, int]:
        """The part of the BER that lies out of sight, and the trials that it took to tell."""
        experiment, total, spent = self.experiment, 0.0, 0
        for trials in drawn_passes(experiment, self.key, FEWEST_TRIALS // 2):
            outcomes, weighings = self.sampler.weigh(trials)
            log_mirror = joined(weighings.values()).log_mirror
            spent += trials.count
            if log_mirror is None or not np.any(unseen := log_mirror < OUT_OF_SIGHT):
                break
            for window in map(trials.window, self.sampler.biases):
                window.normals[...], window.uniforms[...] = -window.normals, 1 - window.uniforms
            trials.run(self.sampler.g_method.hooks if self.sampler.g_method else None)
            total += np.exp(self.sampler.outcomes(trials, outcomes.log_weight).log_terms[unseen]).sum()
            spent += trials.count
        return 2 * float(total) / (spent * experiment.bits_per_period), spent * experiment.words_per_period


def probe_mirror(experiment: Experiment, driver: Driver, stage: str, sampler: "BiasedSampler") -> tuple[float, int]:
    """Noise that reaches the decider linearly needs no probe: its ways to fail are known, and are all checked."""
    steps = experiment.schedule.steps
    if all(experiment.boundaries and linear_response(experiment, steps[path]) for path in sampler.biases):
        return 0.0, 0
    stage = f"{stage}, mirrored"
    found = driver.gather(stage, MirrorProbe(experiment, sampler, (driver.settings.seed, stage)), 1)
    return tuple(found[0]) if found else (0.0, 0)
