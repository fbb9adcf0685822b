"""Plain Monte Carlo: every word of an unbiased stream counts."""

import functools
import itertools
import math
from dataclasses import dataclass, replace
from typing import Self

from berflow.engine.analysis.bursts import Spread, spread_sums
from berflow.engine.experiment import Experiment
from berflow.estimators.core.batches import MOST_WORK, BatchSizes, periods_wanted
from berflow.estimators.core.doubts import Cause, Doubt
from berflow.estimators.core.driver import Driver, PlainSums
from berflow.estimators.core.estimate import Estimate
from berflow.estimators.core.stopping import nothing_yet, run_to_goal
from berflow.estimators.weighted.sums import weight_diagnostics

SHORTEST_GROUP_WORDS = 64  # so that a short burst seldom straddles two groups
# A group is this many times as long as the diagram's memory, and as its slowest random process.
# Neighbouring groups are then nearly independent; longer ones would be fewer, and tell their variance less well.
MEMORIES_IN_GROUP = 16
CORRELATIONS_IN_GROUP = 20
# Where errors come in long bursts, the interval needs this many groups' worth of them.
FEWEST_BURSTS = 50
SKEW_ALLOWANCE = 2.5  # the variance is raised by this over √bursts, which is about its own relative error
SCATTERED = 1.5  # the most by which errors that count as scattered raise the variance
CYCLES_IN_BATCH = 4  # of a state that keeps moving, so that the part of a cycle at a batch's end counts little

NO_ERRORS = "No errors were seen, so this is only an upper bound. Run for longer."
CLEAN_RECORDING = "The whole recording has no errors, so this is only an upper bound."


@dataclass(frozen=True)
class Counts(PlainSums):
    """Errors, also summed over groups of words that are long enough to be independent."""

    periods: int = 0
    errors: int = 0
    word_errors: int = 0
    group_squares: float = 0.0
    ffts: int = 0
    spread: tuple[float, ...] = ()  # where nothing limits the length of a burst: see `spread_sums`

    def merged(self, later: Self) -> Self:
        spread = tuple(map(sum, itertools.zip_longest(self.spread, later.spread, fillvalue=0)))
        return replace(PlainSums.merged(replace(self, spread=()), replace(later, spread=())), spread=spread)


