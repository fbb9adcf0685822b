"""From received symbols to LLRs."""

import cmath
import math
from typing import Any, ClassVar

import numpy as np

from berflow.blocks.checks import check_one_lane
from berflow.blocks.codes._demappers import AxesKernel, PointsKernel, QuantiserKernel, SlotsKernel
from berflow.blocks.codes.base import LLRS
from berflow.blocks.modulation.constellations import Constellation
from berflow.blocks.modulation.ppm import bits_in_word
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array, nearest_item
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.block import Block, Port
from berflow.engine.model.parameters import parameter

LEAST_SIGMA = 1e-3  # of the distance between points; a link without noise then has large but finite LLRs
LEAST_BACKGROUND = 1e-20  # of the pulse, likewise


class Demapper(Block):
    """Takes y = fade * point + noise, where the noise is white and Gaussian."""

    abstract = True
    family: ClassVar[str]
    inputs = {
        "in": Port("real|complex", "one value a symbol"),
        "fade": Port("real|complex", "each symbol's gain, where the receiver knows it", optional=True),
    }
    outputs = {"out": LLRS}

    sigma: float | None = parameter(
        None,
        "the noise that it assumes in each quadrature; if left out, that of the gaussian_noise blocks before it",
        unit="signal",
        above=0,
    )
    metric: str = "exact"

    def configure(self) -> None:
        check_one_lane(self)
        tags = dict(self.input.tags)
        self.constellation = self.constellation_for(tags.pop("constellation", None))
        if (values := self.input.samples_per_symbol) != 1:
            raise BlockError(
                f"rates clash: it takes one value a symbol, but gets {values}",
                "Put an integrator or a sampler in front of it.",
            )
        self.produces = self.constellation.bits
        self.emit(samples_per_symbol=1, unit=None, tags=tags)

    def constellation_for(self, sent: Constellation | None) -> Constellation:
        if sent is None:
            raise BlockError(
                f"no {self.family}_mapper feeds it", "Behind an nrz_mapper or a laser, use a bpsk_demapper."
            )
        if sent.family != self.family:
            raise BlockError(f"the mapper sends {sent.order}-{sent.family.upper()}", f"Use a {sent.family}_demapper.")
        return sent

    def expected_points(self) -> Array:
        """By symbol, as they arrive without noise or fade."""
        raise NotImplementedError

    def derived_points(self, cure: str) -> Array:
        modulation, latency = self.input.modulation, self.input.latency
        if modulation is None or latency is None or len(modulation.levels) != self.constellation.order:
            if "fade" in self.signals:
                return self.constellation.points
            raise BlockError("the size of the signal cannot be derived through the blocks before it", cure)
        peak = modulation.pulse[nearest_item(latency) :][:1].sum()
        interference = (modulation.pulse.sum() - peak) * (modulation.probabilities @ modulation.levels)
        return peak * modulation.levels + interference

    def prepare(self) -> None:
        self.points = self.expected_points().astype(complex)
        # Where the signal cannot be followed, as through a detector, there may be noise of other kinds.
        if self.sigma is None and not (self.input.noise.sources and (self.input.modulation or "fade" in self.signals)):
            raise _unknown_noise()
        distance = np.abs(self.points[1:] - self.points[0]).min()
        self.variance = self.sigma**2 if self.sigma else max(self.input.noise.variance(), (LEAST_SIGMA * distance) ** 2)
        self.axes = self._axes()
        levels = len(self.points) if self.axes is None else max(len(axis) for _, axis in self.axes)
        self.linear = levels == 2 and "fade" not in self.signals
        if self.linear and self.variance and self.axes:
            first, second = self.axes[0][1]
            self.emit(noise=self.input.noise.filtered(np.array([(first - second) / self.variance])))
        self.work = 0.5 if levels == 2 else levels * (1 if self.metric == "max_log" else 3)

    def kernel(self) -> Kernel:
        precision, exact = 1 / (2 * self.variance or 1), self.metric == "exact"
        if self.axes is None:
            return PointsKernel(self.points, precision, exact, self.input.width)
        return AxesKernel(self.axes, precision, exact, self.input.width)

    def _axes(self) -> list[tuple[complex, Array]] | None:
        """Each axis's direction and levels, if the points form a line or a grid, whose axes can be demapped apart."""
        shape = [1 << bits for bits in self.constellation.axis_bits] if len(self.points) != 4 else [2, 2]
        for grid in (self.points.reshape(shape[0], -1), self.points[:, None]):
            along = cmath.rect(1, cmath.phase(grid[-1, 0] - grid[0, 0]))
            along = complex(round(along.real, 15), round(along.imag, 15))
            turned = grid / along
            first, second = turned[:, 0].real, turned[0].imag
            if np.abs(turned - first[:, None] - 1j * second).max() <= 1e-12 * np.abs(grid).max():
                return [(along, first), (1j * along, second)][: 1 + (len(second) > 1)]
        return None


