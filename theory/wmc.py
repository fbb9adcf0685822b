"""The Webb–McIntyre–Conradi (WMC) law of an avalanche photodiode's output (Baker 1993, section 2.2).

With n mean primaries, gain G and excess noise factor F, the output r (electrons) has mean nG and variance σ² = nG²F,
and x = 1 + (r − nG)/(σδ) is inverse Gaussian with mean 1 and shape δ², where δ = √(nF)/(F − 1). Its tails are

    P(R ≤ r) = φ(a) [M(−a) + M(a + 2h)]        P(R > r) = φ(a) [M(a) − M(a + 2h)]

where φ is the normal density, M is Mills' ratio, a = (r − nG)/(σ√x) is the `score` and h = δ/√x is the `half_gap`.

Outputs, probabilities and primaries broadcast against each other. With no primaries the output is exactly 0.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from berflow.theory.checks import Floats, check_each, check_range

_ROOT_TWO = math.sqrt(2)
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_LOG_HALF = math.log(0.5)
_SPLIT_SCORE = -0.5  # the tail that points away from this score is below 0.7 for every shape
_NARROW_GAP = 1e-3  # balances the rounding of a difference against the error of a two-point rule, near 1e-13
_ASYMPTOTIC_FROM = 50.0
_LAST_STEP_MISS = 1e-4  # Halley's step cubes the miss, so one more from here leaves about 1e-12
_MAX_STEPS = 50


def excess_noise_factor(gain: float, ionization_ratio: float) -> float:
    """F = κG + (2 − 1/G)(1 − κ): the mean square of one primary's gain, over G²."""
    return 1 + _excess(gain, ionization_ratio)


def wmc_logpdf(r: ArrayLike, primaries: ArrayLike, gain: float, ionization_ratio: float) -> Floats:
    """Log density per electron at `r`. With no primaries it is the log of the point mass: 0 at r = 0."""
    excess = _excess(gain, ionization_ratio)
    r, mean = np.asarray(r, dtype=float), gain * check_each("primaries", primaries, 0)
    with np.errstate(all="ignore"):
        score, spread = _score_and_spread(r, mean, gain, excess)
        density = np.log(mean * (gain * (1 + excess) / _ROOT_TWO_PI)) - 3 * np.log(spread) - 0.5 * score**2
    density = np.where((spread == 0) | np.isinf(r), -np.inf, density)
    return np.where((mean == 0) & (r == 0), 0.0, density)[()]


def wmc_logcdf(r: ArrayLike, primaries: ArrayLike, gain: float, ionization_ratio: float) -> Floats:
    """log P(output ≤ r)."""
    return _log_tail(r, primaries, gain, ionization_ratio, upper=False)


def wmc_logsf(r: ArrayLike, primaries: ArrayLike, gain: float, ionization_ratio: float) -> Floats:
    """log P(output > r)."""
    return _log_tail(r, primaries, gain, ionization_ratio, upper=True)


def wmc_inverse_logcdf(
    log_probability: ArrayLike, primaries: ArrayLike, gain: float, ionization_ratio: float
) -> Floats:
    """The output r at which `wmc_logcdf` is `log_probability`."""
    return _quantile(log_probability, primaries, gain, ionization_ratio, upper=False)


def wmc_inverse_logsf(log_probability: ArrayLike, primaries: ArrayLike, gain: float, ionization_ratio: float) -> Floats:
    """The output r at which `wmc_logsf` is `log_probability`."""
    return _quantile(log_probability, primaries, gain, ionization_ratio, upper=True)


def _excess(gain: float, ionization_ratio: float) -> float:
    """F − 1, factored so that it keeps its precision at gains near 1."""
    check_range("gain", gain, 1)
    check_range("ionization_ratio", ionization_ratio, 0, 1)
    return (gain - 1) * (ionization_ratio + (1 - ionization_ratio) / gain)


def _score_and_spread(r: Floats, mean: Floats, gain: float, excess: float) -> tuple[Floats, Floats]:
    """The score and its denominator σ√x, which is 0 outside the support."""
    spread = np.sqrt(gain * np.maximum(mean + excess * r, 0))
    return (r - mean) / spread, spread


def _log_tail(r: ArrayLike, primaries: ArrayLike, gain: float, ionization_ratio: float, *, upper: bool) -> Floats:
    excess = _excess(gain, ionization_ratio)
    r, mean = np.asarray(r, dtype=float), gain * check_each("primaries", primaries, 0)
    with np.errstate(all="ignore"):
        score, spread = _score_and_spread(r, mean, gain, excess)
        side = np.where(score > _SPLIT_SCORE, 1.0, -1.0)
        half_gap = mean * (1 + excess) / (excess * spread)
        outer = np.log(_scaled_tail(score, half_gap, side)) - 0.5 * score**2
        tail = np.where((side > 0) == upper, outer, np.log1p(-np.exp(outer)))
    certain = (spread == 0) | (mean == 0) | np.isinf(r)
    if certain.any():
        tail = np.where(certain, np.where((r < 0) == upper, 0.0, -np.inf), tail)
    return tail[()]


