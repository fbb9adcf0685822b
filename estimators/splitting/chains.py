"""Markov chains that keep to a level, by preconditioned Crank-Nicolson moves."""

from typing import NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.kernels.streams import normal_stream, uniform_stream
from berflow.estimators.splitting._moves import copy_chosen, propose
from berflow.estimators.splitting.guide import Aim, Guide, is_reversible
from berflow.estimators.splitting.space import Particles, Space

CHAIN_LENGTH = 10  # states from each seed, as is usual in subset simulation; longer chains forget more and cost more
MOST_COORDINATES = 1 << 21  # in one population, to bound its memory


class Level(NamedTuple):
    """The points whose (score, tie-breaker) is no more than this; the fields may be arrays with a value a particle."""

    score: float | Array
    tie: float | Array
    step: float | Array  # of a plain move within it
    data_share: float | Array = 1.0  # of that step, for the data
    guided_step: float | Array = 0.0  # of a guided move, across its direction; 0 where guided moves do not pay
    slope: float | Array = 1.0  # the fall of the score along a direction
    boundary: float | Array = 0.0  # where along their directions most particles meet the level
    tolerance: float | Array = 0.0

    def suits(self, aim: Aim) -> Array:
        """A particle that expects the boundary elsewhere fails in another way, and would stick under guided moves."""
        return np.greater(self.guided_step, 0) & (np.abs(aim.boundary - self.boundary) < self.tolerance)

    def holds(self, particles: Particles) -> Array:
        return (particles.score < self.score) | (
            (particles.score == self.score) & (particles.points[:, -1] <= self.tie)
        )


class Moves(NamedTuple):
    accepted: Array
    guided: Array
    flipped: Array  # whether a data coordinate changed its sign

    @property
    def lost_to_data(self) -> float:
        """The share of otherwise good moves that a change in the data spoilt."""
        steady = self.accepted[~self.flipped]
        return float(1 - self.accepted.mean() / steady.mean()) if steady.any() else 1.0

    @property
    def guided_acceptance(self) -> float:
        """0 if few particles suit the guide."""
        return float(self.accepted[self.guided].mean()) if self.guided.mean() > 0.25 else 0.0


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
        return particles.take(self.places(len(particles.score), count))

    def places(self, among: int, count: int) -> Array:
        """Systematic resampling: every place has the same expected number of copies."""
        places = (np.arange(count) + self.uniforms(1)) * (among / count)
        return np.minimum(places.astype(np.intp), among - 1)

    def move(self, particles: Particles, level: Level, guide: Guide | None = None) -> Moves:
        """Move each particle once, in place, within the level and its own stratum."""
        count = len(particles.score)
        before = guide.aim(particles, level.score, level.slope) if guide and np.any(level.guided_step) else None
        guided = level.suits(before) if before else np.zeros(count, bool)
        steps, data_steps = np.where(guided, level.guided_step, level.step), ~guided * level.step * level.data_share
        proposals = self.normals(count)
        flipped = propose(particles.points, proposals, steps, data_steps, self.space.data_coordinates)
        if guide and before:
            guide.redraw(proposals, before, self.uniforms(count), guided)
        proposed = self.evaluate(proposals)
        allowed = level.holds(proposed) & (self.space.stratum(proposed) == self.space.stratum(particles))
        if guide and before:
            after = guide.aim(proposed, level.score, level.slope)
            # The way back must be a move of the same kind.
            allowed &= (level.suits(after) == guided) & (~guided | is_reversible(before, after, self.uniforms(count)))
        copy_chosen(particles, proposed, allowed)
        return Moves(allowed, guided, flipped)


def takes_guide(move: int) -> bool:
    """Every third move is plain, so that the data moves too, and particles pass between the two kinds of move."""
    return move % 3 != 0


def affordable(space: Space, count: int) -> int:
    """`count` particles, or as many as memory allows."""
    return max(min(count, MOST_COORDINATES // space.dimension), min(count, 50))
