import json
import pickle
import threading
from dataclasses import replace

import numpy as np
import pytest

import berflow
from berflow.api import open_study
from berflow.engine.base.errors import BerflowError
from berflow.engine.experiment import Experiment
from berflow.engine.planning.plan import Plan
from berflow.estimators.core import driver as driver_module
from berflow.estimators.core.batches import BatchSizes
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Settings
from berflow.estimators.counting.stratified.pair import Pair, Round
from berflow.estimators.methods import estimate, q_factor_db
from berflow.theory import bpsk_ber, linear_dpsk_ber
from support.inversion import binary_ppm_ber
from support.systems import assert_right, chain, measure

TRUTH = bpsk_ber(ebn0_db=5)
NOISIER, SAME, QUIETER, DEAF = ({"ebn0_db": f"$ebn0_db + {change}"} for change in (-1, 0, 1, 30))


def paired(netlist, parameters, fast):
    return Experiment(Plan(open_study(netlist, parameters, None, fast=fast).diagram({})), "errors")


def stratify(link, driver_options=None, **settings):
    return estimate(link, Driver(Settings("stratified", **{"max_time": 600} | settings), **driver_options or {}))


def bpsk(fast, ebn0_db=5):
    return paired("bpsk_awgn", {"ebn0_db": ebn0_db}, fast)


@pytest.mark.parametrize("fast", [NOISIER, SAME, QUIETER, DEAF, {"ebn0_db": -30}, {"slicer.threshold": 0.3}])
def test_the_estimate_is_right_whatever_the_fast_system(fast):
    assert_right(stratify(bpsk(fast), accuracy=0.04), TRUTH, 0.04)


def test_both_systems_see_the_same_variates():
    found = stratify(bpsk(SAME), bits=1_000_000).diagnostics
    assert found["marked_errors"] == found["marked_runs"] > 5000
    assert found["quiet_errors"] == 0 < found["quiet_runs"]


def test_the_rejection_ratio_is_bounded():
    for bound in (5, 40):
        found = stratify(bpsk(SAME), bits=2_000_000, max_rejection=bound).diagnostics
        assert found["acceptance"] == 1 / bound
        assert found["quiet_runs"] / found["fast_runs"] == pytest.approx(1 / bound, abs=0.03)


def test_the_interval_includes_the_uncertainty_of_the_strata():
    # With a perfect fast system neither stratum has any variance of its own.
    result = stratify(bpsk(SAME), bits=2_000_000, max_rejection=10)
    assert result.relative_error == pytest.approx(1.96 / np.sqrt(result.errors), rel=0.03)


@pytest.mark.parametrize("fast", [NOISIER, {"ebn0_db": "$ebn0_db + 0.1"}, QUIETER])
def test_coverage_and_mean(fast):
    link = bpsk(fast)
    results = [stratify(link, bits=60_000, seed=seed) for seed in range(40)]
    assert sum(low <= TRUTH <= high for low, high in (result.interval for result in results)) >= 36
    rates = np.array([result.ber for result in results])
    assert abs(rates.mean() - TRUTH) < 3 * rates.std() / np.sqrt(40) < 0.08 * TRUTH


def test_errors_that_come_together_count_as_one():
    # Each decision is counted 8 times over.
    blocks = {"type": "nrz_mapper"}, {"type": "gaussian_noise", "sigma": 0.4}, {"type": "slicer"}
    netlist = chain(*blocks, {"type": "repeat", "times": 8})
    netlist["blocks"]["sent"] = netlist["blocks"]["b3"]
    netlist["connections"][1] = "bits -> sent -> errors.sent"
    result = stratify(paired(netlist, None, {"b1.sigma": 0.45}), bits=1_600_000, max_rejection=5)
    assert result.relative_error == pytest.approx(1.96 / np.sqrt(result.errors / 8), rel=0.05)


def test_dpsk_gvd_with_its_own_fast_system():
    (row,) = berflow.run("dpsk_gvd", {"osnr_db": 5}, method="stratified", accuracy=0.06, max_time=600)
    assert_right(row, linear_dpsk_ber(osnr_db=5, dispersion=1.0), 0.06)
    found = row.diagnostics
    true_runs = found["marked_runs"] + found["quiet_runs"]
    assert (found["fast_ffts"], found["true_ffts"]) == (10 * found["fast_runs"], 12 * true_runs)
    assert row.trials == row.bits + found["true_bits"] == 6 * (found["fast_runs"] + true_runs)
    plain = measure("dpsk_gvd", {"osnr_db": 5}, method="mc", accuracy=row.relative_error)
    assert found["gain"] == pytest.approx(plain.bits / found["true_bits"], rel=0.3)
    assert found["gain"] > 2


