"""The stochastic Newton recursion of Remondo et al. (2000, eqs. 8 and 22) on the knobs of one sent symbol.

It minimises ln I, where I is the mean of (weight × errors)². That has the minimum of I, and is close to quadratic where
I itself is exponential. With d the derivatives of the log weight, and averages weighted as I is,

    gradient = mean of d        Hessian = covariance of d + mean of the derivatives of d.

The last term is taken at its expectation, the Fisher information. That is exact for a shift of Gaussian noise and
for any tilt, and keeps the Hessian from turning indefinite. Steps are measured by the same information, in standard
deviations of the biased law, so no knob's unit matters.

Until errors are common enough to tell the gradient, the law climbs towards them by the cross-entropy method
(Rubinstein, 1997): the same step, aimed at the trials that came nearest to failing.
"""

import math
from collections.abc import Sequence

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.model.laws import Knob
from berflow.estimators.weighted.sums import NOTHING
from berflow.estimators.written.tuning_pilot import LOG_TERM, LOG_WEIGHT, MARGIN, SLOPES, SymbolSums

ERRORS_TO_STEER_BY = 25  # effective ones, which give a mean to a fifth of its terms' spread
ERRORS_TO_SETTLE_BY = 80  # and to a ninth, well below a settled step
SETTLING_STEPS = 3  # small ones in a row, since one may be luck
LONGEST_STEP = 3.0  # standard deviations of the biased law; a pilot has seen next to nothing further out
STALLED_STEP = 0.5  # a climb that moves less than this needs a larger pilot, whose nearest trials lie further out
SETTLED_STEP = 0.5  # standard deviations; so near its minimum the variance is flat enough
LEAST_INFORMATION = 1e-6  # of a combination of knobs, below which they count as doing the same thing


class Recursion:
    def __init__(self, knobs: Sequence[Knob], rate: float, has_margins: bool) -> None:
        self._squared = np.array([knob.squared for knob in knobs], bool)
        values, least, most = np.array([knob[:3] for knob in knobs], float).T
        self._least, self._most = (self._to_point(each) for each in (least, most))
        self._point = self._to_point(values)
        self._rate = rate
        self._has_margins = has_margins
        self._level = math.inf
        self._small_steps = 0
        self.has_effect = np.zeros(len(knobs), bool)  # on this symbol's trials, as far as has been seen
        self.wants_more = False  # trials in a pilot

    @property
    def values(self) -> Array:
        return np.where(self._squared, np.sqrt(np.abs(self._point)), self._point)

    @property
    def settled(self) -> bool:
        return self._small_steps * self._rate >= SETTLING_STEPS or not self.has_effect.any()

    def update(self, sums: SymbolSums, is_largest: bool) -> None:
        """`is_largest` says that no pilot will be larger than this one."""
        self.has_effect |= np.diag(sums.information) > 0
        if not self.has_effect.any():
            return
        if sums.trials < 4 * len(sums.nearest) and not is_largest:
            self.wants_more = True
        elif self._has_margins and self._is_short_of_errors(sums):
            self._climb(sums)
        elif sums.effective_errors:
            self._descend(sums, is_largest)
        else:
            self._widen()

    def _is_short_of_errors(self, sums: SymbolSums) -> bool:
        """Under the g-method every trial has errors, but they may all come from the few nearest."""
        if sums.effective_errors >= ERRORS_TO_STEER_BY or not len(sums.nearest) or sums.nearest[-1, MARGIN] <= 0:
            return False
        return bool(np.exp(sums.nearest[:, LOG_TERM] - sums.log_scale).sum() >= 0.9 * sums.powers[0])

    def _climb(self, sums: SymbolSums) -> None:
        level = sums.nearest[-1, MARGIN]
        below = sums.nearest[sums.nearest[:, MARGIN] < level]  # the margins of counts come in plateaus
        if not np.any(below[:, LOG_WEIGHT] > NOTHING):
            self._widen()
            return
        weights = np.exp(below[:, LOG_WEIGHT] - below[:, LOG_WEIGHT].max())
        weights /= weights.sum()
        gradient, information = weights @ below[:, SLOPES], sums.information / sums.trials
        # Among many knobs most have nothing to follow but noise, which would pile up; shrink those steps to nothing.
        noise = np.diag(information) * np.sum(weights**2)
        gradient *= np.maximum(1 - 2 * noise / np.maximum(gradient**2, 1e-300), 0)
        step, length = self._newton_step(gradient, np.zeros_like(information), information)
        self._move(step * self._rate)
        self.wants_more = length < STALLED_STEP or level >= self._level
        self._level, self._small_steps = level, 0

    def _descend(self, sums: SymbolSums, is_largest: bool) -> None:
        gradient = sums.first / sums.powers[1]
        covariance = sums.second / sums.powers[1] - np.outer(gradient, gradient)
        step, length = self._newton_step(gradient, covariance, sums.information / sums.trials)
        self.wants_more = sums.effective_errors < ERRORS_TO_SETTLE_BY
        noise = np.count_nonzero(self.has_effect) / sums.effective_squares
        if length**2 > SETTLED_STEP**2 + 2 * noise:
            self._small_steps = 0
        elif is_largest or not self.wants_more:
            self._small_steps += 1
        # Near the minimum, a falling gain averages the noise of the pilots away.
        gain = self._rate / max(self._small_steps * self._rate, 1)
        self._move(step * gain / (1 + noise))

    def _widen(self) -> None:
        """With nothing to steer by, a wider law is the one way to find errors."""
        self._move(np.where(self._squared & self.has_effect, self._point, 0))
        self.wants_more, self._small_steps = True, 0

    def _newton_step(self, gradient: Array, covariance: Array, information: Array) -> tuple[Array, float]:
        """The step and its length. A knob that it would push past a limit is held still."""
        free = np.diag(information) > 0
        while free.any() and np.isfinite([*gradient, *covariance.flat, *information.flat]).all():
            step, length = newton_step(gradient, covariance, information, free)
            held = ((self._point <= self._least) & (step < 0)) | ((self._point >= self._most) & (step > 0))
            if not held.any():
                return step, length
            free &= ~held
        return np.zeros_like(gradient), 0.0

    def _move(self, step: Array) -> None:
        self._point = np.clip(self._point + step, self._least, self._most)

    def _to_point(self, values: Array) -> Array:
        return np.where(self._squared, values * np.abs(values), values)


def newton_step(gradient: Array, covariance: Array, information: Array, free: Array) -> tuple[Array, float]:
    """In the `free` knobs, and in only those combinations of them that change the law."""
    units = np.zeros(len(free))
    units[free] = np.diag(information)[free] ** -0.5
    sizes, axes = np.linalg.eigh(information * np.outer(units, units))
    kept = sizes > LEAST_INFORMATION
    basis = units[:, None] * axes[:, kept] / np.sqrt(sizes[kept])  # in which the information is the identity
    spreads, turns = np.linalg.eigh(basis.T @ covariance @ basis)
    basis = basis @ turns
    step = -(basis.T @ gradient) / (1 + np.maximum(spreads, 0))
    length = float(np.linalg.norm(step))
    return basis @ step * (LONGEST_STEP / max(length, LONGEST_STEP)), length
