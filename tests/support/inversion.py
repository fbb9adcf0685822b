"""Exact error rates of linear APD receivers, by inverting the characteristic function. Shares no code with berflow.

A `response` is the impulse response from the photocurrent to a slot's statistic: `response[k]` weighs the sample k
before the one at which the statistic is read. That is the slot's last sample, or `delay` samples later. The default
receiver has `integrator_response()`; behind a filter with impulse response h, it has `np.convolve(h, that)`.

Words are independent, so the generating function averaged over all data patterns is a product over words. The cost
grows only linearly with the length of the response.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.constants import c, e, h
from scipy.optimize import minimize_scalar

NEGLIGIBLE_WEIGHT = 1e-9


@dataclass(frozen=True)
class Link:
    """The physical parameters of `ppm_apd`, in SI units, with its defaults."""

    signal_power: float = 11.8e-12
    background_power: float = 10e-12
    bit_rate: float = 1e3
    samples_per_slot: int = 10
    gain: float = 200.0
    ionization_ratio: float = 0.02
    quantum_efficiency: float = 0.75
    wavelength: float = 810e-9
    dark_current: float = 5.2e-12
    thermal_sigma: float = 0.0

    @property
    def excess_noise(self):
        return self.ionization_ratio * self.gain + (2 - 1 / self.gain) * (1 - self.ionization_ratio)

    def sample_time(self, slots_per_bit):
        return 1 / (self.bit_rate * slots_per_bit * self.samples_per_slot)

    def primaries(self, lit, duration):
        power = np.where(lit, self.signal_power, self.background_power)
        return (self.quantum_efficiency * power * self.wavelength / (h * c) + self.dark_current / e) * duration

    def cumulant(self, s):
        """log E[exp(s × output)] of the WMC law, per mean primary."""
        root = np.sqrt(1 - 2 * s * self.gain * (self.excess_noise - 1))
        return self.gain * s + 2 * self.excess_noise * (self.gain * s / (1 + root)) ** 2

    def tilt_limit(self, weights, primaries, sigma):
        """Where the generating function of a weighted sum ends, or else a tilt beyond any that is needed."""
        deviation = np.sqrt(sigma**2 + self.gain**2 * self.excess_noise * np.sum(primaries * weights**2))
        return 1 / max(2 * self.gain * (self.excess_noise - 1) * np.max(weights, initial=0), 1e-9 * deviation)


def integrator_response(samples_per_slot=10, tail=-0.05):
    return np.repeat([1.0, tail], samples_per_slot)


def saddlepoint(log_mgf, threshold, limit):
    """The real s in (0, limit) at which the integrand of `invert` is least."""

    def exponent(log_fraction):
        s = limit * np.exp(log_fraction)
        return log_mgf(np.array([s], dtype=complex))[0].real - s * threshold - log_fraction

    return limit * np.exp(minimize_scalar(exponent, bounds=(-60, -1e-12), method="bounded", options={"xatol": 1e-8}).x)


def invert(log_mgf, threshold, limit):
    """P(Y > threshold) to about 1e-7, given log E[exp(sY)] for a row of complex s with 0 < Re s < limit.

    It is the integral of E[exp(s(Y − threshold))] / (2πi s) up the vertical line through the saddlepoint.
    """
    saddle = saddlepoint(log_mgf, threshold, limit)

    def log_integrand(t):
        s = saddle + 1j * t
        return log_mgf(s) - s * threshold - np.log(s)

    peak = log_integrand(np.zeros(1))[0].real
    if np.exp(peak) * saddle == 0:
        return 0.0
    probes = saddle * 2.0 ** np.arange(-20, 50)
    heights = np.exp(log_integrand(probes).real - peak)
    width = probes[np.argmax(heights < 0.6)]
    reach = 2 * probes[heights * probes > 1e-10 * width][-1]

    def mean_height(v):  # t = width × sinh v reaches the slowly decaying skirts of faint light
        pieces = np.array_split(v, 1 + v.size // 1024)
        return sum(np.exp(log_integrand(width * np.sinh(p)) - peak).real @ np.cosh(p) for p in pieces) / v.size

    span, previous = np.arcsinh(reach / width), np.inf
    for points in 2 ** np.arange(6, 21):
        area = span * mean_height(span * (np.arange(points) + 0.5) / points)
        if abs(area - previous) < 1e-7 * area:
            return float(area * width * np.exp(peak) / np.pi)
        previous = area
    raise ArithmeticError("the inversion did not converge: the statistic has almost no noise")


def tail_probability(weights, primaries, threshold, *, sigma=0.0, gain=200.0, ionization_ratio=0.02):
    """P(Σ weights[i] × WMC(primaries[i]) + Normal(0, sigma²) > threshold), all in electrons."""
    link = Link(gain=gain, ionization_ratio=ionization_ratio)
    weights, primaries = np.broadcast_arrays(np.atleast_1d(weights), primaries)
    weights, primaries = weights[primaries > 0], primaries[primaries > 0]

    def log_mgf(s):
        return link.cumulant(np.outer(s, weights)) @ primaries + (sigma * s) ** 2 / 2

    return invert(log_mgf, threshold, link.tilt_limit(weights, primaries, sigma))


def binary_ppm_ber(response, *, delay=0, **link):
    """BER of binary PPM, averaged over all data. Further keywords are the fields of `Link`."""
    return ppm_union_bound(response, order=2, delay=delay, **link)


def ppm_union_bound(response, *, order, delay=0, **link):
    """BER if every rival that beats the pulse cost its wrong bits: exact at order 2, and nearly so at low rates."""
    pairs = ppm_pair_errors(response, order=order, delay=delay, **link)
    return sum((sent ^ rival).bit_count() * p for (sent, rival), p in pairs.items()) / (order * np.log2(order))


def ppm_pair_errors(response, *, order, delay=0, **link):
    """P(the rival slot's statistic exceeds the sent slot's) for each (sent, rival), averaged over the other words."""
    link = Link(**link)
    slots, current = _slot_weights(response, order, link.samples_per_slot, delay)
    sample_time = link.sample_time(order / np.log2(order))
    return {
        (sent, rival): _exceeds(slots[rival] - slots[sent], 0, link, sample_time, np.eye(order), current, sent)
        for sent, rival in permutations(range(order), 2)
    }


def ook_ber(response, threshold, *, delay=0, **link):
    """BER of on–off keying, one slot a bit, deciding ONE when Σ response × current (amperes) exceeds `threshold`."""
    link = Link(**link)
    (weights,), current = _slot_weights(response, 1, link.samples_per_slot, delay)
    sample_time, lit = link.sample_time(1), np.array([[0], [1]])
    level = threshold * sample_time / e
    false_alarm = _exceeds(weights, level, link, sample_time, lit, current, 0)
    return (false_alarm + _exceeds(-weights, -level, link, sample_time, lit, current, 1)) / 2


def _slot_weights(response, slots, samples, delay):
    """The weights of each slot's statistic as [statistic, word, slot, sample], and the index of the decided word."""
    response = np.asarray(response, dtype=float)
    response = response[: np.flatnonzero(abs(response) > NEGLIGIBLE_WEIGHT * abs(response).max())[-1] + 1]
    word = slots * samples
    before, after = (response.size + abs(delay)) // word + 1, abs(delay) // word + 1
    weights = np.zeros((slots, (before + 1 + after) * word))
    for slot in range(slots):
        read_at = before * word + (slot + 1) * samples - 1 + delay
        weights[slot, read_at - np.arange(response.size)] = response
    return weights.reshape(slots, -1, slots, samples), before


def _exceeds(weights, level, link, sample_time, lit, current, sent):
    """P(Σ weights × electrons > level) when word `current` is `sent`; `lit[symbol, slot]` is the alphabet."""
    primaries = link.primaries(lit, sample_time)
    sigma = link.thermal_sigma * sample_time / e * np.linalg.norm(weights)
    brightest = np.tile(primaries.max(axis=0), (len(weights), 1))
    brightest[current] = primaries[sent]
    weights = weights * (brightest > 0)[..., None]  # a slot that is always dark must not limit the tilt
    distinct, place = np.unique(weights, return_inverse=True)

    def log_mgf(s):
        per_slot = link.cumulant(np.outer(s, distinct))[:, place.reshape(weights.shape)].sum(axis=-1)
        per_symbol = per_slot @ primaries.T
        largest = per_symbol.real.max(axis=-1)
        per_word = largest + np.log(np.exp(per_symbol - largest[..., None]).mean(axis=-1))
        per_word[:, current] = per_symbol[:, current, sent]
        return per_word.sum(axis=-1) + (sigma * s) ** 2 / 2

    return invert(log_mgf, level, link.tilt_limit(weights, primaries.max(), sigma))
