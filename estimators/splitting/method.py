"""Splitting from start to end: pilot, repeats, and the judgement of both."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from berflow.engine.errors import BerflowError
from berflow.engine.experiment import Experiment
from berflow.estimators.driver import Driver
from berflow.estimators.estimate import Estimate
from berflow.estimators.sampling import require_trials
from berflow.estimators.splitting.audit import Audit
from berflow.estimators.splitting.chains import Level, affordable
from berflow.estimators.splitting.guide import Guide
from berflow.estimators.splitting.pilot import LevelSearch, MarginScales
from berflow.estimators.splitting.repeats import Ladder, Repeats, RepeatSums
from berflow.estimators.splitting.space import Space
from berflow.estimators.stopping import nothing_yet, run_to_goal
from berflow.estimators.trust import rare_data_doubts

# In a repeat, over all strata. A loose accuracy takes fewer, so that the fewest repeats do not far overshoot it.
FEWEST_SEEDS, MOST_SEEDS = 300, 600
SEEDS_FOR_EACH_LEVEL = 0.3  # times 1 / accuracy²
LEAST_SHARE = 0.15  # of the seeds, for a stratum that counts at all
MOST_SIDE_BY_SIDE = 5
NEGLIGIBLE_SHARE = 1e-4  # of the errors: a stratum that the pilot puts below this is left out
FEWEST_REPEATS = 20
# The more the repeats differ the more skewed they are, and Cochran's rule then asks for this many times their
# variance over their squared mean.
REPEATS_FOR_SPREAD = 200
ENOUGH_EFFECTIVE_REPEATS = 100
LEAST_ACCEPTANCE = 0.05
DATA_TRIALS = 20_000  # about as many as the pilot draws before its first level


@dataclass(frozen=True)
class Pilot:
    space: Space
    strata: list[dict[str, Any]]
    audit: dict[str, Any]
    trials: int

    @property
    def errors(self) -> float:
        """Wrong bits in a trial, roughly."""
        return sum(stratum["errors"] for stratum in self.strata if stratum["outcome"] == "reached")

    @property
    def unresolved(self) -> list[dict[str, Any]]:
        """The strata that may hold errors which were not reached."""
        return [
            stratum
            for stratum, lowest in zip(self.strata, self.audit["lowest"], strict=True)
            if stratum["outcome"] in ("stalled", "deep")
            and stratum["probability"] > NEGLIGIBLE_SHARE * self.errors
            # A symbol whose margin no variate can lower, such as darkness in a photon counter, cannot fail.
            and not (self.errors and lowest >= stratum["levels"][0][0])
        ]

    def ladders(self, accuracy: float) -> list[Ladder]:
        shares = {
            index: max(stratum["errors"] / self.errors, LEAST_SHARE)
            for index, stratum in enumerate(self.strata)
            if stratum["outcome"] == "reached" and stratum["probability"] > NEGLIGIBLE_SHARE * self.errors
        }
        levels = max(len(self.strata[index]["levels"]) for index in shares)
        wanted = min(max(round(SEEDS_FOR_EACH_LEVEL * levels / accuracy**2), FEWEST_SEEDS), MOST_SEEDS)
        seeds = affordable(self.space, wanted) / sum(shares.values())
        return [
            Ladder(index, [Level(*level) for level in self.strata[index]["levels"]], math.ceil(seeds * share))
            for index, share in shares.items()
        ]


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
    if pilot.unresolved or not pilot.errors:
        return _unreached(pilot, earlier_trials)
    ladders = pilot.ladders(driver.settings.accuracy)
    width = sum(ladder.seeds for ladder in ladders)
    side_by_side = min(MOST_SIDE_BY_SIDE, max(1, experiment.trials_per_pass // width))
    guide = Guide.from_json([row for stratum in pilot.strata for row in stratum["directions"]], pilot.space.dimension)
    task = Repeats(pilot.space, driver.settings.seed, ladders, guide, side_by_side, pilot.errors)
    bits = driver.settings.bits
    batches = None if bits is None else math.ceil(bits / (task.trials_in_batch * experiment.bits_per_period))
    judge = functools.partial(_judge, pilot, earlier_trials)
    return run_to_goal(driver, f"splitting {width}", task, RepeatSums(), judge, batches)


def run_pilot(experiment: Experiment, driver: Driver) -> Pilot | None:
    """None if the run halts first."""
    space, seed, trials = Space(experiment), driver.settings.seed, 0
    if (scaling := MarginScales(space, seed)).wanted:
        if (found := driver.gather("margin scales", scaling, 1)) is None:
            return None
        space, trials = Space(experiment, found[0]["scales"]), found[0]["trials"]
    parts = driver.gather("levels", _PilotParts(LevelSearch(space, seed), Audit(space, seed)), space.strata + 1)
    return None if parts is None else Pilot(space, parts[:-1], parts[-1], trials + sum(p["trials"] for p in parts))


@dataclass(frozen=True)
class _PilotParts:
    search: LevelSearch
    audit: Audit

    def __call__(self, batch: int) -> dict[str, Any]:
        return self.search(batch) if batch < self.search.space.strata else self.audit(0)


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
    return Estimate("splitting", 0.0, (0.0, bound), 0.0, 0, 0, trials, False, (warning,), "stalled")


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
    warnings = tuple(_doubts(pilot, sums, spread, interval[1]))
    diagnostics = {
        "memory": experiment.memory,
        "variates": pilot.space.dimension - 1,
        "levels": max(len(stratum["levels"]) for stratum in pilot.strata if stratum["outcome"] == "reached"),
        "repeats": sums.repeats,
        "repeat_spread": math.sqrt(spread),
        "acceptance": sums.accepted / sums.moves if sums.moves else None,
    }
    return Estimate(
        "splitting",
        ber,
        interval,
        pilot.errors * sums.word_total / sums.repeats / experiment.words_per_period,
        sums.trials * experiment.bits_per_period,
        sums.errors,
        sums.trials * experiment.words_per_period + earlier_trials,
        not warnings,
        warnings,
        diagnostics=diagnostics,
    )


def _doubts(pilot: Pilot, sums: RepeatSums, spread: float, upper: float) -> Iterator[str]:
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
    at_least = pilot.audit["at_least"] / pilot.space.experiment.bits_per_period
    if at_least > 1.5 * upper:
        yield (
            f"Single rare variates cause a BER of at least {at_least:.1e}, which the levels do not lead to because the "
            "margin gives no warning of them. Use method mc, or bias that block and use method importance."
        )
