"""The weights of every bias on Gaussian noise and on the APD give the true law back."""

import math

import numpy as np
import pytest
from scipy import stats

from support.bias_studies import BPSK_BER, SIGMA, apd_ook, biased_window, bpsk, controlled, opposite
from support.systems import assert_right, chain, experiment, measure

GAIN, EXCESS_NOISE = 50, 0.02 * 50 + (2 - 1 / 50) * 0.98
ELECTRON_CURRENT = 1.602176634e-19 * 2.5e9
PRIMARIES_PER_WATT = 1e-6 / (6.62607015e-34 * 299792458) / 2.5e9


def true_law(power, model="wmc"):
    """Of the electrons in a sample."""
    primaries = power * PRIMARIES_PER_WATT
    mean, sigma = primaries * GAIN, GAIN * math.sqrt(primaries * EXCESS_NOISE)
    if model == "gaussian":
        return stats.norm(mean, sigma)
    delta = math.sqrt(primaries * EXCESS_NOISE) / (EXCESS_NOISE - 1)
    return stats.invgauss(delta**-2, loc=mean - sigma * delta, scale=sigma * delta**3)


@pytest.mark.parametrize(
    "bias",
    [
        opposite("shift", 1),
        opposite("tilt", 25),
        opposite("tail", 0.9),
        opposite("fold", 0.9),
        {"inward": 1},
        {"scale": 5},
        {"inward": 0.8, "scale": 1.5},
    ],
    ids=str,
)
@pytest.mark.parametrize("noise", ["gaussian_noise", "complex_noise"])
def test_gaussian_biases_give_the_true_ber(bias, noise):
    netlist = bpsk(bias)
    if noise == "complex_noise":
        # |1000 + x| is 1000 + Re x, but for a part too small to see.
        netlist = chain(
            {"type": "nrz_mapper", "low": 999, "high": 1001},
            {"type": noise, "sigma": SIGMA, "bias": bias},
            {"type": "envelope_detector"},
            {"type": "slicer", "threshold": 1000},
        )
        if "inward" in bias:
            netlist["blocks"]["b1"]["bias"] = {"zero": bias | {"inward": -bias["inward"]}, "one": bias}
    netlist = controlled(netlist, "b1") if noise == "complex_noise" else netlist
    assert_right(measure(netlist, method="importance", accuracy=0.03), BPSK_BER, 0.03, 1e-3)


def test_a_shift_of_every_sample_works_through_an_integrator():
    assert_right(measure(bpsk({"inward": 1}, 8), method="importance", accuracy=0.03), BPSK_BER, 0.03)


def test_inward_follows_a_complex_signal_and_rests_where_there_is_none():
    netlist = chain(
        {"type": "nrz_mapper", "low": 0},
        {"type": "complex_noise", "sigma": 1e-9, "bias": {"inward": 0.25}},
        {"type": "complex_noise", "sigma": 1},
        {"type": "complex_noise", "sigma": 1e-9, "bias": {"inward": 0.25}},
        {"type": "envelope_detector"},
        {"type": "slicer"},
    )
    first, _ = biased_window(netlist, "b1", 100)
    np.testing.assert_allclose(first.output(), 0.75 * first.input(), atol=1e-7)
    last = first.trials.window("b3")
    np.testing.assert_allclose(last.output(), last.input() * (1 - 0.25 / abs(last.input())), atol=1e-7)


@pytest.mark.parametrize("model", ["wmc", "gaussian"])
@pytest.mark.parametrize(
    ("bias", "low", "high"),
    [
        ({"shift": 500}, 1500, 2200),
        ({"shift": -500}, 100, 400),
        ({"scale": 2}, 2000, 3000),
        ({"scale": 1.5, "shift": -300}, 100, 400),
        ({"tilt": 2e-3}, 2200, 3500),
        ({"tilt": -8e-3}, 0, 250),
        ({"tail": 1500}, 2600, 3500),
        ({"tail": -700}, 0, 270),
        ({"fold": 1500}, 2600, 3200),
        ({"fold": -700}, 0, 270),
    ],
    ids=str,
)
def test_apd_biases_give_the_true_probability_of_an_interval(bias, low, high, model):
    window, weighing = biased_window(apd_ook(bias, model, off_power=10e-9), "b1", 60_000)
    electrons, law = window.output()[:, 0] / ELECTRON_CURRENT, true_law(10e-9, model)
    found = np.mean(np.exp(weighing.log_weight) * ((low < electrons) & (electrons < high)))
    assert found == pytest.approx(law.sf(low) - law.sf(high), rel=0.05, abs=0)


@pytest.mark.parametrize(
    ("bias", "lowest"),
    [({"shift": 60}, lambda end, mean: end + 60), ({"scale": 0.8}, lambda end, mean: 0.8 * end + 0.2 * mean)],
)
def test_raising_the_lower_end_of_the_law_reports_what_is_left_out(bias, lowest):
    window, weighing = biased_window(apd_ook({"zero": bias}), "b1", 100)
    law, zeros = true_law(1e-9), window.trials.sent()[:, 0] == 0
    np.testing.assert_allclose(weighing.unreachable, zeros * law.cdf(lowest(law.support()[0], law.mean())), rtol=1e-6)


@pytest.mark.parametrize("bias", [{"shift": 100}, {"scale": 2}, {"tilt": 1e-3}, {"tail": 10}, {"fold": -10}], ids=str)
def test_a_dark_sample_stays_zero(bias):
    window, weighing = biased_window(apd_ook(bias, off_power=0), "b1", 200)
    dark = window.trials.sent()[:, 0] == 0
    assert not window.output()[dark].any()
    assert not weighing.log_weight[dark].any()
    assert not np.isnan(weighing.log_weight).any()


def test_monte_carlo_turns_the_bias_off():
    results = [measure(apd_ook(bias), method="mc", bits=20_000) for bias in (opposite("shift", 300), {})]
    assert results[0].errors == results[1].errors > 0


def test_noise_of_no_strength_ignores_its_bias():
    assert [step.path for step in experiment(bpsk({"shift": 1}), b1__sigma=0).random_steps] == ["bits"]


@pytest.mark.parametrize("method", ["importance", "adaptive", "auto"])
def test_a_noise_source_of_no_strength_changes_nothing(method):
    netlist = bpsk({"inward": 1})
    netlist["blocks"] |= {"sum": {"type": "adder"}, "hum": {"type": "gaussian_noise", "sigma": 0, "bias": {"shift": 1}}}
    netlist["connections"][0] = netlist["connections"][0].replace("b1", "b1 -> sum")
    netlist["connections"].append("hum -> sum.b")
    assert_right(measure(netlist, method=method), BPSK_BER, 0.05)
