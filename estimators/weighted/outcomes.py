"""What a run of biased trials comes to."""

import math
from dataclasses import dataclass

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.trials.measurement import Measurement
from berflow.engine.trials.trials import Trials

MOST_WAYS = 64  # each must show errors of its own, so more would lengthen every run


@dataclass(frozen=True)
class Outcomes:
    """A value for each trial. A trial's errors are `wrong_bits` times exp(log_chance)."""

    log_weight: Array
    wrong_bits: Array
    wrong_words: Array
    log_chance: Array | float = 0.0  # below 0 where the g-method gives the chance of an error in place of a draw
    way: Array | None = None  # which of `count_ways` the trial is nearest to failing in
    control: Array | None = None  # 0 or 1; where the sent symbol does not fix it, each way must show errors under both
    unreachable: Array | None = None
    depth: Array | None = None

    @property
    def log_terms(self) -> Array:
        """ln(weight times errors), whose mean over the trials estimates the errors a trial; -inf with no error."""
        with np.errstate(divide="ignore"):
            return self.log_weight + self.log_chance + np.log(self.wrong_bits)


def drawn_outcomes(trials: Trials, log_weight: Array) -> Outcomes:
    wrong = trials.wrong_bits()
    if wrong.shape[1] == 1:  # NumPy is slow along short rows
        return Outcomes(log_weight, wrong[:, 0].astype(np.intp), np.minimum(wrong[:, 0], 1))
    return Outcomes(log_weight, wrong.sum(axis=1), np.count_nonzero(wrong, axis=1))


def count_ways(experiment: Measurement) -> tuple[int, int]:
    """The symbols that are told apart, and the rivals of each: a bias must show errors in every such way."""
    symbols = 2**experiment.bits_per_word
    if experiment.words_per_period > 1 or symbols > MOST_WAYS:
        return 1, 1
    planes = experiment.boundaries
    return planes.level.shape if planes is not None and math.prod(planes.level.shape) <= MOST_WAYS else (symbols, 1)


def nearest_ways(trials: Trials) -> Array:
    symbols, rivals = count_ways(trials.experiment)
    if symbols == 1:
        return np.zeros(trials.count, np.intp)
    sent, planes = trials.sent()[:, 0], trials.experiment.boundaries
    if rivals == 1 or planes is None:
        return sent
    gaps = planes.gaps(trials.statistics()[:, 0], sent)
    turns = (np.arange(rivals)[:, None] + np.arange(trials.count)) % rivals  # rivals that tie, as counts do, take turns
    return sent * rivals + np.where(gaps == gaps.min(axis=0), turns, rivals).argmin(axis=0)
