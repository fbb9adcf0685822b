import math

import numpy as np
import pytest

from berflow.blocks import library
from berflow.testing import run_block
from support.bias_studies import product_dpsk
from support.systems import assert_right, experiment, measure

FIELD = np.random.default_rng(0).normal(size=(120, 2)) @ [1, 1j]


def test_detectors():
    np.testing.assert_allclose(run_block(library()["envelope_detector"], FIELD), abs(FIELD))
    np.testing.assert_allclose(run_block(library()["square_law_detector"], FIELD), abs(FIELD) ** 2)


@pytest.mark.parametrize("samples", [1, 4])
def test_comparisons_with_the_previous_symbol(samples):
    before = np.pad(FIELD, (samples, 0))[:-samples]
    product = run_block(library()["differential_detector"], FIELD, samples_per_symbol=samples)
    np.testing.assert_allclose(product, (FIELD * before.conj()).real)
    branches = run_block(library()["sum_and_difference"], FIELD, samples_per_symbol=samples)
    np.testing.assert_allclose(branches, [(FIELD + before) / 2, (FIELD - before) / 2])


def test_the_encoder_turns_on_a_zero():
    coded = run_block(library()["differential_encoder"], np.array([1, 0, 1, 1, 0, 0, 1], np.uint8))
    assert coded.tolist() == [0, 1, 1, 1, 0, 1, 1]


def test_the_encoder_starts_afresh_in_each_trial():
    trials = experiment(product_dpsk(5)).trials((0,), 50)
    trials.draw()
    trials.run()
    step = trials.experiment.schedule.steps["b1"]
    bits = trials.items(trials.experiment.schedule.steps["b0"].taps["in"])
    assert (trials.items(step.taps["in"]) == np.cumsum(bits == 0, axis=1) % 2).all()


def test_complex_noise_with_no_input_is_circular():
    noise = run_block(library()["complex_noise"], 40_000, {"sigma": 2})
    np.testing.assert_allclose(np.cov(noise.real, noise.imag), 4 * np.eye(2), atol=0.12)


@pytest.mark.parametrize(
    ("method", "level", "samples", "probability"), [("mc", 6, 1, 0.5), ("mc", 6, 4, 0.2), ("adaptive", 10, 1, 0.3)]
)
def test_a_product_detector_gives_the_ber_of_dpsk(method, level, samples, probability):
    result = measure(product_dpsk(level, samples, probability), method=method, accuracy=0.05)
    assert_right(result, math.exp(-(10 ** (level / 10))) / 2, 0.05)


@pytest.mark.parametrize(
    ("netlist", "parameters", "truth"),
    [
        ("dpsk", {"snr_db": 6}, math.exp(-(10**0.6)) / 2),
        ("ook_noncoherent", {"snr_db": 14}, 1.005e-3),
        ("wdm_crosstalk", {"xsr_db": -20}, 3.430e-3),
    ],
)
def test_the_shipped_systems_by_monte_carlo(netlist, parameters, truth):
    assert_right(measure(netlist, parameters, method="mc", accuracy=0.03), truth, 0.03)
