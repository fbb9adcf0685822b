import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from berflow.engine.base.errors import BerflowError
from berflow.engine.planning.plan import Plan
from berflow.engine.running.probe import find_wire, record
from support.showcase import framed, nested
from support.systems import chain, diagram


def recorded(netlist, names, words, seed=0, **parameters):
    plan = Plan(diagram(netlist, **parameters), needs_counter=False)
    return record(plan, [find_wire(plan, name) for name in names], words, (seed,))


def test_wires_inside_subsystems_and_loops_carry_what_the_recursion_gives():
    names = ["line.in", "line.1", "line.2.in", "line.2.smooth.sum.b", "line.2.smooth.wait", "line", "noise.in"]
    entering, first, second_in, fed_back, waited, leaving, at_noise = recorded(nested(), names, 3000)
    stages = [entering]
    for _ in range(3):
        stages.append(lfilter([0.5], [1, -0.5], stages[-1]))
    assert set(entering) == {-1, 1}
    for got, expected in [(first, stages[1]), (second_in, stages[1]), (leaving, stages[3]), (at_noise, stages[3])]:
        np.testing.assert_allclose(got, expected, atol=1e-12)
    np.testing.assert_allclose(waited, [0, *stages[2][:-1]], atol=1e-12)
    np.testing.assert_allclose(fed_back, waited / 2, atol=1e-12)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(samples=st.integers(1, 5), delay=st.integers(0, 23), words=st.integers(1, 40))
def test_a_counters_inputs_are_recorded_in_step(samples, delay, words):
    mapper, late = {"type": "nrz_mapper", "samples_per_bit": samples}, {"type": "delay", "samples": delay}
    netlist = chain(mapper, late, {"type": "integrator"}, {"type": "slicer"})
    bits, sent, received = recorded(netlist, ["bits", "errors.sent", "errors.received"], words)
    lag = -(-delay // samples)
    assert list(sent) == ([0] * lag + list(bits))[:words]
    assert list(received[lag:]) == list(sent[lag:])


def test_a_filter_before_a_sampler_shows_every_sample():
    taps = [0.2, 0.5, 0.3]
    blocks = {"type": "nrz_mapper", "samples_per_bit": 8}, {"type": "fir_filter", "taps": taps}, {"type": "sampler"}
    before, after, _ = recorded(chain(*blocks, {"type": "slicer"}), ["b0", "b1", "b3"], 50)
    np.testing.assert_allclose(after, lfilter(taps, 1, before), atol=1e-12)


def test_a_wire_is_the_same_whatever_else_is_probed_and_for_however_long():
    (alone,) = recorded("ppm_apd", ["apd"], 2000)
    together, _ = recorded("ppm_apd", ["apd", "errors"], 3000)
    assert np.array_equal(alone, together[: len(alone)])
    assert not np.array_equal(alone, recorded("ppm_apd", ["apd"], 2000, seed=1)[0])


def test_a_word_is_the_counters_or_else_a_symbol_of_the_slowest_wire():
    assert [len(x) for x in recorded("ppm_apd", ["bits", "apd", "integrator"], 7, order=8)] == [21, 560, 56]
    assert [x.shape for x in recorded(framed(), ["bits", "field"], 11)] == [(11,), (44, 2)]


def test_the_usual_length_is_whole_frames_and_outlasts_the_latency():
    assert len(recorded(framed(), ["field"], None)[0]) % 32 == 0
    late = chain({"type": "nrz_mapper"}, {"type": "delay", "samples": 50_000}, {"type": "slicer"})
    assert np.count_nonzero(recorded(late, ["b1"], None)[0]) == 10_000


def test_memory_follows_the_probed_wire_and_not_the_faster_ones_before_it():
    tracemalloc.start()
    (slots,) = recorded("ppm_apd", ["integrator"], 10_000, samples_per_slot=100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * slots.nbytes / 4


def test_too_long_a_recording_is_refused_with_the_length_that_fits():
    with pytest.raises(BerflowError, match=f"at most {2**28 // 160:,} words"):
        recorded("ppm_apd", ["apd"], 10**12)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("nosie", "Did you mean 'noise'"),
        ("smooth.sum", "Did you mean 'line.1.smooth.sum'"),
        ("line.2.smoth", "Did you mean 'line.2.smooth'"),
        ("errors.snet", "Did you mean 'errors.sent'"),
        ("line.4.lose", "no block or port"),
        ("", "no block or port"),
    ],
)
def test_a_wrong_name_is_refused(name, message):
    with pytest.raises(BerflowError, match=message):
        recorded(nested(), [name], 1)


def test_an_open_input_is_refused():
    with pytest.raises(BerflowError, match=r"nothing drives 'apd\.control'"):
        recorded("ppm_apd", ["apd.control"], 1)
