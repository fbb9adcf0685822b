"""A polynomial through estimates of ln BER, with its uncertainty."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import Polynomial

from berflow.engine.base.signals import Array
from berflow.estimators.core.estimate import Z_95


@dataclass(frozen=True)
class Curve:
    """The errors count as independent. Common random numbers make them alike, so slopes are surer than it says."""

    coefficients: Array
    covariance: Array
    domain: tuple[float, float]  # mapped to -1 .. 1

    @classmethod
    def fit(cls, positions: Sequence[float], values: Sequence[float], deviations: Sequence[float], degree: int) -> Self:
        low, high = min(positions), max(positions)
        powers = np.vander(2 * (np.array(positions) - low) / (high - low) - 1, degree + 1, increasing=True)
        # Equal weights, since a very sure point must not hide the misfit at the others.
        solver = np.linalg.pinv(powers)
        return cls(solver @ values, solver * np.square(deviations) @ solver.T, (low, high))

    def __call__(self, position: float) -> float:
        return float(self._polynomial(self.coefficients)(position))

    def slope(self) -> "Curve":
        """Up to a positive factor."""
        orders = np.arange(1, len(self.coefficients))
        return Curve(orders * self.coefficients[1:], np.outer(orders, orders) * self.covariance[1:, 1:], self.domain)

    def zeros(self) -> list[float]:
        return _real_roots(self._polynomial(self.coefficients))

    def lowest(self) -> float:
        low, high = self.domain
        return min([low, high, *(x for x in self.slope().zeros() if low < x < high)], key=self)

    def may_be_zero(self, position: float) -> tuple[float, float]:
        """The stretch round `position` where the curve cannot be told from zero (Fieller, 1954)."""
        size = len(self.coefficients)
        variance = np.bincount(np.add.outer(range(size), range(size)).ravel(), self.covariance.ravel())
        excess = self._polynomial(np.convolve(self.coefficients, self.coefficients) - Z_95**2 * variance)
        if excess(position) >= 0:
            return position, position
        ends = _real_roots(excess)
        return (
            max((end for end in ends if end <= position), default=-math.inf),
            min((end for end in ends if end >= position), default=math.inf),
        )

    def _polynomial(self, coefficients: Array) -> Polynomial:
        return Polynomial(coefficients, domain=self.domain)


def _real_roots(polynomial: Polynomial) -> list[float]:
    roots = polynomial.trim(1e-13 * np.abs(polynomial.coef).max()).roots()
    return [float(root.real) for root in roots if not root.imag]
