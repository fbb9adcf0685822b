"""Receivers that hold blocks as users write them in Python."""

from dataclasses import dataclass

import numpy as np
from scipy.special import comb, gammaincc, ndtr, stdtr, stdtrit
from scipy.stats import t as student

from berflow import Block, Decider, RandomBlock, parameter
from support.exact_links.coherent import normal_nodes
from support.exact_links.hops import gauss
from support.exact_links.link import q
from support.user_blocks import Laplace


class Student(RandomBlock):
    scale = parameter(0.1, above=0)
    freedom = parameter(8.0, "degrees of freedom", above=0)

    normals = 1

    def process(self, x, normals):
        return x - self.scale * np.sign(normals) * stdtrit(self.freedom, ndtr(-np.abs(normals)))


class PhaseNoise(RandomBlock):
    inputs = {"in": "complex"}
    outputs = {"out": "complex"}

    deviation = parameter(0.1, unit="rad", above=0)

    normals = 1

    def process(self, x, normals):
        return x * np.exp(1j * self.deviation * normals)


class Quantiser(Block):
    """Eight levels, a quarter apart, none of them 0."""

    def process(self, x):
        return (np.clip(np.floor(4 * x), -4, 3) + 0.5) / 4


class Sign(Decider):
    """It has no margin."""

    def process(self, x):
        return x > 0


@dataclass(frozen=True)
class LaplaceSum:
    samples: int

    def wire(self, wiring, signal, sigma, form):
        return form.wire_decider(wiring, wiring.add(Laplace, signal, scale=sigma), self.samples)

    def errors(self, distances, sigma):
        """The sum is a difference of two gamma variates, and so on each side a mixture of gamma laws."""
        n, k = self.samples, np.arange(self.samples)
        return gammaincc(n - k, n * distances[:, None] / sigma) @ (comb(n - 1 + k, k) / 2.0 ** (n + k))


@dataclass(frozen=True)
class StudentPair:
    freedom: float

    samples = 2

    def wire(self, wiring, signal, sigma, form):
        return form.wire_decider(wiring, wiring.add(Student, signal, scale=sigma, freedom=self.freedom), self.samples)

    def errors(self, distances, sigma):
        return np.array([self._tail(2 * distance / sigma) for distance in distances])

    def _tail(self, level):
        """Either both variates pass half the level, or just one does."""
        u, du = gauss(-8, np.arcsinh(level / 2), 200)
        one = student.pdf(np.sinh(u), self.freedom) * stdtr(self.freedom, np.sinh(u) - level) @ (np.cosh(u) * du)
        return 2 * one + stdtr(self.freedom, -level / 2) ** 2


@dataclass(frozen=True)
class QuantisedSum:
    samples: int

    def wire(self, wiring, signal, sigma, form):
        quantised = wiring.add(Quantiser, wiring.add("gaussian_noise", signal, sigma=sigma))
        return form.wire_decider(wiring, quantised, self.samples)

    def errors(self, distances, sigma):
        return np.array([self._error(distance, sigma) for distance in distances])

    def _error(self, distance, sigma):
        one = np.diff(q((distance - np.arange(-3, 4) / 4) / sigma), prepend=0, append=1)
        total = np.polynomial.polynomial.polypow(one, self.samples)
        return total @ np.heaviside(3.5 * self.samples - np.arange(total.size), 0.5)


class NoMargin:
    samples = 1

    def wire(self, wiring, signal, sigma, form):
        return wiring.add(Sign, wiring.add("gaussian_noise", signal, sigma=sigma))

    def errors(self, distances, sigma):
        return q(distances / sigma)


@dataclass(frozen=True)
class ShakyQpsk:
    """A whole hop, whose phase noise is `ratio` times sigma."""

    ratio: float

    def wire(self, wiring, bits, sigma):
        turned = wiring.add(PhaseNoise, wiring.add("qam_mapper", bits, order=4), deviation=self.ratio * sigma)
        return wiring.add("qam_decider", wiring.add("complex_noise", turned, sigma=sigma), gain=1)

    def ber(self, sigma):
        z, weights = normal_nodes()
        return weights @ q(np.cos(np.pi / 4 + self.ratio * sigma * z) / sigma)
