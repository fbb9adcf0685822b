"""What moves a pulse's light out of its slot: spreading and timing jitter."""

import math

import numpy as np

from berflow.blocks.basic.arithmetic import ANALOGUE
from berflow.blocks.filters.linear import FiniteFilter
from berflow.blocks.free_space._channel import JitterKernel
from berflow.blocks.free_space.fading import Wandering
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import NEGLIGIBLE, Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.parameters import parameter

WIDEST_SAMPLES = 10_000
JITTER_SIGMAS = 10  # a normal variate passes this once in 1e23 draws


class PulseSpreading(FiniteFilter):
    """Spreads the light in time and keeps its energy, as dispersion, scattering or a detector's own jitter does.

    Each photon is delayed by a normal or an exponential time. The light is taken as steady within a sample.
    """

    spread: float = parameter(meaning="the standard deviation of a photon's delay", unit="s", minimum=0)
    shape: str = parameter("gaussian", "the law of the delay", choices=("gaussian", "exponential"))

    def prepare(self) -> None:
        width = _in_samples(self.spread, self.input.rate, "spread")
        taps = _spread_taps(width, self.shape) if width > NEGLIGIBLE else np.ones(1)
        self.respond_with(taps / taps.sum())


class TimingJitter(Wandering):
    """Shifts each PPM word or symbol by a normal time, as a receiver's wandering clock does.

    Between two samples the value is interpolated along a straight line, which is exact for light that is steady
    within a sample. Put it before the detector, where it moves light and not fractions of a count.
    """

    inputs = {"in": ANALOGUE}
    outputs = {"out": ANALOGUE}

    jitter: float = parameter(meaning="the standard deviation of the shift", unit="s", minimum=0)

    normals = 1

    def prepare(self) -> None:
        super().prepare()
        self.sigma = _in_samples(self.jitter, self.input.rate, "jitter")
        # A word can come early, so it is read late: by whole words, which keeps each shift on one word's data.
        self.latency = self.wait = self.samples * max(1, math.ceil(JITTER_SIGMAS * self.sigma / self.samples))
        self.history = 2 * self.wait
        self.memory = self.history if self.correlation else 0  # only a correlated shift depends on earlier variates
        modulation = self.input.modulation
        self.emit(unit=self.input.unit, modulation=modulation and modulation.delayed(self.wait))

    def kernel(self) -> Kernel:
        return JitterKernel(self.correlation, self.sigma, self.wait, self.samples, self.input.width)


def _in_samples(seconds: float, rate: float, name: str) -> float:
    if seconds * rate > WIDEST_SAMPLES:
        raise BlockError(
            f"'{name}' is {seconds * rate:.3g} samples, more than the limit of {WIDEST_SAMPLES}",
            "Check its unit and the bit rate, or use fewer samples a slot.",
            name,
        )
    return seconds * rate


def _spread_taps(width: float, shape: str) -> Array:
    """The share of a sample's light that lands k samples on: the second difference of the mean of (k - delay)₊.

    The part k₊ of that mean is left out of the difference, where it would swamp the tails.
    """
    if shape == "exponential":
        k = np.arange(-1, math.ceil(-math.log(NEGLIGIBLE) * width) + 2)
        excess = width * np.exp(-np.maximum(k, 0) / width)
    else:
        reach = math.ceil(math.sqrt(-2 * math.log(NEGLIGIBLE)) * width) + 1
        k = np.arange(-reach, reach + 1)
        z = np.abs(k) / width
        tail = np.vectorize(math.erfc)(z / math.sqrt(2)) / 2
        excess = width * (np.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * tail)
    return np.maximum(np.diff(excess, 2) + (k[1:-1] == 0), 0)