class LevelDemapper(Demapper):
    abstract = True

    low: float | None = parameter(None, "the mapper's low level as it arrives here", unit="signal")
    high: float | None = parameter(None, "the mapper's high level as it arrives here", unit="signal")

    def expected_points(self) -> Array:
        cure = "Give both 'low' and 'high': the mapper's outer levels as they arrive here."
        if self.low is None and self.high is None:
            return self.derived_points(cure)
        if self.low is None or self.high is None or self.low == self.high:
            raise BlockError("it needs two different levels, or none", cure, "high" if self.low is None else "low")
        return self.low + (self.high - self.low) * (Constellation("pam", self.constellation.order).points + 1) / 2


class PointDemapper(Demapper):
    abstract = True

    gain: float | None = parameter(None, "from the mapper to here, on the amplitude", unit="signal", above=0)
    phase: float | None = parameter(None, "by which the points are turned; it needs a 'gain'", unit="rad")

    def expected_points(self) -> Array:
        cure = "Give 'gain': the factor on the amplitude from the mapper to here."
        if self.gain is not None:
            return cmath.rect(self.gain, self.phase or 0) * self.constellation.points
        if self.phase is not None:
            raise BlockError("'phase' has no effect without 'gain'", cure, "phase")
        return self.derived_points(cure)


METRIC = parameter(
    "exact", "max_log keeps only the nearest point for each value of a bit", choices=("exact", "max_log")
)


class BpskDemapper(LevelDemapper):
    """Gives ln(P(0) / P(1)) for a bit sent as one of two levels, in Gaussian noise.

    It derives the levels and the noise through gains, filters, integrators and samplers. With a `fade`, levels that
    cannot be derived are -1 and 1.
    """

    def constellation_for(self, sent: Constellation | None) -> Constellation:
        if ppm := self.input.tags.get("ppm"):
            raise BlockError(f"the encoder sends {ppm.order}-PPM", "Use a ppm_demapper.")
        if sent and sent.order != 2:
            raise BlockError(f"the mapper sends {sent.order}-{sent.family.upper()}", f"Use a {sent.family}_demapper.")
        return sent or Constellation("pam", 2)


class PamDemapper(LevelDemapper):
    """Gives ln(P(0) / P(1)) for each bit of its pam_mapper's symbols, in Gaussian noise.

    It derives the levels and the noise as a bpsk_demapper does.
    """

    family = "pam"
    metric: str = METRIC


class PskDemapper(PointDemapper):
    """Gives ln(P(0) / P(1)) for each bit of its psk_mapper's symbols, in Gaussian noise.

    It derives the points and the noise as a bpsk_demapper does.
    """

    family = "psk"
    metric: str = METRIC


class QamDemapper(PointDemapper):
    """Gives ln(P(0) / P(1)) for each bit of its qam_mapper's symbols, in Gaussian noise.

    It derives the points and the noise as a bpsk_demapper does.
    """

    family = "qam"
    metric: str = METRIC


