"""Additive white Gaussian noise."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from berflow.blocks.basic._arithmetic import GaussianKernel
from berflow.blocks.basic.arithmetic import ANALOGUE
from berflow.blocks.constants import BOLTZMANN
from berflow.blocks.noise.gaussian_laws import GaussianDeviations, MovedGaussian
from berflow.blocks.noise.region_laws import region_keys, region_law
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.model.bias import SCALE, bias_parameter
from berflow.engine.model.block import Port
from berflow.engine.model.laws import Law
from berflow.engine.model.parameters import parameter
from berflow.engine.model.roles import TiltableSource
from berflow.engine.model.window import Window


class GaussianNoise(TiltableSource):
    """Adds white Gaussian noise, to each quadrature if the signal is complex. With no input it is a noise source.

    Give its strength in one of three ways. `sigma` is the standard deviation of a sample. `temperature` and `load`
    give a resistor's noise current, with sigma² = 4 k T bandwidth / load. `ebn0` sets sigma² = N0 / 2 from the
    energy of a bit at this point of the diagram, so the BER does not change with the samples a bit.
    """

    inputs = {"in": Port(ANALOGUE, optional=True)}
    outputs = {"out": ANALOGUE}

    sigma: float | None = parameter(None, "the standard deviation of a sample", unit="signal", minimum=0)
    temperature: float | None = parameter(None, "of the load", unit="K", minimum=0)
    load: float | None = parameter(None, "the load's resistance", unit="ohm", above=0)
    bandwidth: float | None = parameter(
        None, "of the thermal noise; half the sample rate if left out", unit="Hz", above=0
    )
    ebn0: float | None = parameter(None, "Eb/N0", unit="dB", minimum=-300, maximum=300)
    mean_square: float | None = parameter(
        None, "the signal's mean of |sample|², for ebn0 where the engine cannot derive it", above=0
    )
    bias = bias_parameter(
        shift=parameter(None, "added to each sample's real part (IIS)", unit="signal"),
        inward=parameter(None, "moves each sample this far against the input, towards zero", unit="signal"),
        scale=SCALE,
        tilt=parameter(None, "multiplies the density by exp(tilt noise), which is a shift by tilt sigma²"),
        **region_keys("signal"),
    )

    linear = True

    def prepare(self) -> None:
        self.deviation = self.gaussian_sigma = self._deviation()
        self.emit(modulation=self.input.modulation, noise=self.input.noise.added(self.deviation))
        if self.deviation:
            self.normals = self._width()
        elif "in" in self.signals:
            self.pure_delay = 0

    def kernel(self) -> GaussianKernel:
        return GaussianKernel(self.deviation, self._width())

    def intensities(self, window: Window) -> Array:
        return np.empty((window.count, 0))

    def write_mean(self, window: Window) -> None:
        window.output()[...] = window.input() if "in" in self.signals else 0

    def write_tilted(self, window: Window, tilt: Array) -> None:
        normals = window.normals
        normals += self.deviation * tilt.reshape(normals.shape)
        window.run()

    def biased_law(self, written: Mapping[str, float]) -> Law:
        if "inward" in written and "in" not in self.signals:
            raise BlockError(
                "its bias has 'inward', which follows the input, but it has no input", "Use 'shift' instead.", "bias"
            )
        region = region_law(written, partial(GaussianDeviations, sigma=self.deviation), changes_outputs=False)
        return region or MovedGaussian(written, self.deviation)

    def neutral_law(self) -> Law:
        return self.biased_law({"shift": 0.0, "scale": 1.0} | ({"inward": 0.0} if "in" in self.signals else {}))

    def _width(self) -> int:
        return self.input.width

    def _deviation(self) -> float:
        ways = {"sigma": (), "temperature": ("load", "bandwidth"), "ebn0": ("mean_square",)}
        given = [name for name in ways if getattr(self, name) is not None]
        if len(given) != 1:
            raise BlockError(
                f"its strength is given by {' and '.join(map(repr, given)) or 'nothing'}",
                "Give exactly one of 'sigma', 'temperature' (with 'load') and 'ebn0'.",
                given[-1] if given else None,
            )
        for way, companions in ways.items():
            for name in companions:
                if way not in given and getattr(self, name) is not None:
                    raise BlockError(f"'{name}' has no effect without '{way}'", f"Remove it, or give '{way}'.", name)
        if self.temperature is not None:
            return self._thermal_deviation(self.temperature)
        return self._deviation_for(self.ebn0) if self.ebn0 is not None else self.sigma or 0.0

    def _thermal_deviation(self, temperature: float) -> float:
        if self.load is None:
            raise BlockError("'temperature' needs a 'load'", "Add one, such as 'load: 50 ohm'.", "temperature")
        if self.input.unit not in (None, "A"):
            raise BlockError(
                f"thermal noise is a current, but the block's input is in {self.input.unit}",
                "Put the block after the photodiode.",
                "temperature",
            )
        return math.sqrt(4 * BOLTZMANN * temperature * (self.bandwidth or self.firing_rate / 2) / self.load)

    def _deviation_for(self, ebn0: float) -> float:
        signal = self.input
        power = self.mean_square or (signal.modulation.power(signal.samples_per_symbol) if signal.modulation else None)
        if power is None or math.isnan(signal.bit_rate):
            raise BlockError(
                "'ebn0' needs the signal's energy a bit, which cannot be derived through the blocks before it",
                "Give the signal's 'mean_square' as well, or give 'sigma' instead.",
                "ebn0",
            )
        if power == 0:
            raise BlockError("'ebn0' is given, but the signal has no energy", "Give 'sigma' instead.", "ebn0")
        return math.sqrt(power * signal.rate / signal.bit_rate / 10 ** (ebn0 / 10) / 2)


class ComplexNoise(GaussianNoise):
    """Adds circular white Gaussian noise: `sigma` is the standard deviation of each quadrature.

    It is gaussian_noise, except that a real input becomes complex first, and that with no input it is a complex source.
    """

    inputs = {"in": Port("complex", optional=True)}
    outputs = {"out": "complex"}

    def _width(self) -> int:
        return 2 * self.input.lanes
