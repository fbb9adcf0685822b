"""Splitting from start to end: pilot, repeats, and the judgement of both."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

from berflow.engine.base.errors import BerflowError
from berflow.engine.experiment import Experiment
from berflow.estimators.core.doubts import Cause, Doubt
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Estimate
from berflow.estimators.core.stopping import nothing_yet, run_to_goal
from berflow.estimators.splitting.guide import Guide
from berflow.estimators.splitting.pilot import Pilot, run_pilot
from berflow.estimators.splitting.repeats import Repeats, RepeatSums
from berflow.estimators.weighted.sampling import require_trials
from berflow.estimators.weighted.trust import rare_data_doubts

MOST_SIDE_BY_SIDE = 5
FEWEST_REPEATS = 20
# The more the repeats differ the more skewed they are, and Cochran's rule then asks for this many times their
# variance over their squared mean.
REPEATS_FOR_SPREAD = 200
ENOUGH_EFFECTIVE_REPEATS = 100
LEAST_ACCEPTANCE = 0.05
MOST_UNSEEN = 1 / 3  # of the interval's upper half
DATA_TRIALS = 20_000  # about as many as the pilot draws before its first level


def splitting(experiment: Experiment, driver: Driver, earlier_trials: int = 0) -> Estimate:
    require_trials(experiment, "splitting")
    if experiment.decider is None:
        raise BerflowError(
            f"method splitting needs a margin, but no decider that gives one feeds '{experiment.counter}.received'",
            "End the diagram in a slicer or a decoder, or use method mc.",
            experiment.location,
        )
    pilot = run_pilot(experiment, driver)
    if pilot is None:
        return replace(nothing_yet("splitting", earlier_trials), stopped=driver.halted)
    earlier_trials += pilot.trials * experiment.words_per_period
    if not pilot.has_reached:
        return _unreached(pilot, earlier_trials)
    ladders = pilot.ladders(driver.settings.accuracy)
    width = sum(ladder.seeds for ladder in ladders)
    side_by_side = min(MOST_SIDE_BY_SIDE, max(1, experiment.trials_per_pass // width))
    guide = Guide.from_json([row for stratum in pilot.strata for row in stratum["directions"]], pilot.space.dimension)
    task = Repeats(pilot.space, driver.settings.seed, ladders, guide, side_by_side, pilot.errors)
    bits = driver.settings.bits
    batches = None if bits is None else math.ceil(bits / (task.trials_in_batch * experiment.bits_per_period))
    judge = functools.partial(_judge, pilot, earlier_trials)
    estimate = run_to_goal(driver, f"splitting {width}", task, RepeatSums(), judge, batches, _is_blind)
    return replace(estimate, stopped=estimate.stopped or "stalled")


def _is_blind(estimate: Estimate) -> bool:
    return estimate.diagnostics.get("repeats", 0) >= FEWEST_REPEATS and "unseen" in estimate.diagnostics


def _unreached(pilot: Pilot, trials: int) -> Estimate:
    """Every error lies inside the last levels, so their probability bounds the BER, as far as a pilot can tell."""
    bound = min(1.0, 10 * (sum(stratum["probability"] for stratum in pilot.strata) + pilot.audit["at_least"]))
    if any(stratum["outcome"] == "stalled" for stratum in pilot.unresolved):
        warning = (
            "The levels stalled: the margin stops falling, as it does behind a hard decision or with no noise. "
            "Use method mc."
        )
    else:
        warning = (
            f"No error was found down to a probability of about {bound:.0e}. The signal may be too strong for the BER "
            "to show: check the levels and their units."
        )
    return Estimate("splitting", 0.0, (0.0, bound), 0.0, 0, 0, trials, (Doubt(Cause.NO_ERRORS, warning),), "stalled")


def _judge(pilot: Pilot, earlier_trials: int, sums: RepeatSums) -> Estimate:
    from scipy.special import stdtrit

    if not sums.repeats:
        return nothing_yet("splitting", earlier_trials)
    experiment = pilot.space.experiment
    ber = pilot.errors * sums.total / sums.repeats / experiment.bits_per_period
    interval, spread = (0.0, 1.0), math.inf
    if sums.total and sums.repeats > 1:
        spread = max(sums.repeats * sums.squares / sums.total**2 - 1, 0) * sums.repeats / (sums.repeats - 1)
        factor = math.exp(min(stdtrit(sums.repeats - 1, 0.975) * math.sqrt(spread / sums.repeats), 30))
        interval = ber / factor, min(ber * factor, 1.0)
    warnings = tuple(_doubts(pilot, sums, spread))
    levels = max(len(stratum["levels"]) for stratum in pilot.strata if stratum["outcome"] == "reached")
    diagnostics = {
        "memory": experiment.memory,
        "variates": pilot.space.dimension - 1,
        "levels": levels,
        "repeats": sums.repeats,
        "repeat_spread": math.sqrt(spread),
        "acceptance": sums.accepted / sums.moves if sums.moves else None,
    }
    at_least, jumping = pilot.audit["at_least"], pilot.unseen_errors(sums.trials / (levels + 1))
    unseen = max(at_least / experiment.bits_per_period - 1.5 * interval[1], jumping / experiment.bits_per_period)
    if unseen > MOST_UNSEEN * (interval[1] - ber):
        diagnostics["unseen"], interval = unseen, (interval[0], min(interval[1] + 3 * unseen, 1.0))
        warnings += (
            f"Rare variates of which the margin gives no warning add at least about {unseen:.0e} to the BER, and the "
            "levels do not lead to them. Use method mc, or bias each source of noise and use method importance.",
        )
    return Estimate(
        "splitting",
        ber,
        interval,
        pilot.errors * sums.word_total / sums.repeats / experiment.words_per_period,
        sums.trials * experiment.bits_per_period,
        sums.errors,
        sums.trials * experiment.words_per_period + earlier_trials,
        tuple(Doubt(Cause.UNEVEN, text) for text in warnings),
        diagnostics=diagnostics,
    )


def _doubts(pilot: Pilot, sums: RepeatSums, spread: float) -> Iterator[str]:
    if sums.repeats < FEWEST_REPEATS:
        yield f"An interval needs {FEWEST_REPEATS} repeats, and there were {sums.repeats}. Run for longer."
    elif sums.repeats < min(REPEATS_FOR_SPREAD * spread, ENOUGH_EFFECTIVE_REPEATS * (1 + spread)):
        yield (
            f"The population tends to collapse: the {sums.repeats} repeats differ too much for an interval, and "
            f"{sums.extinct} died out. The estimate is probably too low. Run for longer, or write a bias and use "
            "method adaptive."
        )
    if sums.accepted < LEAST_ACCEPTANCE * sums.moves:
        yield (
            f"The chains stalled: only {sums.accepted / sums.moves:.1%} of their moves were accepted. Check that no "
            "block has randomness or memory that it does not declare."
        )
    yield from rare_data_doubts(pilot.space.experiment, DATA_TRIALS)
