"""Users' blocks give the right deep BER, or the run says why it cannot."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from berflow import BerflowError, Block
from support.systems import assert_right, chain, experiment, measure
from support.user_blocks import Echo, Laplace, Threshold, variant

FORGETFUL_ECHO = variant(Echo, prepare=Block.prepare)


class Latch(Block):
    """Its state matters only after a spike that no test signal holds."""

    def start(self):
        self.peak = 0.0

    def process(self, x):
        peaks = np.maximum.accumulate(np.maximum(x, self.peak))
        self.peak = peaks[-1]
        return np.where(peaks > 100, 0, x)


def link(block, sigma=0.5):
    return chain(
        {"type": "nrz_mapper"}, {"type": "gaussian_noise", "sigma": sigma}, {"type": block}, {"type": "slicer"}
    )


def echo_ber(sigma):
    return norm.sf(np.array([0.7, 1.3]) / (sigma * math.hypot(1, 0.3))).mean()


def test_a_users_noise_and_decider_reach_a_deep_ber():
    netlist = chain({"type": "nrz_mapper"}, {"type": Laplace, "scale": 1 / 18}, {"type": Threshold})
    assert_right(measure(netlist, accuracy=0.08), math.exp(-18) / 2, 0.08)


def test_a_declared_memory_lets_the_fast_methods_through():
    result = measure(link(variant(Echo, linear=True), 0.1))
    assert_right(result, echo_ber(0.1), 0.05)


def test_state_with_no_declared_memory_runs_by_monte_carlo_and_says_what_to_declare():
    result = measure(link(FORGETFUL_ECHO))
    assert result.method == "mc"
    assert_right(result, echo_ber(0.5), 0.05)
    deep = measure(link(FORGETFUL_ECHO, 0.1), bits=1000)
    assert "set `memory`" in deep.warnings[-1] and "it was 2" in deep.warnings[-1]
    with pytest.raises(BerflowError, match="'b2' keeps state but declares no memory"):
        measure(link(FORGETFUL_ECHO), method="splitting")


def test_state_counts_even_where_it_seems_to_have_no_effect():
    assert "even if that is 0" in experiment(link(Latch)).why_no_trials
    assert experiment(link(variant(Latch, memory=0))).why_no_trials is None


@pytest.mark.parametrize(
    ("block", "words"),
    [
        (variant(FORGETFUL_ECHO, memory=1), "`memory = 1`"),
        (variant(FORGETFUL_ECHO, memory=[0.0]), "`memory` as"),
        (variant(Block, process=lambda self, x: x / np.abs(x).max()), "chunk size"),
        (variant(Block, process=lambda self, x: x + np.random.normal(size=len(x))), "generator"),
        (variant(Block, process=lambda self, x: np.tanh(x), linear=True), "linear"),
        (variant(Block, process=lambda self, x: x[:-2], history=2), "`latency = 0`.*2 items later"),
    ],
)
def test_a_false_declaration_is_refused(block, words):
    with pytest.raises(BerflowError, match=f"block 'b2'.*{words}"):
        experiment(link(block))


def test_a_block_in_a_loop_is_vetted_by_itself():
    def loop(block):
        netlist = chain({"type": "nrz_mapper"}, {"type": "adder"}, {"type": "slicer"})
        netlist["blocks"] |= {"late": {"type": "delay"}, "mine": {"type": block}}
        netlist["connections"].append("b1 -> late -> mine -> b1.b")
        return experiment(netlist)

    assert loop(variant(Block, process=lambda self, x: 0.3 * x, linear=True)).why_no_trials is None
    with pytest.raises(BerflowError, match=r"block 'mine'.*linear"):
        loop(variant(Block, process=lambda self, x: 0.3 * np.abs(x), linear=True))
