"""Hops whose receivers do not know the carrier's phase."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import comb, factorial, gammainc, gammaincc, i0e, log_ndtr, logsumexp
from scipy.stats import poisson

from support.exact_links.hops import gauss

HALF_TURN = np.pi * (np.arange(48) + 0.5) / 48  # the midpoint rule is the best one for a periodic integrand


def among_carriers(log_errors, points, count, amplitude, radial=False):
    """The error rate at each point, averaged over the phases of carriers that are added to it, one after another.

    `log_errors` is a function of the field's real part, or if `radial` of its magnitude.
    """

    def averaged(function, at):
        fields = at[:, None] + amplitude * np.exp(1j * HALF_TURN)
        return logsumexp(function(abs(fields) if radial else fields.real), axis=1) - math.log(HALF_TURN.size)

    for reach in amplitude * np.arange(count - 1, 0, -1):
        grid = np.linspace(max(points.min() - reach, 0 if radial else -np.inf), points.max() + reach, 120)
        log_errors = CubicSpline(grid, averaged(log_errors, grid))
    return np.exp(averaged(log_errors, points))


def wire_orthogonal(wiring, bits, order, samples=1):
    slots = wiring.add("ppm_encoder", bits, order=order, samples_per_slot=samples)
    return wiring.add("nrz_mapper", slots, low=0, high=1)


@dataclass(frozen=True)
class Fsk:
    order: int

    def wire(self, wiring, bits, sigma):
        noisy = wiring.add("complex_noise", wire_orthogonal(wiring, bits, self.order), sigma=sigma)
        return wiring.add("ppm_decoder", wiring.add("square_law_detector", noisy))

    def ber(self, sigma):
        """Over the Rice density of the sent tone's envelope, in sigmas."""
        r, dr = gauss(0, 1 / sigma + 9, 200)
        beaten = -np.expm1((self.order - 1) * np.log1p(-np.exp(-r * r / 2)))
        return (
            (r * np.exp(-((r - 1 / sigma) ** 2) / 2) * i0e(r / sigma) * beaten) @ dr * self.order / (2 * self.order - 2)
        )


@dataclass(frozen=True)
class FadedFsk:
    """Binary, with square-law combining of Rayleigh branches (Proakis, 2001)."""

    branches: int

    def wire(self, wiring, bits, sigma):
        fade = wiring.add("complex_noise", sigma=math.sqrt(0.5))
        faded = wiring.add("multiply", wire_orthogonal(wiring, bits, 2, self.branches), fade)
        power = wiring.add("square_law_detector", wiring.add("complex_noise", faded, sigma=sigma))
        return wiring.add("ppm_decoder", wiring.add("integrator", power))

    def ber(self, sigma):
        p, k = 1 / (2 + 0.5 / sigma**2), np.arange(self.branches)
        return p**self.branches * comb(self.branches - 1 + k, k) @ (1 - p) ** k


@dataclass(frozen=True)
class Dpsk:
    """Detected at each sample and then integrated, which is multichannel DPSK (Proakis, 2001)."""

    samples: int

    def wire(self, wiring, bits, sigma):
        levels = wiring.add("nrz_mapper", wiring.add("differential_encoder", bits), samples_per_bit=self.samples)
        products = wiring.add("differential_detector", wiring.add("complex_noise", levels, sigma=sigma))
        return wiring.add("slicer", wiring.add("integrator", products))

    def ber(self, sigma):
        n, snr, terms = np.arange(self.samples), self.samples / (2 * sigma**2), 2 * self.samples - 1
        return math.exp(-snr) * (snr**n / factorial(n)) @ np.cumsum(comb(terms, n))[::-1] / 2**terms


class Dqpsk:
    """In frames, with two interferometers. It needs a `frame_source` of two bits a symbol."""

    def wire(self, wiring, bits, sigma):
        field = wiring.add("dqpsk_transmitter", bits, power=1, samples_per_symbol=1)
        noisy, arms = wiring.add("complex_noise", field, sigma=sigma), []
        for phase in (math.pi / 4, -math.pi / 4):
            ports = wiring.add("delay_interferometer", noisy, phase=phase)
            arms.append(wiring.add("balanced_detector", f"{ports}.constructive", f"{ports}.destructive"))
        return wiring.add("slicer", wiring.add("serializer", *arms))

    def ber(self, sigma):
        """Marcum's Q as one integral (Simon and Alouini, 1998)."""
        ratio = math.sqrt(2) - 1
        shape = 1 + 2 * ratio * np.cos(HALF_TURN) + ratio**2
        return np.mean((1 - ratio**2) / shape * np.exp(-(1 + math.sqrt(0.5)) * shape / (4 * sigma**2))) / 2


@dataclass(frozen=True)
class EnergyDetector:
    """OOK in real noise. The threshold lies a `share` of a pulse's energy above the noise's."""

    samples: int
    share: float

    def wire(self, wiring, bits, sigma):
        levels = wiring.add("nrz_mapper", bits, low=0, high=1, samples_per_bit=self.samples)
        power = wiring.add("square_law_detector", wiring.add("gaussian_noise", levels, sigma=sigma))
        return wiring.add("slicer", wiring.add("integrator", power), threshold=self.samples * (sigma**2 + self.share))

    def ber(self, sigma):
        """A noncentral chi-square law is a Poisson mixture of central ones."""
        half, snr = self.samples / 2, self.samples / (2 * sigma**2)
        level, k = half + self.share * snr, np.arange(2 * snr + 50)
        return (gammaincc(half, level) + poisson.pmf(k, snr) @ gammainc(half + k, level)) / 2


@dataclass(frozen=True)
class Crosstalk:
    """OOK and in-band carriers into a square-law detector, and then thermal noise."""

    count: int
    amplitude: float
    threshold: float

    def wire(self, wiring, bits, sigma):
        levels = wiring.add("nrz_mapper", bits, low=0, high=1)
        field = wiring.add("interferers", levels, count=self.count, amplitude=self.amplitude)
        noisy = wiring.add("gaussian_noise", wiring.add("square_law_detector", field), sigma=sigma)
        return wiring.add("slicer", noisy, threshold=self.threshold)

    def ber(self, sigma):
        def errors(sent):
            def log_errors(radii):
                return log_ndtr((1 - 2 * sent) * (radii**2 - self.threshold) / sigma)

            return among_carriers(log_errors, np.array([sent]), self.count, self.amplitude, radial=True).item()

        return (errors(0) + errors(1)) / 2
