"""What each method would cost. Costs are counted in work, not timed, so that every machine chooses alike."""

import math
from typing import NamedTuple

from berflow.engine.experiment import Experiment
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.stopping import is_accurate
from berflow.estimators.counting.monte_carlo import Counts, MonteCarlo
from berflow.estimators.weighted.sampling import BIASED_WORK
from berflow.estimators.weighted.trust import Z_95

PILOT_ERRORS = 30
LONGEST_FADE = 100  # periods; Monte Carlo pays for every word of a fade, and a trial for one
WORK_A_SECOND = 2e9
BEYOND_MONTE_CARLO = 1e-15  # a BER

# A trial's variance over BER², in the range where Monte Carlo could compete. Splitting's is also over ln(BER)².
IMPORTANCE_VARIANCE = 4
SPLITTING_VARIANCE = 7
FEWEST_SPLITTING_TRIALS = 400_000


class Rival(NamedTuple):
    """The fast method that Monte Carlo is compared with."""

    name: str
    pilot_periods: int  # of Monte Carlo: enough to see errors wherever it could be the cheaper
    set_up_trials: int


TILT = Rival("tilt", 4096, 8192)
ADAPTIVE = Rival("adaptive", 8192, 100_000)
SPLITTING = Rival("splitting", 30_000, FEWEST_SPLITTING_TRIALS)


def splitting_variance(rate: float) -> float:
    return SPLITTING_VARIANCE * max(-math.log(rate), 1) ** 2


def why_splitting_is_unaffordable(experiment: Experiment, driver: Driver) -> str:
    settings = driver.settings
    if settings.bits is not None and settings.bits < FEWEST_SPLITTING_TRIALS * experiment.bits_per_period:
        return "splitting needs more bits than were asked for"
    work = FEWEST_SPLITTING_TRIALS * experiment.layout.periods * experiment.schedule.period_work
    return "splitting needs more time than is allowed" if work > settings.max_time * WORK_A_SECOND else ""


def monte_carlo_pilot(experiment: Experiment, driver: Driver, rival: Rival) -> tuple[bool, int] | None:
    """Whether Monte Carlo is cheaper than its rival, and the words that told; None if the run halts first.

    The pilot is the first batches of a Monte Carlo run, which goes on from there if it is chosen.
    """
    if experiment.correlation_periods > LONGEST_FADE:
        return False, 0
    task, accuracy = MonteCarlo(experiment, driver.settings.seed), driver.settings.accuracy

    def enough(counts: Counts) -> bool:
        known = counts.word_errors >= PILOT_ERRORS or counts.periods >= rival.pilot_periods
        return known or is_accurate(task.judge(counts), accuracy)

    counts = driver.accumulate("mc", task, Counts(), until=enough)
    if not enough(counts):
        return None
    words = counts.periods * experiment.words_per_period
    if counts.word_errors < 5:
        return False, words
    needed = (Z_95 / accuracy) ** 2  # independent errors
    variance = counts.periods * task.judge(counts).diagnostics["grouping"] / counts.errors
    variance = max(variance, experiment.correlation_periods)  # a short pilot sees one fade
    rival_variance = (
        splitting_variance(counts.word_errors / counts.periods) if rival is SPLITTING else IMPORTANCE_VARIANCE
    )
    rival_periods = (rival.set_up_trials + needed * rival_variance) * BIASED_WORK * experiment.layout.periods
    return needed * variance < rival_periods, words
