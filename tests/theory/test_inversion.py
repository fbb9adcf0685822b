"""The tests' own source of truth, checked against closed forms, enumeration and simulation."""

from itertools import product

import numpy as np
import pytest
from scipy.constants import e
from scipy.special import ndtr

from berflow.theory import ideal_ppm_ber, wmc_inverse_logcdf, wmc_inverse_logsf
from support.inversion import Link, binary_ppm_ber, ook_ber, ppm_union_bound, tail_probability


@pytest.mark.parametrize("n", [1.5, 40, 3e4])
@pytest.mark.parametrize("p", [0.9, 1e-3, 1e-16])
def test_both_tails_of_a_sum_of_avalanches(n, p):
    above, below = (f(np.log(p), n, 200, 0.02) for f in (wmc_inverse_logsf, wmc_inverse_logcdf))
    parts = [0.25 * n, 0.75 * n]
    assert tail_probability([3, 3], parts, 3 * above) == pytest.approx(p, rel=1e-6, abs=0)
    assert tail_probability([-1, -1], parts, -below) == pytest.approx(p, rel=1e-6, abs=0)


@pytest.mark.parametrize("z", [-5, 0, 8.2])
def test_gaussian_tail(z):
    assert tail_probability([1], [0], z * 1e-9, sigma=1e-9) == pytest.approx(ndtr(-z), rel=1e-6, abs=0)


def test_an_output_below_the_support_never_happens():
    assert tail_probability([-1], [5], 300) == 0


def test_ook_equals_the_mean_over_enumerated_patterns():
    settings = {"signal_power": 14e-12, "samples_per_slot": 1, "thermal_sigma": 1e-11}
    link, response, threshold = Link(**settings), np.array([0.05, 1, 0.2, -0.1]), 2.55e-9
    level, sigma = threshold * 1e-3 / e, 1e-11 * 1e-3 / e * np.linalg.norm(response)
    errors = []
    for newest_first in product([0, 1], repeat=4):
        sign = -1 if newest_first[1] else 1
        errors.append(tail_probability(sign * response, link.primaries(newest_first, 1e-3), sign * level, sigma=sigma))
    assert 1e-20 < np.mean(errors) < 0.1
    assert ook_ber(response, threshold, delay=1, **settings) == pytest.approx(np.mean(errors), rel=1e-6, abs=0)


@pytest.mark.parametrize("delay", [-1, 0, 2])
def test_binary_ppm_behind_a_filter_matches_simulation(delay):
    settings = {"signal_power": 11.5e-12, "samples_per_slot": 3, "thermal_sigma": 4e-11}
    link, rng = Link(**settings), np.random.default_rng(2)
    response, dt, f = np.convolve(0.5 ** np.arange(40), np.ones(3)), link.sample_time(2), link.excess_noise
    bits = rng.integers(2, size=200_000)
    n = link.primaries(np.repeat(np.eye(2)[bits], 3), dt)
    current = n * link.gain * (f * rng.wald(1, n * f / (f - 1) ** 2) - 1) / (f - 1) * e / dt
    statistics = np.convolve(current + rng.normal(0, 4e-11, n.size), response)[2 + delay :: 3][: 2 * bits.size]
    simulated = np.mean(statistics.reshape(-1, 2).argmax(axis=1) != bits)
    assert binary_ppm_ber(response, delay=delay, **settings) == pytest.approx(
        simulated, rel=4 / np.sqrt(simulated * bits.size)
    )


def test_union_bound_is_tight_at_low_rates():
    exact = ideal_ppm_ber(order=4, signal_power=13e-12)
    assert 1 < ppm_union_bound(np.ones(10), order=4, signal_power=13e-12) / exact < 1.0001
