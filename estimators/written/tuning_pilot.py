"""What one round of tuning learns about each sent symbol, in sums that merge."""

import math
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from berflow.engine.base.signals import Array
from berflow.estimators.weighted.sums import NOTHING

NEAREST_KEPT = 80  # trials that a climb aims at: fewer would reach further in a step, with more noise
LEAST_SHARE = 0.1  # of an even one, so that every symbol shows enough errors to be judged
MARGIN, LOG_WEIGHT, LOG_TERM, SLOPES = 0, 1, 2, slice(3, None)  # the columns of a table of trials


@dataclass(frozen=True)
class SymbolSums:
    """A term is a trial's weight times its errors, in units of exp(log_scale). Slopes are those of the log weight."""

    trials: int
    information: Array  # Σ slopes slopesᵀ
    log_scale: float
    powers: Array  # Σ term, Σ term² and Σ term⁴
    first: Array  # Σ term² slopes
    second: Array  # Σ term² slopes slopesᵀ
    nearest: Array  # the table's rows with the least margins, least first

    @classmethod
    def of(cls, table: Array) -> Self:
        table = np.maximum(table, NOTHING)
        slopes, log_scale = table[:, SLOPES], float(table[:, LOG_TERM].max(initial=NOTHING))
        terms = np.where(table[:, LOG_TERM] > NOTHING, np.exp(table[:, LOG_TERM] - log_scale), 0)
        weighted = terms[:, None] * slopes
        powers = np.array([np.sum(terms**power) for power in (1, 2, 4)])
        return cls(
            len(table), slopes.T @ slopes, log_scale, powers, terms @ weighted, weighted.T @ weighted, _nearest(table)
        )

    def merged(self, later: Self) -> Self:
        log_scale = max(self.log_scale, later.log_scale)
        a, b = math.exp(self.log_scale - log_scale), math.exp(later.log_scale - log_scale)
        exponents = np.array([1, 2, 4])
        return type(self)(
            self.trials + later.trials,
            self.information + later.information,
            log_scale,
            a**exponents * self.powers + b**exponents * later.powers,
            a * a * self.first + b * b * later.first,
            a * a * self.second + b * b * later.second,
            _nearest(np.concatenate([self.nearest, later.nearest])),
        )

    def to_json(self) -> Any:
        return [np.asarray(getattr(self, each.name)).tolist() for each in fields(self)]

    @classmethod
    def from_json(cls, data: Any) -> Self:
        trials, information, log_scale, powers, first, second, nearest = data
        table = np.reshape(nearest, (-1, SLOPES.start + len(first)))
        return cls(trials, np.array(information), log_scale, np.array(powers), np.array(first), np.array(second), table)

    @property
    def effective_errors(self) -> float:
        return float(self.powers[0] ** 2 / self.powers[1]) if self.powers[0] else 0.0

    @property
    def effective_squares(self) -> float:
        """How many trials in effect tell the variance."""
        return float(self.powers[1] ** 2 / self.powers[2]) if self.powers[0] else 0.0


@dataclass(frozen=True)
class PilotSums:
    symbols: tuple[SymbolSums, ...] = ()

    def merged(self, later: Self) -> Self:
        if not self.symbols:
            return later
        return type(self)(tuple(a.merged(b) for a, b in zip(self.symbols, later.symbols, strict=True)))

    def to_json(self) -> Any:
        return [each.to_json() for each in self.symbols]

    @classmethod
    def from_json(cls, data: Any) -> Self:
        return cls(tuple(map(SymbolSums.from_json, data)))

    @property
    def trials(self) -> int:
        return sum(each.trials for each in self.symbols)

    def best_shares(self) -> Array:
        """Of the trials for each symbol, not normalised: in proportion to the root of its mean square term."""
        scales, squares = np.array([(each.log_scale, each.trials * each.powers[1]) for each in self.symbols]).T
        if not squares.all():
            return np.ones(len(squares))
        roots = np.exp(scales - scales.max()) * np.sqrt(squares)
        return roots + LEAST_SHARE * roots.mean()


def _nearest(table: Array) -> Array:
    return table[np.argsort(table[:, MARGIN], kind="stable")[:NEAREST_KEPT]]
