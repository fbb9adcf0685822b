"""Gain, sum and delay."""

from dataclasses import replace

import numpy as np

from berflow.blocks.basic._arithmetic import AdderKernel, GainKernel
from berflow.blocks.checks import check_same_lanes
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.block import Block
from berflow.engine.model.parameters import parameter

ANALOGUE = "real|complex"
ANY_KIND = "bit|symbol|real|complex"


class Gain(Block):
    """Multiplies the signal by a constant."""

    inputs = {"in": ANALOGUE}
    outputs = {"out": ANALOGUE}

    gain: float = parameter(meaning="the factor, on the amplitude")

    linear = True

    def prepare(self) -> None:
        self.emit(noise=self.input.noise.filtered(np.array([self.gain])))
        if modulation := self.input.modulation:
            self.emit(modulation=replace(modulation, pulse=modulation.pulse * self.gain))

    def kernel(self) -> Kernel:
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
