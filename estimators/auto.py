"""Chooses the method: by what the graph allows, and then by what pilots say each would cost.

Costs are counted in work, not timed, so that the choice is the same on every machine.
"""

import math
from dataclasses import replace

from berflow.engine.experiment import Experiment
from berflow.estimators.driver import Driver
from berflow.estimators.estimate import Estimate
from berflow.estimators.importance import written_biases
from berflow.estimators.monte_carlo import Counts, MonteCarlo, monte_carlo
from berflow.estimators.sampling import BIASED_WORK, sample_to_goal
from berflow.estimators.stopping import is_accurate, nothing_yet
from berflow.estimators.tilt import TiltSampler, derive_tilt
from berflow.estimators.tilt_pilot import is_truly_linear, tune_tilt
from berflow.estimators.trust import Z_95

PILOT_ERRORS = 30
TILT_PILOT_PERIODS = 4096
SPLITTING_PILOT_PERIODS = 30_000
TILT_SET_UP_WORK = 1 << 23
TILT_VARIANCE = 4  # of a trial, over BER², where Monte Carlo could compete
SPLITTING_VARIANCE = 7  # the same, over ln(BER)² too
FEWEST_SPLITTING_TRIALS = 400_000
WORK_A_SECOND = 2e9
# A method that is still untrusted after this many trials hands over to the next.
PATIENCE = 2_000_000


def auto(experiment: Experiment, driver: Driver) -> Estimate:
    if obstacle := experiment.why_no_trials or (
        None if experiment.decider else "no decider gives the counter a margin"
    ):
        estimate = _because(monte_carlo(experiment, driver), f"No faster method fits, since {obstacle}.")
        if estimate.stopped == "time" or not estimate.errors:
            warning = f"Only Monte Carlo fits this diagram, since {obstacle}."
            estimate = replace(estimate, warnings=(*estimate.warnings, warning))
        return estimate
    tilt = derive_tilt(experiment, driver.settings.g_method)
    if isinstance(tilt, TiltSampler) and not is_truly_linear(experiment, tilt):
        tilt = "a block that is declared linear is not"
    return _Choice(experiment, driver, tilt).run()


