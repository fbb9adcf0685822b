import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from berflow.theory import (
    excess_noise_factor,
    wmc_inverse_logcdf,
    wmc_inverse_logsf,
    wmc_logcdf,
    wmc_logpdf,
    wmc_logsf,
)

DIODES = [(200, 0.02), (1 + 1e-9, 0.5), (1.01, 0.0), (1000, 1.0)]
PRIMARIES = [1e-30, 1e-9, 1e-3, 0.3, 20, 3150, 1e7]
LOG_PROBABILITIES = -np.array([1e-250, 1e-40, 1e-9, 1e-3, 0.3, 0.69, 0.7, 2, 9, 35, 150, 690])


def exact_logs(r, n, gain, ratio):
    """Log density, CDF and tail from the inverse Gaussian's textbook formulas, with digits enough to cancel."""
    with mpmath.workdps(80):
        r, n, gain, ratio = map(mpmath.mpf, (r, n, gain, ratio))
        f = ratio * gain + (2 - 1 / gain) * (1 - ratio)
        sigma, delta = gain * mpmath.sqrt(n * f), mpmath.sqrt(n * f) / (f - 1)
        x = 1 + (r - n * gain) / (sigma * delta)
        a, b = delta * (x - 1) / mpmath.sqrt(x), delta * (x + 1) / mpmath.sqrt(x)
        mirror = mpmath.exp(2 * delta**2) * mpmath.ncdf(-b)
        cdf, sf = mpmath.ncdf(a) + mirror, mpmath.ncdf(-a) - mirror
        tails = (mpmath.log(cdf), mpmath.log1p(-cdf)) if cdf < sf else (mpmath.log1p(-sf), mpmath.log(sf))
        return [float(value) for value in (mpmath.log(mpmath.npdf(a) / (sigma * x**1.5)), *tails)]


@pytest.mark.parametrize("diode", DIODES)
@pytest.mark.parametrize("n", [1e-6, *PRIMARIES[2:]])
def test_density_and_tails_match_high_precision(n, diode):
    outputs = np.concatenate([f(LOG_PROBABILITIES, n, *diode) for f in (wmc_inverse_logcdf, wmc_inverse_logsf)])
    found = np.transpose([f(outputs, n, *diode) for f in (wmc_logpdf, wmc_logcdf, wmc_logsf)])
    for r, values in zip(outputs, found, strict=True):
        exact = np.array(exact_logs(r, n, *diode))
        # Next to the support's edge, the last bits of r alone move the answer.
        rounding = np.abs(exact_logs(r + 8 * np.spacing(abs(r) + n * diode[0]), n, *diode) - exact)
        assert np.all(np.abs(values - exact) <= 1e-10 * np.abs(exact) + rounding)


@pytest.mark.parametrize("n", [1e-30, 1e-12])
def test_upper_tail_does_not_cancel_at_tiny_means(n):
    outputs = np.geomspace(n, 1e7, 25)
    exact = [exact_logs(r, n, 200, 0.02)[2] for r in outputs]
    assert wmc_logsf(outputs, n, 200, 0.02) == pytest.approx(exact, rel=1e-12, abs=0)


@pytest.mark.parametrize("diode", [*DIODES, (1, 0.3)])
@pytest.mark.parametrize("n", PRIMARIES)
@pytest.mark.parametrize(
    ("inverse", "forward", "sign"), [(wmc_inverse_logcdf, wmc_logcdf, 1), (wmc_inverse_logsf, wmc_logsf, -1)]
)
def test_inverses_bracket_their_probability(inverse, forward, sign, n, diode):
    r = inverse(LOG_PROBABILITIES, n, *diode)
    step = sign * 1e-11 * (np.abs(r) + n * diode[0])
    assert np.all(forward(r - step, n, *diode) <= LOG_PROBABILITIES * (1 - 1e-11))
    assert np.all(forward(r + step, n, *diode) >= LOG_PROBABILITIES * (1 + 1e-11))


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.floats(-100, 10), st.floats(1, 1e4), st.floats(0, 1), st.floats(-1e6, 0))
def test_quantiles_are_ordered_and_tails_sum_to_one(decades, gain, ratio, log_probability):
    law = (10**decades, gain, ratio)
    r = wmc_inverse_logsf([log_probability, log_probability - 1], *law)
    assert r[0] <= r[1]
    assert np.logaddexp(wmc_logcdf(r, *law), wmc_logsf(r, *law)) == pytest.approx([0, 0], abs=1e-12)


