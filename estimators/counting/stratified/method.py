"""Stratified sampling from start to end: its rounds, and the judgement of their sums."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from berflow.engine.experiment import Experiment
from berflow.estimators.core.batches import BatchSizes, periods_wanted
from berflow.estimators.core.doubts import Cause, Doubt
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Z_95, Estimate
from berflow.estimators.core.stopping import is_accurate, nothing_yet
from berflow.estimators.counting.monte_carlo import FEWEST_BURSTS, NO_ERRORS
from berflow.estimators.counting.stratified.pair import Pair, Round
from berflow.estimators.counting.stratified.sums import Rounds, Strata

FEWEST_BATCHES = 2  # in a round, so that even the first can use two cores
GROWTH = 0.25  # a round has this share of the batches before it: more would adapt later, and less would wait oftener
USUAL_TRUE_SHARE = 1 / 8  # of the trials; it only sizes the batches
UNSEEN_TRIALS = 3  # with errors, which a sample that shows none may still have been due, 1 time in 20
MOST_UNSEEN = 0.5  # of the estimate; the interval allows for such errors, but beyond this it is mostly allowance


def run(experiment: Experiment, driver: Driver) -> Estimate:
    pair, settings = Pair(experiment), driver.settings
    work = pair.fast.trial_work + USUAL_TRUE_SHARE * experiment.trial_work
    sizes = BatchSizes.for_work(work, periods_wanted(experiment, settings))
    rounds, done = Rounds(), 0
    while True:
        batches = max(FEWEST_BATCHES, math.ceil(GROWTH * done))
        if sizes.count:
            batches = min(batches, sizes.count - done)
        task = Round(pair, settings.seed, sizes, done, rounds.next_acceptance(settings.max_rejection))
        judge = functools.partial(_judge, experiment, rounds, task.acceptance)

        def accurate(strata: Strata, judge: functools.partial[Estimate] = judge) -> bool:
            return settings.bits is None and is_accurate(judge(strata), settings.accuracy)

        stage = f"stratified from batch {done}" + (f", {settings.bits} bits" if settings.bits else "")
        strata = driver.accumulate(stage, task, Strata(), batches=batches, until=accurate, preview=judge)
        done += batches
        if stopped := "accuracy" if accurate(strata) else driver.halted or ("bits" if done == sizes.count else None):
            return replace(judge(strata), stopped=stopped)
        rounds = rounds.including(strata, task.acceptance)


def _judge(experiment: Experiment, earlier: Rounds, acceptance: float, latest: Strata) -> Estimate:
    rounds = earlier.including(latest, acceptance)
    if not rounds.trials:
        return nothing_yet("stratified")
    bits, words = rounds.trials * experiment.bits_per_period, rounds.trials * experiment.words_per_period
    low, high = rounds.interval()
    if not rounds.total:
        high *= experiment.bits_per_period  # a trial that errs may lose every bit
    return Estimate(
        "stratified",
        min(rounds.total / bits, 1.0),
        (min(low / bits, 1.0), min(high / bits, 1.0)),
        min((rounds.strata.marked.word_errors + rounds.quiet_word_errors) / words, 1.0),
        bits,
        rounds.errors_seen,
        words + rounds.true_runs * experiment.words_per_period,
        tuple(Doubt(Cause.TOO_SHORT, text) for text in _doubts(experiment, rounds)) if rounds.total else (),
        notes=() if rounds.total else (NO_ERRORS,),
        diagnostics=_diagnostics(experiment, rounds, (high - low) / 2) | {"acceptance": acceptance},
    )


def _doubts(experiment: Experiment, rounds: Rounds) -> Iterator[str]:
    unseen = UNSEEN_TRIALS * (rounds.quiet_weight - 1) * rounds.burst / rounds.total
    if unseen > MOST_UNSEEN:
        yield (
            f"The true system ran only {rounds.strata.quiet.true_runs:,} of the trials in which the fast one made no "
            f"error, so errors unseen among them could add {unseen:.0%} to the BER. Run for longer (--max-time, "
            "--bits), or lower --max-rejection."
        )
    bursts = rounds.total**2 / rounds.variance
    if rounds.burst > 2 * experiment.bits_per_word and bursts < FEWEST_BURSTS:
        yield (
            f"The errors come in bursts, and there were in effect only {bursts:.0f} of them: too few for an interval. "
            "Run for longer (--max-time, --bits)."
        )


def _diagnostics(experiment: Experiment, rounds: Rounds, half_width: float) -> dict[str, Any]:
    strata = rounds.strata
    diagnostics: dict[str, Any] = {"memory": experiment.memory, "fast_runs": rounds.trials}
    for name, stratum in (("marked", strata.marked), ("quiet", strata.quiet)):
        diagnostics |= {
            f"{name}_probability": stratum.runs / rounds.trials,
            f"{name}_runs": stratum.true_runs,
            f"{name}_errors": stratum.errors,
        }
    ffts = strata.fast_ffts + strata.true_ffts
    diagnostics |= {"true_bits": rounds.true_runs * experiment.bits_per_period, "ffts": ffts}
    diagnostics |= {"fast_ffts": strata.fast_ffts, "true_ffts": strata.true_ffts}
    if rounds.total:
        # Monte Carlo would need this many true runs for an interval as narrow.
        runs = rounds.trials * rounds.monte_carlo_variance * (Z_95 / half_width) ** 2
        diagnostics["gain"] = runs / rounds.true_runs
        if strata.true_ffts:
            diagnostics["fft_saving"] = 1 - ffts / (diagnostics["gain"] * strata.true_ffts)
    return diagnostics
