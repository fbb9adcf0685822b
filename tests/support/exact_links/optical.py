"""Hops that count photons or electrons, in slots of 1 ns. A pulse has 1 / sigma² photons."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.constants import c, e, h
from scipy.special import comb, gammaln, kve
from scipy.stats import poisson

from support.exact_links.coherent import normal_nodes
from support.exact_links.link import q

SLOT, WAVELENGTH = 1e-9, 1550e-9
PHOTON = h * c / WAVELENGTH / SLOT  # the power of one a slot, W
ELECTRON = e / SLOT  # the current of one a slot, A
COUNTS = np.arange(80)  # that a slot of background or of stray light may hold


def wire_counting_ppm(wiring, bits, order, sigma, background, *path):
    """The `path` is the type and the parameters of each block that the light passes."""
    light = wiring.add("laser", wiring.add("ppm_encoder", bits, order=order), on_power=PHOTON / sigma**2)
    for block_type, parameters in path:
        light = wiring.add(block_type, light, **parameters)
    light = wiring.add("background_light", light, power=background * PHOTON)
    return wiring.add("ppm_decoder", wiring.add("photon_counter", light, wavelength=WAVELENGTH))


def ppm_errors(order, pulse, rival):
    """The BER for each mean count of the pulse's slot, where every other has the mean `rival`. Ties are drawn."""
    rival, ties = np.expand_dims(rival, -1), np.arange(1, order)[:, None, None]
    level, below = poisson.pmf(COUNTS, rival), poisson.cdf(COUNTS - 1, rival)
    tied = comb(order - 1, ties) * level**ties * below ** (order - 1 - ties) * ties / (ties + 1)
    beaten = poisson.sf(COUNTS, rival) * sum((below + level) ** power for power in range(order - 1))
    chances = poisson.pmf(COUNTS, np.expand_dims(pulse, -1))
    return (chances * (beaten + tied.sum(axis=0))).sum(axis=-1) * order / (2 * order - 2)


@dataclass(frozen=True)
class CountingPpm:
    order: int
    background: float

    def wire(self, wiring, bits, sigma):
        return wire_counting_ppm(wiring, bits, self.order, sigma, self.background)

    def ber(self, sigma):
        return ppm_errors(self.order, sigma**-2 + self.background, self.background).item()


@dataclass(frozen=True)
class TurbulentPpm:
    """Through gamma-gamma turbulence."""

    order: int
    background: float
    alpha: float
    beta: float

    def wire(self, wiring, bits, sigma):
        air = ("gamma_gamma_turbulence", {"alpha": self.alpha, "beta": self.beta})
        return wire_counting_ppm(wiring, bits, self.order, sigma, self.background, air)

    def ber(self, sigma):
        """Over the fade's density (Al-Habash et al., 2001), on a logarithmic grid."""
        a, b, step = self.alpha, self.beta, 0.1
        fades = np.exp(np.arange(-25, 4, step))
        x = 2 * np.sqrt(a * b * fades)
        chances = 2 * step * kve(a - b, x) * np.exp((a + b) * np.log(x / 2) - x - gammaln(a) - gammaln(b))
        return chances @ ppm_errors(self.order, fades / sigma**2 + self.background, self.background)


@dataclass(frozen=True)
class TouchingPpm:
    """Binary PPM with no guard slot, so that clock jitter, of so many slots, brings in a neighbouring word's light."""

    jitter: float
    background: float

    def wire(self, wiring, bits, sigma):
        return wire_counting_ppm(
            wiring, bits, 2, sigma, self.background, ("timing_jitter", {"jitter": self.jitter * SLOT})
        )

    def ber(self, sigma):
        """For a late word. An early one is its mirror image."""
        z, weights = normal_nodes(low=0)
        shift, errors = self.jitter * z, []
        for first, before in product([0, 1], repeat=2):
            slots = [(1 - shift) * first + shift * before, (1 - shift) * (1 - first) + shift * first]
            pulse, rival = (slots[index] / sigma**2 + self.background for index in (1 - first, first))
            errors.append(ppm_errors(2, pulse, rival))
        return np.mean(errors, axis=0) @ (2 * weights)


@dataclass(frozen=True)
class ApdOok:
    """A zero has `dark` primaries, the thermal noise is in electrons, and the threshold is a `share` of a one."""

    gain: float
    ionization_ratio: float
    dark: float
    thermal: float
    share: float

    def wire(self, wiring, bits, sigma):
        light = wiring.add("laser", bits, on_power=PHOTON / sigma**2, off_power=self.dark * PHOTON)
        current = wiring.add(
            "apd", light, gain=self.gain, ionization_ratio=self.ionization_ratio, wavelength=WAVELENGTH
        )
        noisy = wiring.add("gaussian_noise", current, sigma=self.thermal * ELECTRON)
        return wiring.add("slicer", noisy, threshold=self.share * self.gain / sigma**2 * ELECTRON)

    def ber(self, sigma):
        level = self.share * self.gain / sigma**2
        (zero, of_zero), (one, of_one) = self._law(self.dark), self._law(sigma**-2)
        return (of_zero @ q((level - zero) / self.thermal) + of_one @ q((one - level) / self.thermal)) / 2

    def _law(self, primaries):
        """Electrons and their chances. The WMC law is a shifted inverse Gaussian, here on a logarithmic grid."""
        excess = self.ionization_ratio * self.gain + (2 - 1 / self.gain) * (1 - self.ionization_ratio)
        mean, step = primaries * self.gain * excess / (excess - 1), 0.004
        shape, y = mean**2 / (self.gain * (excess - 1)), np.exp(np.arange(-14, 16, step))
        chances = step * np.sqrt(shape / (2 * np.pi * y)) * np.exp(-shape * (y / mean - 1) ** 2 / (2 * y))
        return y - mean + primaries * self.gain, chances


def at_slot_rate(order=None):
    """The source of OOK, or of PPM of this order."""
    return {"rate": (math.log2(order) / order if order else 1) / SLOT}
