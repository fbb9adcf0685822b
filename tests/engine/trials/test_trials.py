"""Chunks, streams of variates, and trials that are replayed or supplied."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from berflow.engine import experiment as experiment_module
from berflow.engine.response import linear_response
from support.systems import chain, experiment, measure, record

NOISE = {"type": "gaussian_noise", "sigma": 1}
LINEAR_BLOCKS = st.one_of(
    st.lists(st.floats(0.1, 1), min_size=1, max_size=9).map(lambda taps: {"type": "fir_filter", "taps": taps}),
    st.floats(0.05, 0.6).map(lambda pole: {"type": "iir_filter", "denominator": [1, -pole]}),
    st.integers(0, 11).map(lambda samples: {"type": "delay", "samples": samples}),
    st.floats(0.5, 2).map(lambda gain: {"type": "gain", "gain": gain}),
)
READERS = st.one_of(
    st.floats(-0.3, 0.3).map(lambda tail: {"type": "integrator", "tail": tail}),
    st.floats(-1, 1).map(lambda offset: {"type": "sampler", "offset": offset}),
)
QUICK = settings(derandomize=True, deadline=None, max_examples=40)


@st.composite
def links(draw):
    samples, order = draw(st.integers(1, 9)), draw(st.sampled_from([2, 4]))
    blocks = [{"type": "ppm_encoder", "order": order, "samples_per_slot": samples}, {"type": "nrz_mapper"}, NOISE]
    return chain(*blocks, *draw(st.lists(LINEAR_BLOCKS, max_size=3)), draw(READERS), {"type": "ppm_decoder"})


def last_analogue(link):
    return f"b{len(link['blocks']) - 4}"


@QUICK
@given(links(), st.integers(1, 70))
def test_no_wire_depends_on_the_chunk_size(link, chunk):
    outputs = [last_analogue(link), "errors"]
    for whole, cut in zip(record(link, outputs, 90), record(link, outputs, 90, chunk), strict=True):
        assert np.array_equal(whole, cut)


@pytest.mark.parametrize("items", [20, 777, 1 << 16])
def test_a_result_does_not_depend_on_the_chunk_size(items, monkeypatch):
    usual = measure("ppm_apd", {"signal_power": "10.8 pW"}, method="mc", bits=30_000)
    monkeypatch.setattr(experiment_module, "COMPILED_CHUNK_ITEMS", items)
    assert measure("ppm_apd", {"signal_power": "10.8 pW"}, method="mc", bits=30_000) == usual


@QUICK
@given(links())
def test_only_the_variates_in_reach_move_a_decision_and_the_response_says_how(link):
    system = experiment(link)
    trials = system.trials((0,), 5)
    trials.draw()
    trials.run()
    before, window = trials.statistics().copy(), trials.window("b2")
    inside = window.normals.copy()
    trials.machine.normals["b2"][...] = 3
    window.normals[...] = inside
    trials.run()
    np.testing.assert_allclose(trials.statistics(), before, atol=1e-5)

    window.normals[...] = 0
    trials.run()
    response = linear_response(system, system.schedule.steps["b2"])
    predicted = np.stack([inside[:, :, 0] @ response.row(row) for row in range(before.shape[2])], axis=1)
    np.testing.assert_allclose(before[:, 0] - trials.statistics()[:, 0], predicted, atol=1e-5)


@QUICK
@given(links())
def test_a_margin_is_negative_exactly_for_a_wrong_word(link):
    trials = experiment(link).trials((1,), 200)
    trials.draw()
    trials.run()
    assert np.array_equal(trials.margins() < 0, trials.wrong_bits() > 0)


def test_a_second_run_replays_the_first_and_another_key_does_not():
    system = experiment("ppm_apd", thermal_sigma="50 pA")
    runs = []
    for key in ("a", "a", "b"):
        trials = system.trials((key,), 50)
        trials.draw()
        for _ in range(2):
            trials.run()
            runs.append(trials.statistics().copy())
    assert all(np.array_equal(runs[0], run) for run in runs[1:4])
    assert not np.any(runs[0] == runs[4])


def test_two_blocks_of_one_type_draw_independent_noise():
    link = chain({"type": "nrz_mapper", "low": 0, "high": 0}, NOISE, NOISE, {"type": "slicer"})
    first, both = record(link, ["b1", "b2"], 100_000)
    assert abs(np.corrcoef(first, both - first)[0, 1]) < 0.012


def test_renaming_and_reordering_blocks_changes_no_result():
    link = chain({"type": "nrz_mapper"}, NOISE, {**NOISE, "sigma": 0.5}, {"type": "slicer"})
    renamed = {
        "blocks": {name.replace("b1", "z"): block for name, block in reversed(link["blocks"].items())},
        "connections": [line.replace("b1", "z") for line in reversed(link["connections"])],
    }
    assert measure(link, method="mc", bits=20_000).errors == measure(renamed, method="mc", bits=20_000).errors


def test_a_real_wire_is_widened_for_a_complex_input():
    link = chain(
        {"type": "nrz_mapper"}, {"type": "complex_noise", "sigma": 0.5}, {"type": "magnitude"}, {"type": "slicer"}
    )
    real, noisy = record(link, ["b0", "b1"], 50_000)
    assert [np.std((noisy - real).real), np.std(noisy.imag)] == pytest.approx([0.5, 0.5], rel=0.015)


@pytest.mark.parametrize("delay", [1, 3, 50])
def test_a_loop_runs_in_steps_of_its_delay(delay):
    link = chain({"type": "nrz_mapper"}, {"type": "adder"}, {"type": "slicer"})
    link["blocks"] |= {"late": {"type": "delay", "samples": delay}, "back": {"type": "gain", "gain": 0.7}}
    link["connections"].append("b1 -> late -> back -> b1.b")
    x, y = record(link, ["b0", "b1"], 500, 64)
    np.testing.assert_allclose(y, lfilter([1], [1, *[0] * (delay - 1), -0.7], x), atol=1e-13)


def test_an_experiment_travels_by_pickle():
    system = experiment("ppm_apd", signal_power="10.5 pW")
    copy = pickle.loads(pickle.dumps(system))
    assert copy.count_errors((0,), 5000, 64).errors == system.count_errors((0,), 5000, 64).errors > 0
