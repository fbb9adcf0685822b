"""A small version of benchmarks/trust.py."""

import pytest

from support.bias_studies import BPSK_BER, FAINT, RIGHT, WRONG, bpsk, opposite, product_dpsk, rectified_ook, score
from support.systems import assert_right, measure


@pytest.mark.parametrize("case", WRONG, ids=lambda case: case.name)
def test_faulty_biases_are_untrusted(case):
    assert score(case, range(3)).trusted == 0


@pytest.mark.parametrize("case", RIGHT[:2], ids=lambda case: case.name)
def test_the_biases_of_the_dissertation_are_trusted_where_they_are_sound(case):
    assert_right(measure(case.netlist, case.parameters, method="importance", accuracy=0.07), case.truth, 0.07)


def test_trusted_intervals_hold_the_truth():
    scores = [score(case, range(12)) for case in RIGHT[2:] if "weak" not in case.name]
    assert all(each.trusted == each.runs for each in scores)
    assert sum(each.right for each in scores) >= 0.87 * sum(each.runs for each in scores)


@pytest.mark.parametrize(
    ("netlist", "parameters", "cause"),
    [
        ("ppm_shift_up", FAINT | {"shift": 20}, "cannot produce"),
        ("ppm_cis", {"offset": 0}, "errors lie beyond it"),
        (bpsk({"shift": 1}), {}, "sent symbol 1"),
        (bpsk({"inward": 2}), {}, "bias less strongly"),
        (rectified_ook(opposite("shift", 0.5)), {}, "direction opposite"),
        (product_dpsk(14.5, bias={"scale": 5}), {}, "neighbouring symbol"),
    ],
)
def test_the_warning_names_the_cause(netlist, parameters, cause):
    assert any(cause in each for each in measure(netlist, parameters, method="importance", bits=10_000).warnings)


def test_a_bias_that_reaches_both_sides_of_a_rectifier_is_trusted():
    result = measure(rectified_ook({"zero": {"scale": 5}, "one": {"shift": -0.5}}), method="importance", accuracy=0.03)
    assert_right(result, 1.5 * BPSK_BER, 0.03)
