"""Chooses the method, by what the graph allows and by what pilots show.

In order: Monte Carlo where it is cheapest; the derived tilt; the netlist's own biases, tuned; splitting; and Monte
Carlo where nothing else works. A method that cannot earn trust hands over to the next.
"""

from dataclasses import replace
from typing import Any

from berflow.engine.experiment import Experiment
from berflow.estimators import costs
from berflow.estimators.core.doubts import Cause, Doubt
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Estimate
from berflow.estimators.core.stopping import nothing_yet
from berflow.estimators.counting.monte_carlo import Counts, MonteCarlo, monte_carlo
from berflow.estimators.tilt.barren import BarrenSymbols
from berflow.estimators.tilt.pilot import is_truly_linear, tune_tilt
from berflow.estimators.tilt.sampler import TiltSampler, derive_tilt
from berflow.estimators.weighted.sampling import sample_to_goal
from berflow.estimators.weighted.trust import TOO_SMALL
from berflow.estimators.written.importance import written_biases

PATIENCE = 500_000  # trials that a method gets to earn trust
PATIENCE_WITHOUT_ERRORS = 2000  # a bias that works makes errors common
MOST_DISAGREEMENT = 10  # between a result and splitting's pilot, which is good to a factor of about three


def auto(experiment: Experiment, driver: Driver) -> Estimate:
    obstacle = experiment.why_no_trials or (None if experiment.decider else "no decider gives the counter a margin")
    if obstacle is None:
        return _Choice(experiment, driver).run()
    estimate = _because(monte_carlo(experiment, driver), f"No faster method fits, since {obstacle}.")
    if estimate.stopped == "time" or not estimate.errors:
        warning = f"Only Monte Carlo fits this diagram, since {obstacle}."
        estimate = estimate.noting(warning)
    return estimate


