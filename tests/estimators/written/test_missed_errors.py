"""Links in which a bias finds one kind of error with perfect weights, and misses another."""

import numpy as np
import pytest
from scipy.special import ndtr

from berflow import RandomBlock
from support.bias_studies import opposite
from support.systems import assert_right, chain, measure

NRZ, SLICER = {"type": "nrz_mapper"}, {"type": "slicer"}


def noise(sigma, bias=None):
    return {"type": "gaussian_noise", "sigma": sigma} | ({"bias": bias} if bias else {})


def wired(netlist, *connections, **blocks):
    return {"blocks": netlist["blocks"] | blocks, "connections": [*netlist["connections"], *connections]}


def relay(first=None, second=None, samples=1):
    hop = NRZ | {"samples_per_bit": samples}, noise(samples**0.5 / 6, first), {"type": "integrator"}, SLICER
    return chain(*hop, NRZ, noise(1 / 6, second), SLICER)


def pam(order, bias):
    spacing = 1 / (order - 1)
    mapper = {"type": "pam_mapper", "order": order}
    return chain(mapper, noise(spacing / 6, {bias: spacing}), {"type": "pam_decider"})


class Bursts(RandomBlock):
    """Its errors need a burst and a large sample at once."""

    normals = 2

    def process(self, x, normals):
        return x + normals[:, 0] * np.where(normals[:, 1] > 4.5, 0.4, 1 / 6)


BURSTS = wired(chain(NRZ, {"type": Bursts, "bias": opposite("shift", 3.6)}, SLICER), "bits -> b1.control")
HALF_BLIND = {
    "a relay with no bias": (relay(), "adaptive"),
    "a relay with an oversampled hop": (relay(samples=32), "adaptive"),
    "a relay with one hop biased": (relay(second={"inward": 1}), "importance"),
    "more rivals than are counted": (pam(64, "inward"), "importance"),
    "a fold to one side": (pam(128, "fold"), "importance"),
    "two rare events at once": (BURSTS, "adaptive"),
}


@pytest.mark.parametrize(("netlist", "method"), HALF_BLIND.values(), ids=HALF_BLIND)
def test_the_block_whose_errors_are_missing_is_named(netlist, method):
    result = measure(netlist, method=method, bits=60_000)
    assert not result.trusted
    assert any("errors that 'b1' has a part in" in warning for warning in result.warnings)


def test_the_cure_mends_a_relay():
    result = measure(relay({"scale": 4}, {"scale": 4}), method="importance", accuracy=0.1)
    assert_right(result, 2 * ndtr(-6), 0.1)


@pytest.mark.parametrize("method", ["importance", "adaptive"])
def test_a_control_from_other_bits_is_untrusted(method):
    link = chain(NRZ, noise(1 / 6, opposite("shift", 1)), SLICER)
    result = measure(wired(link, "other -> b1.control", other={"type": "bit_source"}), method=method, bits=20_000)
    assert not result.trusted
    assert "'control'" in result.warnings[0]


def test_adaptive_takes_an_interfering_source():
    link = chain(NRZ, {"type": "adder"}, noise(1 / 7), SLICER)
    link = wired(link, "other -> leak -> b1.b", other={"type": "bit_source"}, leak=NRZ | {"low": 0, "high": 0.3})
    assert_right(measure(link, method="adaptive"), ndtr(-7) / 2 + (ndtr(-4.9) + ndtr(-9.1)) / 4, 0.05)
