"""On random receivers with common errors, the fast methods must agree with Monte Carlo."""

import pytest

from support.random_links import link_with_few_errors, run, tilted, z_score


@pytest.mark.parametrize("seed", range(9))
def test_the_derived_tilt_agrees_with_monte_carlo(seed):
    link = link_with_few_errors(seed)
    plain = run(link, "mc", bits=300_000)
    for g_method in (True, False)[: 1 + (link.bits_per_word == 1)]:
        assert abs(z_score(tilted(link, g_method, bits=10_000), plain)) < 3.5


@pytest.mark.parametrize("seed", [3, 21])
def test_splitting_agrees_with_monte_carlo(seed):
    link = link_with_few_errors(seed)
    assert abs(z_score(run(link, "splitting", bits=200_000), run(link, "mc", bits=300_000))) < 3.5
