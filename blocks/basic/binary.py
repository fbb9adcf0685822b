"""Bits: their source, two-level signalling, and the error counter."""

import numpy as np

from berflow.blocks.basic._binary import BitSourceKernel, CounterKernel, ImpulsesKernel, LevelsKernel, SlicerKernel
from berflow.blocks.checks import check_one_lane
from berflow.engine.base.signals import Array, Modulation, Signal, nearest_item
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.block import Block, Port
from berflow.engine.model.parameters import parameter
from berflow.engine.model.roles import Boundaries, Counter, DataSource, Decider, boundaries_of

MAX_SAMPLES_PER_SYMBOL = 1 << 20


class BitSource(DataSource):
    """Independent random bits. Its rate is the clock from which every other rate follows."""

    rate: float | None = parameter(
        None, "bits a second; if left out, 1 or what the wiring needs", unit="bit/s", above=0
    )
    probability: float = parameter(0.5, "that a bit is 1", minimum=0, maximum=1)

    uniforms = 1

    def configure(self) -> None:
        self.fixed_rate = self.rate
        self.emit(ones=self.probability)

    def kernel(self) -> Kernel:
        return BitSourceKernel(self.probability)


class NrzMapper(Block):
    """Holds the level `low` for a 0 and `high` for a 1."""

    inputs = {"in": "bit"}

    samples_per_bit: int = parameter(
        1, "samples for each input", kind="integer", minimum=1, maximum=MAX_SAMPLES_PER_SYMBOL
    )
    low: float = parameter(-1.0, "the level of a 0")
    high: float = parameter(1.0, "the level of a 1")
    pulse: str = parameter(
        "rectangular",
        "impulse puts the level in the bit's middle sample alone, to feed a shaping filter",
        choices=("rectangular", "impulse"),
    )

    def configure(self) -> None:
        check_one_lane(self)
        self.produces = self.samples_per_bit

    def prepare(self) -> None:
        pulse = np.ones(self.input.samples_per_symbol * self.samples_per_bit)
        if self.pulse == "impulse":
            pulse[np.arange(len(pulse)) % self.samples_per_bit != (self.samples_per_bit - 1) // 2] = 0
        self.emit(modulation=two_levels(self.input, self.low, self.high, pulse))

    def kernel(self) -> Kernel:
        kernel = ImpulsesKernel if self.pulse == "impulse" else LevelsKernel
        return kernel(self.low, self.high, self.samples_per_bit)


class Slicer(Decider):
    """Decides 1 above the threshold and 0 below it. A tie is decided by a fair coin."""

    threshold: float = parameter(0.0, "the level between 0 and 1", unit="signal")

    def configure(self) -> None:
        check_one_lane(self)

    def kernel(self) -> Kernel:
        return SlicerKernel(self.threshold)

    def boundaries(self) -> Boundaries:
        return boundaries_of([[[0, 0]], [[0, 0]]], [[[1, 0]], [[-1, 0]]], [[self.threshold], [-self.threshold]])


class ErrorCounter(Counter):
    """Compares the received bits with the sent ones, which the engine delays to match.

    A word is the bits that were decided together. Under a bias, each error counts with its trial's weight.
    """

    inputs = {"received": Port("bit", "the decided bits"), "sent": Port("bit", "the source's bits", aligned=True)}
    outputs = {"errors": Port("symbol", "the wrong bits in each word")}

    word: int = parameter(
        None, "bits in a word or frame; those decided together if left out", kind="integer", minimum=1, maximum=1 << 24
    )

    def configure(self) -> None:
        check_one_lane(self)
        self.consumes = self.word = self.word or self.input.word

    def kernel(self) -> Kernel:
        return CounterKernel(self.word)


def two_levels(bits: Signal, low: float, high: float, pulse: Array) -> Modulation:
    """`pulse` fills one symbol. Oversampled bits can be late by part of one, and their pulse is then as late."""
    late = nearest_item(bits.latency or 0) % bits.samples_per_symbol * len(pulse) // bits.samples_per_symbol
    return Modulation(np.array([low, high]), np.array([1 - bits.ones, bits.ones]), np.pad(pulse, (late, 0)))
