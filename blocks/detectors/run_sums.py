"""Gauss rules for the partial sums of a smooth function over a long run of whole numbers."""

import functools

import numpy as np

from berflow.engine.base.signals import Array


@functools.cache
def summing_rules(nodes: int, shortest: int, levels: int) -> Array:
    """Row `level` serves a run of 2 ** level values, from level `shortest` on.

    It holds the places at which to evaluate the function, and then for each place the Chebyshev series by which its
    value adds to the sum of the run's first t values, with t scaled to [-1, 1].
    """
    rules = np.zeros((levels, nodes * (nodes + 2)))
    for level in range(shortest, levels):
        step = 2.0 ** (1 - level)
        places = _gram_roots(nodes, step) - step / 2
        # The sum starts at 0, and grows by the function's value from each place to the next.
        conditions = np.vstack([_chebyshev_slopes(places, step, nodes), (-1.0) ** np.arange(nodes + 1)])
        series = np.linalg.inv(conditions)[:, :nodes] / step
        rules[level] = np.concatenate([(places + 1) / step, series.T.ravel()])
    return rules


def _gram_roots(degree: int, step: float) -> Array:
    """Of the polynomial that is orthogonal over the midpoints of cells `step` wide in [-1, 1]."""
    k = np.arange(1, degree)
    couplings = k * np.sqrt((1 - (k * step / 2) ** 2) / (4 * k**2 - 1))
    return np.linalg.eigvalsh(np.diag(couplings, -1))


def _chebyshev_slopes(x: Array, step: float, degree: int) -> Array:
    """(T(x + step) - T(x)) / step for each Chebyshev polynomial T, by a recurrence in which nothing cancels."""
    values = np.polynomial.chebyshev.chebvander(x, degree)
    slopes = np.zeros_like(values)
    slopes[:, 1] = 1
    for k in range(1, degree):
        slopes[:, k + 1] = 2 * (x + step) * slopes[:, k] + 2 * values[:, k] - slopes[:, k - 1]
    return slopes
