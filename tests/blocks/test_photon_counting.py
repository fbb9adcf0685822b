import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.constants import c, e, h
from scipy.special import ndtr, pdtr, pdtrc

from berflow.blocks.detectors._poisson import PoissonKernel
from berflow.engine.base.errors import BerflowError
from berflow.theory import photon_counting_ppm_ber
from support.references import PPM_PHOTON_COUNTING
from support.systems import assert_right, chain, experiment, measure, record

PHOTON = h * c / 1e-6
draw = PoissonKernel(1, 0, 1).draw


def counter(**parameters):
    return {"type": "photon_counter", "wavelength": 1e-6, **parameters}


def steady_link(rate, detector):
    """One sample a second, with `rate` photons in it."""
    laser = {"type": "laser", "on_power": rate * PHOTON, "off_power": rate * PHOTON}
    return chain(laser, detector, {"type": "slicer"}, bits={"rate": 1})


def outputs(rate, detector, samples=200_000):
    return record(steady_link(rate, detector), ["b1"], samples, chunk=1000)[0]


def assert_inverts(counts, means, z):
    low = (pdtr(counts, means) >= ndtr(z)) & ((counts == 0) | (pdtr(counts - 1, means) < ndtr(z)))
    high = (pdtrc(counts, means) <= ndtr(-z)) & ((counts == 0) | (pdtrc(counts - 1, means) > ndtr(-z)))
    assert np.where(z < 0, low, high).all()


@pytest.mark.parametrize("decades", [(-25, -3), (-3, 1), (1, 2), (2, 5)])
@pytest.mark.parametrize("spread", [1, 9])
def test_a_count_is_the_quantile_of_its_variate(decades, spread):
    random = np.random.default_rng(1)
    means, z = 10 ** random.uniform(*decades, 30_000), np.clip(spread * random.normal(size=30_000), -30, 30)
    assert_inverts(draw(means, z), means, z)


@pytest.mark.parametrize("sigmas", [-9, 0, 9])
def test_the_count_steps_where_it_should_at_a_mean_of_ten_million(sigmas):
    count = round(1e7 + sigmas * 1e7**0.5)
    with mpmath.workdps(50):
        below = mpmath.gammainc(count + 1, 10**7, regularized=True)
        step = float(mpmath.sqrt(2) * mpmath.erfinv(2 * below - 1))
    assert draw([1e7] * 2, [step - 1e-7, step + 1e-7]).tolist() == [count, count + 1]


@settings(derandomize=True, deadline=None)
@given(st.floats(0, 1e12) | st.floats(0, 30))
def test_counts_rise_with_the_variate(mean):
    z = np.linspace(-40, 40, 801)
    counts = draw(np.full_like(z, mean), z)
    assert counts[0] >= 0
    assert (np.diff(counts) >= 0).all()


def test_efficiency_and_dark_counts_set_the_mean():
    counts = outputs(5, counter(quantum_efficiency=0.4, dark_rate=0.5)).astype(int)
    expected = len(counts) * np.append(stats.poisson.pmf(range(10), 2.5), stats.poisson.sf(9, 2.5))
    assert stats.chisquare(np.bincount(np.minimum(counts, 10)), expected).pvalue > 1e-3


@pytest.mark.parametrize(("rate", "dead"), [(0.5, 2.3), (3, 1), (4, 0.3), (40, 0.05)])
def test_dead_time_gives_the_known_mean_and_variance(rate, dead):
    load = rate * dead
    # Over long times (Müller, 1974): the rate of counts, and their variance over their mean.
    laws = {False: (rate / (1 + load), (1 + load) ** -2), True: (rate * np.exp(-load), 1 - 2 * load * np.exp(-load))}
    for paralyzable, (mean, fano) in laws.items():
        counts = outputs(rate, counter(dead_time=dead, paralyzable=paralyzable), 100_000)
        sums = counts.reshape(-1, 100).sum(axis=1)
        assert counts.mean() == pytest.approx(mean, abs=4 * np.sqrt(mean * fano / len(counts)))
        assert sums.var() == pytest.approx(100 * mean * fano, rel=0.15)