def test_a_stream_whose_fast_system_has_less_memory_and_less_noise():
    link = paired("ppm_apd", {"signal_power": "11 pW", "thermal_sigma": "10 pA"}, {"tail": 0, "thermal_sigma": 0})
    result = stratify(link, accuracy=0.05)
    truth = binary_ppm_ber([1] * 10 + [-0.05] * 10, signal_power=11e-12, thermal_sigma=10e-12)
    assert_right(result, truth, 0.05)
    assert result.diagnostics["marked_errors"] > 0.6 * result.diagnostics["marked_runs"]


def test_variates_follow_the_data_through_a_longer_delay():
    blocks = {"type": "nrz_mapper"}, {"type": "gaussian_noise", "sigma": 0.4}, {"type": "delay"}, {"type": "slicer"}
    for true, fast in ((0, 3), (5, 1)):
        found = stratify(paired(chain(*blocks), {"b2.samples": true}, {"b2.samples": fast}), bits=50_000).diagnostics
        assert found["marked_errors"] == found["marked_runs"] > 200


def test_too_few_quiet_runs_are_not_trusted():
    result = stratify(bpsk(NOISIER, 8), bits=200_000)
    assert not result.trusted
    assert "errors unseen" in result.warnings[0]


def test_no_errors_give_a_bound():
    result = stratify(bpsk(NOISIER, 20), bits=10_000)
    assert (result.ber, result.bits, result.stopped) == (0, 10_000, "bits")
    assert result.interval[1] == pytest.approx(3.69e-4, rel=0.01)


def test_workers_do_not_change_the_result():
    options = {"fast": QUIETER, "accuracy": 0.1, "max_time": 600}
    one, three = (berflow.run("bpsk_awgn", workers=workers, **options)[0] for workers in (1, 3))
    assert one.method == "stratified"
    assert replace(one, seconds=0) == replace(three, seconds=0)


def test_a_round_gives_the_same_after_pickling():
    task = Round(Pair(bpsk(NOISIER)), 0, BatchSizes((5000,)), 3, 0.2)
    assert pickle.loads(pickle.dumps(task))(1) == task(1) != task(2)


@pytest.mark.parametrize("batches", [1, 4, 7])
def test_an_interrupted_run_resumes_to_the_same_result(batches, monkeypatch):
    monkeypatch.setattr(driver_module, "REPORT_SECONDS", -1)
    link, ledger, interrupt, seen = bpsk(QUIETER), {}, threading.Event(), []

    def on_progress(found):
        seen.append(found)
        if len(seen) == batches:
            interrupt.set()

    options = {"ledger": ledger, "interrupt": interrupt, "on_progress": on_progress}
    assert stratify(link, options, accuracy=0.06).stopped == "interrupted"
    resumed = stratify(link, {"ledger": json.loads(json.dumps(ledger))}, accuracy=0.06)
    assert resumed == stratify(link, accuracy=0.06)


def test_resuming_with_another_fast_system_is_refused(tmp_path):
    berflow.run("bpsk_awgn", fast=NOISIER, bits=1000, out=tmp_path / "ber.json")
    with pytest.raises(BerflowError, match="fast system"):
        berflow.run("bpsk_awgn", fast=QUIETER, bits=1000, out=tmp_path / "ber.json", resume=True)


def test_the_fast_system_follows_a_sweep():
    rows = berflow.run("bpsk_awgn", sweep={"ebn0_db": [0, 4]}, fast=NOISIER, bits=200_000)
    marked = [row.diagnostics["marked_probability"] for row in rows]
    assert marked == pytest.approx([bpsk_ber(ebn0_db=-1), bpsk_ber(ebn0_db=3)], rel=0.05)


@pytest.mark.parametrize(
    ("netlist", "options", "message"),
    [
        ("bpsk_awgn", {"method": "stratified"}, "needs a fast system"),
        ("bpsk_awgn", {"fast": {"samples_per_bit": 2}}, "in the fast system, 'noise' draws 2 ×"),
        ("dpsk_gvd", {"fast": {"frame_symbols": 8}}, "in the fast system, a trial counts 8 bits"),
        ("bpsk_awgn", {"fast": {"ebno_db": 2}}, "Did you mean 'ebn0_db'"),
        ("bpsk_awgn", {"fast": "ebn0_db"}, "must be a mapping"),
        ("bpsk_awgn", {"fast": NOISIER, "max_rejection": 0.5}, "at least 1"),
    ],
)
def test_refusals(netlist, options, message):
    with pytest.raises(BerflowError, match=message):
        berflow.run(netlist, **options)


def test_every_method_gives_the_q_factor():
    # For BPSK, Q² is 2 Eb/N0.
    for method in ("mc", "auto"):
        found = measure("bpsk_awgn", {"ebn0_db": 5}, method=method, accuracy=0.02).diagnostics["q_factor_db"]
        assert found == pytest.approx(5 + 10 * np.log10(2), abs=0.05)
    assert q_factor_db(bpsk_ber(ebn0_db=20)) == pytest.approx(20 + 10 * np.log10(2))
    assert q_factor_db(0) is q_factor_db(0.5) is None
