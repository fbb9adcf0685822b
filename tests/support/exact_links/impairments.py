"""What befalls a signal on its way. Echoes and slow fades act on whole symbols, and noise on each sample."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import comb

from support.exact_links.link import q


@dataclass(frozen=True)
class Echoes:
    """ISI. Each echo is a whole number of steps, so that the law of their sum is an exact convolution."""

    before: tuple[int, ...]
    after: tuple[int, ...]
    step: float

    def __str__(self):
        return f"isi{len(self.before + self.after)}"

    def wire(self, wiring, signal):
        before, after = ([round(echo * self.step, 9) for echo in side] for side in (self.before, self.after))
        return wiring.add("fir_filter", signal, taps=[*before, 1, *after], delay=len(before))

    def law(self, levels):
        """The values of the sum and their chances, where the symbols are ±1, ±3, ..."""
        chances = np.ones(1)
        for echo in filter(None, map(abs, self.before + self.after)):
            spikes = np.zeros(echo * (levels - 1) + 1)
            spikes[::echo] = 1 / levels
            chances = np.convolve(chances, spikes)
        values = self.step * (2 * np.arange(chances.size) - (chances.size - 1))
        return values[chances > 0], chances[chances > 0]


@dataclass(frozen=True)
class Shadowing:
    """A symbol is weakened to `depth` with this chance."""

    chance: float
    depth: float

    def __str__(self):
        return "shadowing"

    def wire(self, wiring, signal):
        return wiring.add("select", wiring.seldom(self.chance), signal, wiring.add("gain", signal, gain=self.depth))

    def law(self, is_field):
        """The gains on the amplitude, and their chances."""
        return np.array([1, self.depth]), np.array([1 - self.chance, self.chance])


@dataclass(frozen=True)
class Lognormal:
    scintillation: float

    def __str__(self):
        return "lognormal"

    def wire(self, wiring, signal):
        return wiring.add("lognormal_turbulence", signal, scintillation=self.scintillation)

    def law(self, is_field):
        """The block takes a real signal as a power, and a complex one as a field."""
        variance, z = math.log1p(self.scintillation), np.arange(-11, 5, 0.16)
        powers, density = np.exp(math.sqrt(variance) * z - variance / 2), np.exp(-z * z / 2)
        return np.sqrt(powers) if is_field else powers, density / density.sum()


@dataclass(frozen=True)
class Noise:
    """White Gaussian noise, and with this chance an impulse that is `ratio` times as strong."""

    chance: float = 0.0
    ratio: float = 0.0

    def __str__(self):
        return "" if not self.chance else "impulses" if self.chance > 1e-4 else "rare_impulses"

    def wire(self, wiring, signal, sigma, is_complex=False, lasting=1):
        """An impulse strikes `lasting` samples together."""
        kind = "complex_noise" if is_complex else "gaussian_noise"
        if self.chance:
            strikes = wiring.seldom(self.chance)
            if lasting > 1:
                strikes = wiring.add("repeat", strikes, times=lasting)
            quiet, burst = wiring.add("constant", value=0), wiring.add(kind, sigma=self.ratio * sigma)
            signal = wiring.add("adder", signal, wiring.add("select", strikes, quiet, burst))
        return wiring.add(kind, signal, sigma=sigma)

    def mixture(self, sigma, samples=1):
        """The mean of so many samples is a mixture of Gaussians: their deviations, and their chances."""
        hits = np.arange(samples + 1 if self.chance else 1)
        chances = comb(samples, hits) * self.chance**hits * (1 - self.chance) ** (samples - hits)
        return sigma * np.sqrt(samples + hits * self.ratio**2) / samples, chances

    def tail(self, distances, sigma, samples=1):
        """The chance that this mean exceeds each distance."""
        deviations, chances = self.mixture(sigma, samples)
        return q(np.divide.outer(distances, deviations)) @ chances
