"""A state that never settles is a doubt only where the error rate follows it."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

from berflow import Block, RandomBlock, parameter
from support.sketches import noise, sketch
from support.systems import assert_right, experiment, measure


class PhaseWalk(RandomBlock):
    inputs, outputs = {"in": "complex"}, {"out": "complex"}
    step = parameter()
    normals, memory = 1, math.inf

    def start(self):
        self.phase = 0.0

    def process(self, x, normals):
        phases = self.phase + np.cumsum(self.step * normals)
        self.phase = phases[-1]
        return x * np.exp(1j * phases)


class Hum(Block):
    size, cycle = parameter(), parameter()
    memory = math.inf

    def start(self):
        self.time = 0

    def process(self, x):
        self.time += len(x)
        return x + self.size * np.sin(2 * np.pi / self.cycle * np.arange(self.time - len(x), self.time))


class Precoder(Block):
    inputs, outputs = {"in": "bit"}, {"out": "bit"}
    memory = math.inf

    def start(self):
        self.last = 1

    def process(self, x):
        coded = (self.last + np.cumsum(x)) % 2
        self.last = coded[-1]
        return coded


class DelayDetector(Block):
    inputs = {"in": "complex"}
    history = memory = 1

    def process(self, x):
        return -(x[1:] * x[:-1].conj()).real


def with_values(link, **blocks):
    for name, values in blocks.items():
        link["blocks"][name] |= values
    return link


@pytest.mark.parametrize(("linewidth", "sigma"), [(1, 0.01), (100, 0.11), (1e3, 0.11), (2e5, 0.11)])
def test_a_phase_that_walks_is_untrusted(linewidth, sigma):
    blocks = {"map": "qam_mapper, order: 16", "noise": noise(sigma), "laser": PhaseWalk, "cut": "qam_decider, gain: 1"}
    link = sketch("bits -> map -> noise -> laser -> cut -> errors", **blocks)
    result = measure(with_values(link, laser={"step": math.sqrt(2 * math.pi * linewidth / 32e9)}), bits=10_000)
    assert not result.trusted
    assert "The state of 'laser' never settles: the error rate rises" in result.warnings[0]


def test_a_walk_made_of_built_in_blocks_is_untrusted():
    link = sketch(
        "bits -> map -> noise -> sum -> cut -> errors",
        "steps -> wander -> sum.b",
        noise=noise(0.3),
        steps=noise(1e-4),
        wander="iir_filter, denominator: [1, -1]",
        sum="adder",
    )
    assert "'wander' never settles" in experiment(link).findings.doubts[0]


def test_differential_detection_is_deaf_to_a_walk_and_to_its_precoder():
    blocks = {"code": Precoder, "laser": PhaseWalk, "noise": noise(0.35), "detect": DelayDetector}
    link = sketch("bits -> code -> map -> laser -> noise -> detect -> cut -> errors", **blocks)
    assert_right(measure(with_values(link, laser={"step": 0.003})), math.exp(-1 / 2 / 0.35**2) / 2, 0.05)


def hummed(size, cycle):
    link = sketch("bits -> map -> hum -> noise -> cut -> errors", hum=Hum, noise=noise(0.4))
    return with_values(link, hum={"size": size, "cycle": cycle})


@pytest.mark.parametrize(("size", "cycle"), [(0.5, 7.3), (0.5, 30_000), (0.02, 1e6)])
def test_an_oscillator_that_averages_out_is_trusted(size, cycle):
    truth = ndtr((size * np.sin(np.linspace(0, 2 * np.pi, 100, endpoint=False)) - 1) / 0.4).mean()
    assert_right(measure(hummed(size, cycle)), truth, 0.05)


@pytest.mark.parametrize(("size", "cycle"), [(0.25, 1e6), (0.5, 1e10)])
def test_an_oscillator_too_slow_to_average_out_is_untrusted(size, cycle):
    assert "'hum' never settles" in experiment(hummed(size, cycle)).findings.doubts[0]
