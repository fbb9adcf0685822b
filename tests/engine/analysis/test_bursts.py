"""Monte Carlo's intervals where memory has no limit follow the bursts that there really are."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

from berflow import Block, RandomBlock
from berflow.engine.analysis.bursts import Spread, spread_sums
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Settings
from berflow.estimators.counting.monte_carlo import Counts, MonteCarlo
from berflow.estimators.methods import estimate
from support.bursty_links import gilbert_link, one_tap_dfe
from support.sketches import noise, sketch
from support.systems import assert_right, experiment, measure


@pytest.mark.parametrize("echo", [0.1, 0.6])
def test_a_clean_run_behind_a_dfe_is_bounded_by_its_words_and_its_bursts(echo):
    burst = 1 / (1 - ndtr((np.array([-2, 2]) * echo - 1) / 0.14).mean())
    result = measure(one_tap_dfe(echo, 0.14)[0], bits=500_000, method="mc")
    assert (result.errors, result.trusted) == (0, True)
    assert 0.99 * burst < result.interval[1] / (3.69 / result.bits) < 2 * burst


def test_a_clean_run_allows_for_outages_that_it_has_not_seen():
    link, truth = gilbert_link(1e-6, 1 / 200, 0.1)
    result = measure(link, bits=100_000, method="mc")
    assert result.errors == 0
    assert result.interval[1] > truth > 3.7 / result.bits


class SlowGainControl(Block):
    memory = math.inf

    def start(self):
        self.time = 0

    def process(self, x):
        self.time += len(x)
        return x * (1 + np.exp(-np.arange(self.time - len(x), self.time) / 1000))


def test_scattered_errors_behind_a_slow_state_are_no_bursts():
    result = measure(sketch("bits -> map -> noise -> agc -> cut -> errors", noise=noise(0.32), agc=SlowGainControl))
    assert_right(result, ndtr(-1 / 0.32), 0.05)
    assert result.errors < 2500


def test_the_variance_behind_a_dfe_is_the_chains():
    link, truth = one_tap_dfe(0.9, 0.4)
    result = measure(link, accuracy=0.04)
    assert_right(result, truth, 0.04)
    memory = ndtr(np.array([-7, 2])).mean() - ndtr(-2.5)  # the chain's second eigenvalue
    assert result.diagnostics["grouping"] == pytest.approx((1 + memory) / (1 - memory), rel=0.1)


def test_intervals_hold_where_bursts_outlast_the_shortest_group():
    link, truth = gilbert_link(1e-3, 1 / 300, 0.3)
    built = experiment(link)
    results = [estimate(built, Driver(Settings("mc", bits=200_000, seed=seed))) for seed in range(40)]
    assert all(result.trusted for result in results)
    assert sum(low <= truth <= high for low, high in (result.interval for result in results)) >= 36
    # Of a two-state chain whose bad state errs half the time.
    bad = 1e-3 / (1e-3 + 1 / 300)
    exact = 1 + bad * (1 - bad) / 2 / (1e-3 + 1 / 300) / (truth * (1 - truth))
    assert np.mean([result.diagnostics["grouping"] for result in results]) == pytest.approx(exact, rel=0.15)


class Slipping(RandomBlock):
    """Now and then it turns the signal over, for good."""

    uniforms, memory = 1, math.inf

    def start(self):
        self.sign = 1

    def process(self, x, uniforms):
        signs = self.sign * np.cumprod(np.where(uniforms < 1e-5, -1, 1))
        self.sign = signs[-1]
        return x * signs


def test_errors_that_gather_late_in_the_batches_are_untrusted():
    built = experiment(sketch("bits -> map -> loop -> cut -> errors", loop=Slipping))
    task, counts = MonteCarlo(built, 0, 30_000), Counts()
    for seed in range(150):
        counts = counts.merged(MonteCarlo(built, seed)(4))
        counts = Counts.from_json(json.loads(json.dumps(counts.to_json())))
    assert "The state of 'loop' never settles: the error rate rises" in task.judge(counts).warnings[0]


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.lists(st.integers(1000, 50_000), min_size=1, max_size=5), st.floats(0.01, 0.3), st.integers(0, 99))
def test_independent_errors_in_batches_of_any_size_show_no_bursts(sizes, rate, seed):
    generator, sums = np.random.default_rng(seed), []
    for size in sizes:
        sums.append(spread_sums(np.add.reduceat(generator.poisson(rate, size), np.arange(0, size, 7)), 7, size))
    spread = Spread.of(np.sum(sums, axis=0))
    assert (spread.dispersion, spread.trend) == (pytest.approx(1, abs=0.05 + 25 / math.sqrt(sum(sizes))), 0)
