"""The sampler."""

import math
from typing import Any

import numpy as np

from berflow.blocks.basic.binary import MAX_SAMPLES_PER_SYMBOL
from berflow.blocks.filters._sampler import SamplerKernel
from berflow.blocks.filters.linear import LinearBlock, check_divides_symbol
from berflow.engine.base.signals import Array, nearest_item
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.parameters import Parameter, parameter
from berflow.engine.model.roles import SymbolSampler


def offset_parameter(meaning: str) -> Any:
    return Parameter(0.0, meaning, minimum=-1, maximum=1, choices=("best",))


class Sampler(LinearBlock, SymbolSampler):
    """Keeps one sample of each symbol: the one at its middle, allowing for the latency of the filters before it.

    An `offset` is a timing error, and `best` measures the instant at which the noiseless eye is widest. Between two
    samples the value is interpolated along a straight line.
    """

    every: int = parameter(
        None,
        "samples for each output; a whole symbol if left out",
        kind="integer",
        minimum=1,
        maximum=MAX_SAMPLES_PER_SYMBOL,
    )
    offset: float | str = offset_parameter("how late it samples, as a share of the symbol, or of `every`")

    def configure(self) -> None:
        self.consumes = self.every = self.every or self.input.samples_per_symbol
        check_divides_symbol(self, "every")

    def prepare(self) -> None:
        instant = self._instant(self.lateness)
        # An instant beyond this firing's samples is read from a later firing.
        self.latency = max(0, math.ceil(instant) // self.every) * self.every
        self.place = math.floor(instant) - int(self.latency)
        self.fraction = instant % 1
        self.history = max(0, -self.place)
        self.picks = (self.place, self.place + 1) if self.fraction else (self.place,)
        self.read_pulse(np.array([1 - self.fraction, self.fraction]), self.place, self.every)

    def kernel(self) -> Kernel:
        return SamplerKernel(self.every, self.place, self.fraction, self.input.width)

    def values_at(self, items: Array, offset: float) -> Array:
        place, fraction = divmod(self._instant(offset) - self.latency, 1)
        places = np.arange(0, len(items), self.every) + int(place)
        return (1 - fraction) * items.take(places, 0, mode="clip") + fraction * items.take(places + 1, 0, mode="clip")

    def _instant(self, offset: float) -> float:
        """In samples from the start of a firing's own."""
        late = self.input.latency or 0
        middle = nearest_item(late - nearest_item(late) + (self.every - 1) / 2)
        return round(middle + offset * self.every, 9)
