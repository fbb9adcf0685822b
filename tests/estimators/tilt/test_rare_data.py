"""Errors that follow rare data, against sums over all patterns."""

import numpy as np
import pytest
from scipy.special import ndtr

from support.systems import assert_right, chain, measure

NRZ, SLICER = {"type": "nrz_mapper"}, {"type": "slicer"}


def noise(sigma):
    return {"type": "gaussian_noise", "sigma": sigma}


def chance_past(distance, sigma, echoes, strength, law=(0.5, 0.5)):
    """That noise and equal echoes of evenly spaced levels in ±1 add up to more than `distance`."""
    chances = np.polynomial.polynomial.polypow(law, echoes, maxpower=None)
    return chances @ ndtr((strength * np.linspace(-echoes, echoes, len(chances)) - distance) / sigma)


def echoing(echoes, strength):
    return {"type": "fir_filter", "taps": [1] + [strength] * echoes, "delay": 0}


def with_crosstalk(sigma, source, *blocks):
    link = chain(NRZ, {"type": "adder"}, noise(sigma), SLICER)
    named = {f"other{index}": block for index, block in enumerate([{"type": "bit_source", **source}, *blocks])}
    link["blocks"] |= named
    link["connections"].append(" -> ".join([*named, "b1.b"]))
    return link


def rare_ones():
    return chain(NRZ, noise(0.1), {"type": "slicer", "threshold": 0.5}, bits={"probability": 1e-6})


def test_a_rare_bit_that_causes_all_the_errors():
    assert_right(measure(rare_ones()), 1e-6 * ndtr(-5), 0.05)


@pytest.mark.parametrize("method", ["splitting", "adaptive"])
def test_the_audit_finds_a_rare_bit_for_the_other_methods(method):
    link = chain(NRZ, noise(0.2) | {"bias": {"inward": 0.5}}, SLICER | {"threshold": 0.3}, bits={"probability": 1e-6})
    assert_right(measure(link, method=method, accuracy=0.08), 1e-6 * ndtr(-3.5) + ndtr(-6.5), 0.08)


def test_a_rare_bit_from_another_source():
    link = with_crosstalk(0.13, {"probability": 1e-6}, NRZ | {"low": 0, "high": 0.8})
    assert_right(measure(link), ndtr(-1 / 0.13) + 1e-6 / 2 * ndtr(-0.2 / 0.13), 0.05)


def test_skewed_data_with_echoes():
    p = 1e-4
    link = chain(NRZ, echoing(3, 0.25), noise(0.05), SLICER, bits={"probability": p})
    truth = (1 - p) * chance_past(1, 0.05, 3, 0.25, (1 - p, p)) + p * chance_past(1, 0.05, 3, 0.25, (p, 1 - p))
    assert_right(measure(link), truth, 0.05)


@pytest.mark.parametrize(("echoes", "strength", "sigma"), [(60, 0.012, 0.04), (24, 0.04, 0.005), (40, 0.03, 0.01)])
def test_many_weak_echoes_of_the_data_or_of_other_data(echoes, strength, sigma):
    own = chain(NRZ, echoing(echoes, strength), noise(sigma), SLICER)
    other = with_crosstalk(sigma, {}, NRZ, {"type": "fir_filter", "taps": [strength] * echoes})
    for link in (own, other):
        assert_right(measure(link), chance_past(1, sigma, echoes, strength), 0.05)


def test_inner_levels_fail_upwards_and_downwards_after_opposite_patterns():
    decider = {"type": "pam_decider", "low": -1, "high": 1}
    link = chain({"type": "pam_mapper", "order": 4}, echoing(10, 0.025), noise(0.012), decider)
    assert_right(measure(link), 0.75 * chance_past(1 / 3, 0.012, 10, 0.025, [0.25] * 4), 0.05)


def test_ppm_that_fails_when_two_pulses_touch():
    order, undershoot, sigma = 64, 0.4, 0.06
    pulses = {"type": "ppm_encoder", "order": order}, NRZ | {"low": 0}, echoing(1, -undershoot)
    # The first slot after the last: one pair of words in 4096. Its rivals are all slots but the undershoot's.
    wrong_bits = sum(rival.bit_count() for rival in range(2, order))
    truth = wrong_bits * ndtr((undershoot - 1) / sigma / np.sqrt(2)) / order**2 / 6
    assert_right(measure(chain(*pulses, noise(sigma), {"type": "ppm_decoder"}), accuracy=0.06), truth, 0.06)