def test_a_count_blocks_the_samples_after_it():
    gaps = np.diff(np.flatnonzero(outputs(2, counter(dead_time=3.5), 20_000)))
    assert gaps.min() == 3


def test_dead_time_declares_its_memory():
    assert experiment(steady_link(1, counter(dead_time=2.5, paralyzable=True))).guard_words == 3
    assert "no limit" in experiment(steady_link(1, counter(dead_time=2.5))).why_no_trials


def test_splitting_agrees_with_monte_carlo_through_a_paralyzable_counter():
    link = chain(
        {"type": "ppm_encoder"},
        {"type": "laser", "on_power": 24 * PHOTON, "off_power": PHOTON},
        counter(dead_time=0.0625, paralyzable=True),
        {"type": "ppm_decoder"},
        bits={"rate": 1},
    )
    counted = measure(link, method="mc", accuracy=0.03)
    assert counted.ber < 0.03  # low enough to need levels
    assert_right(measure(link, method="splitting", accuracy=0.05), counted.ber, 0.05, counted.relative_error)


@pytest.mark.parametrize("reference", PPM_PHOTON_COUNTING, ids=str)
def test_auto_meets_the_references(reference):
    assert_right(measure(reference.netlist, reference.parameters), reference.ber, 0.05)


def test_no_signal_gives_one_half():
    parameters = {"signal_photons": 0, "background_photons": 0}
    assert_right(measure("ppm_photon_counting", parameters, method="mc", accuracy=0.01), 0.5, 0.01)


def test_guard_slots_take_time_but_no_part_in_the_decision():
    # 16 slots and 4 guards make each slot 4/5 as long.
    result = measure("ppm_photon_counting", {"encoder__guard_slots": 4, "signal_photons": 30})
    assert_right(result, photon_counting_ppm_ber(order=16, signal_photons=24, background_photons=0.16), 0.05)


def test_guard_slots_keep_a_spread_pulse_out_of_the_next_word():
    def first_slots(guard_slots):
        link = chain(
            {"type": "ppm_encoder", "order": 2, "guard_slots": guard_slots},
            {"type": "laser", "on_power": 1},
            {"type": "fir_filter", "taps": [1, 0.5, 0.25], "delay": 0},
            {"type": "ppm_decoder"},
        )
        return set(record(link, ["b2"], 200)[0][:: 2 + guard_slots])

    assert first_slots(2) == {0, 1}
    assert first_slots(1) == {0, 0.25, 1, 1.25}


def test_a_pin_with_thermal_noise_meets_the_exact_sum_at_1e_13():
    link = chain(
        {"type": "laser", "on_power": 400 * PHOTON, "off_power": 10 * PHOTON, "samples_per_bit": 4},
        {"type": "pin", "wavelength": 1e-6, "quantum_efficiency": 0.5, "dark_current": 3 * e},
        {"type": "gaussian_noise", "sigma": 18 * e},
        {"type": "integrator"},
        {"type": "slicer", "threshold": 4 * 82 * e},
        bits={"rate": 1},
    )
    k = np.arange(600)
    scores = (k - 82) / (18 * 2 / 4)
    truth = (stats.poisson.pmf(k, 203) @ ndtr(-scores) + stats.poisson.pmf(k, 8) @ ndtr(scores)) / 2
    assert truth < 1e-12
    assert_right(measure(link, accuracy=0.03), truth, 0.03)


def test_bad_uses_are_named():
    with pytest.raises(BerflowError, match="dead times"):
        experiment(steady_link(1, counter(dead_time=1e-9)))
    with pytest.raises(BerflowError, match="more than the limit"):
        experiment(steady_link(1, counter(dead_time=1e10, paralyzable=True)))
    pin = {"type": "pin", "wavelength": 1e-6}
    with pytest.raises(BerflowError, match="optical power in W, but gets A"):
        experiment(chain({"type": "laser", "on_power": 1}, pin, counter(), {"type": "slicer"}))
