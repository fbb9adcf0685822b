"""The biases of an avalanche photodiode, in electrons a sample."""

import math
from collections.abc import Mapping
from typing import Protocol

import numpy as np

from berflow.blocks.detectors._apd import WmcKernel
from berflow.blocks.noise.region_laws import Deviations, Spread
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.model.laws import Firings, Knob, Law, Weighing, knobs_for
from berflow.engine.model.window import Window
from berflow.theory import wmc


class Diode(Protocol):
    """What the laws need of an APD block."""

    gain: float
    ionization_ratio: float
    model: str
    electron_current: float

    @property
    def excess_noise(self) -> float: ...

    def intensities(self, window: Window) -> Array: ...

    def continuous_kernel(self) -> WmcKernel: ...


UNDERFLOW_SCORE = 39  # a normal tail this far out is below the smallest number


class Wmc(Spread):
    """The law of an output less its mean, for given mean primaries."""

    def __init__(self, apd: Diode, primaries: Array) -> None:
        self.variance = primaries * apd.gain**2 * apd.excess_noise
        # With no gain the law is Gaussian, with a variance of one for each primary.
        gaussian = apd.model == "gaussian"
        self._law = (self.variance, 1.0, 0.0) if gaussian else (primaries, apd.gain, apd.ionization_ratio)
        self._mean = self._law[0] * self._law[1]
        self.skew = skew_of(apd)

    def log_density(self, deviation: Array) -> Array:
        return wmc.wmc_logpdf(self._mean + deviation, *self._law)

    def log_beyond(self, deviation: Array | float, side: float) -> Array:
        return (wmc.wmc_logsf if side > 0 else wmc.wmc_logcdf)(self._mean + deviation, *self._law)

    def inverse_beyond(self, log_probability: Array, side: float) -> Array:
        inverse = wmc.wmc_inverse_logsf if side > 0 else wmc.wmc_inverse_logcdf
        return inverse(log_probability, *self._law) - self._mean

    def slope(self, deviation: Array) -> Array:
        """Of the log density."""
        spread = self.variance + 2 * self.skew * deviation
        return (self.skew * deviation**2 / spread - deviation - 3 * self.skew) / spread


def skew_of(apd: Diode) -> float:
    """G (F - 1) / 2. The law begins variance / (2 skew) below its mean, and takes tilts up to 1 / (4 skew)."""
    return apd.gain * (apd.excess_noise - 1) / 2 if apd.model == "wmc" else 0.0


class ApdDeviations(Wmc, Deviations):
    """Of firings that have run."""

    def __init__(self, firings: Firings, apd: Diode) -> None:
        self.firings = firings
        self.apd = apd
        self.primaries = firings.take(apd.intensities(firings.window))
        super().__init__(apd, self.primaries)
        self.normals = firings.take(firings.window.normals)
        self.drawn = firings.take(firings.window.output()) / apd.electron_current - self.primaries * apd.gain

    def write(self, deviation: Array) -> None:
        electrons = self.primaries * self.apd.gain + deviation
        self.firings.put(self.firings.window.output(), electrons * self.apd.electron_current)


class MovedApd(Law):
    """Turns a deviation d into scale d + shift. The law has a lower end, so moving that up leaves outputs out."""

    changes_outputs = True

    def __init__(self, written: Mapping[str, float], apd: Diode) -> None:
        self.knobs = knobs_for(written)
        self.apd = apd

    def redraw(self, firings: Firings, values: Mapping[str, Array]) -> Weighing:
        law = ApdDeviations(firings, self.apd)
        shift, scale = values.get("shift", 0.0), values.get("scale", 1.0)
        moved = scale * law.drawn + shift
        law.write(moved)
        log_weight = law.log_density(moved) - law.log_density(law.drawn) + np.log(scale)
        slope = law.slope(law.drawn)
        slopes = {"shift": slope / scale, "scale": (1 + slope * law.drawn) / (2 * scale**2)}
        return Weighing(
            log_weight[:, 0], self._unreachable(law, shift, scale), slopes={k: slopes[k][:, 0] for k in values}
        )

    def _unreachable(self, law: ApdDeviations, shift: Array | float, scale: Array | float) -> Array | None:
        if not law.skew:
            return None
        lowest = (shift - scale * law.variance / (2 * law.skew))[:, 0]
        spread = law.variance[:, 0] + 2 * law.skew * lowest
        near = (spread > 0) & (lowest > -UNDERFLOW_SCORE * np.sqrt(np.abs(spread)))
        unreachable = np.zeros(len(lowest))
        if near.any():
            unreachable[near] = np.exp(Wmc(self.apd, law.primaries[near, 0]).log_beyond(lowest[near], -1))
        return unreachable


class TiltedApd(Law):
    """The true law times exp(tilt electrons), normalised."""

    changes_outputs = True

    def __init__(self, tilt: float, apd: Diode) -> None:
        self.apd = apd
        self.limit = 1 / (4 * skew) if (skew := skew_of(apd)) else math.inf
        if tilt >= self.limit:
            raise BlockError(
                f"its bias has a tilt of {tilt:g}, but its law takes only tilts below {self.limit:.4g}",
                "Lower the tilt. It is for each electron, so a useful one is small.",
                "bias",
            )
        self.knobs = {"tilt": Knob(tilt, most=0.999 * self.limit)}

    def redraw(self, firings: Firings, values: Mapping[str, Array]) -> Weighing:
        apd, window, tilt = self.apd, firings.window, values["tilt"]
        primaries, normals, uniforms = map(firings.take, (apd.intensities(window), window.normals, window.uniforms))
        currents = apd.continuous_kernel().tilted(primaries, tilt / apd.electron_current, normals, uniforms)
        firings.put(window.output(), currents)
        deviation, variance = currents / apd.electron_current - primaries * apd.gain, Wmc(apd, primaries).variance
        root = np.sqrt(1 - tilt / self.limit)
        log_weight = 2 * variance * (tilt / (1 + root)) ** 2 - tilt * deviation
        tilted_mean = 2 * variance * tilt / (root * (1 + root))
        return Weighing(log_weight[:, 0], slopes={"tilt": (tilted_mean - deviation)[:, 0]})
