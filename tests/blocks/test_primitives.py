import operator
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

import berflow
from berflow.blocks import library
from berflow.engine.base.errors import BerflowError
from berflow.testing import run_block
from support.systems import assert_right, chain, measure, record

EXAMPLES = Path(__file__).parents[2] / "examples"
GENERATOR = np.random.default_rng(1)
X, Y = GENERATOR.normal(size=(2, 3001))
Z, W = GENERATOR.normal(size=(2, 3001, 4)).view(complex)  # two lanes
BITS = GENERATOR.random(3001) < 0.3


def run(name, inputs, **parameters):
    return run_block(library()[name], inputs, parameters)


@pytest.mark.parametrize(
    ("parameters", "value"),
    [({"value": "2 mV"}, 0.002), ({"value": 1, "imaginary": -2}, 1 - 2j), ({"value": 1, "kind": "bit"}, np.uint8(1))],
)
def test_constant(parameters, value):
    np.testing.assert_array_equal(run("constant", 700, **parameters), np.full(700, value), strict=True)


@pytest.mark.parametrize(("zero", "one"), [(X, Y), (Z, W), (X, Z[:, 0]), (BITS[::-1], ~BITS)])
def test_select(zero, one):
    expected = np.where(BITS, one.T, zero.T).T
    np.testing.assert_array_equal(run("select", {"condition": BITS, "zero": zero, "one": one}), expected)


@pytest.mark.parametrize(
    ("relation", "holds"),
    {"above": "gt", "at_least": "ge", "below": "lt", "at_most": "le", "equal": "eq", "unequal": "ne"}.items(),
)
def test_compare(relation, holds):
    a, b, holds = X.round(), Y.round(), getattr(operator, holds)
    np.testing.assert_array_equal(run("compare", {"a": a, "b": b}, relation=relation, threshold=1), holds(a, b + 1))
    np.testing.assert_array_equal(run("compare", a, relation=relation, threshold=-1), holds(a, -1))


@pytest.mark.parametrize(("a", "b"), [(X, Y), (Z, W), (X, Z[:, 0])])
def test_multiply(a, b):
    np.testing.assert_allclose(run("multiply", {"a": a, "b": b}), a * b, rtol=1e-14)
    np.testing.assert_allclose(run("multiply", {"a": a, "b": b}, conjugate=True), a * b.conj(), rtol=1e-14)


@pytest.mark.parametrize("x", [X, Z, BITS[::-1]])
def test_rate_changes_and_holds(x):
    np.testing.assert_array_equal(run("repeat", x, times=3), np.repeat(x, 3, axis=0))
    np.testing.assert_array_equal(run("decimate", x, every=4, phase=3), x[3::4])
    np.testing.assert_array_equal(run("hold", x, samples=5), np.repeat(x[:3000:5], 5, axis=0))
    latest = np.maximum.accumulate(np.where(BITS, np.arange(len(x)), -1))
    np.testing.assert_array_equal(run("hold", {"in": x, "gate": BITS}), (x[latest].T * (latest >= 0)).T)


def test_limiter():
    np.testing.assert_array_equal(run("limiter", X, limit=0.5), X.clip(-0.5, 0.5))
    np.testing.assert_array_equal(run("limiter", X, low=0), X.clip(0))
    np.testing.assert_array_equal(run("limiter", X, low=-2, high=-1), X.clip(-2, -1))
    np.testing.assert_allclose(run("limiter", Z, limit=1.2), np.abs(Z).clip(0, 1.2) * np.exp(1j * np.angle(Z)))


@pytest.mark.parametrize("x", [X, Z])
def test_magnitude(x):
    np.testing.assert_allclose(run("magnitude", x), np.abs(x), rtol=1e-14)
    np.testing.assert_allclose(run("magnitude", x, squared=True), np.abs(x) ** 2, rtol=1e-14)


@pytest.mark.parametrize(
    ("name", "inputs", "parameters", "words"),
    [
        ("constant", 1, {"value": 2, "kind": "bit"}, "no bit"),
        ("decimate", X, {"every": 2, "phase": 2}, "Count from 0"),
        ("hold", {"in": X, "gate": BITS}, {"samples": 2}, "both a gate"),
        ("limiter", X, {}, "either 'limit'"),
        ("limiter", X, {"limit": 1, "low": 0}, "either 'limit'"),
        ("limiter", X, {"low": 1, "high": 0}, "Swap"),
        ("limiter", Z, {"low": 0}, "complex"),
        ("multiply", {"a": Z, "b": X}, {}, "2 and 1 lanes"),
    ],
)
def test_refusals(name, inputs, parameters, words):
    with pytest.raises(BerflowError, match=words):
        run(name, inputs, **parameters)


def test_the_energy_of_a_bit_is_known_through_rate_changes_and_a_limiter():
    netlist = chain(
        {"type": "nrz_mapper", "samples_per_bit": 2, "low": -3, "high": 2},
        {"type": "repeat", "times": 6},
        {"type": "limiter", "limit": 0.5},
        {"type": "decimate", "every": 4, "phase": 1},
        {"type": "gaussian_noise", "ebn0": "12 dB"},
        {"type": "repeat", "times": 2},
        {"type": "integrator"},
        {"type": "slicer"},
    )
    result = measure(netlist)
    assert_right(result, norm.sf(np.sqrt(2 * 10**1.2)), 0.05)
    assert result.method == "importance"


@pytest.mark.parametrize("chunk", [1, 7, 500])
def test_the_one_pole_loop_matches_lfilter(chunk):
    x, y = record(str(EXAMPLES / "one_pole_loop"), ["noise", "sum"], 500, chunk)
    np.testing.assert_allclose(y, lfilter([1], [1, -0.4], x), rtol=1e-13, atol=1e-15)


def test_the_one_pole_loop_gives_a_deep_ber():
    (result,) = berflow.run(EXAMPLES / "one_pole_loop.yaml", {"ebn0_db": 15}, workers=1)
    variance = (1 + 0.4**2) / (2 * 10**1.5) / (1 - 0.4**2)
    assert_right(result, norm.sf(variance**-0.5), 0.05)


def test_the_equaliser_decides_as_a_model_of_it_does():
    samples, decided = record(str(EXAMPLES / "decision_feedback"), ["noise", "dfe.slicer"], 20_000, 333)
    expected = [False]
    for sample in samples:
        expected.append(sample - (0.6 if expected[-1] else -0.6) > 0)
    np.testing.assert_array_equal(decided, expected[1:])


def test_the_equaliser_has_the_ber_of_its_markov_chain_and_beats_the_slicer():
    equalised, plain = berflow.run(EXAMPLES / "decision_feedback.yaml", workers=1, accuracy=0.03)

    def wrong(echo):
        return norm.sf(np.array([1 - echo, 1 + echo]) / 0.35).mean()

    # After a right decision no echo is left, and after a wrong one it is doubled.
    assert_right(equalised, wrong(0) / (1 + wrong(0) - wrong(1.2)), 0.03)
    assert_right(plain, wrong(0.6), 0.03)
    assert equalised.ber < plain.ber / 10
