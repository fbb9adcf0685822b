"""Slow random changes of the received power: turbulence and pointing jitter."""

import math

import numpy as np

from berflow.blocks.free_space._channel import FadeKernel
from berflow.blocks.free_space.light import OpticalPath
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.parameters import parameter
from berflow.engine.model.roles import SlowProcess

# Where a fade's law is tabulated, in sigma. A normal variate passes the ends once in 1e57 draws.
GRID = np.linspace(-16, 16, 1025)


class Wandering(SlowProcess):
    """Is driven by Gauss-Markov processes of unit variance, which take one step in each word."""

    abstract = True

    coherence_time: float = parameter(
        0.0, "in which the correlation falls to 1/e; with 0, words are independent", unit="s", minimum=0
    )

    def configure(self) -> None:
        super().configure()
        ppm = self.input.tags.get("ppm")
        self.consumes = self.produces = self.samples = self.input.samples_per_symbol * (
            ppm.order + ppm.guard_slots if ppm else 1
        )

    def prepare(self) -> None:
        self.correlation = self.coherence_time * self.firing_rate


class Fade(Wandering, OpticalPath):
    abstract = True

    def log_factors(self, z: Array) -> list[Array]:
        """The logarithm of the gain in power is a sum of these, each a function of a normal variate of its own."""
        raise NotImplementedError

    def prepare(self) -> None:
        super().prepare()
        self.tables = self.exponent * np.array(self.log_factors(GRID))
        self.normals = len(self.tables)

    def kernel(self) -> Kernel:
        return FadeKernel(self.correlation, self.tables, GRID[-1], self.samples * self.input.width)


class LognormalTurbulence(Fade):
    """Weak turbulence: multiplies the power by a log-normal factor of mean 1, constant over a PPM word or a symbol.

    The factor's logarithm has variance ln(1 + scintillation).
    """

    scintillation: float = parameter(meaning="the scintillation index: the factor's variance", minimum=0, maximum=100)

    def log_factors(self, z: Array) -> list[Array]:
        variance = math.log1p(self.scintillation)
        return [math.sqrt(variance) * z - variance / 2]


class GammaGammaTurbulence(Fade):
    """Weak to strong turbulence: multiplies the power by two gamma factors of mean 1 (Al-Habash et al., 2001).

    They are constant over a PPM word or a symbol. Give their shapes, or the Rytov variance of a plane wave. The
    scintillation index is 1/alpha + 1/beta + 1/(alpha beta).
    """

    alpha: float | None = parameter(None, "the shape for the large eddies", minimum=0.25, maximum=1e6)
    beta: float | None = parameter(None, "the shape for the small eddies", minimum=0.25, maximum=1e6)
    rytov_variance: float | None = parameter(None, "in place of alpha and beta", minimum=1e-5, maximum=1e4)

    def log_factors(self, z: Array) -> list[Array]:
        from scipy.special import gammainccinv, gammaincinv, ndtr

        tail = ndtr(-np.abs(z))
        return [
            np.log(np.where(z < 0, gammaincinv(shape, tail), gammainccinv(shape, tail)) / shape)
            for shape in self._shapes()
        ]

    def _shapes(self) -> tuple[float, float]:
        rytov = self.rytov_variance
        if rytov is None and self.alpha and self.beta:
            return self.alpha, self.beta
        if rytov is None or self.alpha or self.beta:
            raise BlockError(
                "its strength is not given in exactly one way",
                "Give both 'alpha' and 'beta', or 'rytov_variance' alone.",
            )
        return (
            1 / math.expm1(0.49 * rytov / (1 + 1.11 * rytov**1.2) ** (7 / 6)),
            1 / math.expm1(0.51 * rytov / (1 + 0.69 * rytov**1.2) ** (5 / 6)),
        )


class PointingJitter(Fade):
    """A Gaussian beam that misses a small receiver by the angle θ delivers exp(-2 θ² / divergence²) of its power.

    The angle is normal on each of two axes, and constant over a PPM word or a symbol.
    """

    jitter: float = parameter(meaning="the standard deviation on each axis", unit="rad", minimum=0, maximum=1)
    divergence: float = parameter(meaning="the beam's half angle at 1/e²", unit="rad", minimum=1e-12, maximum=1)
    boresight: float = parameter(0.0, "the steady part of the pointing error", unit="rad", minimum=0, maximum=1)

    def log_factors(self, z: Array) -> list[Array]:
        return [-2 * ((steady + self.jitter * z) / self.divergence) ** 2 for steady in (self.boresight, 0)]
