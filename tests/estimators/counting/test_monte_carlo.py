import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

from berflow.estimators.core.batches import BatchSizes
from berflow.estimators.counting.monte_carlo import Counts, MonteCarlo
from support.references import PPM_APD
from support.systems import assert_right, chain, experiment, measure

COMMON = [row for row in PPM_APD if row.ber > 4e-5 and row.parameters != {"order": 4, "signal_power": 1.16e-11}]


@pytest.mark.parametrize("row", COMMON, ids=str)
def test_the_apd_receiver_matches_quadrature(row):
    accuracy = 0.03 if row.ber > 1e-3 else 0.06 if row.ber > 1e-4 else 0.1
    assert_right(measure(row.netlist, row.parameters, method="mc", accuracy=accuracy), row.ber, accuracy, row.tolerance)


@pytest.mark.parametrize("samples", [1, 8])
def test_oversampling_does_not_change_bpsk(samples):
    result = measure("bpsk_awgn", {"ebn0_db": 4, "samples_per_bit": samples}, method="mc", accuracy=0.015)
    assert_right(result, ndtr(-np.sqrt(2 * 10**0.4)), 0.015)
    assert result.stopped == "accuracy"


@pytest.mark.parametrize(("asked", "counted"), [(1, 3), (1000, 1002), (300_000, 300_000)])
def test_a_bit_count_is_rounded_up_to_a_whole_word(asked, counted):
    result = measure("orthogonal", {"order": 8, "energy": 2}, method="mc", bits=asked, accuracy=0.9)
    assert (result.bits, result.trials, result.stopped) == (counted, counted // 3, "bits")


def test_no_errors_give_an_upper_bound_and_do_not_end_a_run():
    counted = measure("bpsk_awgn", {"ebn0_db": 20}, method="mc", bits=10**6)
    assert (counted.ber, counted.relative_error, counted.trusted) == (0, None, True)
    assert counted.interval == pytest.approx((0, 3.689e-6), rel=1e-3, abs=0)
    assert measure("bpsk_awgn", {"ebn0_db": 20}, method="mc", max_time=0.05).stopped == "time"


def test_words_and_bits_are_counted_apart():
    result = measure("orthogonal", {"order": 16, "energy": 6}, method="mc", bits=400_000)
    assert result.ber / result.word_error_rate == pytest.approx(8 / 15, rel=0.015)


def test_the_interval_allows_for_errors_that_come_in_groups():
    """The noise is held for eight bits, so errors come about four at a time."""
    link = chain({"type": "nrz_mapper"}, {"type": "adder"}, {"type": "slicer"})
    link["blocks"] |= {"noise": {"type": "gaussian_noise", "sigma": 0.5}, "slow": {"type": "repeat", "times": 8}}
    link["connections"].append("noise -> slow -> b1.b")
    results = [measure(link, method="mc", bits=30_000, seed=seed) for seed in range(200)]
    assert 184 <= sum(low <= ndtr(-2) <= high for low, high in (result.interval for result in results)) <= 197
    assert np.mean([result.diagnostics["grouping"] for result in results]) == pytest.approx(4.42, rel=0.04)


def test_counts_pass_32_bits():
    task = MonteCarlo(experiment("bpsk_awgn"), 0)
    half = Counts(periods=1 << 40, errors=1 << 33, word_errors=1 << 33, group_squares=1.5 * 2**33)
    assert task.judge(half.merged(half)).ber == 2**-7


@settings(derandomize=True, deadline=None)
@given(st.floats(1, 1e9), st.integers(1, 10**7), st.integers(1, 5000))
def test_batches_add_up_to_the_total(work, total, unit):
    total = min(total, 1000 * BatchSizes.for_work(work, None, unit).growing[-1])
    sizes = BatchSizes.for_work(work, total, unit)
    each = [sizes.size(batch) for batch in range(sizes.count)]
    assert sum(each) == total
    assert min(each) > 0
    assert not any(size % unit for size in each[:-1])
