"""Gray-coded PAM, PSK and QAM: the constellations and their mappers."""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from berflow.blocks.basic.binary import MAX_SAMPLES_PER_SYMBOL
from berflow.blocks.checks import check_one_lane
from berflow.blocks.modulation._constellations import MapperKernel
from berflow.blocks.modulation.ppm import bits_in_word
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array, Modulation, nearest_item
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.block import Block
from berflow.engine.model.parameters import parameter

MAX_ORDER = 4096


class Constellation(NamedTuple):
    """Travels with the signal under the tag "constellation"."""

    family: str
    order: int

    @property
    def bits(self) -> int:
        return bits_in_word(self.order)

    @property
    def axis_bits(self) -> tuple[int, ...]:
        return ((self.bits + 1) // 2, self.bits // 2) if self.family == "qam" else (self.bits,)

    @property
    def places(self) -> Array:
        """[axis, symbol]: the rank of each symbol's level, or of its phase."""
        ranks = [np.arange(1 << bits) for bits in self.axis_bits]
        ungrayed = [np.argsort(rank ^ (rank >> 1)) for rank in ranks]
        return np.array([axis.ravel() for axis in np.meshgrid(*ungrayed, indexing="ij")])

    @property
    def spacing(self) -> float:
        """Between neighbouring levels: PAM spans -1 to 1, and QAM has a mean energy of 1."""
        if self.family == "pam":
            return 2 / (self.order - 1)
        return math.sqrt(12 / sum(4**bits - 1 for bits in self.axis_bits))

    @property
    def points(self) -> Array:
        """By symbol."""
        places = self.places
        if self.family == "psk":
            return np.exp(2j * np.pi * places[0] / self.order)
        levels = self.spacing * (places - places.mean(axis=1, keepdims=True))
        return levels[0] if self.family == "pam" else levels[0] + 1j * levels[1]


def constellation_of(family: str, order: int) -> Constellation:
    if family == "qam" and order < 4:
        raise BlockError("QAM needs an 'order' of at least 4", "Use PSK or PAM for two points.", "order")
    return Constellation(family, order)


class Mapper(Block):
    abstract = True
    family: ClassVar[str]
    inputs = {"in": "bit"}
    outputs = {"out": "complex"}

    order: int = parameter(
        meaning="points in the constellation; a power of two", kind="integer", minimum=2, maximum=MAX_ORDER
    )
    samples_per_symbol: int = parameter(
        1, "samples for each point", kind="integer", minimum=1, maximum=MAX_SAMPLES_PER_SYMBOL
    )
    pulse: str = parameter(
        "rectangular",
        "impulse puts the point in the symbol's middle sample alone, to feed a shaping filter",
        choices=("rectangular", "impulse"),
    )

    def configure(self) -> None:
        check_one_lane(self)
        self.constellation = constellation_of(self.family, self.order)
        self.consumes, self.produces = self.constellation.bits, self.samples_per_symbol
        tags = {**self.input.tags, "constellation": self.constellation}
        self.emit(samples_per_symbol=self.samples_per_symbol, tags=tags)

    def points(self) -> Array:
        return self.constellation.points

    def prepare(self) -> None:
        samples, bits, chance = self.samples_per_symbol, self.constellation.bits, self.input.ones
        self.shape = np.eye(1, samples, (samples - 1) // 2)[0] if self.pulse == "impulse" else np.ones(samples)
        self.levels = self.points()
        ones = np.bitwise_count(np.arange(self.order))
        # A decider looks the pulse up at the signal's latency, so bits that come late give a late pulse.
        pulse = np.pad(self.shape, (nearest_item(self.input.latency or 0) // bits * samples, 0))
        self.emit(modulation=Modulation(self.levels, chance**ones * (1 - chance) ** (bits - ones), pulse))

    def kernel(self) -> Kernel:
        reals = self.levels.view(float)
        return MapperKernel(self.constellation.bits, reals, self.shape, len(reals) // self.order)


class PamMapper(Mapper):
    """Sends each log2(order) bits as one of `order` evenly spaced levels, Gray-coded from `low` up to `high`."""

    family = "pam"
    outputs = {"out": "real"}

    low: float = parameter(-1.0, "the level of a word of zeros")
    high: float = parameter(1.0, "the level at the other end")

    def points(self) -> Array:
        return self.low + (self.high - self.low) * (self.constellation.points + 1) / 2


class PskMapper(Mapper):
    """Sends each log2(order) bits as one of `order` points on the unit circle, Gray-coded anticlockwise from 1."""

    family = "psk"


class QamMapper(Mapper):
    """Sends each log2(order) bits as a point of a grid with mean energy 1.

    The first half of the bits is Gray-coded along the real axis, and the rest along the imaginary one. An odd number
    of bits makes a rectangle twice as wide as it is high.
    """

    family = "qam"
