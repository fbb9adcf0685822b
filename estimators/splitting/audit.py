"""Looks for errors that splitting cannot walk to, because the margin gives no warning of them.

An impulse that strikes once in a million samples leaves the margin alone until it strikes, so no level leads to it.
Here each trial has one variate, or a symbol's worth together, drawn from far into a tail, and is weighted for that.
The noise of each error that this finds is then turned down step by step, to see whether the margin recovers in a jump.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from berflow.engine.base.signals import Array
from berflow.estimators.splitting.chains import Walker, affordable
from berflow.estimators.splitting.space import Particles, Space
from berflow.estimators.weighted.default_biases import symbol_spans
from berflow.estimators.weighted.sums import log_sum
from berflow.estimators.weighted.widening import widening

NEAREST, FURTHEST = 2.5, 10.0  # standard deviations
TRIALS_FOR_EACH_DRIVE = 1000
FEWEST_TRIALS, MOST_TRIALS = 20_000, 60_000
WIDENED_SHARE = 0.5  # of the trials, where the variates are few enough
FOLLOWED_ERRORS = 400
NOISE_SHARES = np.linspace(1, 0.7, 11)
LEAST_JUMP = 0.1  # of the usual score


@dataclass(frozen=True)
class Audit:
    """Gives a lower bound on the wrong bits in a trial, each stratum's lowest score, and the jumps.

    A jump is a stratum, the scores before and after, and the wrong bits in a trial that it stands for.
    """

    space: Space
    seed: int

    def __call__(self, _batch: int) -> dict[str, Any]:
        space, walker = self.space, Walker(self.space, (self.seed, "audit"))
        law, size, most_followed = _FarLaw(space), affordable(space, 4096), affordable(space, FOLLOWED_ERRORS)
        errors, error_terms, terms, lowest = [], [], [], np.full(space.strata, 1e300)
        while walker.trials < min(max(TRIALS_FOR_EACH_DRIVE * len(law.drives), FEWEST_TRIALS), MOST_TRIALS):
            particles = walker.evaluate(law.draw(walker, size))
            np.minimum.at(lowest, space.stratum(particles), particles.score)
            wrong = particles.take(particles.wrong_bits > 0)
            terms.append(wrong.wrong_bits * np.exp(-law.log_ratio(wrong.points)))
            kept = np.argsort(-terms[-1])[:most_followed]
            errors.append(wrong.take(kept))
            error_terms.append(terms[-1][kept])
        # Without its largest terms and a standard deviation the sum is too low, but it is not too high by luck.
        shares = np.sort(np.concatenate(terms))[:-2] / walker.trials
        at_least = float(shares.sum() - np.sqrt(np.sum(shares**2)))
        followed, weights = Particles.joined(errors), np.concatenate(error_terms) / walker.trials
        heaviest = np.argsort(-weights)[:most_followed]
        least = LEAST_JUMP * float(np.median(np.abs(walker.evaluate(walker.normals(min(size, 256))).score)))
        jumps = list(self._jumps(walker, law.noise, followed.take(heaviest), weights[heaviest], least))
        return {"at_least": at_least, "lowest": lowest.tolist(), "jumps": jumps, "trials": walker.trials}

    def _jumps(
        self, walker: Walker, noise: Array, errors: Particles, weights: Array, least: float
    ) -> Iterator[list[float]]:
        if not len(weights):
            return
        scores = np.maximum([walker.evaluate(errors.points * np.where(noise, s, 1)).score for s in NOISE_SHARES], 0)
        steps = np.diff(scores, axis=0).argmax(axis=0)
        for error, (step, stratum) in enumerate(zip(steps, self.space.stratum(errors), strict=True)):
            after, before = scores[step : step + 2, error].tolist()
            if before - after > least:
                yield [int(stratum), before, after, float(weights[error])]


class _FarLaw:
    """A mixture. A drive moves some coordinates together, until their normalised sum is at a depth drawn evenly."""

    def __init__(self, space: Space) -> None:
        self.noise = np.ones(space.dimension, bool)
        self.noise[[*space.data_coordinates, -1]] = False
        self.drives = [*np.arange(max(1, space.dimension - 1))[:, None], *_symbols(space)]
        factor = widening(int(self.noise.sum()))
        self.widened_share = WIDENED_SHARE if factor else 0.0
        self.widths = np.where(self.noise, factor or 1.0, 1)

    def draw(self, walker: Walker, count: int) -> Array:
        points, widened = walker.normals(count), round(self.widened_share * count)
        points[:widened] *= self.widths
        chosen = (walker.uniforms(count - widened) * len(self.drives)).astype(np.intp)
        signed = 2 * walker.uniforms(count - widened) - 1
        depths = np.copysign(NEAREST, signed) + (FURTHEST - NEAREST) * signed
        for drive in np.unique(chosen):
            rows, columns = np.flatnonzero(chosen == drive), self.drives[drive]
            place, root = np.ix_(widened + rows, columns), math.sqrt(len(columns))
            points[place] += ((depths[rows] - points[place].sum(axis=1) / root) / root)[:, None]
        return points

    def log_ratio(self, points: Array) -> Array:
        """Of its density to the true one."""
        sums = [points[:, columns].sum(axis=1) / math.sqrt(len(columns)) for columns in self.drives if columns[1:].size]
        sizes = np.abs(np.vstack([points.T[: len(self.drives) - len(sums)], *sums]))
        flat = (1 - self.widened_share) * math.sqrt(math.tau) / (2 * (FURTHEST - NEAREST) * len(self.drives))
        logs = np.where((sizes > NEAREST - 1e-9) & (sizes < FURTHEST + 1e-9), math.log(flat) + sizes**2 / 2, -np.inf)
        if self.widened_share:
            widened = np.sum(points**2 * (1 - self.widths**-2) / 2 - np.log(self.widths), axis=1)
            logs = np.vstack([logs, math.log(self.widened_share) + widened])
        return log_sum(logs)


def _symbols(space: Space) -> Iterator[Array]:
    """The coordinates of one variate over the firings of one symbol."""
    for path, coordinates in space.coordinates.items():
        for span in symbol_spans(space.experiment, path).values():
            if len(coordinates[span]) > 1 and coordinates[0, 0] not in space.data_coordinates:
                yield from coordinates[span].T
