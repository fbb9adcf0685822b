import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.constants import c, e, h
from scipy.special import logsumexp, ndtr

from berflow.blocks.detectors._mcintyre import McIntyreKernel
from berflow.engine.base.errors import BerflowError
from berflow.theory import excess_noise_factor, mcintyre_logpmf
from support.systems import assert_right, chain, measure, record

PHOTON = h * c / 1e-6


def electrons(primaries, z, gain, ratio):
    """A variate of 0 draws a whole Poisson mean itself."""
    zeros = np.zeros_like(z)
    return McIntyreKernel(1, 0, 1, gain, ratio).tilted(zeros + primaries, zeros, np.stack([zeros, z], axis=1))


def output_logpmf(outputs, mean, gain, ratio):
    primaries = np.arange(int(mean + 12 * mean**0.5 + 25))[:, None]
    return logsumexp(stats.poisson.logpmf(primaries, mean) + mcintyre_logpmf(outputs, primaries, gain, ratio), axis=0)


def apd_link(on, off, gain, ratio, threshold=0):
    apd = {"type": "apd", "model": "mcintyre", "gain": gain, "ionization_ratio": ratio, "wavelength": 1e-6}
    laser = {"type": "laser", "on_power": on * PHOTON, "off_power": off * PHOTON}
    return chain(laser, apd, {"type": "slicer", "threshold": threshold * e}, bits={"rate": 1})


@pytest.mark.parametrize(("gain", "ratio"), [(100, 0.02), (30, 0.5), (10, 1), (100, 0), (1.5, 0.1), (1.001, 0.3)])
@pytest.mark.parametrize("primaries", [1, 20, 3000])
def test_the_gain_is_the_quantile_of_its_variate(primaries, gain, ratio):
    width = gain * (12 * (primaries * (ratio * gain + 2)) ** 0.5 + 150 * (ratio * gain + 1))
    mass = np.exp(mcintyre_logpmf(np.arange(primaries, int(primaries * gain + width)), primaries, gain, ratio))
    z = np.random.default_rng(2).uniform(-10, 10, 600)
    from_below = np.searchsorted(np.cumsum(mass), ndtr(z))
    from_above = len(mass) - 1 - np.searchsorted(np.cumsum(mass[::-1]), ndtr(-z))
    assert np.array_equal(electrons(primaries, z, gain, ratio), primaries + np.where(z < 0, from_below, from_above))


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 10**9) | st.integers(0, 30), st.floats(1, 1e9) | st.floats(1, 3), st.floats(0, 1))
def test_the_gain_rises_with_its_variate(primaries, gain, ratio):
    drawn = electrons(primaries, np.linspace(-35, 35, 57), gain, ratio)
    assert primaries <= drawn[0] <= drawn[-1] < np.inf
    assert (np.diff(drawn) >= 0).all()


def test_the_block_has_the_mean_and_excess_noise_of_theory():
    output = record(apd_link(30, 30, 20, 0.1), ["b1"], 30_000)[0] / e
    assert output.mean() == pytest.approx(600, rel=0.008)
    assert output.var() == pytest.approx(30 * 400 * excess_noise_factor(20, 0.1), rel=0.04)


@pytest.mark.parametrize(("ratio", "tilt"), [(0.1, -0.05), (0.1, 0.015), (0, 0.05), (1, 0.003)])
def test_a_tilted_draw_follows_the_tilted_law(ratio, tilt):
    outputs, count = np.arange(8000), 10_000
    log_mass = output_logpmf(outputs, 3, 8, ratio) + tilt * outputs
    below = np.cumsum(np.exp(log_mass - logsumexp(log_mass)))
    z = np.random.default_rng(3).normal(size=(count, 2))
    drawn = np.sort(McIntyreKernel(1, 0, 1, 8, ratio).tilted(np.full(count, 3), np.full(count, tilt), z))
    assert np.abs(np.searchsorted(drawn, outputs, "right") / count - below).max() < 1.7 / count**0.5


@pytest.mark.parametrize(("on", "off", "threshold"), [(200, 2, 800), (30, 0, 0)])
def test_auto_meets_the_exact_sum_in_the_deep_tails(on, off, threshold):
    missed = np.exp(output_logpmf(np.arange(threshold + 1), on, 10, 0.05)).sum()
    false = np.exp(output_logpmf(np.arange(threshold + 1, 5000), off, 10, 0.05)).sum()
    truth = (missed + false) / 2
    assert truth < 1e-10
    assert_right(measure(apd_link(on, off, 10, 0.05, threshold + 0.5), accuracy=0.04), truth, 0.04)


def test_a_written_bias_is_refused():
    with pytest.raises(BerflowError, match="mcintyre"):
        measure("ppm_shift_up", {"apd__model": "mcintyre"}, method="importance")
