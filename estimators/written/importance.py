"""Importance sampling with the biases that the netlist writes."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.model.bias import Bias, LawBias, RandomBlock, joined
from berflow.engine.model.laws import Weighing
from berflow.engine.model.roles import TiltableSource
from berflow.engine.response import linear_response
from berflow.engine.running.machine import Key
from berflow.engine.trials.trials import Hook, Trials, TrialWindow
from berflow.engine.trials.variates import Variates
from berflow.estimators.audit.audit import Audit
from berflow.estimators.audit.chances import PlainChances
from berflow.estimators.core.bids import GiveUp
from berflow.estimators.core.doubts import Cause
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Estimate
from berflow.estimators.counting.monte_carlo import run as monte_carlo
from berflow.estimators.weighted.g_method import GMethod, find_g_method
from berflow.estimators.weighted.outcomes import Outcomes, count_ways, drawn_outcomes, nearest_ways
from berflow.estimators.weighted.sampling import require_trials, sample_to_goal
from berflow.estimators.weighted.sums import WeightedSums
from berflow.estimators.weighted.trust import FEWEST_EFFECTIVE_ERRORS, HEAVIEST_SEEN, Findings

PILOT_TRIALS = 1024  # enough to show how heavy the terms of a working bias are


@dataclass(frozen=True)
class BiasedSampler:
    biases: Mapping[str, Bias]  # by block
    g_method: GMethod | None = None

    def __call__(self, trials: Trials) -> Outcomes:
        return self.weigh(trials)[0]

    def weigh(self, trials: Trials) -> tuple[Outcomes, dict[str, Weighing]]:
        """The outcomes, and each bias's own part in them."""
        weighings: dict[str, Weighing] = {}

        def apply(window: TrialWindow) -> None:
            weighings[window.step.path] = self.apply(window)

        hooks: dict[str, Hook] = dict.fromkeys(self.biases, apply)
        trials.run(hooks | self.g_method.hooks if self.g_method else hooks)
        whole = joined([Weighing(np.zeros(trials.count)), *weighings.values()])
        outcomes = self.outcomes(trials, whole.log_weight)
        outcomes = replace(outcomes, way=nearest_ways(trials), control=self.control(trials))
        return replace(outcomes, unreachable=whole.unreachable, depth=whole.depth), weighings

    def apply(self, window: TrialWindow) -> Weighing:
        bias = self.biases[window.step.path]
        return (
            bias.apply_at(window, self.knob_values(window, bias)) if isinstance(bias, LawBias) else bias.apply(window)
        )

    def knob_values(self, window: TrialWindow, bias: LawBias) -> dict[str, Array]:
        return bias.written_values(window)

    def log_ratio(self, chances: PlainChances, points: Array) -> Array:
        """Of its density to the true one, at points that it did not draw."""
        ratios = []
        for trials in chances.experiment.trials_at(chances.variates, points, ("weights",)):
            chances.outcomes(trials)
            ratios.append(np.zeros(trials.count))
            for path, bias in self.biases.items():
                assert isinstance(bias, LawBias)
                ratios[-1] -= bias.log_weight_at(window := trials.window(path), self.knob_values(window, bias))
        return np.concatenate(ratios)

    def control(self, trials: Trials) -> Array | None:
        """The control input at the start of the counted word, for the first bias that depends on one."""
        for path, bias in self.biases.items():
            if isinstance(bias, LawBias) and any(part.control is not None for part in bias.parts):
                window = trials.window(path)
                if (watched := window.watched("control")) is not None and window.own.start < window.own.stop:
                    return watched[:, window.own.start]
        return None

    def outcomes(self, trials: Trials, log_weight: Array) -> Outcomes:
        return (self.g_method.outcomes if self.g_method else drawn_outcomes)(trials, log_weight)


def written_biases(experiment: Experiment) -> dict[str, Bias]:
    biases = {}
    for step in experiment.random_steps:
        if isinstance(step.block, RandomBlock):
            with experiment.plan.blaming(step.path):
                if bias := step.block.written_bias():
                    biases[step.path] = bias
    return biases


def is_linear(experiment: Experiment, path: str) -> bool:
    """Such noise fails only across the decider's planes."""
    return bool(experiment.boundaries and linear_response(experiment, experiment.schedule.steps[path]))


def underflows(estimate: Estimate) -> bool:
    return estimate.has(Cause.TOO_SMALL)


def run(experiment: Experiment, driver: Driver) -> Estimate:
    if not (biases := written_biases(experiment)):
        note = "No block has a bias, so this is plain Monte Carlo. Write a 'bias:', or use method auto."
        return monte_carlo(experiment, driver).noting(note)
    require_trials(experiment, "importance")
    g_method = find_g_method(experiment, leave=biases) if driver.settings.g_method else None
    sampler = BiasedSampler(biases, g_method)
    return sample_biased(experiment, driver, "importance", f"importance {bool(g_method)}", sampler, underflows)


def sample_biased(
    experiment: Experiment,
    driver: Driver,
    method: str,
    stage: str,
    sampler: BiasedSampler,
    give_up: GiveUp,
    earlier_trials: int = 0,
    **diagnostics: Any,
) -> Estimate:
    """The run that counts, with the biases held still."""
    audit = (
        driver.once(f"{stage}, audit", _BiasAudit(experiment, sampler, (driver.settings.seed, stage, "audit"))) or {}
    )
    diagnostics["g_method"] = list(sampler.g_method.paths) if sampler.g_method else []
    diagnostics["earlier_trials"] = earlier_trials + audit.get("trials", 0) * experiment.words_per_period
    diagnostics["findings"] = Findings(*audit.get("findings", ()))
    return sample_to_goal(experiment, driver, method, stage, sampler, give_up, **diagnostics)


@dataclass(frozen=True)
class _BiasAudit:
    experiment: Experiment
    sampler: BiasedSampler
    key: Key

    def __call__(self, _batch: int) -> dict[str, Any]:
        experiment, sampler, planes = self.experiment, self.sampler, self.experiment.boundaries
        weighs = all(bias.tells_weights for bias in sampler.biases.values())
        variates = Variates(experiment, sampler.g_method.paths if sampler.g_method else (), smooth=not weighs)
        noise = [path for path, each in variates.coordinates.items() if (each < variates.noise).any()]
        is_plain = all(
            isinstance(experiment.plan.blocks[p], TiltableSource) and is_linear(experiment, p) for p in noise
        )
        shows_all = variates.prior[variates.prior > 0].min(initial=1) ** len(variates.prior) >= 1 / PILOT_TRIALS
        if is_plain and shows_all and planes and count_ways(experiment) == planes.level.shape:
            return {}  # the run itself must show errors across every plane, and sees every pattern of data
        chances, sums = PlainChances(experiment, variates, sampler.g_method), WeightedSums()
        for trials in experiment.drawn_trials(self.key, PILOT_TRIALS) if weighs else ():
            sums = sums.merged(WeightedSums.of(replace(sampler(trials), way=None)))
        audit = Audit(chances, self.key, functools.partial(sampler.log_ratio, chances) if weighs else None)
        if rate := sums.trials and sums.mean(sums.word_total):
            heaviest = HEAVIEST_SEEN * FEWEST_EFFECTIVE_ERRORS * sums.trials / sums.effective_size
            audit = replace(audit, log_total=math.log(rate), log_limit=math.log(rate * heaviest))
        found = audit()
        return {"findings": found["findings"], "trials": found["trials"] + sums.trials}
