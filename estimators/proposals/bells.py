"""The law along one axis of a part."""

from typing import NamedTuple

import numpy as np

from berflow.engine.base.signals import Array


class Bells(NamedTuple):
    """Student's laws, by their centres and variances.

    A normal law that is narrower than the true one would give weights without limit, so the narrower a bell is, the
    heavier are its tails.
    """

    centres: Array
    variances: Array

    def draw(self, random: np.random.Generator, shape: tuple[int, ...]) -> Array:
        freedoms, squares = self._shapes()
        values = random.standard_normal(shape)
        return self.centres + values * np.sqrt(squares / 2 / random.standard_gamma(freedoms / 2, shape))

    def log_ratios(self, values: Array) -> Array:
        """Of each one's density to the standard normal's."""
        from scipy.special import gammaln

        freedoms, squares = self._shapes()
        peaks = gammaln(freedoms / 2 + 0.5) - gammaln(freedoms / 2) - np.log(squares / 2) / 2
        falls = np.square(values - self.centres)
        falls *= 1 / squares
        np.log1p(falls, out=falls)
        falls *= -(freedoms + 1) / 2
        falls += peaks
        return np.add(falls, values * values / 2, out=falls)

    def _shapes(self) -> tuple[Array, Array]:
        """The degrees of freedom, from 5 up to 100, and those times the squared scales."""
        freedoms = 5 / (1.05 - np.minimum(self.variances, 1))
        return freedoms, self.variances * (freedoms - 1)
