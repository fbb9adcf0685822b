"""Runs any way of drawing weighted trials in batches, to the goal."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from berflow.engine.base.errors import BerflowError
from berflow.engine.experiment import Experiment
from berflow.engine.trials.trials import Trials
from berflow.estimators.core.batches import BatchSizes, periods_wanted
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Estimate
from berflow.estimators.core.stopping import run_to_goal
from berflow.estimators.weighted.outcomes import Outcomes, count_ways
from berflow.estimators.weighted.sums import WeightedSums
from berflow.estimators.weighted.trust import TOO_SMALL, weighted_estimate

Sampler = Callable[[Trials], Outcomes]  # gets trials whose variates are drawn, and runs them; can be pickled

# A biased trial costs about this many plain ones, and a batch smaller than this is mostly overhead.
BIASED_WORK = 4
FEWEST_TRIALS = 2048


@dataclass(frozen=True)
class WeightedBatches:
    experiment: Experiment
    sampler: Sampler
    key: tuple[object, ...]
    sizes: BatchSizes

    def __call__(self, batch: int) -> WeightedSums:
        sums, ways = WeightedSums(), math.prod(count_ways(self.experiment))
        for trials in drawn_passes(self.experiment, (*self.key, batch), self.sizes.size(batch)):
            sums = sums.merged(WeightedSums.of(self.sampler(trials), ways))
        return sums


def drawn_passes(experiment: Experiment, key: tuple[object, ...], count: int) -> Iterator[Trials]:
    """`count` trials with their variates drawn, a pass at a time."""
    for first in range(0, count, experiment.trials_per_pass):
        trials = experiment.trials((*key, first), min(experiment.trials_per_pass, count - first))
        trials.draw()
        yield trials


def batch_sizes(experiment: Experiment, total: int | None) -> BatchSizes:
    work = BIASED_WORK * experiment.layout.periods * experiment.schedule.period_work
    return BatchSizes.for_work(work, total, least=FEWEST_TRIALS)


def weighted_batches(experiment: Experiment, driver: Driver, stage: str, sampler: Sampler) -> WeightedBatches:
    sizes = batch_sizes(experiment, periods_wanted(experiment, driver.settings))
    return WeightedBatches(experiment, sampler, (driver.settings.seed, stage), sizes)


def sample_to_goal(
    experiment: Experiment,
    driver: Driver,
    method: str,
    stage: str,
    sampler: Sampler,
    *,
    earlier_trials: int = 0,
    give_up: Callable[[Estimate], bool] | None = None,
    **diagnostics: Any,
) -> Estimate:
    task = weighted_batches(experiment, driver, stage, sampler)
    judge = functools.partial(weighted_estimate, method, experiment, earlier_trials=earlier_trials, **diagnostics)
    estimate = run_to_goal(driver, stage, task, WeightedSums(), judge, task.sizes.count, give_up or _underflows)
    return estimate if give_up or estimate.stopped else replace(estimate, stopped="stalled")


def _underflows(estimate: Estimate) -> bool:
    return TOO_SMALL in estimate.warnings


def require_trials(experiment: Experiment, method: str) -> None:
    if reason := experiment.why_no_trials:
        raise BerflowError(
            f"method {method} cuts the run into independent trials, but {reason}", "Use method mc.", experiment.location
        )
