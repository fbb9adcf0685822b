"""Detectors that turn optical power into current."""

import numpy as np

from berflow.blocks._apd import WmcKernel
from berflow.blocks.constants import ELECTRON_CHARGE, LIGHT_SPEED, PLANCK
from berflow.engine.block import Port
from berflow.engine.errors import BlockError
from berflow.engine.parameters import parameter
from berflow.engine.roles import TiltableSource
from berflow.engine.signals import Array
from berflow.engine.trials import Window


class Apd(TiltableSource):
    """An avalanche photodiode, with the statistics of Webb, McIntyre and Conradi (Baker, 1993).

    A sample of length dt holds n = (η P λ / hc + dark_current / q) dt primaries on average. The output has mean n G
    and variance n G² F electrons, with F = κ G + (2 - 1/G)(1 - κ). The law's whole support is used, so in faint
    light a sample can be a little negative.
    """

    inputs = {"in": Port("real", "optical power, W")}
    outputs = {"out": Port("real", "current, A")}

    gain: float = parameter(meaning="the mean avalanche gain G", minimum=1, maximum=1e9)
    ionization_ratio: float = parameter(0.02, "κ, of holes to electrons", minimum=0, maximum=1)
    quantum_efficiency: float = parameter(1.0, "η, primaries for each photon", minimum=0, maximum=1)
    wavelength: float = parameter(meaning="of the light", unit="m", minimum=1e-9, maximum=1e-3)
    dark_current: float = parameter(0.0, "the bulk dark current, before the gain", unit="A", minimum=0)
    model: str = parameter(
        "wmc", "the law of the output; gaussian keeps only its mean and variance", choices=("wmc", "gaussian")
    )

    normals = 1
    uniforms = 1

    def configure(self) -> None:
        if self.input.unit not in (None, "W"):
            raise BlockError(f"it takes optical power in W, but gets {self.input.unit}", "Feed it from a laser.")
        self.emit(unit="A")

    def prepare(self) -> None:
        photon = PLANCK * LIGHT_SPEED / self.wavelength
        self.primaries_per_watt = self.quantum_efficiency / photon / self.firing_rate
        self.dark_primaries = self.dark_current / ELECTRON_CHARGE / self.firing_rate
        self.electron_current = ELECTRON_CHARGE * self.firing_rate
        self.excess_noise = self.ionization_ratio * self.gain + (2 - 1 / self.gain) * (1 - self.ionization_ratio)

    def kernel(self) -> WmcKernel:
        mean = self.gain * self.electron_current
        skew = mean * (self.excess_noise - 1) / 2 if self.model == "wmc" else 0.0
        return WmcKernel(self.primaries_per_watt, self.dark_primaries, mean, mean**2 * self.excess_noise, skew)

    def intensities(self, window: Window) -> Array:
        return np.maximum(window.input(), 0) * self.primaries_per_watt + self.dark_primaries

    def write_mean(self, window: Window) -> None:
        window.output()[...] = self.intensities(window) * (self.gain * self.electron_current)

    def write_tilted(self, window: Window, tilt: Array) -> None:
        window.output()[...] = self.kernel().tilted(self.intensities(window), tilt, window.normals, window.uniforms)
