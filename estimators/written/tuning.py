"""Tunes the biases of a diagram apart for each sent symbol, in rounds of pilot trials."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.model.bias import LawBias
from berflow.engine.model.laws import Knob, Weighing
from berflow.engine.trials.trials import Trials, TrialWindow
from berflow.engine.trials.variates import Variates
from berflow.estimators.audit.chances import PlainChances
from berflow.estimators.core.batches import BatchSizes
from berflow.estimators.core.driver import Driver
from berflow.estimators.proposals.mixture import Mixture
from berflow.estimators.proposals.part import Part
from berflow.estimators.weighted.g_method import find_g_method
from berflow.estimators.weighted.outcomes import Outcomes, count_ways
from berflow.estimators.weighted.sampling import batch_sizes
from berflow.estimators.written.default_biases import data_blocks, neutral_biases, with_neighbours
from berflow.estimators.written.importance import BiasedSampler, is_linear, written_biases
from berflow.estimators.written.newton import Recursion
from berflow.estimators.written.tuning_pilot import PilotSums, SymbolSums

FIRST_PILOT = 1024  # trials for each symbol: the nearest that a climb aims at are then under a tenth
LARGEST_PILOT = 1 << 16  # trials; it leaves room for several rounds within the most
MOST_TRIALS = 400_000  # in all, for up to four symbols; a tuning that has not settled by then is used as it is
MOST_ROUNDS = 100  # enough for the slowest rate factor, which takes 30 to settle

Values = Mapping[str, Sequence[float]]  # for each knob, by block and name, a value for each sent symbol


@dataclass(frozen=True)
class TunedSampler(BiasedSampler):
    values: Values = field(default_factory=dict)
    symbols: int = 1  # that are told apart
    data: Mixture | None = None  # sends each symbol in its share of the trials

    def weigh(self, trials: Trials) -> tuple[Outcomes, dict[str, Weighing]]:
        log_weight = np.zeros(trials.count)
        if self.data:
            self.data.variates.supply(trials, points := self.data.draw(trials.key, trials.count))
            log_weight -= self.data.log_ratio(points)
        schedule = trials.experiment.schedule
        source = schedule.steps[trials.experiment.counter].taps["sent"].wire.block
        if self.symbols > 1 and any(schedule.stage_index[path] < schedule.stage_index[source] for path in self.biases):
            trials.run()  # a noise source can come before the data, which its bias must know
        outcomes, weighings = super().weigh(trials)
        return replace(outcomes, log_weight=outcomes.log_weight + log_weight), weighings

    def sharing(self, shares: Array) -> "TunedSampler":
        return replace(self, data=self.data and Mixture.of(self.data.variates, self.data.parts[1:], shares))

    def log_ratio(self, chances: PlainChances, points: Array) -> Array:
        of_data = self.data.log_ratio(points[:, chances.variates.noise :]) if self.data else 0
        return super().log_ratio(chances, points) + of_data

    def knob_values(self, window: TrialWindow, bias: LawBias) -> dict[str, Array]:
        sent = self.sent(window.trials)
        return {name: np.take(self.values[f"{window.step.path}.{name}"], sent) for name in bias.knobs}

    def sent(self, trials: Trials) -> Array:
        return trials.sent()[:, 0] if self.symbols > 1 else np.zeros(trials.count, np.intp)

    @functools.cached_property
    def knobs(self) -> dict[str, Knob]:
        tunable = {path: bias for path, bias in self.biases.items() if isinstance(bias, LawBias)}
        return {f"{path}.{name}": knob for path, bias in tunable.items() for name, knob in bias.knobs.items()}


class Tuning(NamedTuple):
    sampler: TunedSampler
    trials: int  # words spent on it
    path: list[dict[str, Any]]  # the knobs that have an effect, at the start and after each round


@dataclass(frozen=True)
class PilotBatches:
    experiment: Experiment
    sampler: TunedSampler
    key: tuple[object, ...]
    sizes: BatchSizes

    def __call__(self, batch: int) -> PilotSums:
        passes = self.experiment.drawn_trials((*self.key, batch), self.sizes.size(batch))
        return functools.reduce(PilotSums.merged, map(self._sums, passes))

    def _sums(self, trials: Trials) -> PilotSums:
        outcomes, weighings = self.sampler.weigh(trials)
        margins = trials.margins().min(axis=1) if self.experiment.decider else np.zeros(trials.count)
        slopes = {f"{path}.{name}": slope for path, each in weighings.items() for name, slope in each.slopes.items()}
        table = np.column_stack(
            [margins, outcomes.log_weight, outcomes.log_terms, *(slopes[name] for name in self.sampler.knobs)]
        )
        sent = self.sampler.sent(trials)
        return PilotSums(tuple(SymbolSums.of(table[sent == symbol]) for symbol in range(self.sampler.symbols)))


def untuned_sampler(experiment: Experiment, use_g_method: bool, start: Values | None = None) -> TunedSampler:
    """The written biases, or neutral ones if there are none. Noise that the g-method may not integrate gets one too.

    `start` overrides the values of the knobs that it names.
    """
    biases = {
        path: bias if is_linear(experiment, path) else with_neighbours(experiment, path, bias)
        for path, bias in written_biases(experiment).items()
    }
    g_method = find_g_method(experiment, leave=biases)
    integrable = g_method.paths if g_method else ()
    symbols = 1 if biases.keys() & data_blocks(experiment) else count_ways(experiment)[0]
    data = _by_symbol(experiment) if symbols > 1 else None
    chosen = data.variates.coordinates if data else {}  # their variates are no longer uniform
    neutral = {
        path: bias
        for path, bias in neutral_biases(experiment).items()
        if path not in chosen and (not use_g_method if path in integrable else not biases)
    }
    sampler = TunedSampler(biases | neutral, g_method if use_g_method else None, {}, symbols, data)
    sampler = sampler.sharing(np.ones(symbols))
    given = {name: values for name, values in (start or {}).items() if len(values) == symbols}
    return replace(sampler, values={name: given.get(name, [k.value] * symbols) for name, k in sampler.knobs.items()})


def _by_symbol(experiment: Experiment) -> Mixture | None:
    """A part for each value of the counted word, where that is one symbol of a source."""
    whole = Variates(experiment)
    variates = Variates(experiment, [path for path, each in whole.coordinates.items() if (each < whole.noise).any()])
    sent = variates.coordinates.get(experiment.schedule.steps[experiment.counter].taps["sent"].wire.block)
    places = np.unique([] if sent is None else variates.symbol_of_bit[sent[variates.is_own[sent]]])
    if len(places) != 1:
        return None
    values = np.eye(2**experiment.bits_per_word, variates.prior.shape[1])
    return Mixture.of(variates, [Part.plain(variates)._replace(places=places, tables=row[None]) for row in values])


def tune(experiment: Experiment, driver: Driver, start: Values | None = None, stage: str = "tuning") -> Tuning:
    """Goes as far as it can before the run halts, so look at `driver.halted`.

    `start` is the `sampler.values` of an earlier tuning of a diagram much like this one. Each tuning that shares a
    driver needs its own `stage`.
    """
    settings = driver.settings
    sampler = untuned_sampler(experiment, settings.g_method, start)
    if not sampler.knobs:
        return Tuning(sampler, 0, [])
    recursions = [
        Recursion(
            [knob._replace(value=sampler.values[name][symbol]) for name, knob in sampler.knobs.items()],
            settings.rate_factor,
            experiment.decider is not None,
        )
        for symbol in range(sampler.symbols)
    ]
    size, spent, visited = FIRST_PILOT * sampler.symbols, 0, [(0, sampler.values)]
    for number in range(MOST_ROUNDS):
        task = PilotBatches(experiment, sampler, (settings.seed, stage, number), batch_sizes(experiment, size))
        name = f"{stage} {settings.g_method} {settings.rate_factor}, round {number}"
        pilot = driver.accumulate(name, task, PilotSums(), batches=task.sizes.count)
        spent += pilot.trials * experiment.words_per_period
        if pilot.trials < size:
            break
        for recursion, sums in zip(recursions, pilot.symbols, strict=True):
            recursion.update(sums, size >= LARGEST_PILOT)
        columns = np.array([recursion.values for recursion in recursions]).T.tolist()
        sampler = replace(sampler, values=dict(zip(sampler.knobs, columns, strict=True)))
        visited.append((spent, sampler.values))
        if all(recursion.settled for recursion in recursions):
            sampler = sampler.sharing(pilot.best_shares())
            break
        if spent >= MOST_TRIALS * experiment.words_per_period * max(sampler.symbols // 4, 1):
            break
        if any(recursion.wants_more for recursion in recursions):
            size = min(2 * size, LARGEST_PILOT)
    path = [{"trials": trials, "parameters": _named(values, recursions)} for trials, values in visited]
    return Tuning(sampler, spent, path)


def _named(values: Values, recursions: Sequence[Recursion]) -> dict[str, float]:
    return {
        f"{name}, sent {symbol}" if len(recursions) > 1 else name: by_symbol[symbol]
        for index, (name, by_symbol) in enumerate(values.items())
        for symbol, recursion in enumerate(recursions)
        if recursion.has_effect[index]
    }
