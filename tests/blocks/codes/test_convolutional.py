import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from berflow import theory
from berflow.engine.base.errors import BerflowError
from berflow.engine.kernels.streams import available_instruction_sets
from support.coded_links import coded_link, fed, plan_of
from support.systems import assert_right, measure, record


def link(generators, puncture=None, soft=True, ebn0=3, **decoder):
    return coded_link("convolutional", soft, ebn0, decoder, generators=generators, puncture=puncture)


def taps_of(generators):
    """[generator, age]."""
    numbers = [int(str(generator), 8) for generator in generators]
    return np.array([[int(bit) for bit in f"{number:0{max(numbers).bit_length()}b}"] for number in numbers])


def textbook_viterbi(generators, puncture, llrs, depth):
    """Keeps every survivor. Gives each bit from the best path `depth` steps later, and whether a tie came near."""
    taps = taps_of(generators)
    kept = np.resize(puncture, len(llrs) // sum(puncture) * len(puncture)) == 1
    steps = np.zeros(len(kept))
    steps[kept] = llrs
    registers = np.arange(1 << taps.shape[1])  # the newest bit lowest
    signs = 1 - 2 * ((registers[:, None] >> np.arange(taps.shape[1]) & 1) @ taps.T % 2)
    states = np.arange(len(registers) // 2)
    metrics, paths, doubts = np.zeros(len(states)), *np.zeros((2, len(states), depth + 1), int)
    for step in steps.reshape(-1, len(generators)):
        sums = (metrics[registers >> 1] + signs @ step).reshape(2, -1)
        metrics, before = sums.max(axis=0), (sums.argmax(axis=0) * len(states) + states) >> 1
        paths = np.column_stack([paths[before, 1:], states & 1])
        doubts = np.column_stack([doubts[before, 1:], np.abs(sums[0] - sums[1]) < 1e-3])
        best = metrics > metrics.max() - 1e-3
        yield paths[metrics.argmax(), 0], doubts[best].any() or np.ptp(paths[best, 0]) > 0


def check_against_the_textbook(generators, puncture, traceback, ebn0, steps=600):
    netlist = link(generators, puncture, ebn0=ebn0, traceback=traceback)
    period = len(puncture) // len(generators)
    [llrs] = record(netlist, ["b3"], steps // period)
    depth = -(-traceback // period) * period
    scale = plan_of(netlist).blocks["b4"].scale
    due, tied = np.array(list(textbook_viterbi(generators, puncture, np.rint(scale * llrs), depth)))[depth:].T
    decided = fed(netlist, "b4", llrs.reshape(-1, sum(puncture)), chunks=(1, 7, 100))["out"].ravel()[depth:]
    assert np.array_equal(decided[tied == 0], due[tied == 0])
    return np.mean(tied == 0)


@pytest.mark.parametrize("isa", available_instruction_sets())
@pytest.mark.parametrize(
    ("generators", "puncture", "traceback", "ebn0"),
    [
        ([171, 133], [1, 1], 71, 1),
        ([171, 133], [1, 1], 20, 0),
        ([171, 133], [1, 1, 0, 1, 1, 0], 50, 3),
        ([561, 753], [1, 1], 50, 2),
        ([133, 171, 165], [1, 1, 1], 40, 0),
        ([23, 35], [1, 1], 25, 1),
        ([40, 73], [1, 1], 30, 2),
        ([2, 3], [1, 1], 1, 2),
    ],
)
def test_it_decides_as_the_textbook_decoder_does(generators, puncture, traceback, ebn0, isa, monkeypatch):
    monkeypatch.setenv("BERFLOW_ISA", isa)
    assert check_against_the_textbook(generators, puncture, traceback, ebn0) > 0.8


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 255), min_size=2, max_size=4), st.integers(0, 255), st.integers(1, 80))
def test_any_code_encodes_and_decodes_as_in_the_textbook(numbers, dropped, traceback):
    generators = [int(f"{number:o}") for number in numbers]
    puncture = [int(place != dropped % 8) for place in range(2 * len(numbers))]
    try:
        bits, coded = record(link(generators, puncture), ["bits", "b0"], 400, chunk=301)
    except BerflowError as error:
        assume("catastrophic" not in str(error) and "bits long" not in str(error))
        raise
    due = np.column_stack([np.convolve(bits, taps)[: len(bits)] % 2 for taps in taps_of(generators)]).ravel()
    assert np.array_equal(coded, due[np.resize(puncture, len(due)) == 1])
    check_against_the_textbook(generators, puncture, traceback, 2, steps=300)


@pytest.mark.parametrize("trial", [0, 150])
@pytest.mark.parametrize("soft", [False, True])
def test_ties_fall_alike_for_every_chunk_size_and_instruction_set(soft, trial, monkeypatch):
    """The soft inputs are at the limit of 16-bit metrics, and now and then beyond it."""
    netlist, rng, outputs = link([171, 133], soft=soft, traceback=40), np.random.default_rng(0), []
    items = (rng.random((4000, 2)) < np.repeat([0.1, 0, 0.5, 0.05], 1000)[:, None]).astype(np.uint8)
    if soft:
        sizes = rng.choice([511, 2044], items.shape, p=[0.9995, 0.0005])
        items = (1.0 - 2 * items) * sizes / plan_of(netlist).blocks["b4"].scale
    for isa, chunk in zip(available_instruction_sets(), (700, 37, 3), strict=False):
        monkeypatch.setenv("BERFLOW_ISA", isa)
        outputs += [fed(netlist, "b4", items, chunks=chunks, trial=trial)["out"] for chunks in ((), [chunk] * 300)]
    assert outputs[0].any()
    assert all(np.array_equal(outputs[0], other) for other in outputs)


@pytest.mark.parametrize("traceback", [4, None])
def test_ties_favour_neither_bit(traceback):
    netlist = link([5, 7], soft=False, traceback=traceback)
    rates = []
    for probability in (0, 1):
        netlist["blocks"]["bits"]["probability"] = probability
        rates.append(measure(netlist, method="mc", accuracy=0.03).ber)
    assert rates[0] == pytest.approx(rates[1], rel=0.07)


def test_a_trial_depends_on_no_other():
    netlist, rng = link([171, 133], traceback=5), np.random.default_rng(0)
    llrs = rng.normal(size=(50, 12, 2))
    changed = llrs.copy()
    changed[::2] = rng.normal(size=(25, 12, 2))
    outputs = [fed(netlist, "b4", each.reshape(-1, 2), trial=12)["out"].reshape(50, 12) for each in (llrs, changed)]
    assert np.array_equal(outputs[0][1::2, -1], outputs[1][1::2, -1])


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_the_scale_of_the_llrs_does_not_matter(scale):
    llrs = 1 + np.random.default_rng(0).normal(size=(2000, 2))
    netlist = link([171, 133])
    netlist["blocks"]["b2"] = {"type": "gaussian_noise", "sigma": 0}  # so that nothing is rounded
    plain, scaled = (fed(netlist, "b4", each)["out"][100:] for each in (llrs, scale * llrs))
    assert plain.any()
    assert np.array_equal(plain, scaled)


@pytest.mark.parametrize("gain", [1e-9, 1, 1e9])
def test_rounding_follows_the_noise_and_changes_next_to_nothing(gain):
    netlist = link([171, 133], ebn0=2)
    netlist["blocks"]["b3"] = {"type": "gain", "gain": -gain}
    received, decided = record(netlist, ["b3", "b4"], 20_000)
    assert plan_of(netlist).blocks["b4"].scale == pytest.approx(50 / gain * 10**0.1)
    netlist["blocks"]["b2"] = {"type": "gaussian_noise", "sigma": 0}
    assert np.mean(fed(netlist, "b4", received.reshape(-1, 2))["out"][100:, 0] != decided[100:]) < 1e-3


def test_monte_carlo_meets_the_union_bound_where_that_is_tight():
    result = measure(link([5, 7], ebn0=5), method="mc", accuracy=0.08)
    assert_right(result, 0.95 * theory.viterbi_bound_ber(ebn0_db=5, generators=[5, 7]), 0.08)


@pytest.mark.parametrize(
    ("code", "complaint"),
    [
        ({"generators": [6, 5]}, "catastrophic"),
        ({"generators": [561, 753], "rate": 0.75}, "punctured in this way"),
        ({"generators": [171, 139]}, "octal"),
        ({"generators": [171]}, "from 2 to 8"),
        ({"generators": [1, 1]}, "bits long"),
        ({"generators": [777777, 5]}, "bits long"),
        ({"rate": 0.6}, "one of 1/2, 2/3, 3/4"),
        ({"rate": 0.75, "puncture": [1, 1]}, "both"),
        ({"puncture": [1, 1, 0]}, "for each of 1 to 64 steps"),
        ({"puncture": [1, 0, 0, 1]}, "keep more than 2"),
    ],
)
def test_a_bad_code_is_refused(code, complaint):
    with pytest.raises(BerflowError, match=complaint):
        plan_of(coded_link("convolutional", **code))
