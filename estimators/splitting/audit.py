"""Looks for errors that splitting cannot walk to: those that need one rare variate which gives no warning.

An impulse that strikes once in a million samples leaves the margin alone until it strikes, so no level leads to it.
Here each trial has one coordinate drawn evenly from far into both tails, and is weighted for that.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from berflow.estimators.splitting.chains import Walker, affordable
from berflow.estimators.splitting.space import Space

REACH = 8.0  # standard deviations
TRIALS_FOR_EACH_COORDINATE = 1000
FEWEST_TRIALS, MOST_TRIALS = 20_000, 60_000


@dataclass(frozen=True)
class Audit:
    space: Space
    seed: int

    def __call__(self, _batch: int) -> dict[str, Any]:
        space, walker = self.space, Walker(self.space, (self.seed, "audit"))
        coordinates, size = max(1, space.dimension - 1), affordable(space, 4096)
        terms, lowest = [], np.full(space.strata, 1e300)
        while walker.trials < min(max(TRIALS_FOR_EACH_COORDINATE * coordinates, FEWEST_TRIALS), MOST_TRIALS):
            points = walker.normals(size)
            chosen = (walker.uniforms(size) * coordinates).astype(np.intp)
            points[np.arange(size), chosen] = REACH * (2 * walker.uniforms(size) - 1)
            particles = walker.evaluate(points)
            np.minimum.at(lowest, space.stratum(particles), particles.score)
            errors = particles.take(particles.wrong_bits > 0)
            density_ratio = np.exp(errors.points[:, :coordinates] ** 2 / 2).mean(axis=1) * math.sqrt(2 * math.pi)
            terms.append(errors.wrong_bits * 2 * REACH / density_ratio)
        # Without its largest terms the sum is too low, but it is not too high by luck.
        at_least = float(np.sort(np.concatenate(terms))[:-2].sum()) / walker.trials
        return {"at_least": at_least, "lowest": lowest.tolist(), "trials": walker.trials}
