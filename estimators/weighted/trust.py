"""Turns weighted errors into an estimate, and judges whether its interval can be believed."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.model.roles import DataSource
from berflow.estimators.core.doubts import Cause, Doubt
from berflow.estimators.core.estimate import Estimate
from berflow.estimators.core.stopping import nothing_yet
from berflow.estimators.weighted.outcomes import count_ways
from berflow.estimators.weighted.sums import EDGE_DEPTH, WeightedSums, weight_diagnostics

Z_95 = 1.959963984540054

FEWEST_EFFECTIVE_ERRORS = 100
HEAVIEST_TAIL = 0.7  # the Pareto shape past which a mean converges too slowly to use (Vehtari et al., 2024)
MOST_VARIANCE_FROM_ONE = 0.1  # a tail whose largest term is no more than this has been seen to its end
MOST_UNREACHABLE = 0.005  # of the estimate
FEWEST_EDGE_TRIALS = 100
FEWEST_RARE_BITS = 100
MOST_RARE = 0.25  # a probability; a commoner bit shows in any run that has enough errors
HEAVIEST_SEEN = 0.1  # of the sum of all terms: no run with enough effective errors holds a larger one
MOST_SHORTFALL = 10  # of an estimate below its forecast
# A region can cut off twenty times what its edge holds, so it takes many errors to show that the edge holds none.
FEWEST_CONDITIONED_ERRORS = 1000
MOST_AT_EDGE = 0.001  # of the estimate
# Rounding, and the ends cut from impulse responses, leave this much doubt even in an exact result.
NARROWEST = 1e-5

TOO_SMALL = (
    "The BER seems to be below 1e-308, the smallest number that can be shown. Check the levels and their units: a "
    "bare number is in SI units."
)
NO_WEIGHTED_ERRORS = (
    "No errors were seen, so the weights tell nothing. Check the levels and their units, and make a bias that you "
    "wrote stronger."
)


class HeavyErrors(NamedTuple):
    """Errors that were found without the bias, by driving the noise of one block."""

    path: str
    log_term: float  # the least that each would add to the sum if the bias drew it
    ber: float  # their part of it
    largest: float  # the most that one trial adds to `ber`


def weighted_estimate(
    method: str,
    experiment: Experiment,
    sums: WeightedSums,
    earlier_trials: int = 0,
    unseen: float = 0.0,
    forecast: float = 0.0,
    heavy: Sequence[HeavyErrors] = (),
    **diagnostics: Any,
) -> Estimate:
    """`earlier_trials` were spent on pilots and tuning. `unseen` is a part of the BER that the bias misses.

    `forecast` is a rough word error rate for the symbols in which a pilot could draw no errors.
    """
    if not sums.trials:
        return nothing_yet(method, earlier_trials)
    words, bits = sums.trials * experiment.words_per_period, sums.trials * experiment.bits_per_period
    ber = sums.mean(sums.total) / experiment.bits_per_period
    shape = tail_shape(sums.largest, sums.hits)
    warnings = tuple(_doubts(experiment, sums, ber, shape, unseen))
    hidden, culprit = _hidden_part(sums, heavy)
    if hidden > ber * max(sums.relative_deviation, MOST_UNREACHABLE) > 0:
        warnings += (
            f"The bias hardly ever draws some errors that '{culprit}' has a part in: at least {hidden:.1g} of the "
            "bits, which are missing. Write a bias with only a 'scale', of about 4, on each noisy block.",
        )
    if not diagnostics.get("data_biased"):
        warnings += tuple(rare_data_doubts(experiment, sums.trials))
    # Symmetric in the logarithm, since an estimate from skewed terms is more often too low than too high.
    spread = math.exp(min(max(Z_95 * sums.relative_deviation, NARROWEST), 30))
    interval = (min(ber / spread, 1.0), min(max(ber * spread, ber + 2 * hidden), 1.0)) if ber else (0.0, 1.0)
    average = sums.mean(sums.weight_squares) * math.exp(min(sums.log_scale, 0)) / experiment.bits_per_period
    least, greatest = (math.exp(min(each, 700)) for each in (sums.least_log_weight, sums.greatest_log_weight))
    diagnostics |= weight_diagnostics(experiment, ber, sums.errors / bits, bits, average, least, greatest)
    diagnostics |= {"effective_sample_size": sums.effective_size, "tail_shape": shape}
    if sums.unreachable:
        diagnostics["unreachable"] = sums.unreachable / sums.trials
    word_error_rate = min(sums.mean(sums.word_total) / experiment.words_per_period, 1.0)
    if forecast > MOST_SHORTFALL * word_error_rate > 0:
        warnings += (
            "The tilt finds far fewer errors than its saddlepoints forecast, as when one rare avalanche in faint light "
            "is enough, so the estimate is probably too low. Use method splitting or mc.",
        )
    return Estimate(
        method,
        min(ber, 1.0),
        interval,
        word_error_rate,
        bits,
        round(sums.errors),
        words + earlier_trials,
        tuple(Doubt(Cause.UNEVEN, text) for text in warnings),
        diagnostics=diagnostics,
    )


def _doubts(
    experiment: Experiment, sums: WeightedSums, ber: float, shape: float | None, unseen: float
) -> Iterator[str]:
    unreachable = sums.unreachable / sums.trials
    if unreachable > MOST_UNREACHABLE * ber:
        yield (
            f"The biased law cannot produce outcomes that have probability {unreachable:.2g}, so errors among them are "
            "missing however long the run. Use a tilt or a smaller shift."
        )
    if unseen > MOST_UNREACHABLE * ber:
        yield (
            f"Noise in the direction opposite to the bias, or on a neighbouring symbol, makes errors too: about "
            f"{unseen:.1g} of the bits, which are missing. Use method adaptive with a 'scale' in the bias."
        )
    if not ber:
        yield TOO_SMALL if sums.hits else NO_WEIGHTED_ERRORS
        return
    if sums.effective_size < FEWEST_EFFECTIVE_ERRORS and sums.relative_deviation > NARROWEST:
        uneven = sums.effective_size < sums.hits / 10
        yield (
            f"The {sums.hits} errors weigh as much as {sums.effective_size:.0f} equal ones, and an interval needs "
            f"{FEWEST_EFFECTIVE_ERRORS}. "
            + ("The estimate is probably too low: bias less strongly." if uneven else "Run for longer.")
        )
    elif shape is not None and shape > HEAVIEST_TAIL and sums.largest[-1] ** 2 > MOST_VARIANCE_FROM_ONE * sums.squares:
        yield (
            f"The weights have a heavy tail (Pareto shape {shape:.2f}), so the largest are yet to come and the "
            "estimate is probably too low. Bias less strongly, or run for longer."
        )
    elif missed := _missed_symbols(experiment, sums):
        yield (
            f"The bias hardly shows some of the errors that can follow the sent symbol {' or '.join(missed)}, so "
            "their share is unknown. Bias each symbol towards each of its rivals, with any 'control' wired to what "
            "was sent, or run for longer."
        )
    if sums.conditioned and sums.edge_total > MOST_AT_EDGE * sums.total:
        yield (
            f"{sums.edge_total / sums.total:.1%} of the estimate comes from the outer {EDGE_DEPTH:.0%} of the region "
            "that the bias keeps to, so errors lie beyond it and are missing. Widen the region."
        )
    elif sums.conditioned and (sums.edge_trials < FEWEST_EDGE_TRIALS or sums.hits < FEWEST_CONDITIONED_ERRORS):
        yield "The run is too short to show that the region which the bias keeps to holds every error. Run for longer."


def _hidden_part(sums: WeightedSums, heavy: Sequence[HeavyErrors]) -> tuple[float, str]:
    """The part of the BER in errors heavier than any that the run can have drawn, and the block that causes most."""
    limit = sums.log_scale + math.log(HEAVIEST_SEEN * sums.total) if sums.total else math.inf
    if not (hidden := [each for each in heavy if each.log_term > limit]):
        return 0.0, ""
    # Without its largest term the sum is too low, but it is not too high by luck.
    at_least = sum(each.ber for each in hidden) - max(each.largest for each in hidden)
    return at_least, max(hidden, key=lambda each: each.ber).path


def rare_data_doubts(experiment: Experiment, trials: int) -> Iterator[str]:
    """For a method that draws the data by its true law, and finds its way from so many trials."""
    for step in experiment.random_steps:
        if isinstance(step.block, DataSource):
            rarer = min(step.block.probability, 1 - step.block.probability)
            if rarer < MOST_RARE and 0 < rarer * trials < FEWEST_RARE_BITS:
                yield (
                    f"The rarer bit of '{step.path}' has probability {rarer:.2g}, and was drawn too seldom to show the "
                    "errors that it causes. Use method mc, or less skewed data."
                )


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
