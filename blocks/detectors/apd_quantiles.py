"""The inverse Gaussian law's quantiles, so that an APD's output can rise steadily with a single normal variate.

The kernel's two roots are quicker, but a variate that picks between them makes the output jump. Splitting then mixes
slowly, and in near darkness never finds the one large avalanche that causes most errors.
"""

import functools
import math

import numpy as np

from berflow.blocks.detectors._quantiles import SCORE_LIMIT, SCORE_STEP, SPREAD_SCALE, SPREAD_STEP, interpolate
from berflow.engine.base.signals import Array

MOST_SPREAD = 1e13  # a law's standard deviation over its mean; that of an APD with 1e-25 primaries
NEWTON_STEPS = 3
CLOSE = 1e-4  # below this gap, a difference of Mills ratios is taken from their slope


def standard_quantiles(spreads: Array, scores: Array) -> Array:
    """(x - mean) / standard deviation at the probability Φ(score), for laws with those deviations over their means."""
    spreads = np.clip(spreads, 1e-100, MOST_SPREAD)
    return np.expm1(interpolate(_table(), spreads, scores)) / spreads


@functools.cache
def _table() -> Array:
    """[place, score]: ln(x / mean) over the place, asinh(SPREAD_SCALE spread). That is smooth at every spread."""
    from scipy.special import log_ndtr

    places = np.maximum(np.arange(0, math.asinh(SPREAD_SCALE * MOST_SPREAD) + 3 * SPREAD_STEP, SPREAD_STEP), 1e-9)
    spreads, half = np.sinh(places) / SPREAD_SCALE, round(SCORE_LIMIT / SCORE_STEP)
    median = 2 * np.arcsinh(-0.6745 * spreads**2 / (spreads + 1.349) / 2)  # roughly
    for _ in range(3 * NEWTON_STEPS):
        median = _improved(median, spreads, -1, math.log(0.5))
    table = np.empty((len(places), 2 * half + 1))
    for side in (-1, 1):
        logs = before = median
        for column, log_tail in enumerate(log_ndtr(-SCORE_STEP * np.arange(half + 1))):
            for _ in range(NEWTON_STEPS):
                logs = _improved(logs, spreads, side, log_tail)
            table[:, half + side * column] = logs / places
            logs, before = 2 * logs - before, logs
    return table


def _improved(logs: Array, spreads: Array, side: int, log_tail: float) -> Array:
    """One of Newton's steps on ln(x / mean), towards a probability of exp(log_tail) below x (-1) or above it (1)."""
    s, t, gap = 2 * np.sinh(logs / 2) / spreads, 2 * np.cosh(logs / 2) / spreads, 2 * np.exp(-logs / 2) / spreads
    tail = _mills(side * s) - side * _mills(t)  # over the normal density at s
    if side > 0:
        middle = (s + t) / 2
        tail = np.where(gap < CLOSE, gap * (1 - middle * _mills(middle)), tail)
    excess = np.log(tail) - s * s / 2 - math.log(math.tau) / 2 - log_tail
    return logs + side * excess * 2 * tail / gap


def _mills(x: Array) -> Array:
    from scipy.special import erfcx

    return erfcx(x / math.sqrt(2)) * math.sqrt(math.pi / 2)
