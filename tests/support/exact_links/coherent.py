"""Coherent hops and receivers that the generator does not draw."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.signal import lfilter
from scipy.special import log_ndtr

from support.exact_links.hops import WHITE, Format, gauss, majority
from support.exact_links.impairments import Noise
from support.exact_links.link import q
from support.exact_links.noncoherent import among_carriers

PAM4, PAM4_LEVELS = Format("pam", 4), np.linspace(-1, 1, 4)


def normal_nodes(low=-10, high=10, count=200):
    """Quadrature over a standard normal variate between these ends."""
    z, dz = gauss(low, high, count)
    return z, dz * np.exp(-z * z / 2) / math.sqrt(2 * np.pi)


def pam4_errors(sent, mean, deviation):
    """The share of wrong bits, where the level of this rank arrives as a Gaussian."""
    wrong = [((sent ^ sent >> 1) ^ (rank ^ rank >> 1)).bit_count() / 2 for rank in range(4)]
    sides = np.where(np.arange(3) < sent, -1, 1)
    steps = zip(sides, np.diff(wrong), [-2 / 3, 0, 2 / 3], strict=True)
    return sum(side * cost * q(side * (threshold - mean) / deviation) for side, cost, threshold in steps)


@dataclass(frozen=True)
class Cochannel:
    """A receiver that also hears carriers of random phase."""

    count: int
    amplitude: float

    samples = 1

    def wire(self, wiring, signal, sigma, form):
        crowded = wiring.add("interferers", signal, count=self.count, amplitude=self.amplitude)
        return form.wire_decider(wiring, wiring.add("complex_noise", crowded, sigma=sigma))

    def errors(self, distances, sigma):
        return among_carriers(lambda x: log_ndtr(-x / sigma), distances, self.count, self.amplitude)


class DoubleRayleigh:
    """A receiver of BPSK over branches that each fade by the product of two complex Gaussians."""

    samples = 2

    def wire(self, wiring, signal, sigma, form):
        fade = wiring.add("multiply", *(wiring.add("complex_noise", sigma=math.sqrt(0.5)) for _ in range(2)))
        noisy = wiring.add("complex_noise", wiring.add("multiply", signal, fade), sigma=sigma)
        return form.wire_decider(wiring, wiring.add("multiply", noisy, fade, conjugate=True), self.samples)

    def errors(self, distances, sigma):
        """Craig's form of Q. The second factor's power is averaged out on a logarithmic grid."""
        (angles, weights), step = gauss(0, np.pi / 2, 40), 0.25
        powers, snr = np.exp(np.arange(-50, 4, step)), np.divide.outer(distances / sigma, np.sin(angles)) ** 2 / 2
        generating = 1 / (1 + np.multiply.outer(snr, powers)) @ (step * powers * np.exp(-powers))
        return generating**self.samples @ weights / np.pi


@dataclass(frozen=True)
class MedianOfThree:
    """A receiver of NRZ that sorts its samples with comparators and switches."""

    noise: Noise = WHITE

    samples = 3

    def wire(self, wiring, signal, sigma, form):
        def least(a, b):
            return wiring.add("select", wiring.add("compare", a, b), a, b)

        def greatest(a, b):
            return wiring.add("select", wiring.add("compare", a, b), b, a)

        noisy = self.noise.wire(wiring, signal, sigma)
        a, b, c = (wiring.add("decimate", noisy, every=3, phase=phase) for phase in range(3))
        return wiring.add("slicer", greatest(least(a, b), least(greatest(a, b), c)))

    def errors(self, distances, sigma):
        return majority(self.noise.tail(distances, sigma), 3)


@dataclass(frozen=True)
class Coloured:
    """A receiver of NRZ that integrates noise from a recursive filter."""

    samples: int
    denominator: tuple[float, ...]

    def wire(self, wiring, signal, sigma, form):
        noise = wiring.add("iir_filter", wiring.add("gaussian_noise", sigma=sigma), denominator=list(self.denominator))
        return form.wire_decider(wiring, wiring.add("adder", signal, noise), self.samples)

    def errors(self, distances, sigma):
        response = lfilter([1 / self.samples], self.denominator, np.arange(5000) < self.samples)
        return q(distances / (sigma * np.linalg.norm(response)))


@dataclass(frozen=True)
class Psk:
    order: int

    def wire(self, wiring, bits, sigma):
        noisy = wiring.add("complex_noise", wiring.add("psk_mapper", bits, order=self.order), sigma=sigma)
        return wiring.add("psk_decider", noisy)

    def ber(self, sigma):
        """From the chance that the phase passes each boundary (Pawula et al., 1982)."""
        gray = np.arange(self.order) ^ np.arange(self.order) >> 1
        wrong = [np.bitwise_count(gray ^ np.roll(gray, step)).mean() for step in range(self.order // 2 + 1)]
        total = 0
        for step, cost in enumerate(np.diff(wrong)):
            boundary = (2 * step + 1) * np.pi / self.order
            angles, weights = gauss(0, np.pi - boundary, 100)
            total += cost * np.exp(-((np.sin(boundary) / np.sin(angles) / sigma) ** 2) / 2) @ weights / np.pi
        return total / math.log2(self.order)


class DifferentiallyCoded:
    """NRZ that is sliced and then decoded, so that errors come in pairs."""

    def wire(self, wiring, bits, sigma):
        levels = wiring.add("nrz_mapper", wiring.add("differential_encoder", bits))
        decided = wiring.add("nrz_mapper", wiring.add("slicer", wiring.add("gaussian_noise", levels, sigma=sigma)))
        return wiring.add("slicer", wiring.add("multiply", decided, wiring.add("delay", decided)))

    def ber(self, sigma):
        return 2 * q(1 / sigma) * q(-1 / sigma)


@dataclass(frozen=True)
class SkewedData:
    """NRZ with a few echoes, for a source whose bits are 1 with the chance `ones`."""

    ones: float
    taps: tuple[float, ...]

    def wire(self, wiring, bits, sigma):
        echoed = wiring.add("fir_filter", wiring.add("nrz_mapper", bits), taps=list(self.taps), delay=0)
        return wiring.add("slicer", wiring.add("gaussian_noise", echoed, sigma=sigma))

    def ber(self, sigma):
        patterns = np.array(list(product([-1, 1], repeat=len(self.taps))))
        chances = np.where(patterns > 0, self.ones, 1 - self.ones).prod(axis=1)
        return chances @ q(patterns[:, 0] * (patterns @ self.taps) / sigma)


@dataclass(frozen=True)
class JitteredPam4:
    """A triangular eye at 1 Gbaud, whose clock jitter is a share `ratio` of sigma, in symbols."""

    ratio: float

    def wire(self, wiring, bits, sigma):
        shifted = wiring.add("timing_jitter", PAM4.wire_mapper(wiring, bits, 1), jitter=self.ratio * sigma * 1e-9)
        return PAM4.wire_decider(wiring, wiring.add("gaussian_noise", shifted, sigma=sigma))

    def ber(self, sigma):
        z, weights = normal_nodes(low=0)
        shift = self.ratio * sigma * z
        pairs = product(enumerate(PAM4_LEVELS), PAM4_LEVELS)
        errors = [pam4_errors(sent, level + shift * (other - level), sigma) for (sent, level), other in pairs]
        return np.mean(errors, axis=0) @ (2 * weights)


@dataclass(frozen=True)
class NoisyLaserPam4:
    """The light runs from 0.2 to 2.2, and its relative intensity noise is `ratio` times sigma."""

    ratio: float

    def wire(self, wiring, bits, sigma):
        light = wiring.add("pam_mapper", bits, order=4, low=0.2, high=2.2)
        excess = wiring.add("multiply", light, wiring.add("gaussian_noise", sigma=self.ratio * sigma))
        noisy = wiring.add("gaussian_noise", wiring.add("adder", light, excess), sigma=sigma)
        return wiring.add("pam_decider", noisy, low=0.2, high=2.2)

    def ber(self, sigma):
        deviations = sigma * np.hypot(1, self.ratio * (PAM4_LEVELS + 1.2))
        return np.mean([pam4_errors(sent, PAM4_LEVELS[sent], deviations[sent]) for sent in range(4)])
