"""Blocks as users write them in Python."""

import numpy as np
from scipy.special import log_ndtr

from berflow import Block, Decider, RandomBlock, parameter


def variant(block, **changes):
    return type(block.__name__, (block,), changes)


class Laplace(RandomBlock):
    scale = parameter(0.1, "the mean size of the noise", above=0)

    normals = 1

    def process(self, x, normals):
        return x - self.scale * np.sign(normals) * (np.log(2) + log_ndtr(-np.abs(normals)))


class Echo(Block):
    lag = parameter(2, kind="integer")
    strength = parameter(0.3)

    def prepare(self):
        self.memory = self.lag

    def start(self):
        self.line = np.zeros(self.lag)

    def process(self, x):
        joined = np.concatenate([self.line, x])
        self.line = joined[len(x) :]
        return x + self.strength * joined[: len(x)]


class Threshold(Decider):
    def process(self, x):
        return x > 0

    def margin(self, statistics, sent):
        return statistics[:, 0] * (2 * sent - 1)
