"""How the errors of a two-way decision change with its threshold (Remondo et al., 2000, section II-D).

One set of weighted trials gives each symbol's error rate and its first two derivatives. Where the g-method applies
they are those of the g-function, and exact. Elsewhere the rate is counted, and the derivatives are those of a sigmoid
(eq. 15). A sigmoid of width w overstates a density that falls at the rate h by about (π h w)²/6, so its width follows
each symbol's own rate, and a second sigmoid of twice the width cancels that term (Richardson's extrapolation).
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.trials.trials import Trials
from berflow.estimators.auto import gather_bids
from berflow.estimators.core.batches import BatchSizes
from berflow.estimators.core.driver import Driver
from berflow.estimators.general.mixture_method import MixtureSampler
from berflow.estimators.weighted.sums import NOTHING
from berflow.estimators.written.adaptive import retune
from berflow.estimators.written.importance import BiasedSampler, written_biases
from berflow.estimators.written.tuning import untuned_sampler

SIGMOID_WIDTH = 0.1  # of the mean depth of a symbol's errors: a wider one is less noisy and more biased
SIGMOID_REACH = 60  # in widths; beyond it a trial adds nothing
# The terms of a trial: its error; that times how far the margin is below 0; the density of the margin at 0; how fast
# that falls as the margin grows; and the density by the narrower sigmoid alone.
ERROR, DEPTH, DENSITY, FALL, PLAIN_DENSITY = range(5)
TERMS = 5

ThresholdSampler = BiasedSampler | MixtureSampler


@dataclass(frozen=True)
class ThresholdSums:
    """Each symbol's terms are in units of exp(log_scale), and count 0 in a trial that sent the other."""

    trials: int
    log_scale: Array  # [symbol]
    totals: Array  # [symbol, term]
    squares: Array
    is_smooth: bool = True  # no margins are tied, and the bias leaves out no region

    @classmethod
    def empty(cls) -> Self:
        return cls(0, np.full(2, NOTHING), np.zeros((2, TERMS)), np.zeros((2, TERMS)))

    def merged(self, later: Self) -> Self:
        log_scale = np.maximum(self.log_scale, later.log_scale)
        a, b = (np.exp(each.log_scale - log_scale)[:, None] for each in (self, later))
        totals, squares = a * self.totals + b * later.totals, a * a * self.squares + b * b * later.squares
        return type(self)(self.trials + later.trials, log_scale, totals, squares, self.is_smooth and later.is_smooth)

    def to_json(self) -> Any:
        return [self.trials, self.log_scale.tolist(), self.totals.tolist(), self.squares.tolist(), self.is_smooth]

    @classmethod
    def from_json(cls, data: Any) -> Self:
        return cls(data[0], np.array(data[1]), np.array(data[2]), np.array(data[3]), data[4])

    def log_means(self, term: int) -> Array:
        with np.errstate(divide="ignore"):
            return self.log_scale + np.log(np.maximum(self.totals[:, term], 0) / max(self.trials, 1))

    def effective(self, term: int) -> Array:
        """How many equal terms would give the same accuracy."""
        return np.maximum(self.totals[:, term], 0) ** 2 / np.maximum(self.squares[:, term], 1e-300)

    def ratio(self, term: int, other: int) -> Array:
        return self.totals[:, term] / np.maximum(self.totals[:, other], 1e-300)

    def deviation(self, term: int, factors: Array) -> float:
        """Of the sum of `factors` times the logarithm of each symbol's mean term."""
        variance = np.sum(factors**2 / np.maximum(self.effective(term), 1e-300)) - factors.sum() ** 2 / self.trials
        return math.sqrt(max(variance, 0))


@dataclass(frozen=True)
class ThresholdBatches:
    experiment: Experiment
    sampler: ThresholdSampler
    widths: tuple[float, ...]  # of each symbol's sigmoid; none in a first round, which only counts
    key: tuple[object, ...]
    sizes: BatchSizes

    def __call__(self, batch: int) -> ThresholdSums:
        sums = ThresholdSums.empty()
        for trials in self.experiment.drawn_trials((*self.key, batch), self.sizes.size(batch)):
            sums = sums.merged(self._sums(trials))
        return sums

    def _sums(self, trials: Trials) -> ThresholdSums:
        outcomes = self.sampler(trials)
        sent, margins = trials.sent()[:, 0], trials.margins()[:, 0]
        scales, totals, squares = np.full(2, NOTHING), np.zeros((2, TERMS)), np.zeros((2, TERMS))
        is_smooth = outcomes.depth is None and not np.any(outcomes.unreachable)
        for symbol in range(2):
            own = (sent == symbol) & (outcomes.log_weight > NOTHING)
            if g_method := self.sampler.g_method:
                log_sizes, terms = _g_terms(margins[own], g_method.deviations[symbol])
            else:
                width = self.widths[symbol] if self.widths else 0.0
                own &= margins <= SIGMOID_REACH * width
                log_sizes, terms = _sigmoid_terms(margins[own], width)
                is_smooth &= len(np.unique(margins[own])) >= 0.99 * len(log_sizes)
            log_sizes = log_sizes + outcomes.log_weight[own]
            scales[symbol] = log_sizes.max(initial=NOTHING)
            terms *= np.exp(log_sizes - scales[symbol])
            totals[symbol], squares[symbol] = terms.sum(axis=1), np.square(terms).sum(axis=1)
        return ThresholdSums(trials.count, scales, totals, squares, is_smooth)


def threshold_sampler(
    experiment: Experiment, driver: Driver, earlier: ThresholdSampler | None
) -> tuple[ThresholdSampler, int] | None:
    """The method's way to draw trials, and the trials spent on tuning it; None if it draws no weighted trials."""
    method = driver.settings.method
    if method == "auto":
        bids, _ = gather_bids(experiment, driver, leave=("mc", "_relay"))
        return bids[0].tune(earlier) if bids and bids[0].tune else None
    if method in ("mc", "importance"):
        biases = written_biases(experiment) if method == "importance" else {}
        return BiasedSampler(
            biases, untuned_sampler(experiment, driver.settings.g_method).g_method if biases else None
        ), 0
    return retune(experiment, driver, earlier) if method == "adaptive" else None


def _g_terms(margins: Array, deviation: float) -> tuple[Array, Array]:
    """The logarithm of each trial's size, and its terms in units of that: [term, trial]."""
    from scipy.special import log_ndtr

    scores = margins / deviation
    log_chances = log_ndtr(-scores)
    density = np.exp(-0.5 * scores**2 - log_chances) / (math.sqrt(2 * math.pi) * deviation)
    depth = deviation**2 * density - margins
    return log_chances, np.array([np.ones_like(scores), depth, density, density * scores / deviation, density])


def _sigmoid_terms(margins: Array, width: float) -> tuple[Array, Array]:
    terms = np.zeros((TERMS, len(margins)))
    terms[ERROR], terms[DEPTH] = margins <= 0, np.maximum(-margins, 0)
    if width:
        narrow, wide = (np.tanh(margins / (2 * each)) for each in (width, 2 * width))
        terms[PLAIN_DENSITY], wide_density = (1 - narrow**2) / (4 * width), (1 - wide**2) / (8 * width)
        terms[DENSITY] = (4 * terms[PLAIN_DENSITY] - wide_density) / 3
        terms[FALL] = wide_density * wide / (2 * width)  # it only sizes a step, so the quieter sigmoid serves better
    return np.zeros(len(margins)), terms
