"""Each block here breaks one promise, and the contract test must say which."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from berflow import BerflowError, Block, Decider, RandomBlock, parameter
from berflow.blocks import library
from berflow.testing import check_block, check_netlist
from support.systems import chain
from support.user_blocks import Echo, Laplace, Threshold, variant


class OnePole(Block):
    linear = True
    memory = 40

    def start(self):
        self.state = [0.0]

    def process(self, x):
        y, self.state = lfilter([1], [1, -0.6], x, zi=self.state)
        return y


class Mixer(Block):
    memory = math.inf

    def start(self):
        self.done = 0

    def process(self, x):
        self.done += len(x)
        return x * (-1.0) ** np.arange(self.done - len(x), self.done)


class KeepsAView(Echo):
    def process(self, x):
        joined = np.concatenate([self.line, x])
        self.line = x[-self.lag :]  # of a buffer that the engine fills again
        return x + self.strength * joined[: len(x)]


class OwnGenerator(Block):
    def start(self):
        self.generator = np.random.default_rng(1)

    def process(self, x):
        return x + self.generator.normal(size=len(x))


class Late(Block):
    history = 3
    latency = 3

    def process(self, x):
        return x[:-3]


class Largest(Decider):
    consumes, produces = 4, 2

    def process(self, x):
        return (x.reshape(-1, 4).argmax(axis=1)[:, None] >> [1, 0] & 1).ravel()

    def margin(self, statistics, sent):
        is_sent = np.arange(4) == sent[:, None]
        return statistics[is_sent] - np.where(is_sent, -np.inf, statistics).max(axis=1)


def lying(name, **claims):
    """A compiled built-in block that changes its declaration at the last moment."""
    honest = library()[name]

    def prepare(self):
        honest.prepare(self)
        vars(self).update(claims)

    return variant(honest, prepare=prepare)


def processing(function, base=Block, **declared):
    return variant(base, process=staticmethod(function), **declared)


@pytest.mark.parametrize("block", [Laplace, Echo, Threshold, OnePole, Mixer, Late, Largest])
def test_honest_blocks_pass(block):
    check_block(block)


@pytest.mark.parametrize(
    ("block", "parameters", "words"),
    [
        (processing(lambda x: x[::2]), {}, "shape"),
        (processing(lambda x: x - x.mean()), {}, "chunk size"),
        (processing(lambda x: np.convolve(x, [1, 0.1])[:-1]), {}, "chunk size"),
        (KeepsAView, {"lag": 1}, "chunk size"),
        (processing(lambda x: x + np.random.normal(size=len(x))), {}, "generator of its own"),
        (OwnGenerator, {}, "generator of its own, `generator`"),
        (variant(Echo, prepare=lambda self: setattr(self, "memory", 4)), {"lag": 5}, "(?s)`memory = 4`.* was 5\\."),
        (variant(OnePole, memory=15), {}, "(?s)`memory = 15`.* was 2[4-7]\\."),
        (variant(Mixer, memory=10), {}, "math.inf"),
        (variant(Mixer, linear=True), {}, "`linear = True`"),
        (processing(lambda x: x.clip(-50, 50), linear=True), {}, "`linear = True`"),
        (processing(lambda x, normals: x * normals, RandomBlock, normals=1, linear=True), {}, "`linear = True`"),
        (variant(Late, latency=0), {}, "`latency = 0`.* 3 items later"),
        (variant(Late, latency=4), {}, "`latency = 4`.* 3 items later"),
        (processing(lambda x: x > 0.02, Threshold), {}, "its `margin` gives"),
        (processing(lambda x: x < 0, Threshold), {}, "its `margin` gives"),
        (variant(Largest, margin=lambda self, x, sent: Largest.margin(self, x, sent ^ sent >> 1)), {}, "`margin`"),
        (variant(Threshold, margin=lambda self, x, sent: x), {}, "shape"),
        (lying("integrator", memory=3), {"length": 4, "tail": 0.01}, "(?s)`memory = 3`.* was 4\\."),
        (lying("fir_filter", history=1), {"taps": [1, 0.5, 0.2]}, "chunk size"),
        (lying("decimate", picks=(0,)), {"every": 3, "phase": 1}, "`picks`"),
        (variant(library()["repeat"], configure=lambda self: setattr(self, "produces", 3)), {"times": 2}, "unwritten"),
        (variant(library()["hold"], prepare=lambda self: None), {}, "`memory = 0`"),
    ],
)
def test_a_lie_is_named(block, parameters, words):
    with pytest.raises(AssertionError, match=words):
        check_block(block, parameters)


def test_typical_inputs_can_be_given():
    root = processing(lambda x: np.where(x < 0, np.nan, np.abs(x) ** 0.5))
    with pytest.raises(AssertionError, match="NaN"):
        check_block(root)
    check_block(root, inputs=np.arange(101.0))


def test_blocks_are_checked_in_their_netlist():
    def link(block):
        return chain({"type": "nrz_mapper"}, {"type": Laplace}, {"type": block}, {"type": Threshold})

    check_netlist(link(Late), {"b1.scale": 0.3})
    with pytest.raises(AssertionError, match=r"block 'b2'.*latency"):
        check_netlist(link(variant(Late, latency=0)))


@pytest.mark.parametrize("name", ["memory", "history", "input", "start", "signals", "type", "margin"])
def test_a_parameter_cannot_take_a_name_that_the_engine_uses(name):
    with pytest.raises(BerflowError, match=f"parameter called '{name}'"):
        variant(Decider, **{name: parameter(1.0)})
