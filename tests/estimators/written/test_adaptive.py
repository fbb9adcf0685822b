import json
import math
import pickle
import threading

import pytest

import berflow
from berflow.blocks import library
from berflow.engine.experiment import Experiment
from berflow.engine.model.block import Block
from berflow.engine.netlist import load_netlist
from berflow.engine.planning.plan import Plan
from berflow.estimators.core.driver import Driver, InlineWorkers
from berflow.estimators.core.estimate import Settings
from berflow.estimators.written.adaptive import run as adaptive
from berflow.estimators.written.tuning import tune
from support.bias_studies import ADAPTIVE, BPSK_BER, SIGMA, Case, bpsk, opposite, product_dpsk, rectified_ook, score
from support.references import DPSK, OOK_NONCOHERENT, WDM_CROSSTALK
from support.systems import assert_right, chain, experiment, measure


def tuned(result):
    return result.diagnostics["path"][-1]["parameters"]


@pytest.mark.parametrize(("case", "budget"), ADAPTIVE, ids=[case.name for case, _ in ADAPTIVE])
def test_neutral_biases_reach_the_truth_within_the_budget(case, budget):
    result = measure(case.netlist, case.parameters, method="adaptive", **case.settings)
    assert_right(result, case.truth, 0.03, 5e-4)
    assert result.trials <= budget
    assert result.trials >= result.bits + result.diagnostics["path"][-1]["trials"]


def test_trusted_intervals_hold_the_truth():
    """A small version of benchmarks/adaptive.py."""
    rows = DPSK[0], OOK_NONCOHERENT[0], WDM_CROSSTALK[2]
    scores = [score(Case("", *row[:3], {"accuracy": 0.1}), range(6), "adaptive") for row in rows]
    assert sum(each.trusted for each in scores) == 18
    assert sum(each.right for each in scores) >= 15


def test_each_symbol_is_tuned_apart_with_no_control():
    result = measure(bpsk({"shift": 0}), method="adaptive")
    assert_right(result, BPSK_BER, 0.05)
    assert result.diagnostics["path"][0] == {"trials": 0, "parameters": dict.fromkeys(tuned(result), 0)}
    best = 5.1 * SIGMA
    assert tuned(result) == pytest.approx({"b1.bias.shift, sent 0": best, "b1.bias.shift, sent 1": -best}, rel=0.02)


def test_the_best_scale_for_a_rayleigh_tail():
    """The mean square weight beyond r² / 2 = 25 is least at a variance of 25.5."""
    scale = tuned(measure("ook_noncoherent", {"snr_db": 20}, method="adaptive", bits=100))[
        "noise.bias.zero.scale, sent 0"
    ]
    assert scale == pytest.approx(math.sqrt(25.5), rel=0.03)


def test_a_noise_source_that_runs_before_the_data_is_tuned_for_each_symbol_too():
    netlist = {
        "blocks": {
            "a_noise": {"type": "gaussian_noise", "sigma": SIGMA, "bias": {"shift": 0}},
            "bits": {"type": "bit_source"},
            "mapper": {"type": "nrz_mapper"},
            "sum": {"type": "adder"},
            "slicer": {"type": "slicer"},
            "errors": {"type": "error_counter"},
        },
        "connections": [
            "a_noise -> sum.a",
            "bits -> mapper -> sum.b",
            "sum -> slicer -> errors.received",
            "bits -> errors.sent",
        ],
    }
    assert_right(measure(netlist, method="adaptive"), BPSK_BER, 0.05)


@pytest.mark.parametrize(
    ("netlist", "parameters", "truth"),
    [
        (rectified_ook({}), {}, 1.5 * BPSK_BER),
        ("bpsk_awgn", {"ebn0_db": 15, "samples_per_bit": 8}, 9.124e-16),
        ("ppm_apd", {"signal_power": 13e-12}, 4.933e-13),
        ("wdm_crosstalk", {"xsr_db": -30}, 4.661e-10),
    ],
)
def test_noise_with_no_bias_and_no_g_method_gets_a_neutral_one(netlist, parameters, truth):
    result = measure(netlist, parameters, method="adaptive", g_method=False)
    assert_right(result, truth, 0.05)
    assert result.diagnostics["g_method"] == []


