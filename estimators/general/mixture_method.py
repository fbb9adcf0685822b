"""Importance sampling from a learnt mixture. It is held still while it measures, so the estimate is unbiased."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from berflow.engine.experiment import Experiment
from berflow.engine.trials.trials import Trials
from berflow.engine.trials.variates import Variates
from berflow.estimators.audit.chances import Chances, PlainChances
from berflow.estimators.core.bids import Bid, GiveUp, Obstacle, is_stuck, priced
from berflow.estimators.core.doubts import Cause, Doubt
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Estimate
from berflow.estimators.general.learning import Learnt, learn
from berflow.estimators.proposals.mixture import Mixture
from berflow.estimators.weighted.g_method import GMethod
from berflow.estimators.weighted.outcomes import Outcomes
from berflow.estimators.weighted.sampling import require_trials, sample_to_goal
from berflow.estimators.weighted.sums import NOTHING

SET_UP_TRIALS, VARIANCE = 150_000, 10  # typical of benchmarks/any_diagram.py
RESOLUTION = 1e-3  # of the rate: the audit drops parts of about this worth, which shows where the rest is exact
MOST_VARIATES = 1000  # about the effective failures that one search gives; a fit needs more of those than variates


@dataclass(frozen=True)
class MixtureSampler:
    chances: Chances
    mixture: Mixture
    weighs_all: bool = False  # and not only the trials that fail

    @property
    def g_method(self) -> GMethod | None:
        return self.chances.g_method

    def __call__(self, trials: Trials) -> Outcomes:
        if len(self.mixture.parts) == 1:
            return self.chances.outcomes(trials)
        self.chances.variates.supply(trials, points := self.mixture.draw(trials.key, trials.count))
        with np.errstate(all="ignore"):
            outcomes = self.chances.outcomes(trials)
        log_weight, wrong = outcomes.log_weight.copy(), np.flatnonzero(outcomes.wrong_bits + self.weighs_all)
        log_weight[wrong] -= self.mixture.log_ratio(points[wrong])
        return replace(outcomes, log_weight=log_weight)


def learn_whole_trials(experiment: Experiment, driver: Driver) -> tuple[Chances, Learnt]:
    chances = PlainChances(experiment, Variates(experiment))
    return chances, learn(chances, driver, "mixture")


def measure(
    chances: Chances, learnt: Learnt, driver: Driver, method: str, stage: str, give_up: GiveUp, **diagnostics: Any
) -> Estimate:
    experiment, parts = chances.experiment, learnt.mixture.parts
    resolution = RESOLUTION * bool(chances.variates.noise)
    estimate = sample_to_goal(
        experiment,
        driver,
        method,
        stage,
        MixtureSampler(chances, learnt.mixture),
        give_up,
        earlier_trials=learnt.trials * experiment.words_per_period,
        findings=learnt.findings._replace(is_final=not learnt.is_complete, resolution=resolution),
        variates=chances.variates.dimension,
        parts=len(parts) - 1,
        data_biased=any(len(part.places) for part in parts),
        **diagnostics,
    )
    if estimate.bits or learnt.log_total <= NOTHING:
        return estimate
    rate = min(math.exp(learnt.log_total) / experiment.words_per_period, 1.0)
    text = "The run ended while it was learning how the link fails, so this is a rough rate, and may be far too low."
    doubt = Doubt(Cause.TOO_SHORT, f"{text} Give it more time (--max-time).")
    return replace(estimate, ber=rate / experiment.bits_per_word, word_error_rate=rate, doubts=(doubt,))


def run(experiment: Experiment, driver: Driver, give_up: GiveUp = is_stuck) -> Estimate:
    require_trials(experiment, "mixture")
    return measure(*learn_whole_trials(experiment, driver), driver, "mixture", "mixture", give_up)


def bids(experiment: Experiment, driver: Driver) -> Iterator[Bid | Obstacle]:
    if not experiment.why_no_trials and (count := Variates(experiment).noise) > MOST_VARIATES:
        yield Obstacle(f"A decision depends on {count:,} noise samples, which are too many to learn how they fail.")
        return
    reason = "A search finds the ways in which the link fails, and trials are drawn near each of them."
    yield priced(experiment, driver, "the mixture", SET_UP_TRIALS, VARIANCE, reason, partial(run, experiment, driver))
