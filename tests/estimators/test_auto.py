"""Which method auto takes, and that its intervals cover."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from berflow.blocks import library
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Settings
from berflow.estimators.methods import estimate
from support import links
from support.systems import assert_right, chain, experiment, measure

MAPPER, SLICER = {"type": "nrz_mapper"}, {"type": "slicer"}


@pytest.mark.parametrize(
    ("netlist", "parameters", "method", "words"),
    [
        ("bpsk_awgn", {"ebn0_db": 2}, "mc", "cheapest"),
        ("ppm_apd", {"signal_power": "10.4 pW"}, "mc", "cheapest"),
        ("ppm_apd", {}, "importance", "'apd' is tilted"),
        ("bpsk_awgn", {"ebn0_db": 12}, "importance", "g-method"),
        ("wdm_crosstalk", {"xsr_db": -25}, "adaptive", "g-method"),
        (links.limiter_link(0.5), {}, "mixture", "ways in which the link fails"),
    ],
)
def test_auto_says_what_it_chose_and_why(netlist, parameters, method, words):
    result = measure(netlist, parameters, accuracy=0.2)
    assert result.method == method
    assert words in result.diagnostics["reason"]


def test_a_users_laplace_noise_near_1e_minus_12():
    truth = links.laplace_ber(0.125, 4)
    assert 1e-13 < truth < 1e-10
    assert_right(measure(links.laplace_link(0.125, 4), accuracy=0.09), truth, 0.09)


def test_a_limiter_before_the_integrator():
    assert_right(measure(links.limiter_link(0.41), accuracy=0.06), links.limiter_ber(0.41), 0.06, truth_error=0.005)


def test_unbounded_memory_runs_by_monte_carlo_and_says_so():
    link = chain(MAPPER, {"type": "gaussian_noise", "sigma": 0.1}, {"type": "adder"}, SLICER)
    link["blocks"] |= {"late": {"type": "delay"}, "again": {**MAPPER, "low": 0.1, "high": -0.1}}
    link["connections"].append("b3 -> again -> late -> b2.b")
    result = measure(link, bits=100_000)
    assert result.method == "mc"
    assert "no limit" in result.diagnostics["reason"]
    assert "Only Monte Carlo fits" in result.warnings[-1]


def test_a_block_that_is_wrongly_declared_linear_is_not_tilted(monkeypatch):
    monkeypatch.setattr(library()["limiter"], "linear", True)
    result = measure(links.limiter_link(0.5), accuracy=0.1)
    assert_right(result, links.limiter_ber(0.5), 0.1)
    assert "declared linear is not" in result.diagnostics["reason"]


@pytest.mark.parametrize(
    ("netlist", "parameters", "truth"),
    [
        ("ppm_apd", {"signal_power": "13 pW", "samples_per_slot": 1}, 4.933e-13),
        ("orthogonal", {"energy": 100}, 1.537e-12),
    ],
)
def test_trusted_intervals_hold_the_truth_95_times_in_100(netlist, parameters, truth):
    system = experiment(netlist, **parameters)
    results = [estimate(system, Driver(Settings(accuracy=0.1, seed=seed))) for seed in range(100)]
    assert all(result.trusted for result in results)
    assert 89 <= sum(low <= truth <= high for low, high in (result.interval for result in results)) <= 99
    assert np.mean([result.ber for result in results]) == pytest.approx(truth, rel=0.015, abs=0)


class Pool:
    def __init__(self, executor, ahead):
        self.executor, self.ahead = executor, ahead

    def submit(self, task, batch, cancel):
        return self.executor.submit(task, batch)


@pytest.mark.parametrize(
    ("netlist", "settings"),
    [
        (links.filtered_ppm(12e-12), Settings(accuracy=0.06)),
        (links.filtered_ppm(11e-12), Settings(method="mc", accuracy=0.06)),
        (links.filtered_ook(11e-12), Settings(method="splitting", bits=60_000)),
    ],
)
def test_workers_change_nothing_to_the_last_bit(netlist, settings):
    alone = estimate(experiment(netlist), Driver(settings))
    with ThreadPoolExecutor(3) as executor:
        assert estimate(experiment(netlist), Driver(settings, Pool(executor, 5))) == alone


@pytest.mark.parametrize("method", ["auto", "mc", "splitting", "adaptive"])
def test_a_run_that_ends_before_it_starts_knows_nothing(method):
    interrupt = threading.Event()
    interrupt.set()
    result = estimate(experiment("dpsk"), Driver(Settings(method=method), interrupt=interrupt))
    assert (result.trusted, result.stopped, result.interval) == (False, "interrupted", (0, 1))


def test_auto_does_not_advise_itself_or_a_bias():
    [warning] = measure("ppm_apd", {"signal_power": "1 mW"}, method="auto", bits=1000).warnings
    assert "Check the levels" in warning
    assert "auto" not in warning


@pytest.mark.parametrize(
    ("netlist", "parameters", "method"),
    [
        ("ook_apd", {"signal_power": 11.8, "samples_per_slot": 1}, "auto"),
        ("bpsk_awgn", {"ebn0_db": 60}, "auto"),
        ("dpsk", {"snr_db": 30}, "adaptive"),
    ],
)
def test_a_ber_too_small_to_show_ends_the_run_at_once(netlist, parameters, method):
    result = measure(netlist, parameters, method=method, max_time=120)
    assert (result.stopped, result.trusted, result.ber) == ("stalled", False, 0)
    assert "below 1e-308" in result.warnings[0]


def test_a_chosen_method_that_fails_points_to_auto():
    assert "use method auto" in measure("bpsk_awgn", {"ebn0_db": 15}, method="mc", bits=1000).warnings[0]
    assert "use method auto" in measure("ppm_shift_up", {"shift": 45000}, method="importance", bits=1000).warnings[0]
