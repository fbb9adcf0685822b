"""Coherent hops: a mapper, then echoes and slow fades, then noise and one of several receivers.

The channel fixes the law of a symbol's distance from its threshold. The receiver fixes the chance of an error at each
distance. So any channel goes with any receiver, and the BER is one sum.
"""

import functools
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import bdtrc, roots_legendre

from support.exact_links.impairments import Echoes, Noise
from support.exact_links.link import q

WHITE = Noise()

legendre = functools.cache(roots_legendre)


def gauss(low, high, count):
    """The nodes and weights of Gauss–Legendre quadrature."""
    nodes, weights = legendre(count)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2


def named(*parts):
    return "+".join(filter(None, map(str, parts)))


def majority(chances, copies):
    """That most of an odd number of independent copies are wrong."""
    return bdtrc(copies // 2, copies, chances)


def wire_majority(wiring, votes, copies):
    return wiring.add("slicer", wiring.add("integrator", wiring.add("nrz_mapper", votes), length=copies))


@dataclass(frozen=True)
class Format:
    """NRZ, BPSK, or Gray-coded PAM or square QAM, whose two rails are each a PAM."""

    family: str
    order: int = 2

    def __str__(self):
        return {"nrz": "nrz", "psk": "bpsk"}.get(self.family, f"{self.family}{self.order}")

    @property
    def is_complex(self):
        return self.family in ("psk", "qam")

    @property
    def levels(self):
        return math.isqrt(self.order) if self.family == "qam" else self.order

    @property
    def half_spacing(self):
        return math.sqrt(1.5 / (self.order - 1)) if self.family == "qam" else 1 / (self.order - 1)

    def crossings(self):
        """The thresholds lie 1, 3, ... half spacings from a level. What passing each adds to the BER, on average."""
        gray = [rank ^ (rank >> 1) for rank in range(self.levels)]
        costs = np.zeros(self.levels - 1)
        for sent in range(self.levels):
            costs[: self.levels - 1 - sent] += np.diff([(gray[sent] ^ word).bit_count() for word in gray[sent:]])
        return 2.0 * np.arange(costs.size) + 1, 2 * costs / (self.levels * math.log2(self.levels))

    def wire_mapper(self, wiring, bits, samples):
        if self.family == "nrz":
            return wiring.add("nrz_mapper", bits, samples_per_bit=samples)
        return wiring.add(f"{self.family}_mapper", bits, order=self.order, samples_per_symbol=samples)

    def wire_decider(self, wiring, signal, samples=1):
        if samples > 1:
            signal = wiring.add("integrator", signal)
        if self.family == "nrz":
            return wiring.add("slicer", signal)
        scale = {"psk": {"phase": 0}, "pam": {"low": -samples, "high": samples}, "qam": {"gain": samples}}
        return wiring.add(f"{self.family}_decider", signal, **scale[self.family])


NRZ, BPSK = Format("nrz"), Format("psk")


@dataclass(frozen=True)
class Sum:
    """Integrates and decides."""

    samples: int = 1
    noise: Noise = WHITE

    def __str__(self):
        return named(self.noise, f"sum{self.samples}" if self.samples > 1 else "")

    def wire(self, wiring, signal, sigma, form):
        return form.wire_decider(wiring, self.noise.wire(wiring, signal, sigma, form.is_complex), self.samples)

    def errors(self, distances, sigma):
        return self.noise.tail(distances, sigma, self.samples)


@dataclass(frozen=True)
class Vote:
    """Slices each of an odd number of NRZ samples, and takes the majority."""

    samples: int
    noise: Noise = WHITE

    def __str__(self):
        return named(self.noise, f"vote{self.samples}")

    def wire(self, wiring, signal, sigma, form):
        return wire_majority(wiring, wiring.add("slicer", self.noise.wire(wiring, signal, sigma)), self.samples)

    def errors(self, distances, sigma):
        return majority(self.noise.tail(distances, sigma), self.samples)


@dataclass(frozen=True)
class ClippedSum:
    """Clips each NRZ sample, then integrates. The limit must be exact in binary, so that a tie is a tie."""

    samples: int
    limit: float
    noise: Noise = WHITE
    cells: int = 96

    def __str__(self):
        return named(self.noise, f"limiter+sum{self.samples}")

    def wire(self, wiring, signal, sigma, form):
        clipped = wiring.add("limiter", self.noise.wire(wiring, signal, sigma), limit=self.limit)
        return form.wire_decider(wiring, clipped, self.samples)

    def errors(self, distances, sigma):
        """A lattice's error falls as the square of its step, so two lattices extrapolate (Richardson)."""
        coarse, fine = (
            np.array([self._on_lattice(distance, sigma, cells) for distance in distances]) + 1e-300
            for cells in (self.cells, 2 * self.cells)
        )
        return fine * np.cbrt(fine / coarse)

    def _on_lattice(self, distance, sigma, cells):
        """Each cell's mass lies at its middle, and the clipped mass at the limits."""
        below = self.noise.tail(distance - np.linspace(-self.limit, self.limit, cells + 1), sigma)
        total = one = np.zeros(2 * cells + 1)
        one[0], one[1::2], one[-1] = below[0], np.diff(below), self.noise.tail(self.limit - distance, sigma)
        middle = self.samples * cells
        for _ in range(self.samples - 1):
            total = np.convolve(total, one)[: middle + 1]
        return total[:middle].sum() + total[middle] / 2


@dataclass(frozen=True)
class Transponder:
    """Limits the magnitude of BPSK and its uplink noise. The downlink adds `down` times that noise, to scale.

    With a `smoothness` the limiter is soft (Rapp, 1991).
    """

    limit: float
    down: float
    noise: Noise = WHITE
    smoothness: float | None = None
    nodes: int = 24

    samples = 1

    def __str__(self):
        return named(self.noise, "soft_transponder" if self.smoothness else "transponder")

    def wire(self, wiring, signal, sigma, form):
        signal = self.noise.wire(wiring, signal, sigma, is_complex=True)
        if self.smoothness:
            signal = wiring.add("saturating_amplifier", signal, saturation=self.limit, smoothness=self.smoothness)
        else:
            signal = wiring.add("limiter", signal, limit=self.limit)
        return form.wire_decider(wiring, wiring.add("complex_noise", signal, sigma=self.down * self.limit * sigma))

    def errors(self, distances, sigma):
        parts = list(zip(*self.noise.mixture(sigma), strict=True))
        return np.array([sum(chance * self._error(d, up, sigma) for up, chance in parts) for d in distances])

    def _error(self, distance, up, sigma):
        """Quadrature over the uplink's output in polar form, in pieces that end where the integrand bends."""
        down, reach = self.down * self.limit * sigma, distance + 8 * up
        radii, dr = _pieces([0, min(self.limit, reach / 2), reach], self.nodes)
        edge = min(8 * self.down * sigma, 1)
        angles, da = _pieces([0, np.pi / 2 - edge, np.pi / 2, np.pi / 2 + edge, np.pi], self.nodes * 2 // 3)
        r, cosine = radii[:, None], np.cos(angles)
        density = r * np.exp((2 * r * distance * cosine - r * r - distance**2) / (2 * up**2)) / (np.pi * up**2)
        if self.smoothness:
            limited = r / (1 + (r / self.limit) ** (2 * self.smoothness)) ** (0.5 / self.smoothness)
        else:
            limited = np.minimum(r, self.limit)
        return dr @ (density * q(limited * cosine / down)) @ da


def _pieces(ends, count):
    return np.hstack([gauss(low, high, count) for low, high in pairwise(ends)])


@dataclass(frozen=True)
class Diversity:
    """Maximal-ratio combining of BPSK or QPSK over independent Rician branches, one a sample. K = 0 is Rayleigh.

    An impulse strikes all the branches together.
    """

    samples: int
    k: float = 0.0
    noise: Noise = WHITE

    def __str__(self):
        return named(f"{'rician' if self.k else 'rayleigh'}{f'_x{self.samples}' * (self.samples > 1)}", self.noise)

    def wire(self, wiring, signal, sigma, form):
        direct = [wiring.add("constant", value=math.sqrt(self.k / (self.k + 1)), imaginary=0)] if self.k else []
        fade = wiring.add("complex_noise", *direct, sigma=math.sqrt(0.5 / (self.k + 1)))
        signal = self.noise.wire(wiring, wiring.add("multiply", signal, fade), sigma, True, self.samples)
        return form.wire_decider(wiring, wiring.add("multiply", signal, fade, conjugate=True), self.samples)

    def errors(self, distances, sigma):
        """Craig's (1991) form of Q, averaged by the generating function of the branches' power."""
        deviations, chances = self.noise.mixture(sigma)
        angles, weights = gauss(0, np.pi / 2, 40)
        snr = np.divide.outer(np.divide.outer(distances, deviations), np.sin(angles)) ** 2 / (2 * (self.k + 1))
        return np.exp(-self.samples * (np.log1p(snr) + self.k * snr / (1 + snr))) @ weights @ chances / np.pi


@dataclass(frozen=True)
class Hop:
    """Fades need two levels a rail, since no decider here follows them, and any but a `Sum` needs an open eye."""

    form: Format = NRZ
    receiver: Sum | Vote | ClippedSum | Transponder | Diversity = Sum()
    echoes: Echoes | None = None
    fades: tuple = ()

    def __str__(self):
        return named(self.form, self.echoes or "", *self.fades, self.receiver)

    def wire(self, wiring, bits, sigma):
        stages, samples = [*filter(None, [self.echoes]), *self.fades], self.receiver.samples
        signal = self.form.wire_mapper(wiring, bits, 1 if stages else samples)
        for stage in stages:
            signal = stage.wire(wiring, signal)
        if stages and samples > 1:
            signal = wiring.add("repeat", signal, times=samples)
        return self.receiver.wire(wiring, signal, sigma, self.form)

    def ber(self, sigma):
        distances, weights = self._distances
        return self.receiver.errors(distances, sigma) @ weights

    @functools.cached_property
    def _distances(self):
        distances, weights = self.form.crossings()
        if self.echoes:
            values, chances = self.echoes.law(self.form.levels)
            distances, weights = np.add.outer(distances, values), np.multiply.outer(weights, chances)
        for fade in self.fades:
            gains, chances = fade.law(self.form.is_complex)
            distances, weights = np.multiply.outer(distances, gains), np.multiply.outer(weights, chances)
        return self.form.half_spacing * distances.ravel(), weights.ravel()


@dataclass(frozen=True)
class Repeated:
    """Sends each bit an odd number of times over a binary hop without echoes, and takes the majority."""

    hop: Hop
    copies: int

    echoes = None

    def __str__(self):
        return f"majority{self.copies}({self.hop})"

    def wire(self, wiring, bits, sigma):
        copies = wiring.add("repeat", bits, times=self.copies)
        return wire_majority(wiring, self.hop.wire(wiring, copies, sigma), self.copies)

    def ber(self, sigma):
        return majority(self.hop.ber(sigma), self.copies)
