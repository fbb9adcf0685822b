"""Prepares a derived tilt: looks for rare data patterns and fades, and checks the blocks' claims to be linear."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from berflow.engine.experiment import Experiment
from berflow.engine.signals import Array
from berflow.engine.trials import Trials, as_reals
from berflow.estimators.driver import Driver
from berflow.estimators.g_method import write_mean
from berflow.estimators.patterns import PatternBias
from berflow.estimators.tilt import TiltSampler
from berflow.estimators.weighted import log_sum

PILOT_TRIALS = 2048
MOST_ROUNDS = 12
GOOD_EFFICIENCY = 0.3  # effective over actual trials, of the patterns alone
GOOD_SLOW_EFFICIENCY = 0.15  # lower, since the bias on fades spends trials on scouts
FIT_EFFICIENCY = 0.04  # a round moves only as far as leaves this share of its trials effective


class TunedTilt(NamedTuple):
    sampler: TiltSampler
    trials: int


@dataclass(frozen=True)
class PatternRound:
    experiment: Experiment
    sampler: TiltSampler
    key: tuple[object, ...]

    def __call__(self, _batch: int) -> dict[str, Any]:
        experiment, patterns, slow = self.experiment, self.sampler.patterns, self.sampler.slow
        count = PILOT_TRIALS * 2 ** (experiment.bits_per_word // 2) if patterns else PILOT_TRIALS if slow else 64
        log_weights, log_chances, symbols, variates = [], [], [], []
        for first in range(0, count, experiment.trials_per_pass):
            trials = experiment.trials((*self.key, first), min(experiment.trials_per_pass, count - first))
            trials.draw()
            survey = self.sampler.survey(trials)
            log_weights.append(survey.log_pattern_weight)
            log_chances.append(log_sum(survey.log_chances))
            if patterns:
                symbols.append(patterns.symbols(trials))
            if slow:
                variates.append(slow.variates(trials))
        log_weight, log_chance = np.concatenate(log_weights), np.concatenate(log_chances)
        result: dict[str, Any] = {
            "trials": count,
            "efficiency": _efficiency(log_weight + log_chance),
        }
        if not patterns and not slow:
            return result
        # Tempering: aim at the chance to a power, as high as the trials at hand can describe.
        power = next(
            (p for p in 0.8 ** np.arange(40) if _efficiency(log_weight + p * log_chance) >= FIT_EFFICIENCY), 0.0
        )
        aim = log_weight + power * log_chance
        weights = np.exp(aim - aim.max())
        if patterns:
            result["fit"] = patterns.fitted(np.concatenate(symbols), weights)
        if slow:
            result["centres"] = slow.fitted(np.concatenate(variates), weights)
        return result


def tune_tilt(experiment: Experiment, sampler: TiltSampler, driver: Driver) -> TunedTilt | None:
    """None if the run halts first."""
    patterns = PatternBias.neutral(experiment)
    best, best_efficiency, trials = sampler, 0.0, 0
    good = GOOD_SLOW_EFFICIENCY if sampler.slow else GOOD_EFFICIENCY
    for number in range(MOST_ROUNDS):
        stage = f"patterns {bool(sampler.g_method)} {number}"
        task = PatternRound(experiment, sampler.with_patterns(patterns), (driver.settings.seed, stage))
        if (gathered := driver.gather(stage, task, 1)) is None:
            return None
        result = gathered[0]
        trials += result["trials"]
        if result["efficiency"] > best_efficiency:
            best, best_efficiency = task.sampler if number else sampler, result["efficiency"]
        if not (patterns or sampler.slow) or best_efficiency >= good:
            break
        patterns = patterns and patterns.using(result["fit"])
        sampler = replace(sampler, slow=sampler.slow and sampler.slow.using(result["centres"]))
    return TunedTilt(best, trials)


def is_truly_linear(experiment: Experiment, sampler: TiltSampler) -> bool:
    """Whether noise of its real size moves the statistics as the measured responses say. The weights rest on it."""
    responses = {**sampler.responses, **(sampler.g_method.responses if sampler.g_method else {})}
    trials = experiment.trials(("linearity",), min(32, experiment.trials_per_pass))
    trials.draw()
    trials.run(dict.fromkeys(responses, write_mean))
    means = trials.statistics()[:, 0].copy()
    for path, response in responses.items():
        trials.run(dict.fromkeys(responses, write_mean))
        before = _outputs(trials, path)
        trials.run(dict.fromkeys(responses.keys() - {path}, write_mean))
        moved, actual = _outputs(trials, path) - before, trials.statistics()[:, 0] - means
        predicted = np.stack([response.apply(row, moved) for row in range(actual.shape[1])], axis=1)
        if np.abs(actual - predicted).max() > 1e-4 * np.abs(predicted).max() + 1e-6 * np.abs(means).max():
            return False
    return True


def _outputs(trials: Trials, path: str) -> Array:
    return as_reals(trials.window(path).output()).copy()


def _efficiency(log_terms: Array) -> float:
    terms = np.exp(log_terms - log_terms.max())
    return float(terms.sum() ** 2 / np.sum(terms**2) / len(terms))
