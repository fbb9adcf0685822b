"""Markov chains that keep to a level, by preconditioned Crank-Nicolson moves."""

from typing import NamedTuple

import numpy as np

from berflow.engine.noise import normal_stream, uniform_stream
from berflow.engine.signals import Array
from berflow.estimators.splitting.guide import Guide, is_reversible
from berflow.estimators.splitting.space import Particles, Space

CHAIN_LENGTH = 10  # states from each seed
MOST_COORDINATES = 1 << 21  # in one population, to bound its memory


class Level(NamedTuple):
    """The points whose (score, tie-breaker) is no more than this; the fields may be arrays with a value a particle."""

    score: float | Array
    tie: float | Array
    step: float | Array  # of a plain move within it
    guided_step: float | Array = 0.0  # of a guided move, across its direction; 0 where guided moves do not pay
    slope: float | Array = 1.0  # the fall of the score along a direction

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

    def move(self, particles: Particles, level: Level, guide: Guide | None = None) -> float:
        """Move each particle once, in place, within the level and its own stratum; returns the share that moved."""
        count, data = len(particles.score), self.space.data_coordinates
        guided = np.broadcast_to(guide is not None and np.greater(level.guided_step, 0), count)
        step = np.where(guided, level.guided_step, level.step)[:, None]
        proposals = self.normals(count)
        proposals *= step
        proposals += np.sqrt(1 - step**2) * particles.points
        if guide is not None and guided.any():
            before = guide.aim(particles, level.score, level.slope)
            proposals[:, data] = np.where(guided[:, None], particles.points[:, data], proposals[:, data])
            guide.redraw(proposals, before, self.uniforms(count), guided)
        proposed = self.evaluate(proposals)
        allowed = level.holds(proposed) & (self.space.stratum(proposed) == self.space.stratum(particles))
        if guide is not None and guided.any():
            after = guide.aim(proposed, level.score, level.slope)
            allowed &= ~guided | is_reversible(before, after, self.uniforms(count))
        accepted = np.flatnonzero(allowed)
        for values, new in zip(particles, proposed, strict=True):
            values[accepted] = new[accepted]
        return len(accepted) / count


def takes_guide(move: int) -> bool:
    """Every third move is plain, so that the data moves too, and so does a particle that no direction suits."""
    return move % 3 != 0


def affordable(space: Space, count: int) -> int:
    """`count` particles, or as many as memory allows."""
    return max(min(count, MOST_COORDINATES // space.dimension), min(count, 50))
