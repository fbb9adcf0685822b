"""How a method offers itself to auto. Costs are counted in work, not timed, so that every machine chooses alike."""

from collections.abc import Callable
from typing import Any, NamedTuple

from berflow.engine.experiment import Experiment
from berflow.estimators.core.batches import BIASED_WORK
from berflow.estimators.core.doubts import Cause
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Z_95, Estimate

WORK_A_SECOND = 2e9  # of two cores, in the units of Schedule.period_work

GiveUp = Callable[[Estimate], bool]


class Bid(NamedTuple):
    name: str  # in a sentence; none for Monte Carlo, which is never passed over for a fault
    work: float  # that it expects to need
    reason: str  # why it suits the diagram
    run: Callable[[GiveUp], Estimate]
    # For a search along a threshold: given the last sampler, one that draws weighted trials, and the trials it took.
    tune: Callable[[Any], tuple[Any, int]] | None = None


class Obstacle(NamedTuple):
    text: str


def priced(
    experiment: Experiment,
    driver: Driver,
    name: str,
    set_up_trials: int,
    variance: float,
    reason: str,
    run: Callable[[GiveUp], Estimate],
    tune: Callable[[Any], tuple[Any, int]] | None = None,
) -> Bid | Obstacle:
    """For a method of independent trials. `variance` is a trial's, over the squared mean."""
    if experiment.why_no_trials:
        return Obstacle(f"Only Monte Carlo fits this diagram, since {experiment.why_no_trials}.")
    if set_up_trials * experiment.trial_work > driver.settings.max_time * WORK_A_SECOND * (1 + 9 * bool(tune)):
        return Obstacle(f"The diagram is too costly for {name} in the time allowed (--max-time).")
    trials = set_up_trials + variance * (Z_95 / driver.settings.accuracy) ** 2
    return Bid(name, trials * BIASED_WORK * experiment.trial_work, reason, run, tune)


def is_stuck(estimate: Estimate) -> bool:
    """A longer run would not earn it trust."""
    return any(map(estimate.has, (Cause.NO_ERRORS, Cause.TOO_SMALL, Cause.MISSED)))
