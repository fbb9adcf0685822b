"""Gain, sum and delay."""

from dataclasses import replace
from typing import Any

import numpy as np

from berflow.blocks.basic._arithmetic import AdderKernel, ComplexGainKernel, GainKernel
from berflow.blocks.checks import check_same_lanes
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.block import Block, Port
from berflow.engine.model.parameters import parameter

ANALOGUE = "real|complex"
ANY_KIND = "bit|symbol|real|complex"


class AnalogueBlock(Block):
    """A linear block on real or complex signals. A complex coefficient makes its input and output complex."""

    abstract = True
    inputs = {"in": ANALOGUE}
    outputs = {"out": ANALOGUE}
    linear = True

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        firsts = (value[0] if isinstance(value, tuple) and value else value for value in values.values())
        if any(isinstance(first, complex) for first in firsts):  # a list is complex throughout, or not at all
            vars(self).update(input_ports={"in": Port("complex")}, output_ports={"out": Port("complex")})


class Gain(AnalogueBlock):
    """Multiplies the signal by a constant. A complex one, such as exp(j * 30 deg), also turns its phase."""

    gain: complex = parameter(meaning="the factor, on the amplitude", kind="complex")

    def prepare(self) -> None:
        self.emit(noise=self.input.noise.filtered(np.array([self.gain])))
        if modulation := self.input.modulation:
            self.emit(modulation=replace(modulation, pulse=modulation.pulse * self.gain))

    def kernel(self) -> Kernel:
        if isinstance(self.gain, complex):
            return ComplexGainKernel(self.gain, self.input.lanes)
        return GainKernel(self.gain, self.input.width)


class Adder(Block):
    """Adds two signals, sample by sample, with no hidden delay.

    If both carry the data, the output is timed by the earlier one, unless the later is known to be stronger.
    """

    inputs = {"a": ANALOGUE, "b": ANALOGUE}
    outputs = {"out": ANALOGUE}

    linear = True

    def prepare(self) -> None:
        check_same_lanes(self, "a", "b")
        a, b = self.signals["a"], self.signals["b"]
        if a.modulation and b.modulation and a.modulation.levels is b.modulation.levels:
            early, late = sorted((a, b), key=lambda signal: signal.latency or 0)
            pulses = [signal.modulation.pulse for signal in (early, late) if signal.modulation]
            if np.linalg.norm(pulses[1]) > np.linalg.norm(pulses[0]) * (1 + 1e-9):
                self.latency = (late.latency or 0) - (early.latency or 0)
            length = max(map(len, pulses))
            total = np.sum([np.pad(pulse, (0, length - len(pulse))) for pulse in pulses], axis=0)
            self.emit(modulation=replace(a.modulation, pulse=total) if a.independent else None)

    def kernel(self) -> Kernel:
        return AdderKernel(self.input.width)


class Delay(Block):
    """Gives its input some samples later, and zeros before that. Every feedback loop needs one."""

    inputs = {"in": ANY_KIND}
    outputs = {"out": ANY_KIND}

    samples: int = parameter(1, "the delay", kind="integer", minimum=0)

    linear = True

    def prepare(self) -> None:
        self.latency = self.pure_delay = self.samples
        modulation = self.input.modulation
        self.emit(modulation=modulation and modulation.delayed(self.samples))
