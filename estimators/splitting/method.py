"""Splitting from start to end: pilot, repeats, and the judgement of both."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

from berflow.engine.base.errors import BerflowError
from berflow.engine.experiment import Experiment
from berflow.estimators.core.bids import Bid, Obstacle, is_stuck, priced
from berflow.estimators.core.doubts import Cause, Doubt
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Estimate
from berflow.estimators.core.stopping import nothing_yet, run_to_goal
from berflow.estimators.splitting.pilot import Pilot, run_pilot
from berflow.estimators.splitting.repeats import Repeats, RepeatSums
from berflow.estimators.weighted.sampling import require_trials
from berflow.estimators.weighted.sums import NOTHING

MOST_SIDE_BY_SIDE = 5  # repeats in a batch; more would overshoot the accuracy
FEWEST_REPEATS = 20  # for Student's interval to stand a mild skew
# A run that has missed the rare large repeats has a low mean and a low spread at once, and would stop early. So the
# spread is taken as no less than that of a first stage of this many repeats, which is then left out (Stein, 1945).
FIRST_REPEATS = 8
# The more the repeats differ the more skewed they are, and Cochran's rule then asks for this many times their
# variance over their squared mean, up to this many effective ones.
REPEATS_FOR_SPREAD, ENOUGH_EFFECTIVE_REPEATS = 200, 100
LEAST_ACCEPTANCE = 0.05  # the chains are tuned for 0.35
MOST_UNSEEN = 0.02  # of the estimate, which only the mixture sees, where the mixture is known not to see all
SET_UP_TRIALS, VARIANCE = 400_000, 5000  # as benchmarks/splitting_speed.py finds near 1e-12


def run(experiment: Experiment, driver: Driver) -> Estimate:
    require_trials(experiment, "splitting")
    if not experiment.deciders:
        raise BerflowError(
            f"method splitting needs a margin, but no decider that gives one feeds '{experiment.counter}.received'",
            "End the diagram in a slicer or a decoder, or use method auto.",
            experiment.location,
        )
    if (pilot := run_pilot(experiment, driver)) is None:
        return replace(nothing_yet("splitting"), stopped=driver.halted)
    if not pilot.errors or (pilot.unresolved and not pilot.is_covered):
        return _unreached(pilot, pilot.trials * experiment.words_per_period)
    climbs, settings = pilot.climbs(driver.settings.accuracy), driver.settings
    width = max(climb.width for climb in climbs)
    side_by_side = min(MOST_SIDE_BY_SIDE, max(1, experiment.trials_per_pass // width))
    task = Repeats(climbs, pilot.handover, (settings.seed, "splitting"), side_by_side, pilot.errors)
    first, batches = RepeatSums(), None
    if settings.bits is None:
        trial_run = replace(task, key=(settings.seed, "first repeats"), side_by_side=min(side_by_side, 4))
        count = math.ceil(FIRST_REPEATS / trial_run.side_by_side)
        first = driver.accumulate(f"first repeats {width}", trial_run, first, batches=count)
    else:
        batches = math.ceil(settings.bits / (task.trials_in_batch * experiment.bits_per_period))
    judge = functools.partial(_judge, experiment, pilot, first)
    return run_to_goal(driver, f"splitting {width}", task, RepeatSums(), judge, batches, is_stuck)


def bids(experiment: Experiment, driver: Driver) -> Iterator[Bid | Obstacle]:
    if experiment.deciders:
        reason = "Splitting follows the decider's margin down to the errors, however many forms they take."
        yield priced(
            experiment, driver, "splitting", SET_UP_TRIALS, VARIANCE, reason, lambda _: run(experiment, driver)
        )


def _unreached(pilot: Pilot, trials: int) -> Estimate:
    """Every error lies inside the last levels, so their probability bounds the BER, as far as a pilot can tell."""
    bound = min(1.0, 10 * (sum(search["probability"] for search in pilot.searches) + math.exp(pilot.learnt.log_total)))
    if pilot.learnt.log_total > NOTHING:
        text = "The link has errors, but the margin gives no warning of them, so no level leads there."
    elif any(search["outcome"] == "stalled" for search in pilot.unresolved):
        text = "The levels stalled: the margin stops falling, as it does behind a hard decision or with no noise."
    else:
        text = (
            f"No error was found down to a probability of about {bound:.0e}. The signal may be too strong for the BER "
            "to show: check the levels and their units."
        )
    doubt = Doubt(Cause.NO_ERRORS, text, "Use method auto.")
    return Estimate("splitting", 0.0, (0.0, bound), 0.0, 0, 0, trials, (doubt,), "stalled")


def _spread(sums: RepeatSums) -> float:
    """A repeat's variance over the squared mean."""
    return max(sums.repeats * sums.squares / sums.total**2 - 1, 0) * sums.repeats / (sums.repeats - 1)