@pytest.mark.parametrize("n", [2, 300])
def test_density_has_the_stated_moments(n):
    edges = wmc_inverse_logcdf([-60, -3, -0.7, -0.05, -1e-4, -1e-25], n, 200, 0.02)

    def moment(k):
        return quad(lambda r: r**k * np.exp(wmc_logpdf(r, n, 200, 0.02)), edges[0], edges[-1], points=edges[1:-1])[0]

    assert excess_noise_factor(200, 0.02) == pytest.approx(5.9551)
    assert [moment(0), moment(1), moment(2) - moment(1) ** 2] == pytest.approx([1, 200 * n, 200**2 * n * 5.9551])


def test_unit_gain_is_gaussian():
    assert np.exp(wmc_logsf(130, 100, 1, 0.02)) == pytest.approx(float(mpmath.ncdf(-3)))
    assert wmc_logpdf(130, 100, 1, 0.02) == pytest.approx(float(mpmath.log(mpmath.npdf(130, 100, 10))))


@pytest.mark.parametrize("gain", [1, 200])
def test_no_primaries_give_exactly_zero(gain):
    r, law = [-1, 0, 1], (0, gain, 0.02)
    assert wmc_logpdf(r, *law).tolist() == [-np.inf, 0, -np.inf]
    assert wmc_logcdf(r, *law).tolist() == [-np.inf, 0, 0]
    assert wmc_logsf(r, *law).tolist() == [0, -np.inf, -np.inf]
    assert wmc_inverse_logsf([-np.inf, -1, 0], *law).tolist() == [0, 0, 0]


def test_ends_of_the_support():
    law, floor = (5, 200, 0.02), -5 * 200 / 4.9551
    r = [-np.inf, floor - 1, np.inf]
    assert wmc_logpdf(r, *law).tolist() == [-np.inf] * 3
    assert wmc_logcdf(r, *law).tolist() == [-np.inf, -np.inf, 0]
    assert wmc_logsf(r, *law).tolist() == [0, 0, -np.inf]
    assert wmc_inverse_logsf([0, -np.inf], *law) == pytest.approx([floor, np.inf])
    assert wmc_inverse_logcdf([-np.inf, 0], *law) == pytest.approx([floor, np.inf])


@pytest.mark.parametrize("function", [wmc_logpdf, wmc_logcdf, wmc_logsf, wmc_inverse_logcdf, wmc_inverse_logsf])
def test_arrays_broadcast_and_scalars_stay_scalars(function):
    first, primaries = [-30.0, -1e-9], [0, 1e-7, 4]
    one_by_one = [[function(value, n, 200, 0.02) for n in primaries] for value in first]
    assert isinstance(one_by_one[0][0], float)
    np.testing.assert_allclose(function(np.c_[first], primaries, 200, 0.02), one_by_one, rtol=1e-13)
    assert function([], [], 200, 0.02).shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0.1, 1, 200, 0.02), "log_probability must be at most 0, not 0.1"),
        ((np.nan, 1, 200, 0.02), "log_probability must be at most 0, not nan"),
        ((-1, [1, -2], 200, 0.02), "primaries must be finite and at least 0, not -2"),
        ((-1, 1, 0.5, 0.02), "gain must be finite and at least 1, not 0.5"),
        ((-1, 1, 200, 2), "ionization_ratio must be from 0 to 1, not 2"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        wmc_inverse_logsf(*arguments)
