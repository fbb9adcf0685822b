"""Monte Carlo's bids, which pilots price. A pilot is the run's own first batches, so nothing is lost."""

import math
from collections.abc import Iterator
from dataclasses import replace

from berflow.engine.experiment import Experiment
from berflow.estimators.core.batches import BIASED_WORK
from berflow.estimators.core.bids import WORK_A_SECOND, Bid
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Z_95, Estimate
from berflow.estimators.core.stopping import is_accurate
from berflow.estimators.counting import monte_carlo

PILOT_ERRORS, FEWEST_ERRORS = 30, 5  # they price a run to ±35%, and to a factor of two
# The work of so many trials: a rate that the first pilot does not show is cheaper by the tilt. The second runs just
# before the mixture, at a quarter of its cost, and wins unless it needs many times that, since counting cannot fail.
FIRST_PILOT, SECOND_PILOT, WORTH_COUNTING = 8192, 140_000, 100
MOST_PILOT_SHARE = 0.05  # of the time allowed
LONGEST_FADE = 100  # periods; Monte Carlo pays for every word of a fade, and a trial for one
CHEAPEST = "Errors are common enough for Monte Carlo to be the cheapest."


def run(experiment: Experiment, driver: Driver) -> Estimate:
    return _counted(experiment, driver) if driver.halted else monte_carlo.run(experiment, driver)


def bids(experiment: Experiment, driver: Driver) -> Iterator[Bid]:
    def look_again(_give_up: object) -> Estimate:
        is_cheap = _price(experiment, driver, SECOND_PILOT) < WORTH_COUNTING * SECOND_PILOT * experiment.trial_work
        return run(experiment, driver) if is_cheap else _counted(experiment, driver)

    work = _price(experiment, driver, FIRST_PILOT)
    reason = CHEAPEST if work < math.inf else "" if experiment.why_no_trials else "That leaves Monte Carlo."
    yield Bid("", work, reason if work else "The run ended in its pilot.", lambda _: run(experiment, driver))
    if math.isinf(work) and _has_pilot(experiment) and driver.settings.bits is None:
        yield Bid("", SECOND_PILOT * BIASED_WORK * experiment.trial_work, CHEAPEST, look_again)


def _counted(experiment: Experiment, driver: Driver) -> Estimate:
    """What the pilots have seen."""
    task = monte_carlo.MonteCarlo(experiment, driver.settings.seed)
    counts = driver.accumulate("mc", task, monte_carlo.Counts(), until=lambda _: True)
    return replace(task.judge(counts), stopped=driver.halted or "stalled")


def _has_pilot(experiment: Experiment) -> bool:
    return (
        bool(experiment.random_steps)
        and not experiment.why_no_trials
        and experiment.correlation_periods <= LONGEST_FADE
    )


def _price(experiment: Experiment, driver: Driver, trials: int) -> float:
    """The work that a run needs: infinite if a pilot as long as `trials` cannot tell, and 0 if the run halts first."""
    settings, period_work = driver.settings, experiment.schedule.period_work
    task = monte_carlo.MonteCarlo(experiment, settings.seed)
    most = min(trials * experiment.trial_work, MOST_PILOT_SHARE * settings.max_time * WORK_A_SECOND) / period_work

    def enough(counts: monte_carlo.Counts) -> bool:
        is_known = counts.word_errors >= PILOT_ERRORS or counts.periods >= most
        return is_known or is_accurate(task.judge(counts), settings.accuracy)

    def periods_needed() -> float | None:
        if not enough(counts := driver.accumulate("mc", task, monte_carlo.Counts(), until=enough)):
            return None
        if counts.word_errors < FEWEST_ERRORS:
            return 0
        variance = counts.periods * task.judge(counts).diagnostics["grouping"] / counts.errors
        return (Z_95 / settings.accuracy) ** 2 * max(variance, experiment.correlation_periods)  # a pilot sees one fade

    periods = driver.remember(f"price {trials} {settings.accuracy}", periods_needed) if _has_pilot(experiment) else 0
    return 0.0 if periods is None else periods * period_work or math.inf
