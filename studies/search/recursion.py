"""The stochastic Newton recursions of Remondo et al. (2000, eqs. 13 and 14) on a decider's threshold.

Both are taken on logarithms. That changes nothing near the answer, and far from it crosses many decades in a step,
where the plain recursions cross a factor of e. With p₀ and p₁ the error rates of the two symbols, they find the root of

    ln (p₀ + p₁) - ln target       for a wanted BER (eq. 13)
    ln |p₀′| - ln |p₁′|            for the least BER (eq. 14), after ln p₀ - ln p₁ has led there.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.estimators.core.batches import periods_wanted
from berflow.estimators.core.estimate import Z_95
from berflow.estimators.general.mixture_method import MixtureSampler
from berflow.estimators.threshold import (
    DENSITY,
    DEPTH,
    ERROR,
    FALL,
    PLAIN_DENSITY,
    SIGMOID_WIDTH,
    ThresholdBatches,
    ThresholdSampler,
    ThresholdSums,
    threshold_sampler,
)
from berflow.estimators.weighted.sampling import batch_sizes
from berflow.estimators.weighted.trust import FEWEST_EFFECTIVE_ERRORS, NARROWEST
from berflow.studies.search.crossing import Bracket
from berflow.studies.search.explorer import FINE_PATIENCE, Explorer, Finding, HaltedError
from berflow.studies.search.minimum import at_an_end

ERRORS_TO_STEER_BY = 25  # effective ones
ROUGH_PATIENCE = 100_000  # biased trials
# Steps are measured by how much they change the logarithm of a symbol's error rate.
RETUNING_STEP = 1.0
LAST_STEP = 0.1
BEST_ACCURACY = 0.7  # the best threshold fixes each symbol's error rate to this share of the accuracy
MOST_ROUNDS = 30
FIRST_STREAM = 3
SIGNS = np.array([1.0, -1.0])


class Step(NamedTuple):
    """In positions. `rate` is how fast the logarithm of the error rates changes with the position."""

    length: float
    deviation: float
    rate: float
    bias: float = 0.0

    @property
    def is_last(self) -> bool:
        return abs(self.length) < min(LAST_STEP / self.rate + 3 * self.deviation, RETUNING_STEP / self.rate)

    @property
    def half_width(self) -> float:
        """Of the 95% interval on where it leads. A Newton step leaves an error that goes with its square."""
        return math.hypot(Z_95 * self.deviation, self.bias) + self.length**2 * self.rate / 2 + NARROWEST / self.rate


def threshold_gain(explorer: Explorer) -> float | None:
    """How much symbol 0's margin grows over the range, if the parameter moves the threshold evenly and nothing else."""
    positions = (0.0, 1 / math.pi, 1.0)
    first, *others = experiments = [explorer.experiment(position) for position in positions]
    planes = [each.boundaries for each in experiments if each.boundaries and each.boundaries.level.shape == (2, 1)]
    if len(planes) < len(positions) or first.why_no_trials or not first.decider:
        return None
    path, nodes = first.decider.path, first.plan.diagram.nodes
    for other in others:
        changed = other.plan.diagram.nodes
        if changed.keys() != nodes.keys() or any(changed[p].values != nodes[p].values for p in nodes if p != path):
            return None
    if set(first.schedule.graph.successors(path)) != {first.counter}:
        return None  # its decisions feed back
    moves = np.array([each.level[:, 0] - planes[0].level[:, 0] for each in planes])
    gain = float(moves[-1, 0])
    is_even = np.allclose(moves, gain * np.outer(positions, SIGNS), rtol=0, atol=1e-6 * abs(gain))
    is_parallel = all(np.array_equal(each.weight, planes[0].weight) for each in planes)
    return gain if gain and is_even and is_parallel else None


