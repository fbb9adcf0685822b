"""Turns weighted errors into an estimate, and judges whether its interval can be believed."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.estimators.core.doubts import Cause, Doubt
from berflow.estimators.core.estimate import Z_95, Estimate
from berflow.estimators.core.stopping import nothing_yet
from berflow.estimators.weighted.outcomes import count_ways
from berflow.estimators.weighted.sums import EDGE_DEPTH, WeightedSums, weight_diagnostics

FEWEST_EFFECTIVE_ERRORS = 100  # from about here on the mean of skewed terms is normal enough for an interval
HEAVIEST_TAIL = 0.7  # the Pareto shape past which a mean converges too slowly to use (Vehtari et al., 2024)
MOST_VARIANCE_FROM_ONE = 0.1  # a tail whose largest term is no more than this has been seen to its end
HEAVIEST_SEEN = 0.05  # of the sum of all terms: a run with enough effective errors seldom holds a larger one
MOST_MISSED = 0.005  # of the estimate, or half its standard deviation: either costs under 3 in 100 of the coverage
# Trials that it takes to be sure: a bias that works makes errors common, and heavy ones show as a run grows.
PATIENCE_WITHOUT_ERRORS, PATIENCE_WITH_MISSED = 2000, 10_000
# A region can cut off twenty times what its edge holds, so it takes many errors to show that the edge holds none.
FEWEST_CONDITIONED_ERRORS, FEWEST_EDGE_TRIALS, MOST_AT_EDGE = 1000, 100, 0.001
# Rounding, and the ends cut from impulse responses, leave this much doubt even in an exact result.
NARROWEST = 1e-5

TOO_SMALL = (
    "The BER seems to be below 1e-308, the smallest number that can be shown. Check the levels and their units: a "
    "bare number is in SI units."
)


class Findings(NamedTuple):
    """The wrong words in a trial that an audit measured, in all and by the size of their terms under the method."""

    total: float = 0.0
    deviation: float = 0.0
    log_terms: Sequence[float] = ()  # none where the method cannot tell the weight of a trial that it did not draw
    rates: Sequence[float] = ()
    culprit: str = ""  # the block with the most part in them
    is_final: bool = True  # no longer run is expected to reach them
    resolution: float = 0.0  # the share of the rate that the search cannot rule out

    def above(self, log_limit: float) -> float:
        return sum(rate for log_term, rate in zip(self.log_terms, self.rates, strict=False) if log_term > log_limit)

    def missed_by(self, sums: WeightedSums) -> float:
        rate = sums.mean(sums.word_total)
        if self.log_terms:
            return self.above(math.log(HEAVIEST_SEEN * sums.trials * rate)) if rate else self.total
        excess = self.total - rate  # then only a shortfall beyond all chance tells
        return excess if excess > 4 * math.hypot(self.deviation, rate * min(sums.relative_deviation, 1)) else 0.0


def weighted_estimate(
    method: str, experiment: Experiment, sums: WeightedSums, earlier_trials: int, findings: Findings, **diagnostics: Any
) -> Estimate:
    """`earlier_trials` were spent on pilots and audits."""
    if not sums.trials:
        return nothing_yet(method, earlier_trials)
    words, bits = sums.trials * experiment.words_per_period, sums.trials * experiment.bits_per_period
    ber, rate = sums.mean(sums.total) / experiment.bits_per_period, sums.mean(sums.word_total)
    shape = tail_shape(sums.largest, sums.hits)
    doubts = list(_doubts(experiment, sums, ber, shape))
    missed = findings.missed_by(sums)
    missed_bits = missed * (ber / rate if rate else 1 / experiment.bits_per_period)
    if missed > rate * max(MOST_MISSED, min(sums.relative_deviation, 0.1) / 2) > 0:
        diagnostics["unseen"] = missed_bits
        text = (
            f"The run hardly ever draws some errors that '{findings.culprit}' has a part in: about {missed_bits:.1g} "
            "of the bits, which are missing."
        )
        cure = (
            "A bias must also cover noise in the direction opposite to it, on a neighbouring symbol, and in other "
            "blocks: try only a 'scale', of about 4, on each noisy block."
        )
        is_final = (findings.is_final or missed > 3 * rate) and sums.trials >= PATIENCE_WITH_MISSED
        doubts.append(Doubt(Cause.MISSED if is_final else Cause.TOO_SHORT, text, cure * (method != "mixture")))
    # An estimate from skewed terms is more often too low than too high, and its spread with it. Hall (1992) gives the
    # allowance for that, which is doubled since a run's own terms understate their skew too.
    skew = float(np.sum(sums.largest**3)) / sums.squares**1.5 * (1 - sums.effective_size / sums.trials) if ber else 0.0
    below, above = (math.exp(min(max(z * sums.relative_deviation, NARROWEST), 30)) for z in (Z_95, Z_95 + 2.9 * skew))
    interval = (
        (min(ber / below, 1.0), min(ber * (above + findings.resolution) + missed_bits, 1.0)) if ber else (0.0, 1.0)
    )
    average = sums.mean(sums.weight_squares) * math.exp(min(sums.log_scale, 0)) / experiment.bits_per_period
    least, greatest = (math.exp(min(each, 700)) for each in (sums.least_log_weight, sums.greatest_log_weight))
    diagnostics |= weight_diagnostics(experiment, ber, sums.errors / bits, bits, average, least, greatest)
    diagnostics |= {"effective_sample_size": sums.effective_size, "tail_shape": shape}
    if sums.unreachable:
        diagnostics["unreachable"] = sums.unreachable / sums.trials
    rates = min(ber, 1.0), interval, min(rate / experiment.words_per_period, 1.0)
    return Estimate(method, *rates, bits, round(sums.errors), words + earlier_trials, tuple(doubts), None, diagnostics)


def _doubts(experiment: Experiment, sums: WeightedSums, ber: float, shape: float | None) -> Iterator[Doubt]:
    unreachable = sums.unreachable / sums.trials
    if unreachable > MOST_MISSED * ber:
        text = f"The biased law cannot produce outcomes that have probability {unreachable:.2g}, so errors among them"
        yield Doubt(Cause.MISSED, f"{text} are missing however long the run.", "Use a tilt or a smaller shift.")
    if not ber:
        cause = Cause.NO_ERRORS if sums.trials >= PATIENCE_WITHOUT_ERRORS else Cause.TOO_SHORT
        text = "No errors were seen, so the weights tell nothing. Check the levels and their units."
        yield Doubt(Cause.TOO_SMALL, TOO_SMALL) if sums.hits else Doubt(cause, text, "Make a written bias stronger.")
        return
    if sums.effective_size < FEWEST_EFFECTIVE_ERRORS and sums.relative_deviation > NARROWEST:
        worth = math.floor(sums.effective_size)
        text = f"An interval needs {FEWEST_EFFECTIVE_ERRORS} errors of equal weight, and the run is worth {worth}."
        if sums.effective_size < sums.hits / 10:
            yield Doubt(Cause.UNEVEN, f"{text} The estimate is probably too low.", "Try to bias less strongly.")
        else:
            yield Doubt(Cause.TOO_SHORT, f"{text} Run for longer.")
    elif shape is not None and shape > HEAVIEST_TAIL and sums.largest[-1] ** 2 > MOST_VARIANCE_FROM_ONE * sums.squares:
        text = f"The weights have a heavy tail (Pareto shape {shape:.2f}), so the estimate is probably too low."
        yield Doubt(Cause.UNEVEN, f"{text} Run for longer.", "Or bias less strongly.")
    elif missed := _missed_symbols(experiment, sums):
        text = f"The bias hardly shows some of the errors that can follow the sent symbol {' or '.join(missed)}"
        cure = "Bias each symbol towards each of its rivals, with any 'control' wired to what was sent."
        yield Doubt(Cause.TOO_SHORT, f"{text}, so their share is unknown.", cure)
    if sums.conditioned and sums.edge_total > MOST_AT_EDGE * sums.total:
        text = (
            f"{sums.edge_total / sums.total:.1%} of the estimate comes from the outer {EDGE_DEPTH:.0%} of the region "
            "that the bias keeps to, so errors lie beyond it and are missing."
        )
        yield Doubt(Cause.MISSED, text, "Widen the region.")
    elif sums.conditioned and (sums.edge_trials < FEWEST_EDGE_TRIALS or sums.hits < FEWEST_CONDITIONED_ERRORS):
        text = "The run is too short to show that the region which the bias keeps to holds every error."
        yield Doubt(Cause.TOO_SHORT, f"{text} Run for longer.")


def _missed_symbols(experiment: Experiment, sums: WeightedSums) -> list[str]:
    """A bias can suit one way to fail so well that its weights look perfect while another way never happens."""
    if not sums.ways.size:
        return []
    symbols, rivals = count_ways(experiment)
    trials, _, total, squares = sums.ways.reshape(4, -1, symbols, rivals)
    possible = np.broadcast_to(trials.sum(axis=2, keepdims=True) > 0, total.shape)
    if rivals > 1 and experiment.boundaries is not None:
        possible = possible & np.isfinite(experiment.boundaries.level)
    enough = 10 if symbols * rivals <= 4 else 3
    return [str(symbol) for symbol in np.flatnonzero((possible & (total**2 <= enough * squares)).any(axis=(0, 2)))]


def tail_shape(largest: Array, count: int) -> float | None:
    """The shape of a generalised Pareto law fitted to the largest of `count` terms (Zhang and Stephens, 2009)."""
    size = min(len(largest) - 1, count // 5, int(3 * math.sqrt(count)))
    if size < 15:
        return None
    excess = largest[-size:] - largest[-size - 1]
    quartile = excess[size // 4]
    if quartile <= 1e-9 * largest[-1]:
        return None  # ties: the terms take only a few values
    points = 30 + int(math.sqrt(size))
    rates = 1 / excess[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    rates = rates[rates != 0]
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    log_likelihood = size * (np.log(-rates / shapes) - shapes - 1)
    rate = np.average(rates, weights=np.exp(log_likelihood - log_likelihood.max()))
    return float(np.log1p(-rate * excess).mean())