def _judge(experiment: Experiment, pilot: Pilot, first: RepeatSums, sums: RepeatSums) -> Estimate:
    from scipy.special import stdtrit

    earlier_trials = (pilot.trials + first.trials) * experiment.words_per_period
    if not sums.repeats:  # the first stage is unbiased too
        return _judge(experiment, pilot, sums, first) if first.repeats else nothing_yet("splitting", earlier_trials)
    unit = pilot.errors / sums.repeats
    ber, interval, spread = unit * sums.total / experiment.bits_per_period, (0.0, 1.0), math.inf
    if sums.total and sums.repeats > 1:
        spread = _spread(sums)
        if first.total and first.repeats > 1:  # its say fades as the run outgrows it
            spread += max(_spread(first) - spread, 0) * min(FEWEST_REPEATS / sums.repeats, 1)
        factor = math.exp(min(stdtrit(sums.repeats - 1, 0.975) * math.sqrt(spread / sums.repeats), 30))
        interval = ber / factor, min(ber * factor, 1.0)
    diagnostics = {
        "memory": experiment.memory,
        "variates": pilot.spaces[0].variates.dimension,
        "levels": max(len(search["levels"]) for search in pilot.searches if search["outcome"] == "reached"),
        "repeats": sums.repeats,
        "repeat_spread": math.sqrt(spread),
        "acceptance": sums.accepted / sums.moves if sums.moves else None,
        "handed_over": unit * sums.handed / experiment.bits_per_period,
    }
    rates = ber, interval, unit * sums.word_total / experiment.words_per_period
    counts = (
        sums.trials * experiment.bits_per_period,
        sums.errors,
        sums.trials * experiment.words_per_period + earlier_trials,
    )
    return Estimate("splitting", *rates, *counts, tuple(_doubts(pilot, sums, spread)), None, diagnostics)


def _doubts(pilot: Pilot, sums: RepeatSums, spread: float) -> Iterator[Doubt]:
    if sums.repeats < FEWEST_REPEATS:
        text = f"An interval needs {FEWEST_REPEATS} repeats, and there were {sums.repeats}. Run for longer."
        yield Doubt(Cause.TOO_SHORT, text)
    elif sums.repeats < min(REPEATS_FOR_SPREAD * spread, ENOUGH_EFFECTIVE_REPEATS * (1 + spread)):
        text = f"The {sums.repeats} repeats differ too much for an interval, and {sums.extinct} found no error."
        yield Doubt(Cause.UNEVEN, f"{text} The estimate is probably too low. Run for longer.", "Or use method auto.")
    elif not pilot.is_covered and sums.handed - 2 * sums.given_away > MOST_UNSEEN * sums.total:
        text = "Some errors come with no warning in the margin, and in too many forms to find them all."
        yield Doubt(Cause.MISSED, f"{text} The estimate is probably too low.")
    if sums.accepted < LEAST_ACCEPTANCE * sums.moves:
        text = f"The chains stalled: only {sums.accepted / sums.moves:.1%} of their moves were accepted."
        yield Doubt(Cause.UNEVEN, f"{text} Check that no block has randomness or memory that it does not declare.")