@dataclass
class Recursion:
    explorer: Explorer
    gain: float
    low: float = 0.0  # the answer lies between these
    high: float = 1.0
    _sampler: ThresholdSampler | None = None
    _tuned_at: float = math.inf
    _depths: Array | None = None  # of each symbol's errors, in the margin
    _rounds: int = 0

    def least(self) -> Finding | None:
        """None where the recursion does not apply or does not settle, as on counts or on a BER with a floor."""
        if (position := self._balance()) is None:
            return None
        return self._settle(position)

    def reaching(self, target: float, bracket: Bracket) -> Finding | None:
        self.low, self.high = bracket.low.position, bracket.high.position
        found = self._settle(bracket.guess(target), falls=bracket.low.estimate.ber > target)
        return found and found._replace(warnings=bracket.warnings)

    def _balance(self) -> float | None:
        """Where the two symbols fail equally often, which is close to the best threshold and far easier to find."""
        position, low, high = 0.5, 0.0, 1.0
        while self._rounds < MOST_ROUNDS and (sums := self._round(position, rough=True)):
            logs, known = sums.log_means(ERROR), sums.effective(ERROR) >= ERRORS_TO_STEER_BY
            if not known.any():
                return None
            imbalance = float(np.nan_to_num(SIGNS @ logs, posinf=1e3, neginf=-1e3))
            if known.all() and abs(imbalance) < RETUNING_STEP:
                return position
            low, high = (position, high) if imbalance * self.gain > 0 else (low, position)
            if low == high:
                return position if known.all() else None
            aim = position + imbalance / (self.gain * np.sum(sums.ratio(ERROR, DEPTH))) if known.all() else math.nan
            aim = min(max(aim, 0.0), 1.0)
            position = aim if low < aim < high or aim in {0, 1} & {low, high} else (low + high) / 2
        return None

    def _settle(self, position: float, falls: bool = True) -> Finding | None:
        """`falls` is whether the equation's left side falls with the position."""
        while self._rounds < MOST_ROUNDS and (sums := self._round(position, rough=self._depths is None)):
            if (step := self._step(sums)) is None:
                if self._depths is not None and not sums.totals[:, DENSITY].any() and sums.totals[:, ERROR].any():
                    continue  # this round only found the sigmoid's width
                return None
            aim = position + step.length
            leaves_range = position in (0, 1) and not 0 <= aim <= 1 and abs(step.length) > 4 * step.deviation
            if leaves_range and self.explorer.question.target is None:
                return Finding(position, position, position, (at_an_end(self.explorer, position),))
            if step.is_last:
                low, high, value = (min(max(aim + side * step.half_width, 0.0), 1.0) for side in (-1, 1, 0))
                return Finding(value, low, high, (at_an_end(self.explorer, value),) if value in (0, 1) else ())
            if (target := self.explorer.question.target) is not None:
                is_short = (np.logaddexp(*sums.log_means(ERROR)) > math.log(target)) == falls
                self.low, self.high = (position, self.high) if is_short else (self.low, position)
                aim = aim if self.low < aim < self.high else (self.low + self.high) / 2
            position = min(max(aim, 0.0), 1.0)
        return None

    def _step(self, sums: ThresholdSums) -> Step | None:
        """None until there are errors enough to believe it."""
        scale, target = abs(self.gain), self.explorer.question.target
        if target is None:
            if sums.effective(DENSITY).min() < FEWEST_EFFECTIVE_ERRORS:
                return None
            falls = sums.ratio(FALL, DENSITY)
            if falls.sum() <= 0:
                return None
            slope = self.gain * falls.sum()
            length = SIGNS @ sums.log_means(DENSITY) / slope
            slope_error = math.sqrt(sums.squares[:, FALL] @ sums.totals[:, DENSITY] ** -2.0) / falls.sum()
            deviation = math.hypot(sums.deviation(DENSITY, SIGNS) / slope, length * slope_error)
            bias = SIGNS @ np.log(sums.ratio(PLAIN_DENSITY, DENSITY)) / slope
            return Step(length, deviation, scale * max(falls.mean(), sums.ratio(DENSITY, ERROR).mean()), bias / 4)
        logs = sums.log_means(ERROR)
        if not np.isfinite(log_ber := np.logaddexp(*logs)):
            return None
        shares = np.exp(logs - log_ber)
        pulls = SIGNS * shares * sums.ratio(DENSITY, ERROR) * self.gain
        if not (slope := pulls.sum()) or shares @ sums.effective(DENSITY) < FEWEST_EFFECTIVE_ERRORS:
            return None
        length = (log_ber - math.log(target)) / slope
        deviation = math.hypot(sums.deviation(ERROR, shares), length * sums.deviation(DENSITY, pulls)) / abs(slope)
        return Step(length, deviation, max(abs(slope), np.abs(pulls).sum() ** 2 / abs(slope)))

    def _round(self, position: float, rough: bool) -> ThresholdSums | None:
        explorer, settings = self.explorer, self.explorer.settings
        self._rounds += 1
        experiment = explorer.experiment(position)
        driver = explorer.driver(repr(position), FIRST_STREAM + self._rounds, settings.accuracy)
        spent = 0
        if self._depths is None or abs(self.gain * (position - self._tuned_at)) > RETUNING_STEP * self._depths.min():
            if (found := threshold_sampler(experiment, driver, self._sampler)) is None:
                return None
            (self._sampler, spent), self._tuned_at = found, position
        assert self._sampler is not None
        widths = () if self._depths is None else tuple((SIGMOID_WIDTH * self._depths).tolist())
        sizes = batch_sizes(experiment, periods_wanted(experiment, settings))
        task = ThresholdBatches(experiment, self._sampler, widths, (driver.settings.seed, "threshold"), sizes)
        until = None if sizes.count else lambda sums: self._is_enough(position, rough, sums)
        stage = f"threshold {widths}, {settings.bits} bits"
        sums = driver.accumulate(stage, task, ThresholdSums.empty(), batches=sizes.count, until=until)
        explorer.record(position, float(np.exp(sums.log_means(ERROR)).sum()), spent + sums.trials, driver)
        if not sums.trials:
            raise HaltedError
        if (known := sums.effective(ERROR) > 1).any():
            depths = sums.ratio(DEPTH, ERROR)
            self._depths = np.where(known, depths, depths[known][0])
        return sums if sums.is_smooth else None

    def _is_enough(self, position: float, rough: bool, sums: ThresholdSums) -> bool:
        assert self._sampler is not None
        is_biased = isinstance(self._sampler, MixtureSampler) or bool(self._sampler.biases or self._sampler.g_method)
        if not sums.is_smooth:
            return True
        if rough:
            effective, logs = sums.effective(ERROR), sums.log_means(ERROR)
            is_one_sided = not is_biased and effective.max() > 4 * ERRORS_TO_STEER_BY and np.ptp(logs) > 2
            is_steerable = effective.min() >= ERRORS_TO_STEER_BY or is_one_sided
            return bool(is_steerable or (is_biased and sums.trials > ROUGH_PATIENCE))
        if (step := self._step(sums)) is None:
            return sums.trials > FINE_PATIENCE if is_biased else sums.effective(ERROR).max() > ROUGH_PATIENCE
        if not step.is_last and abs(step.length) > 4 * step.deviation:
            return True
        goal = self.explorer.settings.accuracy * (BEST_ACCURACY if self.explorer.question.target is None else 1)
        return Z_95 * step.deviation * step.rate <= goal
