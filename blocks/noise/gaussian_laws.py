"""The biases of Gaussian noise, in the unit of the signal."""

import math
from collections.abc import Mapping

import numpy as np

from berflow.blocks.noise.region_laws import Deviations
from berflow.engine.base.signals import Array
from berflow.engine.model.laws import Firings, ShiftAndScale, row_sums


class MovedGaussian(ShiftAndScale):
    """`shift` and `tilt` move the real part, `inward` moves against the input, and `scale` widens every part."""

    def __init__(self, written: Mapping[str, float], sigma: float) -> None:
        super().__init__(written)
        self.sigma = sigma

    def direction(self, knob: str, firings: Firings) -> Array:
        if knob == "inward":
            signal = firings.take(firings.window.input()).view(np.float64)
            size = np.sqrt(row_sums(signal * signal))[:, None]
            return -signal / np.where(size > 0, size, 1) / self.sigma
        along = np.zeros(firings.window.block.normals)
        along[_real_parts(firings)] = self.sigma if knob == "tilt" else 1 / self.sigma
        return along


class GaussianDeviations(Deviations):
    """Of the real part of the noise."""

    def __init__(self, firings: Firings, sigma: float) -> None:
        self.firings = firings
        self.sigma = sigma
        self.variates = firings.window.normals[:, :, _real_parts(firings)]
        self.normals = firings.take(self.variates)
        self.drawn = sigma * self.normals

    def log_density(self, deviation: Array) -> Array:
        return -0.5 * (deviation / self.sigma) ** 2 - math.log(self.sigma * math.sqrt(2 * math.pi))

    def log_beyond(self, deviation: Array | float, side: float) -> Array:
        from scipy.special import log_ndtr

        return log_ndtr(-side * deviation / self.sigma)

    def inverse_beyond(self, log_probability: Array, side: float) -> Array:
        from scipy.special import ndtri_exp

        return -side * self.sigma * ndtri_exp(log_probability)

    def write(self, deviation: Array) -> None:
        self.firings.put(self.variates, deviation / self.sigma)


def _real_parts(firings: Firings) -> slice:
    return slice(None, None, 2 if np.iscomplexobj(firings.window.output()) else 1)
