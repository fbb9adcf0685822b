"""Directions in which the margin falls, which let a move redraw a particle's depth in its level in one go.

A plain move is a random walk, and needs about ten steps to forget how deep a particle lies. Where the margin is nearly
linear along a known direction, that depth can be drawn afresh from its conditional law, while the other coordinates
take a long step. A Metropolis-Hastings test makes up for every error in the direction or the slope, so a poor guide
costs time and never accuracy.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.estimators.splitting._moves import furthest_directions, place_along
from berflow.estimators.splitting.space import Particles

MOST_DIRECTIONS = 48  # every guided move projects on each, so more cost time
SAME_DIRECTION = 0.97  # a cosine, of 14°: closer would keep more directions, and wider would blur them
RAREST_DIRECTION = 0.15  # against the commonest for the same symbol; a rarer one may be a stray gradient
SLACK = 0.15  # how far a draw may fall short of the expected boundary, in mean depths; more wastes more draws


class Aim(NamedTuple):
    """Where particles stand along their directions."""

    choice: Array
    position: Array
    boundary: Array  # where the level is expected to end
    floor: Array  # the least position that a move from here may draw
    log_mass: Array  # of the standard normal law above the floor


@dataclass(frozen=True)
class Guide:
    directions: Array  # [direction, coordinate], unit vectors
    symbols: Array  # the sent symbol for which each was found

    @classmethod
    def from_json(cls, rows: list[Any], dimension: int) -> "Guide":
        directions = np.array([row[1] for row in rows], float).reshape(-1, dimension)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        return cls(directions, np.array([row[0] for row in rows], np.intp))

    def to_json(self) -> list[Any]:
        return [[int(symbol), row.round(3).tolist()] for symbol, row in zip(self.symbols, self.directions, strict=True)]

    def aim(self, particles: Particles, level_score: Array | float, slope: Array | float) -> Aim:
        from scipy.special import log_ndtr

        choice, position = furthest_directions(particles.points, particles.symbol, self.directions, self.symbols)
        boundary = position - np.clip((level_score - particles.score) / slope, -50, 50)
        floor = boundary - SLACK / np.maximum(boundary, 1)
        return Aim(choice, position, boundary, floor, log_ndtr(-floor))

    def alignment(self, particles: Particles, gradients: Array) -> float:
        """The median cosine between the particles' own gradients and the directions that they would take."""
        if not len(self.symbols):
            return 0.0
        along = np.einsum("pc,pc->p", self.directions[self.aim(particles, 0.0, 1.0).choice], gradients)
        return float(np.median(along / np.maximum(np.linalg.norm(gradients, axis=1), 1e-300)))

    def redraw(self, proposals: Array, aim: Aim, uniforms: Array, guided: Array) -> None:
        """Give the guided proposals a fresh position along their directions."""
        from scipy.special import ndtri_exp

        place_along(proposals, guided, self.directions, aim.choice, -ndtri_exp(aim.log_mass + np.log(uniforms)))


class GradientClusters:
    """Gathers the gradients that a pilot measures."""

    def __init__(self, dimension: int) -> None:
        self.sums = np.zeros((0, dimension))  # of unit vectors, so a row's length is about its count
        self.symbols = np.zeros(0, np.intp)

    def add(self, direction: Array, symbol: int) -> None:
        # einsum, since BLAS's sums depend on its threads and results must not.
        cosines = np.einsum("dc,c->d", self.sums, direction) / np.linalg.norm(self.sums, axis=1)
        cosines[self.symbols != symbol] = 0
        if cosines.max(initial=0) > SAME_DIRECTION:
            self.sums[cosines.argmax()] += direction
        else:
            self.sums, self.symbols = np.vstack([self.sums, direction]), np.append(self.symbols, symbol)

    def guide(self) -> Guide:
        """Only the common directions: a rare one would be chosen by many particles that it does not suit."""
        counts = np.linalg.norm(self.sums, axis=1)
        commonest = np.zeros(self.symbols.max(initial=0) + 1)
        np.maximum.at(commonest, self.symbols, counts)
        order = np.argsort(-counts, kind="stable")
        kept = order[counts[order] > RAREST_DIRECTION * commonest[self.symbols[order]]][:MOST_DIRECTIONS]
        return Guide(self.sums[kept] / counts[kept, None], self.symbols[kept])


def is_reversible(before: Aim, after: Aim, uniforms: Array) -> Array:
    """The Metropolis-Hastings test of guided moves."""
    possible = (after.choice == before.choice) & (before.position > after.floor)
    return possible & (np.log(uniforms) < before.log_mass - after.log_mass)
