"""The table of quantiles, against quadrature of the inverse Gaussian density."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

from berflow.blocks.detectors.apd_quantiles import standard_quantiles


def log_tail(spread, log_ratio, side):
    """ln P(ln(x / mean) lies beyond `log_ratio`), whose density is exp(-y/2 - 2 sinh²(y/2) / spread²) / spread √2π."""

    def log_density(y):
        return -y / 2 - 2 * (np.sinh(y / 2) / spread) ** 2 - np.log(spread * np.sqrt(2 * np.pi))

    places = log_ratio + side * np.concatenate([[0], np.geomspace(1e-6 * min(spread, 1), 150, 4000)])
    relative = np.exp(log_density(places) - log_density(log_ratio))
    return log_density(log_ratio) + np.log(side * integrate.simpson(relative, x=places))


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.floats(-4, 12), st.floats(-14, 14))
def test_a_quantile_has_the_probability_of_its_score(log_spread, score):
    # Far below the mean of a wide law, the deviation no longer tells x from 0.
    spread, side = 10**log_spread, 1 if score > 0 else -1
    ratio = 1 + spread * standard_quantiles(np.array([spread]), np.array([score]))[0]
    if ratio > 1e-9:
        assert log_tail(spread, np.log(ratio), side) == pytest.approx(special.log_ndtr(-abs(score)), abs=1e-3)
    else:
        assert ratio > -1e-15 and log_tail(spread, np.log(1e-9), 1) < special.log_ndtr(-score) + 1e-3


def test_with_no_spread_the_law_is_normal():
    scores = np.linspace(-14, 14, 57)
    np.testing.assert_allclose(standard_quantiles(np.zeros(57), scores), scores, atol=1e-6)


@pytest.mark.parametrize("spread", [1e-3, 1, 1e3, 1e30])
def test_quantiles_never_fall(spread):
    assert np.all(np.diff(standard_quantiles(np.array(spread), np.linspace(-20, 20, 5001))) >= 0)
