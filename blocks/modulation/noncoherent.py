"""Receivers that do not know the carrier's phase, and the encoder that they need."""

import math

from berflow.blocks.basic import primitives
from berflow.blocks.checks import check_one_lane
from berflow.blocks.modulation._noncoherent import DifferentialEncoderKernel, ProductKernel, SumAndDifferenceKernel
from berflow.engine.base.signals import NEGLIGIBLE
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.block import Block, Port


class EnvelopeDetector(primitives.Magnitude):
    """|x|: the envelope of a complex baseband signal."""

    squared = False


class SquareLawDetector(primitives.Magnitude):
    """|x|²: a noiseless photodiode, for a field in square roots of its current."""

    squared = True


class DifferentialEncoder(Block):
    """A 1 repeats the last output, and a 0 inverts it. The output before the first is 0."""

    inputs = {"in": "bit"}
    outputs = {"out": "bit"}

    def configure(self) -> None:
        check_one_lane(self)
        self.emit(ones=0.5, independent=self.input.independent and self.input.ones == 0.5)

    def prepare(self) -> None:
        # The state never fades, so each trial starts it afresh, early enough for the data to have made it a fair coin.
        lean = abs(2 * self.input.ones - 1)
        self.memory = math.ceil(math.log(NEGLIGIBLE) / math.log(lean)) if 0 < lean < 1 else 1

    def kernel(self) -> Kernel:
        return DifferentialEncoderKernel()


class OneSymbolBack(Block):
    """Sees the input as it was one symbol earlier."""

    abstract = True
    inputs = {"in": "complex"}

    def prepare(self) -> None:
        self.history = self.memory = self.input.samples_per_symbol


class DifferentialDetector(OneSymbolBack):
    """Re(x(t) x*(t - T)), with T one symbol: positive where the phase stayed, so a slicer undoes the encoder."""

    def kernel(self) -> Kernel:
        return ProductKernel(self.history, self.input.lanes)


class SumAndDifference(OneSymbolBack):
    """(x(t) ± x(t - T)) / 2, with T one symbol: the front end of a DPSK receiver with two envelope detectors.

    |sum|² - |difference|² is the differential detector's output. White noise before this block comes out independent
    on the two outputs, with half the variance on each.
    """

    outputs = {
        "sum": Port("complex", "holds the signal where the phase stayed"),
        "difference": Port("complex", "holds the signal where the phase turned"),
    }

    linear = True

    def kernel(self) -> Kernel:
        return SumAndDifferenceKernel(self.history, self.input.lanes)