def _scaled_tail(score: Floats, half_gap: Floats, side: Floats) -> Floats:
    """The upper (`side` 1) or lower (−1) tail, times exp(score²/2)."""
    from scipy.special import erfcx

    tail = np.asarray(0.5 * (erfcx(side * score / _ROOT_TWO) - side * erfcx((score + 2 * half_gap) / _ROOT_TWO)))
    narrow = (half_gap < _NARROW_GAP * np.maximum(score, 1)) & (side > 0)
    if narrow.any():
        # The two Mills' ratios cancel here, so integrate the derivative across the gap (Gauss, two points).
        half = half_gap[narrow]
        middle, reach = score[narrow] + half, half / math.sqrt(3)
        tail[narrow] = half * (_mills_descent(middle - reach) + _mills_descent(middle + reach)) / _ROOT_TWO_PI
    return tail


def _mills_descent(t: Floats) -> Floats:
    """−M'(t) = 1 − t M(t)."""
    from scipy.special import erfcx

    asymptotic = np.polyval([945, -105, 15, -3, 1, 0], 1 / t**2)
    return np.where(t > _ASYMPTOTIC_FROM, asymptotic, 1 - t * (_ROOT_TWO_PI / 2) * erfcx(t / _ROOT_TWO))


def _quantile(
    log_probability: ArrayLike, primaries: ArrayLike, gain: float, ionization_ratio: float, *, upper: bool
) -> Floats:
    from scipy.special import ndtri_exp

    excess = _excess(gain, ionization_ratio)
    given, n = np.broadcast_arrays(np.asarray(log_probability, dtype=float), check_each("primaries", primaries, 0))
    if not (given <= 0).all():
        raise ValueError(f"log_probability must be at most 0, not {given[~(given <= 0)][0]:g}")
    with np.errstate(all="ignore"):
        # Solve in whichever tail is the smaller, where the logarithm holds all the digits.
        small = given < _LOG_HALF
        target = np.where(small, given, np.log(-np.expm1(given)))
        side = np.where(small == upper, 1.0, -1.0)
        root_variance = np.sqrt(n * (1 + excess))
        if excess == 0:
            deviation = -side * ndtri_exp(target)
        else:
            delta = root_variance / excess
            u = np.asarray(side * np.inf)
            solvable = (n > 0) & (target > -np.inf)
            u[solvable] = _solve_half_log(target[solvable], delta[solvable], side[solvable])
            deviation = delta * np.expm1(2 * u)
        return np.where(n > 0, gain * (n + root_variance * deviation), 0.0)[()]


def _solve_half_log(target: Floats, delta: Floats, side: Floats) -> Floats:
    """The u = ½ log x at which the log of the tail on `side` is `target`.

    The density of u, 2h φ(a) with h = δ exp(−u) and a = 2δ sinh u, is log-concave for every δ, and so are its tails.
    Newton's method therefore cannot cycle. Halley's correction, held within a factor of 2, speeds it up.
    """
    solution = u = _first_guess(target, delta, side)
    pending = np.arange(u.size)
    for _ in range(_MAX_STEPS):
        score, half_gap = 2 * delta * np.sinh(u), delta * np.exp(-u)
        scaled = _scaled_tail(score, half_gap, side)
        miss = np.log(scaled) - 0.5 * score**2 - target
        slope = side * half_gap / scaled * (-2 / _ROOT_TWO_PI)
        curvature_over_slope = -score * (score + 2 * half_gap) - 1 - slope
        newton = miss / slope
        u = u - newton / np.clip(1 - 0.5 * newton * curvature_over_slope, 0.5, 2)
        solution[pending] = u
        far = np.flatnonzero(np.abs(miss) > _LAST_STEP_MISS - 1e-12 * target)
        if far.size == 0:
            return solution
        pending, u, target, delta, side = pending[far], u[far], target[far], delta[far], side[far]
    raise ArithmeticError("the WMC quantile did not converge")


def _first_guess(target: Floats, delta: Floats, side: Floats) -> Floats:
    from scipy.special import ndtri_exp

    # The score is close to normal. These corrections are exact to second order in 1/δ, and bounded when δ is small.
    shift = 1 / np.sqrt(4 * delta**2 + 2)
    score = -side * ndtri_exp(target) * (1 + 0.5 * shift**2) - shift
    u = np.arcsinh(score / (2 * delta))
    # In faint light the upper tail follows its bound 2δ φ(0) exp(−u) for many decades.
    power_law = np.log(delta * (2 / _ROOT_TWO_PI)) - target
    return np.where(side > 0, np.minimum(u, power_law), u)
