"""The laws of a slot's statistic, and the chance that the largest of several slots is the wrong one."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from berflow.theory.checks import Floats
from berflow.theory.quadrature import NORMAL_SCORES, LogIntegrand, integrate, log_panels, log_sum, normal_logpdf
from berflow.theory.wmc import wmc_inverse_logcdf, wmc_inverse_logsf, wmc_logpdf, wmc_logsf


class Slot(Protocol):
    @property
    def edges(self) -> Floats:
        """Points that span the law, between which it is smooth. A constant has only one."""

    def logpdf(self, y: Floats) -> Floats: ...

    def logsf(self, y: Floats) -> Floats: ...


@dataclass(frozen=True)
class NormalSlot:
    mean: float
    sigma: float

    @property
    def edges(self) -> Floats:
        return self.mean + self.sigma * NORMAL_SCORES

    def logpdf(self, y: Floats) -> Floats:
        return normal_logpdf((y - self.mean) / self.sigma) - math.log(self.sigma)

    def logsf(self, y: Floats) -> Floats:
        from scipy.special import log_ndtr

        return log_ndtr((self.mean - y) / self.sigma)


@dataclass(frozen=True)
class AvalancheSlot:
    primaries: float
    gain: float
    ionization_ratio: float

    @cached_property
    def edges(self) -> Floats:
        from scipy.special import log_ndtr

        if self.primaries == 0:
            return np.zeros(1)
        law = (self.primaries, self.gain, self.ionization_ratio)
        tails = log_ndtr(NORMAL_SCORES[NORMAL_SCORES <= 0])
        below, above = wmc_inverse_logcdf(tails, *law), wmc_inverse_logsf(tails[:-1], *law)
        # In faint light the density is a spike followed by a power law, which needs an edge every octave.
        lowest, median, highest = below[0], below[-1], above[0]
        first, last = np.log2(np.maximum([median - lowest, highest - lowest], np.spacing(abs(lowest))))
        octaves = 2 ** np.arange(first - 4.5, last)
        return np.unique(np.concatenate([below, above, lowest + octaves]))

    def logpdf(self, y: Floats) -> Floats:
        return wmc_logpdf(y, self.primaries, self.gain, self.ionization_ratio)

    def logsf(self, y: Floats) -> Floats:
        return wmc_logsf(y, self.primaries, self.gain, self.ionization_ratio)


@dataclass(frozen=True)
class NoisySlot:
    """An avalanche's output plus Gaussian noise of deviation `sigma`."""

    avalanche: AvalancheSlot
    sigma: float

    @property
    def edges(self) -> Floats:
        bulk = self.avalanche.primaries * self.avalanche.gain
        return np.concatenate([self.avalanche.edges, NormalSlot(bulk, self.sigma).edges])

    def logpdf(self, y: Floats) -> Floats:
        return self._convolve(NormalSlot(0, self.sigma).logpdf, y)

    def logsf(self, y: Floats) -> Floats:
        return self._convolve(NormalSlot(0, self.sigma).logsf, y)

    def _convolve(self, log_kernel: LogIntegrand, y: Floats) -> Floats:
        """log E[kernel(y − avalanche)], on panels that resolve both factors whichever is the narrower."""
        y = y[..., None]
        # Nodes are measured from the narrower factor's origin, where they have digits to spare.
        origin = y if self.sigma < np.diff(self.avalanche.edges).min() else np.zeros_like(y)
        own = self.avalanche.edges - origin
        kernel = np.clip((y - origin) + self.sigma * NORMAL_SCORES, own[..., :1], own[..., -1:])
        edges = np.sort(np.concatenate([own, kernel], axis=-1))

        def log_integrand(t: Floats) -> Floats:
            return self.avalanche.logpdf(origin[..., None] + t) + log_kernel((y - origin)[..., None] - t)

        return log_sum(log_panels(log_integrand, edges[..., :-1], edges[..., 1:]))


def word_error_rate(pulse: Slot, empty: Slot, order: float) -> float:
    """The chance that one of `order` − 1 independent empty slots exceeds the pulse's slot."""
    if pulse == empty:
        return 1 - 1 / order

    def log_beaten(y: Floats) -> Floats:
        one_rival = np.minimum(np.exp(empty.logsf(y)), 1)
        with np.errstate(divide="ignore"):
            return np.log(-np.expm1((order - 1) * np.log1p(-one_rival)))

    if pulse.edges.size == 1:
        return float(np.exp(log_beaten(pulse.edges))[0])
    return integrate(lambda y: pulse.logpdf(y) + log_beaten(y), np.concatenate([pulse.edges, empty.edges]))


def wrong_bit_share(order: float) -> float:
    """The mean share of a wrong word's bits that are wrong, when every wrong word is as likely."""
    return order / (2 * (order - 1))
