"""Runs any way of drawing weighted trials in batches, to the goal."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from berflow.engine.base.errors import BerflowError
from berflow.engine.experiment import Experiment
from berflow.engine.trials.trials import Trials
from berflow.estimators.core.batches import BIASED_WORK, BatchSizes, periods_wanted
from berflow.estimators.core.bids import GiveUp
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Estimate
from berflow.estimators.core.stopping import run_to_goal
from berflow.estimators.weighted.outcomes import Outcomes, count_ways
from berflow.estimators.weighted.sums import WeightedSums
from berflow.estimators.weighted.trust import weighted_estimate

Sampler = Callable[[Trials], Outcomes]  # gets trials whose variates are drawn, and runs them; can be pickled

FEWEST_TRIALS = 2048  # a smaller batch is mostly overhead


@dataclass(frozen=True)
class WeightedBatches:
    experiment: Experiment
    sampler: Sampler
    key: tuple[object, ...]
    sizes: BatchSizes

    def __call__(self, batch: int) -> WeightedSums:
        sums, ways = WeightedSums(), math.prod(count_ways(self.experiment))
        for trials in self.experiment.drawn_trials((*self.key, batch), self.sizes.size(batch)):
            sums = sums.merged(WeightedSums.of(self.sampler(trials), ways))
        return sums


def batch_sizes(experiment: Experiment, total: int | None) -> BatchSizes:
    work = BIASED_WORK * experiment.trial_work
    return BatchSizes.for_work(work, total, least=FEWEST_TRIALS)


def sample_to_goal(
    experiment: Experiment, driver: Driver, method: str, stage: str, sampler: Sampler, give_up: GiveUp, **known: Any
) -> Estimate:
    """`known` are the further arguments of `weighted_estimate`."""
    sizes = batch_sizes(experiment, periods_wanted(experiment, driver.settings))
    task = WeightedBatches(experiment, sampler, (driver.settings.seed, stage), sizes)
    judge = functools.partial(weighted_estimate, method, experiment, **known)
    return run_to_goal(driver, stage, task, WeightedSums(), judge, sizes.count, give_up)


def require_trials(experiment: Experiment, method: str) -> None:
    if reason := experiment.why_no_trials:
        raise BerflowError(
            f"method {method} cuts the run into independent trials, but {reason}", "Use method mc.", experiment.location
        )
