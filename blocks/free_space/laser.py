"""A directly modulated light source."""

import math

import numpy as np

from berflow.blocks.basic._binary import LevelsKernel, SettlingLevelsKernel
from berflow.blocks.basic.binary import MAX_SAMPLES_PER_SYMBOL, two_levels
from berflow.blocks.checks import check_one_lane
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import NEGLIGIBLE
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.block import Block, Port
from berflow.engine.model.parameters import parameter


class Laser(Block):
    """Turns 1 and 0 into optical power, and adds background light to both.

    With a rise time the power settles exponentially, with time constant rise_time / ln 9.
    """

    inputs = {"in": "bit"}
    outputs = {"out": Port("real", "optical power, W")}

    on_power: float = parameter(meaning="the power for a 1", unit="W", minimum=0)
    off_power: float | None = parameter(None, "the power for a 0; none unless given", unit="W", minimum=0)
    extinction_ratio: float | None = parameter(None, "on over off power, in place of off_power", unit="dB", minimum=0)
    background_power: float = parameter(0.0, "light that is added at all times", unit="W", minimum=0)
    rise_time: float = parameter(0.0, "from 10% to 90% of a step", unit="s", minimum=0)
    samples_per_bit: int = parameter(
        1, "samples for each input", kind="integer", minimum=1, maximum=MAX_SAMPLES_PER_SYMBOL
    )

    def configure(self) -> None:
        check_one_lane(self)
        if self.off_power is not None and self.extinction_ratio is not None:
            raise BlockError("it has both 'off_power' and 'extinction_ratio'", "Keep one.", "extinction_ratio")
        off = (
            self.on_power * 10 ** (-self.extinction_ratio / 10) if self.extinction_ratio is not None else self.off_power
        )
        self.levels = (self.background_power + (off or 0.0), self.background_power + self.on_power)
        self.produces = self.samples_per_bit
        self.emit(unit="W")

    def prepare(self) -> None:
        time_constant = self.rise_time / math.log(9) * self.firing_rate  # in inputs
        self.latency = time_constant * math.log(2)
        self.memory = time_constant * -math.log(NEGLIGIBLE)
        self.settling = time_constant * self.samples_per_bit
        if not self.settling:
            pulse = np.ones(self.input.samples_per_symbol * self.samples_per_bit)
            self.emit(modulation=two_levels(self.input, *self.levels, pulse))

    def kernel(self) -> Kernel:
        if not self.settling:
            return LevelsKernel(*self.levels, self.samples_per_bit)
        step = math.expm1(-1 / self.settling)
        return SettlingLevelsKernel(*self.levels, self.samples_per_bit, 1 + step, -step * self.settling)
