"""Links with memory that has no limit, whose errors form Markov chains with known rates."""

import math

import numpy as np
from scipy.special import ndtr

from berflow import RandomBlock, parameter
from support.sketches import noise, sketch


def one_tap_dfe(echo, sigma):
    """The netlist and its BER. After a wrong decision the echo is doubled, for or against the next bit."""
    link = sketch(
        "bits -> map -> channel -> noise -> sum -> cut -> errors",
        "cut -> previous -> levels -> sum.b",
        channel=f"fir_filter, taps: [1, {echo}], delay: 0",
        noise=noise(sigma),
        sum="adder",
        previous="delay",
        levels=f"nrz_mapper, low: {echo}, high: {-echo}",
    )
    first, again = ndtr(-1 / sigma), ndtr((np.array([-2, 2]) * echo - 1) / sigma).mean()
    return link, first / (1 - again + first)


class Gilbert(RandomBlock):
    """The channel of Gilbert (1960): in its bad state the signal is lost."""

    onset = parameter(meaning="the chance that a sample starts the bad state")
    end = parameter(meaning="the chance that it starts the good one")
    uniforms, memory = 1, math.inf

    def start(self):
        self.is_bad = False

    def process(self, x, uniforms):
        bad = np.r_[self.is_bad, uniforms < self.onset]
        changes = bad | np.r_[True, uniforms > 1 - self.end]
        bad = bad[np.maximum.accumulate(np.arange(len(bad)) * changes)][1:]
        self.is_bad = bad[-1]
        return x * ~bad


def gilbert_link(onset, end, sigma):
    link = sketch("bits -> map -> outage -> noise -> cut -> errors", outage=Gilbert, noise=noise(sigma))
    link["blocks"]["outage"] |= {"onset": onset, "end": end}
    return link, (onset / 2 + end * ndtr(-1 / sigma)) / (onset + end)
