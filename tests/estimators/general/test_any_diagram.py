"""Links with exact rates: a few of each set of benchmarks/any_diagram.py, and what no margin warns of."""

import numpy as np
import pytest
from scipy.special import ndtr, stdtr, stdtrit

from berflow import Block, RandomBlock
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Settings
from berflow.estimators.methods import estimate
from support.exact_links import generated, listed
from support.links import Impulses
from support.systems import assert_right, chain, experiment, measure

LISTED = {link.name: link for link in listed()}
NRZ, SLICER = {"type": "nrz_mapper"}, {"type": "slicer"}


def noise(sigma):
    return {"type": "gaussian_noise", "sigma": sigma}


@pytest.mark.parametrize("name", ["qam64_isi", "bpsk_cochannel6", "fso_ook_gamma_gamma", "apd_ook_dark", "nrz_rin"])
def test_the_tilt_serves_links_that_are_linear_in_their_last_noise(name):
    result = measure(LISTED[name].netlist, accuracy=0.08)
    assert result.method == "importance"
    assert_right(result, LISTED[name].ber, 0.08)


@pytest.mark.parametrize(
    "name", ["mrc4", "majority7", "impulsive_oversampled", "two_ways_shadowing", "hops_radio_then_wire"]
)
def test_the_mixture_keeps_unlike_ways_to_fail_apart(name):
    assert_right(measure(LISTED[name].netlist, method="mixture", accuracy=0.08), LISTED[name].ber, 0.08)


@pytest.mark.parametrize("seed", range(200, 206))
def test_generated_links(seed):
    link = generated(seed)
    assert_right(measure(link.netlist, accuracy=0.08), link.ber, 0.08)


class Decide(Block):
    outputs = {"out": "bit"}

    def process(self, x):
        return x > 0


class Student(RandomBlock):
    """Its quantile function gives infinity beyond 8.3 sigma, where a search goes."""

    normals = 1

    def process(self, x, normals):
        return x + 0.01 * stdtrit(5, ndtr(normals))


def test_users_blocks_with_no_margin():
    result = measure(chain(NRZ, {"type": Student}, {"type": Decide}), accuracy=0.05)
    assert result.method == "mixture"
    assert_right(result, stdtr(5, -100), 0.05)


def test_its_intervals_hold_the_truth():
    system = experiment(chain(NRZ, noise(1 / 7), {"type": "limiter", "limit": 0.5}, SLICER))
    results = [estimate(system, Driver(Settings("mixture", 0.1, seed=seed))) for seed in range(20)]
    assert all(result.trusted for result in results)
    assert sum(low <= ndtr(-7) <= high for low, high in (result.interval for result in results)) >= 17
    assert np.mean([result.ber for result in results]) == pytest.approx(ndtr(-7), rel=0.02, abs=0)


def test_an_otherwise_exact_result_allows_for_errors_too_few_to_learn():
    result = measure(chain(NRZ, {"type": Impulses, "rate": 5e-16}, noise(1 / 7), SLICER))
    assert result.trusted
    assert result.interval[0] < ndtr(-7) + 2.5e-16 < result.interval[1] < 1.002 * ndtr(-7)
