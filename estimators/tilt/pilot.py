"""Prepares a derived tilt: looks for rare data patterns and fades, and checks the blocks' claims to be linear."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.trials.trials import Trials, as_reals
from berflow.estimators.core.driver import Driver
from berflow.estimators.tilt._saddlepoints import OUT_OF_REACH
from berflow.estimators.tilt.neighbours import NeighbourSearch
from berflow.estimators.tilt.sampler import TiltSampler
from berflow.estimators.weighted.g_method import write_mean
from berflow.estimators.weighted.patterns import ANY, MOST_RIVALS, PatternBias
from berflow.estimators.weighted.sampling import drawn_passes
from berflow.estimators.weighted.sums import log_sum

PILOT_TRIALS = 2048
TRIALS_FOR_EACH_WAY = 512  # once the data has proved to matter
MOST_ROUNDS = 12
MOST_UNSETTLED_ROUNDS = 30
GOOD_EFFICIENCY = 0.3  # effective over actual trials, of the patterns alone
GOOD_SLOW_EFFICIENCY = 0.15  # lower, since the bias on fades spends trials on scouts
FIT_EFFICIENCY = 0.04  # a round moves only as far as leaves this share of its trials effective
SETTLED = 1 / 3  # of a good efficiency: a way to fail that has less may hide its errors behind rare patterns


class TunedTilt(NamedTuple):
    sampler: TiltSampler
    trials: int


@dataclass(frozen=True)
class PatternRound:
    experiment: Experiment
    sampler: TiltSampler
    patterns: PatternBias | None  # to try and to fit
    key: tuple[object, ...]
    count: int

    def __call__(self, _batch: int) -> dict[str, Any]:
        patterns, slow = self.patterns, self.sampler.slow
        sampler = self.sampler.with_patterns(patterns or self.sampler.patterns)
        log_weights, chances, gaps, symbols, ways, variates = [], [], [], [], [], []
        for trials in drawn_passes(self.experiment, self.key, self.count):
            survey = sampler.survey(trials)
            log_weights.append(survey.log_pattern_weight)
            chances.append(survey.log_chances)
            gaps.append(survey.gaps)
            if patterns:
                symbols.append(patterns.symbols(trials))
                ways.append(patterns.draw(trials)[0])
            if slow:
                variates.append(slow.variates(trials))
        log_weight, log_chances = np.concatenate(log_weights), _graded(np.hstack(chances), np.hstack(gaps))
        log_chance = log_sum(log_chances)
        result: dict[str, Any] = {"efficiency": _efficiency(log_weight + log_chance), "flat": _is_flat(log_chance)}
        if patterns:
            result |= _fit_ways(patterns, np.concatenate(ways), np.concatenate(symbols), log_weight, log_chances)
        if slow:
            result["centres"] = slow.fitted(np.concatenate(variates), _tempered(log_weight, log_chance))
        return result


def tune_tilt(experiment: Experiment, sampler: TiltSampler, driver: Driver) -> TunedTilt | None:
    """None if the run halts first."""
    assert experiment.boundaries is not None
    patterns = PatternBias.neutral(experiment)
    patterns = patterns and patterns.even(experiment.boundaries)
    count = PILOT_TRIALS * 2 ** (experiment.bits_per_word // 2) if patterns else PILOT_TRIALS if sampler.slow else 64
    good = GOOD_SLOW_EFFICIENCY if sampler.slow else GOOD_EFFICIENCY
    best, best_efficiency, trials = None, 0.0, 0
    if not patterns and experiment.boundaries.level.shape[1] > MOST_RIVALS and (whole := PatternBias.whole(experiment)):
        stage = f"neighbours {bool(sampler.g_method)}"
        search = NeighbourSearch(experiment, sampler, whole, (driver.settings.seed, stage))
        if (gathered := driver.gather(stage, search, 1)) is None:
            return None
        trials, tables = gathered[0]["trials"], gathered[0]["tables"]
        sampler = sampler.with_patterns(tables and whole.using(tables))
    for number in range(MOST_UNSETTLED_ROUNDS):
        stage = f"patterns {bool(sampler.g_method)} {number}"
        task = PatternRound(experiment, sampler, patterns, (driver.settings.seed, stage), count)
        if (gathered := driver.gather(stage, task, 1)) is None:
            return None
        result, tried = gathered[0], sampler
        trials += count
        efficiency = result["efficiency"]
        settled = not patterns or result["least_efficiency"] >= SETTLED * good
        plain = not number and settled and (efficiency >= good if patterns and patterns.is_fair else result["flat"])
        if patterns and (patterns.has_rare_symbols or not plain):
            tried, efficiency = sampler.with_patterns(patterns.sharing(result["log_errors"])), result["shared"]
        elif result["flat"]:
            efficiency = 1.0
        if settled and efficiency > best_efficiency:
            best, best_efficiency = tried, efficiency
        if not (patterns or sampler.slow) or best_efficiency >= good or (best and number + 1 >= MOST_ROUNDS):
            break
        if patterns:
            patterns, count = patterns.using(result["tables"]), max(count, TRIALS_FOR_EACH_WAY * len(patterns.ways))
        sampler = replace(sampler, slow=sampler.slow and sampler.slow.using(result["centres"]))
    return TunedTilt(best or tried, trials)


def _fit_ways(
    patterns: PatternBias, ways: Array, symbols: Array, log_weight: Array, log_chances: Array
) -> dict[str, Any]:
    """Fits each way to fail on its own, so that one whose errors are harder to find is not crowded out."""
    log_slow_weight = log_weight - patterns.log_weights(symbols)
    tables, log_errors, efficiencies = [], [], []
    for way, rival in enumerate(patterns.ways[:, 1]):
        own = ways == way
        log_chance = log_sum(log_chances[:, own]) if rival == ANY else log_chances[rival, own]
        log_terms = patterns.log_weights_in(way, symbols[own]) + log_slow_weight[own] + log_chance
        tables.append(patterns.fitted(way, symbols[own], log_terms, _tempered(0.0, log_terms)).tolist())
        log_errors.append(float(np.logaddexp.reduce(log_terms) - np.log(len(log_terms))))
        efficiencies.append(_efficiency(log_terms))
    errors = np.exp(log_errors - np.logaddexp.reduce(log_errors))
    shared = float(1 / np.sum(errors / efficiencies))
    return {"tables": tables, "log_errors": log_errors, "least_efficiency": min(efficiencies), "shared": shared}


def _graded(log_chances: Array, gaps: Array) -> Array:
    """Ranks the rivals that are out of reach by their gaps, so that a pilot can still tell which way to go."""
    far = (log_chances <= OUT_OF_REACH) & np.isfinite(gaps)
    return np.where(far, OUT_OF_REACH * (1 + gaps / gaps[far].max()), log_chances) if far.any() else log_chances


def _tempered(log_weight: Array | float, log_chance: Array) -> Array:
    """Weights that aim at the chance to a power, as high as the trials at hand can describe."""
    power = next((p for p in 0.8 ** np.arange(60) if _efficiency(log_weight + p * log_chance) >= FIT_EFFICIENCY), 0.0)
    aim = log_weight + power * log_chance
    return np.exp(aim - aim.max())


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


def _is_flat(log_chance: Array) -> bool:
    return bool(np.ptp(log_chance) < 1e-6)


def _efficiency(log_terms: Array) -> float:
    terms = np.exp(log_terms - log_terms.max())
    return float(terms.sum() ** 2 / np.sum(terms**2) / len(terms))
