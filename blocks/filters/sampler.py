"""The sampler."""

import math

import numpy as np

from berflow.blocks.basic.binary import MAX_SAMPLES_PER_SYMBOL
from berflow.blocks.filters._sampler import SamplerKernel
from berflow.blocks.filters.linear import LinearBlock, check_divides_symbol
from berflow.engine.base.signals import nearest_item
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.parameters import parameter


class Sampler(LinearBlock):
    """Keeps one sample of each symbol: the one at its middle, allowing for the latency of the filters before it.

    An `offset` is a timing error. Between two samples the value is interpolated along a straight line.
    """

    every: int = parameter(
        None,
        "samples for each output; a whole symbol if left out",
        kind="integer",
        minimum=1,
        maximum=MAX_SAMPLES_PER_SYMBOL,
    )
    offset: float = parameter(
        0.0, "how late it samples, as a share of the symbol, or of `every`", minimum=-1, maximum=1
    )

    def configure(self) -> None:
        self.consumes = self.every = self.every or self.input.samples_per_symbol
        check_divides_symbol(self, "every")

    def prepare(self) -> None:
        late = self.input.latency or 0
        middle = nearest_item(late - nearest_item(late) + (self.every - 1) / 2)
        instant = round(middle + self.offset * self.every, 9)
        # An instant beyond this firing's samples is read from a later firing.
        self.latency = max(0, math.ceil(instant) // self.every) * self.every
        self.place = math.floor(instant) - int(self.latency)
        self.fraction = instant % 1
        self.history = max(0, -self.place)
        self.picks = (self.place, self.place + 1) if self.fraction else (self.place,)
        self.read_pulse(np.array([1 - self.fraction, self.fraction]), self.place, self.every)

    def kernel(self) -> Kernel:
        return SamplerKernel(self.every, self.place, self.fraction, self.input.width)