class _Choice:
    def __init__(self, experiment: Experiment, driver: Driver) -> None:
        self.experiment = experiment
        self.driver = driver
        self.spent = 0  # trials of pilots, and of methods that handed over
        self.passed_over: list[str] = []
        self.seems_too_small = False
        tilt = derive_tilt(experiment, driver.settings.g_method)
        if isinstance(tilt, TiltSampler) and not is_truly_linear(experiment, tilt):
            tilt = "a block that is declared linear is not"
        if isinstance(tilt, str):
            self.passed_over.append(f"No tilt can be derived, since {tilt}.")
        self.tilt = tilt if isinstance(tilt, TiltSampler) else None
        self.rival = costs.TILT if self.tilt else costs.ADAPTIVE if written_biases(experiment) else costs.SPLITTING

    def run(self) -> Estimate:
        settings = self.driver.settings
        pilot = self.driver.remember(f"auto {settings.accuracy} {settings.bits} {settings.g_method}", self._pilot)
        if pilot is None:
            task = MonteCarlo(self.experiment, settings.seed)
            counts = self.driver.accumulate("mc", task, Counts(), until=lambda _: True)
            return _because(replace(task.judge(counts), stopped=self.driver.halted), "The run ended in its pilot.")
        if pilot["reason"]:
            return _because(monte_carlo(self.experiment, self.driver), pilot["reason"])
        self.spent = pilot["trials"]
        estimate = self._tilted(self.tilt) if self.tilt else self._adaptive() if self.rival is costs.ADAPTIVE else None
        return estimate or self._split()

    def _pilot(self) -> dict[str, Any] | None:
        """Has a reason if Monte Carlo is chosen."""
        if self.rival is costs.SPLITTING and (why := costs.why_splitting_is_unaffordable(self.experiment, self.driver)):
            return {"reason": self._reason(f"Monte Carlo is used, since {why}."), "trials": 0}
        if (found := costs.monte_carlo_pilot(self.experiment, self.driver, self.rival)) is None:
            return None
        reason = "Errors are common enough for Monte Carlo to be the cheapest." if found[0] else ""
        return {"reason": reason, "trials": found[1]}

    def _tilted(self, sampler: TiltSampler) -> Estimate | None:
        tuned = tune_tilt(self.experiment, sampler, self.driver)
        check = tuned and self._check_for_barren_symbols(tuned.sampler)
        if tuned is None or check is None:
            return replace(nothing_yet("importance", self.spent), stopped=self.driver.halted)
        integrated = list(sampler.g_method.paths) if sampler.g_method else []
        estimate = sample_to_goal(
            self.experiment,
            self.driver,
            "importance",
            f"tilt {bool(integrated)}",
            tuned.sampler,
            earlier_trials=self.spent + tuned.trials + check["trials"],
            give_up=self._is_hopeless,
            forecast=check["forecast"],
            tilted=list(sampler.responses),
            g_method=integrated,
            data_biased=tuned.sampler.patterns is not None,
        )
        if estimate.stopped is None:
            self.seems_too_small = not (estimate.ber or check["forecast"])
            why = " shows no BER above 1e-308" if self.seems_too_small else "'s weights were too uneven"
            return self._pass_over(estimate, f"The derived tilt{why}.")
        parts = [f"{_listed(list(sampler.responses))} tilted by the saddlepoint"] if sampler.responses else []
        parts += [f"{_listed(integrated)} integrated exactly (the g-method)"] if integrated else []
        parts += [f"{_listed(list(sampler.slow.paths))} biased by a pilot's fit"] if sampler.slow else []
        return _because(estimate, f"The noise reaches the decider linearly: {', and '.join(parts)}.")

    def _check_for_barren_symbols(self, sampler: TiltSampler) -> dict[str, Any] | None:
        if not sampler.responses:
            return {"forecast": 0.0, "trials": 0}
        stage = f"barren {bool(sampler.g_method)}"
        task = BarrenSymbols(self.experiment, sampler, (self.driver.settings.seed, stage))
        gathered = self.driver.gather(stage, task, 1)
        return None if gathered is None else gathered[0]

    def _adaptive(self) -> Estimate | None:
        """A written bias may be blind to a way to fail, so splitting's pilot gives a second opinion."""
        from berflow.estimators.splitting.pilot import run_pilot
        from berflow.estimators.written.adaptive import adaptive

        opinion, audited = 0.0, 0
        if not costs.why_splitting_is_unaffordable(self.experiment, self.driver):
            if (pilot := run_pilot(self.experiment, self.driver)) is None:
                return replace(nothing_yet("adaptive", self.spent), stopped=self.driver.halted)
            opinion = max(pilot.errors, pilot.audit["at_least"]) / self.experiment.bits_per_period
            audited = pilot.trials * self.experiment.words_per_period

        def disagrees(estimate: Estimate) -> bool:
            return estimate.trusted and opinion > MOST_DISAGREEMENT * estimate.interval[1]

        estimate = adaptive(self.experiment, self.driver, lambda found: self._is_hopeless(found) or disagrees(found))
        estimate = replace(estimate, trials=estimate.trials + self.spent)
        if disagrees(estimate):
            return self._pass_over(estimate, "The netlist's biases miss errors that splitting finds.")
        if estimate.stopped is None:
            return self._pass_over(estimate, "The netlist's biases could not be tuned well enough.")
        integrated = estimate.diagnostics.get("g_method")
        exactly = f", and {_listed(integrated)} integrated exactly (the g-method)" if integrated else ""
        estimate = replace(estimate, trials=estimate.trials + audited)
        return _because(estimate, self._reason(f"The netlist's biases are tuned{exactly}."))

    def _split(self) -> Estimate:
        from berflow.estimators.splitting import splitting

        estimate = splitting(self.experiment, self.driver, self.spent)
        if estimate.stopped == "stalled" and self.seems_too_small:
            estimate = replace(estimate, interval=(0.0, 1.0), doubts=(Doubt(Cause.TOO_SMALL, TOO_SMALL),))
            return _because(estimate, self._reason("Splitting finds no error either."))
        if estimate.stopped != "stalled" or estimate.interval[1] < costs.BEYOND_MONTE_CARLO:
            return _because(estimate, self._reason("Splitting needs only the decider's margin."))
        fallback = monte_carlo(self.experiment, self.driver)
        fallback = replace(fallback, trials=fallback.trials + estimate.trials - self.spent)
        return _because(fallback, self._reason("Splitting could not reach the errors, which leaves Monte Carlo."))

    def _is_hopeless(self, estimate: Estimate) -> bool:
        """Still untrusted after a fair run, or dearer than splitting would be."""
        trials = estimate.bits / self.experiment.bits_per_period
        if trials < (PATIENCE if estimate.ber else PATIENCE_WITHOUT_ERRORS):
            return False
        if not estimate.trusted or estimate.relative_error is None:
            return True
        return trials * (estimate.relative_error / 2) ** 2 > 2 * costs.splitting_variance(estimate.ber)

    def _pass_over(self, estimate: Estimate, why: str) -> Estimate | None:
        self.spent = estimate.trials
        self.passed_over.append(why)
        return None

    def _reason(self, last: str) -> str:
        return " ".join([*self.passed_over, last])


def _because(estimate: Estimate, reason: str) -> Estimate:
    return replace(estimate, diagnostics=estimate.diagnostics | {"reason": reason})


def _listed(paths: list[str]) -> str:
    return " and ".join(f"'{path}'" for path in paths) + (" is" if len(paths) == 1 else " are")