class SlotReader(Block):
    """Takes the slots of a ppm_encoder's words. The log-likelihood of the pulse's slot is its value times `weight`."""

    abstract = True
    inputs = {"in": Port("real", "one value a slot")}

    low: float | None = parameter(None, "the mean of an empty slot", unit="signal")
    high: float | None = parameter(None, "the mean of the pulse's slot", unit="signal")
    sigma: float | None = parameter(None, "of the Gaussian noise in a slot", unit="signal", above=0)

    def pop_format(self) -> dict[str, Any]:
        """Sets `order` and `slots`, and gives the input's other tags."""
        check_one_lane(self)
        tags = dict(self.input.tags)
        if (sent := tags.pop("ppm", None)) is None:
            raise BlockError("no ppm_encoder feeds it", "Add one to the transmitter, or use another demapper.")
        if (values := self.input.samples_per_symbol) != 1:
            raise BlockError(
                f"rates clash: it takes one value a slot, but gets {values}",
                "Put an integrator as long as a slot, or a sampler, in front of it.",
            )
        self.order, self.slots = sent.order, sent.order + sent.guard_slots
        return tags

    def prepare(self) -> None:
        low, high, modulation = self.low, self.high, self.input.modulation
        if low is None and high is None and modulation is not None and np.count_nonzero(modulation.pulse) == 1:
            low, high = modulation.levels * modulation.pulse.sum()
        if low is None or high is None or low == high:
            raise BlockError("it needs two different levels", "Give 'low' and 'high': the means of the slots here.")
        if not self.sigma and not modulation and (self.input.noise.sources or self.input.unit):
            raise _unknown_noise()
        if self.sigma or self.input.noise.sources:
            variance = self.sigma**2 if self.sigma else self.input.noise.variance()
            self.weight = (high - low) / max(variance, 0 if self.sigma else (LEAST_SIGMA * (high - low)) ** 2)
        elif 0 <= low < high:
            self.weight = math.log(high / max(low, LEAST_BACKGROUND * high))
        else:
            raise BlockError(
                "counts need 0 ≤ 'low' < 'high'", "Correct them, or give 'sigma' for Gaussian noise.", "low"
            )


class PpmDemapper(SlotReader):
    """Gives ln(P(0) / P(1)) for each bit of its ppm_encoder's words, from one value a slot.

    With `sigma` the slots hold Gaussian noise. Without it they hold Poisson counts, as from a photon_counter. Behind
    an nrz_mapper and gaussian_noise, the levels and the noise are derived if no filter lies between.
    """

    outputs = {"out": LLRS}

    metric: str = METRIC

    def configure(self) -> None:
        self.emit(ones=0.5, independent=True, tags=self.pop_format())
        self.consumes, self.produces = self.slots, bits_in_word(self.order)

    def prepare(self) -> None:
        super().prepare()
        self.work = 2 if self.metric == "max_log" else 10

    def kernel(self) -> Kernel:
        return SlotsKernel(self.order, self.slots, self.weight, self.metric == "exact")


def _unknown_noise() -> BlockError:
    return BlockError(
        "the noise cannot be derived through the blocks before it",
        "Give 'sigma': the noise's standard deviation here. Viterbi and plain min-sum decoders ignore its size.",
    )


class Quantiser(Block):
    """Rounds to the nearest of a few values that lie `step` apart, evenly about zero, and clips beyond them.

    Eight levels are ±0.5, ±1.5, ±2.5 and ±3.5 steps; an odd number includes 0. An input of exactly 0 stays 0, so that
    neither sign is favoured.
    """

    levels: int = parameter(meaning="values that it can give; 8 for 3 bits", kind="integer", minimum=2, maximum=1 << 24)
    step: float = parameter(meaning="between neighbouring values", unit="signal", above=0)

    def configure(self) -> None:
        check_one_lane(self)
        self.emit(unit=self.input.unit)

    def kernel(self) -> Kernel:
        return QuantiserKernel(self.levels, self.step)
