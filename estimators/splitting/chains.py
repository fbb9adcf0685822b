"""Markov chains that keep to a level, by preconditioned Crank-Nicolson moves."""

from typing import NamedTuple

import numpy as np

from berflow.engine.noise import normal_stream, uniform_stream
from berflow.engine.signals import Array
from berflow.estimators.splitting.space import Particles, Space

CHAIN_LENGTH = 10  # states from each seed
MOST_COORDINATES = 1 << 21  # in one population, to bound its memory


class Level(NamedTuple):
    """The points whose (score, tie-breaker) is no more than this; the fields may be arrays with a value a particle."""

    score: float | Array
    tie: float | Array
    step: float | Array  # of the moves within it

    def holds(self, particles: Particles) -> Array:
        return (particles.score < self.score) | (
            (particles.score == self.score) & (particles.points[:, -1] <= self.tie)
        )


class Walker:
    """The randomness of one batch."""

    def __init__(self, space: Space, key: tuple[object, ...]) -> None:
        self.space = space
        self.trials = 0
        self._key = key
        self._normals = normal_stream(*key)
        self._uniforms = uniform_stream(*key)

    def normals(self, count: int) -> Array:
        return self._normals.draw(count, self.space.dimension)

    def uniforms(self, count: int) -> Array:
        return self._uniforms.draw(count)

    def evaluate(self, points: Array) -> Particles:
        self.trials += len(points)
        return self.space.evaluate(points, (*self._key, self.trials))

    def resample(self, particles: Particles, count: int) -> Particles:
        """Systematic resampling: every particle has the same expected number of copies."""
        places = (np.arange(count) + self.uniforms(1)) * (len(particles.score) / count)
        return particles.take(np.minimum(places.astype(np.intp), len(particles.score) - 1))

    def move(self, particles: Particles, level: Level) -> float:
        """Move each particle once, in place, within the level and its own stratum; returns the share that moved."""
        step = np.reshape(level.step, (-1, 1))
        proposals = self.normals(len(particles.score))
        proposals *= step
        proposals += np.sqrt(1 - step**2) * particles.points
        proposed = self.evaluate(proposals)
        accepted = np.flatnonzero(
            level.holds(proposed) & (self.space.stratum(proposed) == self.space.stratum(particles))
        )
        for values, new in zip(particles, proposed, strict=True):
            values[accepted] = new[accepted]
        return len(accepted) / len(particles.score)


def affordable(space: Space, count: int) -> int:
    """`count` particles, or as many as memory allows."""
    return max(min(count, MOST_COORDINATES // space.dimension), min(count, 50))