@dataclass(frozen=True)
class MonteCarlo:
    experiment: Experiment
    seed: int
    total_periods: int | None = None

    @functools.cached_property
    def group(self) -> int:
        """In periods. No group outlasts a batch, and none needs to: every batch starts afresh."""
        experiment = self.experiment
        wanted = max(
            SHORTEST_GROUP_WORDS / experiment.words_per_period,
            MEMORIES_IN_GROUP * experiment.layout.memory,
            CORRELATIONS_IN_GROUP * experiment.correlation_periods,
        )
        return math.ceil(min(wanted, max(MOST_WORK / experiment.schedule.period_work, experiment.layout.periods)))

    @functools.cached_property
    def sizes(self) -> BatchSizes:
        # A batch plays a recording whole, so that no part of it counts for more than the rest.
        experiment = self.experiment
        recorded = experiment.recorded_periods or 1
        unit = recorded * math.ceil(self.group / recorded)
        least = max(MEMORIES_IN_GROUP * (experiment.layout.periods - 1), CYCLES_IN_BATCH * experiment.findings.cycle)
        least = least if experiment.layout.settling else 1
        return BatchSizes.for_work(experiment.schedule.period_work, self.total_periods, unit, least)

    def __call__(self, batch: int) -> Counts:
        periods, first = self.sizes.size(batch), self.sizes.before(batch)
        is_open = bool(self.experiment.layout.settling or _all_there_is(self.experiment))
        sums = self.experiment.count_errors((self.seed, "mc", batch), periods, self.group, None, first, is_open)
        spread = spread_sums(sums.by_group, self.group, periods) if is_open else ()
        return Counts(periods, sums.errors, sums.word_errors, sums.squares, sums.ffts, spread)

    def judge(self, counts: Counts) -> Estimate:
        if not counts.periods:
            return nothing_yet("mc")
        experiment = self.experiment
        words, bits = counts.periods * experiment.words_per_period, counts.periods * experiment.bits_per_period
        groups, ber = counts.periods / self.group, counts.errors / bits
        faded = experiment.correlation_periods > 1  # one piece of bad luck can then spoil any number of words
        doubts, recorded = [], _all_there_is(experiment)
        if counts.errors:
            grouping = _grouping(counts, bits, groups)
            bursts = counts.errors**2 / counts.group_squares if faded else math.inf
            if counts.spread:
                spread = Spread.of(counts.spread)
                grouping, bursts = self._with_long_bursts(counts, spread, grouping, bursts)
                if spread.trend and not (experiment.recorded_periods or experiment.findings.doubts):
                    doubts.append(Doubt(Cause.MODEL, experiment.trend_doubt(rises=spread.trend > 0)))
            # A run that has missed the rare large bursts finds too low a BER and too small a variance at once.
            widened = grouping * (1 + SKEW_ALLOWANCE / math.sqrt(bursts))
            interval = binomial_interval(counts.errors / widened, bits / widened)
            if bursts < FEWEST_BURSTS and not recorded:
                text = (
                    f"The errors come in bursts, and there were in effect only {bursts:.0f} of them: too few for an "
                    "interval. Run for longer (--max-time, --bits)."
                )
                doubts.append(Doubt(Cause.TOO_SHORT, text))
        else:
            grouping = 1.0
            interval = binomial_interval(0, max(1, groups if faded else words / experiment.burst_words))
        if recorded and counts.periods > recorded:
            text = (
                "The recordings were played more than once with nothing random added, so the interval is too narrow. "
                f"Count no more than {recorded * experiment.bits_per_period} bits (--bits)."
            )
            doubts.append(Doubt(Cause.MODEL, text))
        diagnostics = weight_diagnostics(experiment, ber, ber, bits, ber, 1.0, 1.0) | {"grouping": grouping}
        if counts.ffts:
            diagnostics["ffts"] = counts.ffts
        rate, notes = counts.word_errors / words, () if counts.errors else (CLEAN_RECORDING if recorded else NO_ERRORS,)
        return Estimate("mc", ber, interval, rate, bits, counts.errors, words, tuple(doubts), None, diagnostics, notes)

    def _with_long_bursts(self, counts: Counts, spread: Spread, grouping: float, bursts: float) -> tuple[float, float]:
        in_word = counts.errors / counts.word_errors
        grouping = max(grouping, spread.dispersion)
        if counts.word_errors < FEWEST_BURSTS * (provoked := self.experiment.burst_words):
            grouping = max(grouping, in_word * provoked)  # so few errors may have missed the long bursts by luck
        is_scattered = grouping <= SCATTERED * in_word
        return grouping, bursts if is_scattered else min(bursts, spread.bursts, max(1, counts.errors / grouping))


def run(experiment: Experiment, driver: Driver) -> Estimate:
    periods = periods_wanted(experiment, driver.settings) or _all_there_is(experiment)
    task = MonteCarlo(experiment, driver.settings.seed, periods)
    return run_to_goal(driver, "mc", task, Counts(), task.judge, task.sizes.count)


def _all_there_is(experiment: Experiment) -> int | None:
    """The periods after which a diagram that only plays recordings has nothing new to show."""
    return None if experiment.random_steps else experiment.recorded_periods or None


def _grouping(counts: Counts, bits: int, groups: float) -> float:
    """The variance of the error count, over what it would be if every bit failed alone."""
    least = counts.errors / counts.word_errors
    alone = counts.errors * (1 - counts.errors / bits)
    if groups < 2 or not alone:
        return least
    variance = (counts.group_squares - counts.errors**2 / groups) * groups / (groups - 1)
    return max(least, variance / alone)


def binomial_interval(successes: float, trials: float) -> tuple[float, float]:
    """The 95% interval of Clopper and Pearson (1934)."""
    from scipy.special import betaincinv

    low = betaincinv(successes, trials - successes + 1, 0.025) if successes > 0 else 0.0
    high = betaincinv(successes + 1, trials - successes, 0.975) if successes < trials else 1.0
    return float(low), float(high)
