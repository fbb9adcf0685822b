"""Optical amplifiers and their spontaneous emission."""

import math
from dataclasses import replace

from berflow.blocks.constants import LIGHT_SPEED, PLANCK
from berflow.blocks.fibre._optics import EmissionKernel
from berflow.blocks.fibre.frames import FrameBlock
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.bias import RandomBlock
from berflow.engine.model.parameters import parameter


class Emitter(FrameBlock, RandomBlock):
    """Scales the field, and adds white Gaussian noise to it."""

    abstract = True

    polarizations: int = parameter(
        2, "that carry noise; with 1, a field that has only one gains no second", kind="integer", minimum=1, maximum=2
    )

    def configure(self) -> None:
        super().configure()
        self._emitted_polarizations = max(self.polarizations, self.light.polarizations)
        self._describe()

    def add_noise(self, amplitude_gain: float, density: float = 0, density_per_watt: float = 0) -> None:
        """The densities are in W/Hz in each polarization; the second is for each watt that a frame brings in."""
        light, per_quadrature = self.light, self.input.rate / 2
        shape = (self.input.frame, light.fields, light.polarizations, self._emitted_polarizations)
        self._arguments = (*shape, amplitude_gain, density * per_quadrature, density_per_watt * per_quadrature)
        if density or density_per_watt:
            self.normals = 2 * self.input.frame * light.fields * self._emitted_polarizations
        self._describe()

    def kernel(self) -> Kernel:
        return EmissionKernel(*self._arguments)

    def _describe(self) -> None:
        self.emit_light(replace(self.light, polarizations=self._emitted_polarizations))


class OpticalAmplifier(Emitter):
    """A flat gain G, and spontaneous emission of (F G - 1) h ν / 2 W/Hz in each polarization, for a noise figure F."""

    gain: float = parameter(meaning="in power", unit="dB", minimum=-200, maximum=200)
    noise_figure: float | None = parameter(None, "F; no noise if left out", unit="dB", minimum=0, maximum=100)

    def prepare(self) -> None:
        gain, photon = 10 ** (self.gain / 10), PLANCK * LIGHT_SPEED / self.light.wavelength
        excess = 0 if self.noise_figure is None else max(0, 10 ** (self.noise_figure / 10) * gain - 1)
        self.add_noise(math.sqrt(gain), density=excess * photon / 2)


class NoiseLoading(Emitter):
    """Adds white noise for an optical signal-to-noise ratio.

    The OSNR is the power of one channel over that of the added noise in the `reference_bandwidth`, counting two
    polarizations even where only one is carried. Unless `signal_power` is given, the power is each frame's own,
    shared equally among its channels.
    """

    osnr: float = parameter(meaning="the ratio", unit="dB", minimum=-100, maximum=300)
    reference_bandwidth: float = parameter(12.5e9, "12.5 GHz is 0.1 nm at 1550 nm", unit="Hz", minimum=1)
    signal_power: float | None = parameter(None, "of one channel; measured if left out", unit="W", above=0, maximum=1e3)

    def prepare(self) -> None:
        per_watt = 10 ** (-self.osnr / 10) / (2 * self.reference_bandwidth)
        if self.signal_power is None:
            self.add_noise(1, density_per_watt=per_watt / len(self.light.channels))
        else:
            self.add_noise(1, density=per_watt * self.signal_power)
