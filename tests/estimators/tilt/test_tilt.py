"""Method auto on linear receivers, against quadrature and the inversion of the characteristic function."""

import itertools

import numpy as np
import pytest
from scipy import constants, signal, stats
from scipy.special import ndtr

from berflow.theory import ideal_ppm_ber
from support import inversion
from support.links import dark_ook, filtered_ook, filtered_ppm, preamplifier_response
from support.references import BPSK_AWGN, ORTHOGONAL, PPM_APD
from support.systems import assert_right, chain, measure

WITH_GAUSSIAN_NOISE = BPSK_AWGN + [row for row in PPM_APD if "thermal_sigma" in row.parameters]


@pytest.mark.parametrize(
    ("row", "g_method"),
    [(row, True) for row in PPM_APD + ORTHOGONAL + BPSK_AWGN] + [(row, False) for row in WITH_GAUSSIAN_NOISE],
    ids=str,
)
def test_every_reference_is_met_with_no_bias_written(row, g_method):
    accuracy = 0.05 if row.parameters.get("order", 2) > 4 else 0.04
    result = measure(row.netlist, row.parameters, accuracy=accuracy, g_method=g_method)
    assert_right(result, row.ber, accuracy, row.tolerance)
    assert result.trials < 1.5e6 * (0.02 / accuracy) ** 2 + 30_000


def test_ten_times_the_samples_need_no_more_trials():
    coarse, fine = (
        measure("ppm_apd", {"signal_power": "13 pW", "samples_per_slot": n}, bits=20_000) for n in (10, 100)
    )
    assert_right(fine, 4.933e-13, 0.07)
    assert fine.relative_error < 1.05 * coarse.relative_error


@pytest.mark.parametrize("g_method", [True, False])
@pytest.mark.parametrize("power", [12.2e-12, 14.5e-12])
def test_ppm_behind_a_preamplifier_with_thermal_noise(power, g_method):
    response, delay = preamplifier_response(20_000)
    truth = inversion.binary_ppm_ber(response, delay=delay, signal_power=power, thermal_sigma=5e-11)
    assert_right(measure(filtered_ppm(power), accuracy=0.03, g_method=g_method), truth, 0.03)


@pytest.mark.parametrize("g_method", [True, False])
@pytest.mark.parametrize("power", [12e-12, 14e-12])
def test_ook_behind_a_preamplifier_with_thermal_noise(power, g_method):
    link = filtered_ook(power)
    response, delay = preamplifier_response(10_000)
    threshold = link["blocks"]["b5"]["threshold"]
    truth = inversion.ook_ber(response, threshold, delay=delay, signal_power=power, thermal_sigma=5e-11)
    assert_right(measure(link, accuracy=0.03, g_method=g_method), truth, 0.03)


@pytest.mark.parametrize("threshold", [0.4, 0.5])
def test_the_shipped_ook_receiver(threshold):
    responsivity = 0.75 * constants.e * 810e-9 / constants.h / constants.c
    zero, one = (2000 * (responsivity * power + 5.2e-12) for power in (10e-12, 12.8e-12))
    level = zero + threshold * (one - zero) - 0.05 * (zero + one) / 2
    truth = inversion.ook_ber(inversion.integrator_response(), level, signal_power=12.8e-12)
    assert_right(measure("ook_apd", {"signal_power": "12.8 pW", "threshold": threshold}, accuracy=0.03), truth, 0.03)


@pytest.mark.parametrize("g_method", [True, False])
def test_errors_that_follow_one_pattern_in_16000_are_found(g_method):
    echoes = np.array([0.06, -0.05] * 7)
    link = chain(
        {"type": "nrz_mapper"},
        {"type": "fir_filter", "taps": [1, *echoes]},
        {"type": "gaussian_noise", "sigma": 0.04},
        {"type": "slicer"},
    )
    truth = np.mean(ndtr(-(1 + np.array(list(itertools.product([-1, 1], repeat=14))) @ echoes) / 0.04))
    result = measure(link, accuracy=0.02, g_method=g_method)
    assert_right(result, truth, 0.02)
    assert result.diagnostics["data_biased"]
    assert result.trials < 400_000


def test_noise_from_a_source_through_a_feedback_loop():
    link = chain({"type": "nrz_mapper"}, {"type": "adder"}, {"type": "slicer"}, bits={"probability": 0.2})
    link["blocks"] |= {
        "noise": {"type": "gaussian_noise", "sigma": 0.1},
        "sum": {"type": "adder"},
        "late": {"type": "delay"},
        "back": {"type": "gain", "gain": 0.7},
    }
    link["connections"] += ["noise -> sum -> b1.b", "sum -> late -> back -> sum.b"]
    sigma = 0.1 * np.linalg.norm(signal.lfilter([1], [1, -0.7], np.eye(200)[0]))
    assert_right(measure(link, accuracy=0.03, g_method=False), ndtr(-1 / sigma), 0.03)
    assert measure(link).ber == pytest.approx(ndtr(-1 / sigma), rel=1e-5, abs=0)


@pytest.mark.parametrize(("light", "dark", "threshold"), [(30, 1e-9, 0.5), (30, 1e-13, 0.5), (40, 1e-4, 2.5)])
def test_rare_dark_counts_are_tilted_up_to_the_threshold(light, dark, threshold):
    photon = constants.h * constants.c / 1e-6
    link = chain(
        {"type": "laser", "on_power": light * photon, "off_power": dark * photon},
        {"type": "photon_counter", "wavelength": 1e-6},
        {"type": "slicer", "threshold": threshold},
        bits={"rate": 1},
    )
    truth = (stats.poisson.cdf(threshold, light) + stats.poisson.sf(threshold, dark)) / 2
    assert_right(measure(link), truth, 0.05)


@pytest.mark.parametrize("background", [1e-19, 1e-17, 1e-15])
def test_false_alarms_from_single_avalanches_in_near_darkness(background):
    """At 1e-19 W they make the BER 1.1e-15, and the tilt all but never draws one; the 1s fail at 1.7e-28."""
    parameters, truth = dark_ook(background)
    assert_right(measure("ook_apd", parameters | {"samples_per_slot": 2}, accuracy=0.08), truth, 0.08)


def test_a_rate_of_1e_minus_200_keeps_its_interval():
    result = measure("orthogonal", {"order": 2, "energy": 1800}, g_method=False)
    assert_right(result, ndtr(-30), 0.05)


def test_the_largest_order():
    settings = {"order": 1024, "samples_per_slot": 1, "tail": 0, "signal_power": "55 pW"}
    truth = ideal_ppm_ber(order=1024, signal_power=55e-12, background_power=1e-11)
    assert_right(measure("ppm_apd", settings, accuracy=0.08), truth, 0.08)
