"""Importance sampling with the biases that the netlist writes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.model.bias import Bias, LawBias, RandomBlock, joined
from berflow.engine.model.laws import Weighing
from berflow.engine.trials.trials import Hook, Trials, TrialWindow
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Estimate
from berflow.estimators.counting.monte_carlo import monte_carlo
from berflow.estimators.weighted.g_method import GMethod, find_g_method
from berflow.estimators.weighted.outcomes import Outcomes, drawn_outcomes, nearest_ways
from berflow.estimators.weighted.sampling import require_trials, sample_to_goal
from berflow.estimators.written.blind_spots import probe_blind_spots
from berflow.estimators.written.hidden_errors import find_hidden_errors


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

    def log_weight(self, trials: Trials) -> Array:
        """What trials that were drawn otherwise would weigh. A bias that cannot tell counts as 1, which is seldom more
        than it gives to an ordinary outcome."""
        total = np.zeros(trials.count)
        for path, bias in self.biases.items():
            if isinstance(bias, LawBias) and bias.tells_weights:
                window = trials.window(path)
                total += bias.log_weight_at(window, self.knob_values(window, bias))
        return total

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


def importance(experiment: Experiment, driver: Driver) -> Estimate:
    biases = written_biases(experiment)
    if not biases:
        estimate = monte_carlo(experiment, driver)
        warning = "No block has a bias, so this is plain Monte Carlo. Write a 'bias:', or use method auto."
        return estimate.noting(warning)
    require_trials(experiment, "importance")
    g_method = find_g_method(experiment, leave=biases) if driver.settings.g_method else None
    return sample_biased(
        experiment, driver, "importance", f"importance {bool(g_method)}", BiasedSampler(biases, g_method)
    )


def sample_biased(
    experiment: Experiment,
    driver: Driver,
    method: str,
    stage: str,
    sampler: BiasedSampler,
    earlier_trials: int = 0,
    **diagnostics: Any,
) -> Estimate:
    """The run that counts, with the biases held still."""
    unseen, probed = probe_blind_spots(experiment, driver, stage, sampler)
    heavy, searched = find_hidden_errors(experiment, driver, stage, sampler)
    spent = earlier_trials + probed + searched
    diagnostics["g_method"] = list(sampler.g_method.paths) if sampler.g_method else []
    return sample_to_goal(
        experiment, driver, method, stage, sampler, earlier_trials=spent, unseen=unseen, heavy=heavy, **diagnostics
    )
