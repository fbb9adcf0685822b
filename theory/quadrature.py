"""Gauss–Legendre quadrature in logarithms, for positive integrands that span hundreds of decades."""

from collections.abc import Callable

import numpy as np

from berflow.theory.checks import Floats

LogIntegrand = Callable[[Floats], Floats]

NORMAL_SCORES = np.linspace(-56, 56, 57)
"""Panel edges that resolve a unit normal law, out to where even a product of two such tails underflows."""

_POINTS = 8
_NEGLIGIBLE = 45.0  # nepers below the largest panel
_TOLERANCE = 1e-10
_MAX_HALVINGS = 40


def normal_logpdf(z: Floats) -> Floats:
    return -0.5 * (z**2 + np.log(2 * np.pi))


def log_sum(terms: Floats) -> Floats:
    """log Σ exp(terms) along the last axis; several times quicker than SciPy's on the small arrays met here."""
    peak = np.maximum(terms.max(axis=-1), np.finfo(float).min)
    with np.errstate(divide="ignore"):
        return peak + np.log(np.exp(terms - peak[..., None]).sum(axis=-1))


def log_panels(log_integrand: LogIntegrand, left: Floats, right: Floats) -> Floats:
    """The log integral over each panel. The integrand gets the panels' shape plus a last axis of nodes."""
    nodes, weights = np.polynomial.legendre.leggauss(_POINTS)
    half = (right - left) / 2
    with np.errstate(divide="ignore"):
        values = log_integrand((left + half)[..., None] + half[..., None] * nodes)
        return log_sum(values + np.log(weights)) + np.log(half)


def integrate(log_integrand: LogIntegrand, edges: Floats) -> float:
    """The integral of exp(log_integrand) over the span of `edges`, which must be close enough to miss no peak."""
    edges = np.unique(edges)
    with np.errstate(divide="ignore"):
        heights = log_integrand(edges)
    sizes = np.maximum(heights[:-1], heights[1:]) + np.log(np.diff(edges))
    if np.exp(sizes.max()) == 0:
        return 0.0
    matters = sizes > sizes.max() - _NEGLIGIBLE
    left, right = edges[:-1][matters], edges[1:][matters]

    def areas(left: Floats, right: Floats) -> Floats:
        return np.exp(log_panels(log_integrand, left, right) - sizes.max())

    settled, coarse = 0.0, areas(left, right)
    for _ in range(_MAX_HALVINGS):
        middle = (left + right) / 2
        left, right = np.stack([left, middle]), np.stack([middle, right])
        halves = areas(left, right)
        fine = halves.sum(axis=0)
        rough = np.abs(fine - coarse) > _TOLERANCE * (settled + fine.sum())
        settled += fine[~rough].sum()
        if not rough.any():
            return float(settled * np.exp(sizes.max()))
        left, right, coarse = left[:, rough].ravel(), right[:, rough].ravel(), halves[:, rough].ravel()
    raise ArithmeticError("the quadrature did not converge")
