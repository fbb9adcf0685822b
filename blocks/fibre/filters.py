"""Dispersion, and optical and electrical filters, on periodic frames."""

import math

import numpy as np

from berflow.blocks.basic.arithmetic import ANALOGUE
from berflow.blocks.fibre.frames import SpectralFilter
from berflow.blocks.fibre.light import frequencies
from berflow.blocks.filters.design import lowpass_poles
from berflow.engine.base.signals import Array
from berflow.engine.model.parameters import parameter
from berflow.engine.netlist.units import format_quantity

EDGE_HALVINGS = 12  # of the power that an optical filter passes at half the sample rate
GONE_HALVINGS = 4  # of the power of a channel that counts as removed
OPTICAL_RESPONSE = 5.0  # its length, times the bandwidth
BESSEL_RESPONSE = 1.75  # its length, times the cutoff


class LinearDispersion(SpectralFilter):
    """Dispersion alone, as of an ideal compensating fibre: exp(-i β₂ L ω² / 2), with β₂ = -D λ² / (2πc).

    Where it is positive, as in standard fibre, higher frequencies arrive first.
    """

    dispersion: float = parameter(meaning="D times the length", unit="ps/nm", minimum=-1e4, maximum=1e4)

    def prepare(self) -> None:
        if not self.dispersion:
            self.pure_delay = 0
        angular = 2 * np.pi * self.light.lane_frequencies(self.input)
        self.respond_with(np.exp(-0.5j * self.light.beta2(self.dispersion) * angular**2))
        self.emit_light(self.light.dispersed(self.dispersion))


class SuperGaussianFilter(SpectralFilter):
    """An optical filter centred on the carrier, with no delay. It passes 2^-(2f / bandwidth)^(2 order) of the power."""

    bandwidth: float = parameter(meaning="the full width at -3 dB", unit="Hz", above=0)
    order: float = parameter(2.0, "1 is Gaussian, and more is squarer", minimum=0.5, maximum=100)

    def prepare(self) -> None:
        self.respond_with(self.passband(self.light.lane_frequencies(self.input)))
        self.keep_channels_within(self._width_at(GONE_HALVINGS))

    def passband(self, frequency: Array) -> Array:
        _check_response_fits(self, "bandwidth", self.bandwidth, OPTICAL_RESPONSE)
        if (skirts := self._width_at(EDGE_HALVINGS)) > self.input.rate:
            self.warn(
                f"Its skirts span {skirts / 1e9:.4g} GHz, but the sample rate holds only "
                f"{self.input.rate / 1e9:.4g} GHz. Use more samples a symbol."
            )
        with np.errstate(over="ignore"):
            exponent = np.abs(2 * frequency / self.bandwidth) ** (2 * self.order) / 2
        return np.where(exponent < 100, 2.0**-exponent, 0)  # subnormal numbers would slow the FFTs

    def _width_at(self, halvings: float) -> float:
        return self.bandwidth * halvings ** (0.5 / self.order)


class BesselFilter(SpectralFilter):
    """The exact response of an analogue Bessel low-pass filter, with its delay at 0 Hz removed."""

    inputs = {"in": ANALOGUE}
    outputs = {"out": ANALOGUE}

    cutoff: float = parameter(meaning="where it is 3 dB down", unit="Hz", minimum=1e-6)
    order: int = parameter(5, "its number of poles", kind="integer", minimum=1, maximum=12)

    _stream_cure = "On a stream, use an iir_filter with 'design: bessel' and the same cutoff and order."

    def prepare(self) -> None:
        _check_response_fits(self, "cutoff", self.cutoff, BESSEL_RESPONSE)
        poles, s = lowpass_poles("bessel", self.order)[:, None], 1j * frequencies(self.input) / self.cutoff
        delay = -math.fsum((1 / poles).real.flat)
        self.respond_with(np.prod(poles / (poles - s), axis=0) * np.exp(s * delay))


def _check_response_fits(block: SpectralFilter, name: str, width: float, response: float) -> None:
    signal = block.input
    needed = response / width * signal.rate / signal.samples_per_symbol
    if needed > signal.frame / signal.samples_per_symbol * (1 + 1e-9):
        block.warn(
            f"With a {name} of {format_quantity(width, 'Hz')} its response lasts {needed:.3g} symbols, which is longer "
            f"than a frame. Check the {name}, or give the sources more symbols."
        )
