"""Monte Carlo's bid, which a pilot prices. The pilot is the run's own first batches, so nothing is lost."""

import math
from collections.abc import Iterator
from dataclasses import replace

from berflow.engine.experiment import Experiment
from berflow.estimators.core.bids import Bid
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Z_95, Estimate
from berflow.estimators.core.stopping import is_accurate
from berflow.estimators.counting import monte_carlo

PILOT_ERRORS, FEWEST_ERRORS = 30, 5  # they price a run to ±35%, and to a factor of two
PILOT_PERIODS, PILOT_WORK = 8192, 2e8  # a rate that these do not show is cheaper by a fast method
LONGEST_FADE = 100  # periods; Monte Carlo pays for every word of a fade, and a trial for one


def run(experiment: Experiment, driver: Driver) -> Estimate:
    if not driver.halted:
        return monte_carlo.run(experiment, driver)
    task = monte_carlo.MonteCarlo(experiment, driver.settings.seed)  # in its pilot, whose counts are all that is known
    return replace(task.judge(driver.accumulate("mc", task, monte_carlo.Counts())), stopped=driver.halted)


def bids(experiment: Experiment, driver: Driver) -> Iterator[Bid]:
    periods = driver.remember(f"mc's price at {driver.settings.accuracy}", lambda: _periods_needed(experiment, driver))
    if periods is None:
        work, reason = 0.0, "The run ended in its pilot."
    elif periods:
        work, reason = (
            periods * experiment.schedule.period_work,
            "Errors are common enough for Monte Carlo to be the cheapest.",
        )
    else:
        work, reason = math.inf, "Monte Carlo needs nothing of the diagram."
    yield Bid("Monte Carlo", work, reason, lambda _: run(experiment, driver))


def _periods_needed(experiment: Experiment, driver: Driver) -> float | None:
    """0 if the pilot cannot tell, and None if the run halts first."""
    if experiment.why_no_trials or experiment.correlation_periods > LONGEST_FADE or not experiment.random_steps:
        return 0
    task, accuracy = monte_carlo.MonteCarlo(experiment, driver.settings.seed), driver.settings.accuracy
    most = min(PILOT_PERIODS, PILOT_WORK / experiment.schedule.period_work)

    def enough(counts: monte_carlo.Counts) -> bool:
        return counts.word_errors >= PILOT_ERRORS or counts.periods >= most or is_accurate(task.judge(counts), accuracy)

    if not enough(counts := driver.accumulate("mc", task, monte_carlo.Counts(), until=enough)):
        return None
    if counts.word_errors < FEWEST_ERRORS:
        return 0
    variance = counts.periods * task.judge(counts).diagnostics["grouping"] / counts.errors
    return (Z_95 / accuracy) ** 2 * max(variance, experiment.correlation_periods)  # a short pilot sees one fade