def test_a_written_bias_is_extended_to_the_symbol_that_a_detector_compares_with():
    result = measure(product_dpsk(11, bias={"inward": 0, "scale": 1}), method="adaptive", accuracy=0.08)
    assert_right(result, math.exp(-(10**1.1)) / 2, 0.08)


def test_the_g_method_alone_needs_no_tuning():
    result = measure("bpsk_awgn", {"ebn0_db": 15}, method="adaptive")
    assert result.ber == pytest.approx(9.124e-16, rel=1e-3, abs=0)
    assert result.diagnostics["path"] == []


def test_a_rare_symbol_that_makes_most_errors_is_found():
    netlist = bpsk({"shift": 0})
    result = measure(netlist, {"bits__probability": 1e-4, "b3__threshold": 0.4}, method="adaptive")
    truth = (1e-4 * math.erfc(3 / math.sqrt(2)) + (1 - 1e-4) * math.erfc(7 / math.sqrt(2))) / 2
    assert_right(result, truth, 0.05)


class Sign(Block):
    outputs = {"out": "bit"}

    def process(self, x):
        return x > 0


def test_with_no_margin_it_widens_the_noise_until_errors_show():
    netlist = chain({"type": "nrz_mapper"}, {"type": "gaussian_noise", "sigma": SIGMA}, {"type": "sign"})
    plan = Plan(load_netlist(netlist, {**library(), "sign": Sign}).resolve({}))
    assert_right(adaptive(Experiment(plan, "errors"), Driver(Settings())), BPSK_BER, 0.05)


def test_a_bias_with_nothing_to_tune_is_used_as_written():
    assert_right(measure(bpsk(opposite("tail", 0.9)), method="adaptive"), BPSK_BER, 0.05)


def test_a_lower_rate_factor_takes_shorter_steps_to_the_same_place():
    fast, slow = (measure(bpsk({"inward": 0}), method="adaptive", bits=100, rate_factor=rate) for rate in (1, 0.3))
    first_steps = [result.diagnostics["path"][1]["parameters"]["b1.bias.inward, sent 0"] for result in (fast, slow)]
    assert first_steps[1] == pytest.approx(0.3 * first_steps[0])
    assert tuned(slow) == pytest.approx(tuned(fast), rel=0.03)


def test_a_warm_start_saves_trials():
    driver = Driver(Settings())
    cold = tune(experiment("dpsk", snr_db=14), driver)
    warm = tune(experiment("dpsk", snr_db=14.2), driver, cold.sampler.values, "nearby")
    assert warm.path[0]["parameters"] == cold.path[-1]["parameters"]
    assert warm.trials < cold.trials
    assert pickle.loads(pickle.dumps(warm.sampler)).values == warm.sampler.values


class Interrupting(InlineWorkers):
    def __init__(self, batches):
        self.left = batches
        self.interrupt = threading.Event()

    def submit(self, task, batch, cancel):
        self.left -= 1
        if not self.left:
            self.interrupt.set()
        return super().submit(task, batch, cancel)


@pytest.mark.parametrize("batches", [3, 6, 12])
def test_an_interrupted_run_resumes_to_the_same_result(batches):
    system, settings, workers = experiment("dpsk"), Settings(accuracy=0.03), Interrupting(batches)
    first = Driver(settings, workers, interrupt=workers.interrupt)
    cut = adaptive(system, first)
    assert cut.stopped == "interrupted"
    assert batches > 6 or (not cut.trusted and "being tuned" in cut.warnings[0])
    ledger = json.loads(json.dumps(first.ledger, allow_nan=False))
    assert adaptive(system, Driver(settings, ledger=ledger)) == adaptive(system, Driver(settings))


def test_workers_change_nothing():
    one, three = (berflow.run("wdm_crosstalk", workers=workers, rate_factor=0.8)[0] for workers in (1, 3))
    assert (one.ber, one.trials, one.diagnostics) == (three.ber, three.trials, three.diagnostics)
