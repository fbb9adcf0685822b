"""The sums of weighted errors, kept to scale so that a BER of 1e-300 can still be squared."""

import math
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.estimators.weighted.outcomes import Outcomes

LARGEST_KEPT = 256  # terms, for the tail's shape and the skew; every batch and saved run carries them
EDGE_DEPTH = 0.05  # the share of a conditioned region that is its edge; a thinner one takes more trials to judge
NOTHING = -1e300  # the logarithm of an empty sum; unlike -inf, it is valid JSON


@dataclass(frozen=True)
class WeightedSums:
    """A term is a trial's weight times its wrong bits, in units of exp(log_scale)."""

    trials: int = 0
    errors: float = 0.0  # wrong bits, not weighted
    hits: int = 0  # trials with a term above 0
    log_scale: float = NOTHING
    total: float = 0.0
    squares: float = 0.0
    word_total: float = 0.0
    weight_squares: float = 0.0  # of weight² for each wrong bit
    edge_total: float = 0.0  # the terms at the edge of a conditioned region
    edge_trials: int = 0
    conditioned: bool = False
    unreachable: float = 0.0  # summed over trials
    least_log_weight: float = -NOTHING  # among the errors
    greatest_log_weight: float = NOTHING
    largest: Array = field(default_factory=lambda: np.zeros(0))  # terms, in rising order
    ways: Array = field(default_factory=lambda: np.zeros((4, 0)))  # for each way: trials, log scale, total, squares

    @classmethod
    def of(cls, outcomes: Outcomes, ways: int = 0) -> Self:
        log_terms = outcomes.log_terms
        if np.isnan(log_terms).any() or np.isposinf(log_terms).any():
            raise FloatingPointError("a trial's weight is not a finite number")
        hit = np.flatnonzero(log_terms > NOTHING)
        log_terms, log_weights, wrong = log_terms[hit], outcomes.log_weight[hit], outcomes.wrong_bits[hit]
        log_scale = float(log_terms.max(initial=NOTHING))
        terms = np.exp(log_terms - log_scale)
        at_edge = np.zeros(len(outcomes.log_weight), bool) if outcomes.depth is None else outcomes.depth < EDGE_DEPTH
        squares = terms * terms
        return cls(
            trials=len(outcomes.log_weight),
            errors=float(np.sum(outcomes.wrong_bits * np.exp(outcomes.log_chance))),
            hits=len(hit),
            log_scale=log_scale,
            total=float(terms.sum()),
            squares=float(squares.sum()),
            word_total=float(np.sum(terms * outcomes.wrong_words[hit] / wrong)),
            weight_squares=float(np.sum(squares / wrong)),
            edge_total=float(terms[at_edge[hit]].sum()),
            edge_trials=int(at_edge.sum()),
            conditioned=outcomes.depth is not None,
            unreachable=0.0 if outcomes.unreachable is None else float(outcomes.unreachable.sum()),
            least_log_weight=float(log_weights.min(initial=-NOTHING)),
            greatest_log_weight=float(log_weights.max(initial=NOTHING)),
            largest=_largest(terms),
            ways=_sums_by_way(outcomes, ways, hit, log_terms),
        )

    def merged(self, later: Self) -> Self:
        if not self.trials:
            return later
        log_scale = max(self.log_scale, later.log_scale)
        a, b = math.exp(self.log_scale - log_scale), math.exp(later.log_scale - log_scale)
        way_scale = np.maximum(self.ways[1], later.ways[1])
        ways = np.zeros_like(self.ways)
        for count, scale, total, squares in (self.ways, later.ways):
            factor = np.exp(scale - way_scale)
            ways += [count, np.zeros_like(count), factor * total, factor**2 * squares]
        ways[1] = way_scale
        return type(self)(
            trials=self.trials + later.trials,
            errors=self.errors + later.errors,
            hits=self.hits + later.hits,
            log_scale=log_scale,
            total=a * self.total + b * later.total,
            squares=a * a * self.squares + b * b * later.squares,
            word_total=a * self.word_total + b * later.word_total,
            weight_squares=a * a * self.weight_squares + b * b * later.weight_squares,
            edge_total=a * self.edge_total + b * later.edge_total,
            edge_trials=self.edge_trials + later.edge_trials,
            conditioned=self.conditioned or later.conditioned,
            unreachable=self.unreachable + later.unreachable,
            least_log_weight=min(self.least_log_weight, later.least_log_weight),
            greatest_log_weight=max(self.greatest_log_weight, later.greatest_log_weight),
            largest=_largest(np.concatenate([a * self.largest, b * later.largest])),
            ways=ways,
        )

    def to_json(self) -> Any:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return values | {"largest": self.largest.tolist(), "ways": self.ways.tolist()}

    @classmethod
    def from_json(cls, data: Any) -> Self:
        return cls(**data | {"largest": np.array(data["largest"], float), "ways": np.array(data["ways"], float)})

    def mean(self, total: float) -> float:
        """Of one of the sums, for each trial, in true units."""
        return math.exp(min(self.log_scale + math.log(total / self.trials), 700)) if total > 0 else 0.0

    @property
    def effective_size(self) -> float:
        """How many errors of equal weight would give the same accuracy."""
        return self.total**2 / self.squares if self.squares else 0.0

    @property
    def relative_deviation(self) -> float:
        """The estimate's standard deviation over the estimate."""
        if self.trials < 2 or not self.total:
            return math.inf
        return math.sqrt(max(self.trials / self.effective_size - 1, 0) / (self.trials - 1))


def _largest(terms: Array) -> Array:
    return np.sort(np.partition(terms, -LARGEST_KEPT)[-LARGEST_KEPT:] if len(terms) > LARGEST_KEPT else terms)


def _sums_by_way(outcomes: Outcomes, ways: int, hit: Array, log_terms: Array) -> Array:
    if (way := outcomes.way) is None:
        return np.zeros((4, 0))
    if outcomes.control is not None:
        way, ways = way + ways * outcomes.control.astype(np.intp), 2 * ways
    scale = np.full(ways, NOTHING)
    np.maximum.at(scale, way[hit], log_terms)
    terms = np.exp(log_terms - scale[way[hit]])
    totals = [np.bincount(way[hit], terms**power, ways) for power in (1, 2)]
    return np.array([np.bincount(way, minlength=ways), scale, *totals], float)


def weight_diagnostics(
    experiment: Experiment, ber: float, error_fraction: float, bits: int, average: float, least: float, greatest: float
) -> dict[str, Any]:
    """The quantities of Baker (1993), section 6.2. `average` is his mean of weight² over the errors, for each bit."""
    diagnostics: dict[str, Any] = {"memory": experiment.memory, "error_fraction": error_fraction}
    if ber <= 0:
        return diagnostics
    variance = max(average - ber * ber, 0.0)
    bounds = [ber * ber * (1 / error_fraction - 1) if error_fraction else 0.0, ber * (greatest - ber)]
    return diagnostics | {
        "least_weight": least,
        "greatest_weight": greatest,
        "average_weight": average,
        "variance": variance / bits,
        "variance_bounds": [max(bound, 0.0) / bits for bound in bounds],
        "improvement_ratio": ber * (1 - ber) / variance if variance else None,
    }


def log_sum(logs: Array) -> Array:
    """ln Σ exp along the first axis."""
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).sum(axis=0))
