"""Mach–Zehnder transmitters of differential phase-shift keying."""

import math
from typing import ClassVar

import numpy as np

from berflow.blocks.fibre.frames import FrameBlock, FrameKernel
from berflow.blocks.fibre.light import USUAL_WAVELENGTH, Light
from berflow.blocks.fibre.sources import BITS_OF_STEP, SYMBOL_BITS_TAG
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.parameters import parameter

MOST_SAMPLES = 4096  # in a symbol


class Transmitter(FrameBlock):
    abstract = True
    inputs = {"in": "bit"}
    points: ClassVar[Array]  # the field at each phase, counterclockwise

    power: float = parameter(1e-3, "the mean power", unit="W", minimum=0, maximum=1e3)
    wavelength: float = parameter(USUAL_WAVELENGTH, "of the laser", unit="m", minimum=1e-7, maximum=1e-4)
    samples_per_symbol: int = parameter(16, "of the field", kind="integer", minimum=1, maximum=MOST_SAMPLES)
    pulse: str = parameter("nrz", "rz carves pulses half a symbol wide", choices=("nrz", "rz"))
    rise_fraction: float = parameter(
        0.0, "the length of the drive's raised-cosine edges, as a share of the symbol", minimum=0, maximum=1
    )

    work = 2

    def configure(self) -> None:
        super().configure()
        self.symbol_bits = bits = len(self.points) // 2
        self._cure = f"Feed it from a frame_source or de_bruijn_source with 'bits_per_symbol: {bits}'."
        if self.input.tags.get(SYMBOL_BITS_TAG, bits) != bits or self.input.frame % bits:
            raise BlockError(f"its frames are not made of {bits}-bit symbols", self._cure)
        self.produces = self.input.frame // bits * self.samples_per_symbol
        self.emit(samples_per_symbol=self.samples_per_symbol)
        self.emit_light(Light(self.wavelength))

    def prepare(self) -> None:
        self._place_values = 2 ** np.arange(self.symbol_bits)
        self._step_of = np.argsort(BITS_OF_STEP[self.symbol_bits] @ self._place_values)
        shares = self._pulse_shares()
        shares *= math.sqrt(self.power * self.samples_per_symbol / np.sum(shares**2))
        self._own = self.points[:, None] * shares[1]
        self._neighbours = {lag: self.points[:, None] * shares[1 + lag] for lag in (-1, 1) if shares[1 + lag].any()}

    def kernel(self) -> Kernel:
        return FrameKernel(self._modulate)

    def _pulse_shares(self) -> Array:
        """One symbol's part in the field during the symbol before it, its own and the next: [3, sample].

        A push-pull modulator gives sin(π/2 × drive). While the drive crosses from one level to the other, that is
        still a sum of one pulse for each level.
        """
        samples = self.samples_per_symbol
        time = (np.arange(3 * samples) + 0.5) / samples - 1.5
        inside = (0.5 - np.abs(time)) / max(self.rise_fraction, 1e-9)
        drive = np.sin(np.pi * np.clip(inside, -0.5, 0.5))
        pulse = (1 + np.sin(np.pi / 2 * drive)) / 2
        if self.pulse == "rz":
            pulse *= np.cos(np.pi / 2 * np.sin(np.pi * time) ** 2)
        return pulse.reshape(3, samples)

    def _modulate(self, bits: Array, field: Array) -> None:
        steps = self._step_of[bits.reshape(len(bits), -1, self.symbol_bits) @ self._place_values]
        phases = steps.cumsum(axis=1) & (len(self.points) - 1)
        if phases[:, -1].any():
            raise BlockError("the phase steps of a frame do not add up to whole turns, so it cannot wrap", self._cure)
        symbols = field.reshape(*phases.shape, -1)
        self._own.take(phases, axis=0, out=symbols, mode="clip")
        for lag, shapes in self._neighbours.items():
            symbols += shapes[np.roll(phases, lag, axis=1)]


class DpskTransmitter(Transmitter):
    """A laser, a precoder and a Mach–Zehnder modulator: a 1 keeps the phase, and a 0 turns it by 180°."""

    points = np.array([1, -1], complex)


class DqpskTransmitter(Transmitter):
    """A laser, a precoder and two nested Mach–Zehnder modulators: 11, 10, 00, 01 turn the phase by 0°, 90°, 180°, 270°.

    Behind a delay_interferometer at 45° the first bit of each pair comes out, and at -45° the second.
    """

    points = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / math.sqrt(2)