class _Choice:
    def __init__(self, experiment: Experiment, driver: Driver, tilt: TiltSampler | str) -> None:
        self.experiment = experiment
        self.driver = driver
        self.settings = driver.settings
        self.tilt = tilt
        self.trial_work = BIASED_WORK * experiment.layout.periods * experiment.schedule.period_work
        self.spent = 0  # trials

    def run(self) -> Estimate:
        task = MonteCarlo(self.experiment, self.settings.seed)
        pilot = self.driver.remember(f"auto {self.settings.accuracy} {self.settings.bits}", lambda: self._pilot(task))
        if pilot is None:
            counts = self.driver.accumulate("mc", task, Counts(), until=lambda _: True)
            estimate = replace(task.judge(counts), stopped=self.driver.halted)
            return _because(estimate, "The run ended during the Monte Carlo pilot.")
        if pilot["reason"]:
            return _because(monte_carlo(self.experiment, self.driver), pilot["reason"])
        self.spent = pilot["trials"]
        if isinstance(self.tilt, str):
            return self._without_tilt(f"No tilt can be derived, since {self.tilt}.")
        estimate = self._tilted(self.tilt)
        return estimate if estimate.stopped else self._without_tilt("The derived tilt's weights were too uneven.")

    def _pilot(self, task: MonteCarlo) -> dict[str, object] | None:
        """The first batches of a Monte Carlo run, which goes on from there if it is chosen."""
        most = SPLITTING_PILOT_PERIODS if isinstance(self.tilt, str) else TILT_PILOT_PERIODS

        def enough(counts: Counts) -> bool:
            known = counts.word_errors >= PILOT_ERRORS or counts.periods >= most
            return known or is_accurate(task.judge(counts), self.settings.accuracy)

        reason = self._why_splitting_is_unaffordable() if isinstance(self.tilt, str) else ""
        counts = Counts() if reason else self.driver.accumulate("mc", task, Counts(), until=enough)
        if not reason and not enough(counts):
            return None
        if not reason and self._monte_carlo_is_cheaper(task, counts):
            reason = "Errors are common enough for Monte Carlo to be the cheapest."
        return {"reason": reason, "trials": counts.periods * self.experiment.words_per_period}

    def _why_splitting_is_unaffordable(self) -> str:
        if written_biases(self.experiment):
            return ""
        if (
            self.settings.bits is not None
            and self.settings.bits < FEWEST_SPLITTING_TRIALS * self.experiment.bits_per_period
        ):
            return f"No tilt can be derived, since {self.tilt}, and splitting needs more bits than were asked for."
        if FEWEST_SPLITTING_TRIALS * self.trial_work / BIASED_WORK > self.settings.max_time * WORK_A_SECOND:
            return f"No tilt can be derived, since {self.tilt}, and splitting needs more time than is allowed."
        return ""

    def _monte_carlo_is_cheaper(self, task: MonteCarlo, counts: Counts) -> bool:
        if counts.word_errors < 5:
            return False
        needed = (Z_95 / self.settings.accuracy) ** 2  # independent errors
        relative_variance = counts.periods * task.judge(counts).diagnostics["grouping"] / counts.errors
        relative_variance = max(relative_variance, self.experiment.correlation_periods)  # a short pilot sees one fade
        cost = needed * relative_variance * self.experiment.schedule.period_work
        if isinstance(self.tilt, TiltSampler):
            return cost < TILT_SET_UP_WORK + needed * TILT_VARIANCE * self.trial_work
        depth = math.log(max(counts.periods / counts.word_errors, math.e))
        return cost < max(needed * SPLITTING_VARIANCE * depth**2, FEWEST_SPLITTING_TRIALS) * self.trial_work

    def _tilted(self, sampler: TiltSampler) -> Estimate:
        tuned = tune_tilt(self.experiment, sampler, self.driver)
        if tuned is None:
            return replace(nothing_yet("importance", self.spent), stopped=self.driver.halted)
        integrated = list(sampler.g_method.paths) if sampler.g_method else []
        estimate = sample_to_goal(
            self.experiment,
            self.driver,
            "importance",
            f"tilt {bool(integrated)}",
            tuned.sampler,
            earlier_trials=self.spent + tuned.trials,
            give_up=self._out_of_patience,
            tilted=list(sampler.responses),
            g_method=integrated,
            data_biased=tuned.sampler.patterns is not None,
        )
        self.spent = estimate.trials
        parts = [f"{_listed(list(sampler.responses))} tilted by the saddlepoint"] if sampler.responses else []
        parts += [f"{_listed(integrated)} integrated exactly (the g-method)"] if integrated else []
        parts += [f"{_listed(list(sampler.slow.paths))} biased by a pilot's fit"] if sampler.slow else []
        return _because(estimate, f"All noise reaches the decider linearly: {', and '.join(parts)}.")

    def _without_tilt(self, reason: str) -> Estimate:
        from berflow.estimators.splitting import splitting

        estimate = splitting(self.experiment, self.driver, self.spent)
        if estimate.stopped != "stalled":
            return _because(estimate, f"{reason} Splitting needs only the decider's margin.")
        fallback = monte_carlo(self.experiment, self.driver)
        fallback = replace(fallback, trials=fallback.trials + estimate.trials - self.spent)
        return _because(fallback, f"{reason} Splitting could not reach the errors.")

    def _out_of_patience(self, estimate: Estimate) -> bool:
        return not estimate.trusted and estimate.bits > PATIENCE * self.experiment.bits_per_period


def _because(estimate: Estimate, reason: str) -> Estimate:
    return replace(estimate, diagnostics=estimate.diagnostics | {"reason": reason})


def _listed(paths: list[str]) -> str:
    return " and ".join(f"'{path}'" for path in paths) + (" is" if len(paths) == 1 else " are")
