"""Conditional importance sampling of PPM words (Baker, 1993, section 5.5), with its weights."""

import math
from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from berflow.blocks.detectors.apd_laws import Wmc, skew_of
from berflow.blocks.modulation.ppm import PpmFormat
from berflow.blocks.noise.region_laws import draw_beyond
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.model.bias import Bias
from berflow.engine.model.laws import ALMOST_ZERO, Weighing
from berflow.engine.model.window import Window

if TYPE_CHECKING:
    from berflow.blocks.detectors.photodiodes import Apd


class Word:
    """The counted word of each trial, after the photodiode has run. Arrays are [trial, slot, sample]."""

    def __init__(self, window: Window, apd: "Apd", ppm: PpmFormat) -> None:
        self._window, self._ppm = window, ppm
        firings, slots = window.own.stop - window.own.start, ppm.order + ppm.guard_slots
        samples, extra = divmod(firings, slots)
        if extra or firings != window.firings_per_word:
            raise BlockError(
                "conditional sampling needs every decision to follow from one whole PPM word", "Use method auto."
            )
        self._shape = (window.count, slots, samples)
        self.trial = np.arange(window.count)
        self.pulse = self.of(window.watched("control"))[:, :, samples // 2].argmax(axis=1)
        self.primaries = self.of(apd.intensities(window))
        self.varies = self.of(apd.varies(window))
        self.currents = self.of(window.output())

    def of(self, values: Array | None) -> Array:
        """A view of the slots that can hold the pulse."""
        assert values is not None
        return values[:, self._window.own].reshape(self._shape)[:, : self._ppm.order]


class Conditioning(Bias):
    """Keeps empty slots above the pulse less `offset`, in electrons a sample."""

    def __init__(self, apd: "Apd", ppm: PpmFormat, offset: float) -> None:
        self.apd = apd
        self.ppm = ppm
        self.offset = offset

    def apply(self, window: Window) -> Weighing:
        window.run()
        word = Word(window, self.apd, self.ppm)
        floors = word.currents[word.trial, word.pulse] / self.apd.electron_current - self.offset
        return self.condition(window, word, floors)

    @abstractmethod
    def condition(self, window: Window, word: Word, floors: Array) -> Weighing:
        """`floors` is [trial, sample], in electrons."""

    def draw_above(self, floor: Array, primaries: Array, normals: Array) -> tuple[Array, Array, Array]:
        """Electrons from the true law above `floor`, the logarithm of the probability there, and their depths."""
        mean = primaries * self.apd.gain
        deviation, log_mass, depth = draw_beyond(Wmc(self.apd, primaries), floor - mean, 1, normals)
        return mean + deviation, log_mass, depth


class SampleConditioning(Conditioning):
    """Every empty sample lies above its own pulse sample's floor."""

    def condition(self, window: Window, word: Word, floors: Array) -> Weighing:
        chosen = word.varies.copy()
        chosen[word.trial, word.pulse] = False
        floors = np.broadcast_to(floors[:, None], chosen.shape)[chosen]
        log_weight, depth = np.zeros(chosen.shape), np.ones(chosen.shape)
        electrons, log_weight[chosen], depth[chosen] = self.draw_above(
            floors, word.primaries[chosen], word.of(window.normals)[chosen]
        )
        word.currents[chosen] = electrons * self.apd.electron_current
        return Weighing(log_weight.sum(axis=(1, 2)), depth=depth.min(axis=(1, 2)))


class SlotConditioning(Conditioning):
    """The sum of one rival, chosen at random, lies above the floors' sum. The weight is that of the mixture."""

    def condition(self, window: Window, word: Word, floors: Array) -> Weighing:
        apd, order, floor = self.apd, self.ppm.order, floors.sum(axis=1)
        rival = (word.pulse + 1 + (window.extra_uniforms(len(floor)) * (order - 1)).astype(int)) % order
        primaries, varies = word.primaries.sum(axis=2), np.asarray(word.varies.any(axis=2))
        rows = np.flatnonzero(varies[word.trial, rival])
        at = rows, rival[rows]
        normals, uniforms = word.of(window.normals)[at], word.of(window.uniforms)[at]
        total = self.draw_above(floor[rows], primaries[at], normals[:, 0])[0]
        word.currents[at] = apd.electron_current * self.split(total, word.primaries[at], normals, uniforms)

        sums = word.currents.sum(axis=2) / apd.electron_current
        above = varies & (sums >= floor[:, None])
        above[at] = True  # whatever the rounding
        above[word.trial, word.pulse] = False
        law, mean = Wmc(apd, primaries[above]), primaries[above] * apd.gain
        log_mass = law.log_beyond(floor[np.nonzero(above)[0]] - mean, 1)
        # Each rival's law over the true one. A rival in the dark cannot be conditioned, and keeps its true law.
        log_ratios, depths = np.where(varies, -np.inf, 0.0), np.where(varies, 0.0, 1.0)
        log_ratios[above] = -log_mass
        depths[above] = -np.expm1(law.log_beyond(sums[above] - mean, 1) - log_mass)
        log_ratios[word.trial, word.pulse], depths[word.trial, word.pulse] = -np.inf, 0
        return Weighing(math.log(order - 1) - np.logaddexp.reduce(log_ratios, axis=1), depth=depths.max(axis=1))

    def split(self, total: Array, primaries: Array, normals: Array, uniforms: Array) -> Array:
        """Electrons in each sample, given their sum.

        Measured from the lower end of its law, an output is the time that a Brownian motion takes to climb a level
        in proportion to the primaries. So the ratio of two such times, given their sum, follows from the two roots
        of a quadratic (Ribeiro and Webber, 2003).
        """
        variance, spread = Wmc(self.apd, primaries).variance, 2 * skew_of(self.apd)
        means, levels = variance / spread, variance / spread**1.5
        later = np.cumsum(levels[:, ::-1], axis=1)[:, ::-1]
        times, left = np.empty_like(means), np.maximum(total + means.sum(axis=1) - self.apd.gain * primaries.sum(1), 0)
        for sample in range(times.shape[1] - 1):
            first, rest = levels[:, sample], later[:, sample + 1]
            noise = normals[:, sample + 1] ** 2 * left / 2
            root = first * rest + noise + np.sqrt(noise * (noise + 2 * first * rest))
            small, large = first**2 / (first**2 + root + ALMOST_ZERO), root / (root + rest**2 + ALMOST_ZERO)
            takes_large = uniforms[:, sample + 1] * (first + rest) * (root + first * rest) < first * (root + rest**2)
            times[:, sample] = left * np.where(takes_large, large, small)
            left = left - times[:, sample]
        times[:, -1] = left
        return times - means + self.apd.gain * primaries
