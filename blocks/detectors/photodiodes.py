"""Detectors that turn optical power into current."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from berflow.blocks.checks import check_one_lane, check_optical
from berflow.blocks.constants import ELECTRON_CHARGE, LIGHT_SPEED, PLANCK
from berflow.blocks.detectors._apd import WmcKernel
from berflow.blocks.detectors._mcintyre import McIntyreKernel
from berflow.blocks.detectors.apd_laws import ApdDeviations, MovedApd, TiltedApd
from berflow.blocks.detectors.apd_quantiles import standard_quantiles
from berflow.blocks.noise.region_laws import region_keys, region_law
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.model.bias import SCALE, bias_parameter, check_alone
from berflow.engine.model.block import Port
from berflow.engine.model.laws import Law
from berflow.engine.model.parameters import parameter
from berflow.engine.model.roles import MonotoneSource, TiltableSource
from berflow.engine.model.window import Window

FEWEST_BIASED_PRIMARIES = 1e-8  # below this the law's density is lost in rounding


class Apd(TiltableSource, MonotoneSource):
    """An avalanche photodiode, with the statistics of Webb, McIntyre and Conradi (Baker, 1993).

    A sample of length dt holds n = (η P λ / hc + dark_current / q) dt primaries on average. The output has mean n G
    and variance n G² F electrons, with F = κ G + (2 - 1/G)(1 - κ). The law's whole support is used, so in faint
    light a sample can be a little negative. The model mcintyre draws whole electrons instead: Poisson primaries, each
    multiplied by the law of McIntyre (1972), which the default approximates.
    """

    inputs = {"in": Port("real", "optical power, W")}
    outputs = {"out": Port("real", "current, A")}

    gain: float = parameter(meaning="the mean avalanche gain G", minimum=1, maximum=1e9)
    ionization_ratio: float = parameter(0.02, "κ, of holes to electrons", minimum=0, maximum=1)
    quantum_efficiency: float = parameter(1.0, "η, primaries for each photon", minimum=0, maximum=1)
    wavelength: float = parameter(meaning="of the light", unit="m", minimum=1e-9, maximum=1e-3)
    dark_current: float = parameter(0.0, "the bulk dark current, before the gain", unit="A", minimum=0)
    model: str = parameter(
        "wmc",
        "the law of the output; gaussian keeps only its mean and variance, and mcintyre is exact but slow",
        choices=("wmc", "gaussian", "mcintyre"),
    )
    bias = bias_parameter(
        shift=parameter(None, "added to each sample (IIS)", unit="electrons", minimum=-1e30, maximum=1e30),
        scale=SCALE,
        tilt=parameter(None, "multiplies the density by exp(tilt electrons)", minimum=-1e3, maximum=1e3),
        **region_keys("electrons"),
    )

    normals = 1
    uniforms = 1

    def configure(self) -> None:
        check_one_lane(self)
        check_optical(self.input)
        self.emit(unit="A")

    def prepare(self) -> None:
        photon = PLANCK * LIGHT_SPEED / self.wavelength
        self.primaries_per_watt = self.quantum_efficiency / photon / self.firing_rate
        self.dark_primaries = self.dark_current / ELECTRON_CHARGE / self.firing_rate
        self.electron_current = ELECTRON_CHARGE * self.firing_rate
        self.excess_noise = self.ionization_ratio * self.gain + (2 - 1 / self.gain) * (1 - self.ionization_ratio)
        if self.model == "mcintyre":
            self.normals, self.uniforms, self.work = 2, 0, 2000

    def kernel(self) -> WmcKernel | McIntyreKernel:
        if self.model == "mcintyre":
            return McIntyreKernel(
                self.primaries_per_watt, self.dark_primaries, self.electron_current, self.gain, self.ionization_ratio
            )
        return self.continuous_kernel()

    def continuous_kernel(self) -> WmcKernel:
        mean = self.gain * self.electron_current
        skew = mean * (self.excess_noise - 1) / 2 if self.model == "wmc" else 0.0
        return WmcKernel(self.primaries_per_watt, self.dark_primaries, mean, mean**2 * self.excess_noise, skew)

    def intensities(self, window: Window) -> Array:
        primaries = window.input() * self.primaries_per_watt
        if primaries.min() < 0:
            np.maximum(primaries, 0, out=primaries)
        primaries += self.dark_primaries
        return primaries

    def write_mean(self, window: Window) -> None:
        window.output()[...] = self.intensities(window) * (self.gain * self.electron_current)

    def write_tilted(self, window: Window, tilt: Array) -> None:
        variates = (window.normals, window.uniforms) if self.uniforms else (window.normals,)
        window.output()[...] = self.kernel().tilted(self.intensities(window), tilt, *variates)

    def write_monotone(self, window: Window) -> None:
        primaries = self.intensities(window)
        deviations = np.sqrt(primaries * self.excess_noise)  # in primaries
        spreads = (self.excess_noise - 1 if self.model == "wmc" else 0.0) / np.maximum(deviations, 1e-100)
        primaries += deviations * standard_quantiles(spreads, window.normals[:, :, 0])
        np.multiply(primaries, self.gain * self.electron_current, out=window.output())

    def biased_law(self, written: Mapping[str, float]) -> Law:
        self.require_density()
        check_alone(written, "tilt")
        if "tilt" in written:
            return TiltedApd(written["tilt"], self)
        return region_law(written, partial(ApdDeviations, apd=self), changes_outputs=True) or MovedApd(written, self)

    def neutral_law(self) -> Law:
        return TiltedApd(0.0, self) if self.model != "mcintyre" else super().neutral_law()

    def varies(self, window: Window) -> Array:
        return self.intensities(window) > FEWEST_BIASED_PRIMARIES

    def require_density(self) -> None:
        if self.model not in ("wmc", "gaussian"):
            raise BlockError(
                f"a bias needs the density of the output, which the model '{self.model}' does not give",
                "Use the model 'wmc', or run with no bias.",
                "model",
            )
