import itertools

import numpy as np
import pytest

from berflow.blocks.codes.ldpc.belief_propagation import BeliefPropagation
from berflow.blocks.codes.ldpc.code import LdpcCode
from berflow.blocks.codes.ldpc.standards import standard_code
from berflow.engine.kernels.streams import available_instruction_sets
from support.coded_links import assert_frame_error_rate

RULES = list(itertools.product(("min_sum", "sum_product"), ("layered", "flooding")))


def box_plus(a, b):
    return np.logaddexp(0, a + b) - np.logaddexp(a, b)


def textbook(rule, llrs):
    """In double precision, one check at a time: the decisions, and the iterations that each frame took."""
    code, clip = rule.code, rule.clip or np.inf
    channel = np.zeros((code.columns, len(llrs)))
    np.add.at(channel, code.sent, llrs.T)
    totals, messages = channel.copy(), [0] * len(code.checks)
    words, iterations = np.zeros(channel.T.shape, np.uint8), np.zeros(len(llrs), int)
    going = np.ones(len(llrs), bool)
    for _ in range(rule.iterations):
        read = totals if rule.schedule == "layered" else totals.copy()
        for row, check in enumerate(code.checks):
            inward = np.clip(read[check] - messages[row], -clip, clip)
            others = inward[[np.delete(range(len(check)), edge) for edge in range(len(check))]].swapaxes(0, 1)
            if rule.algorithm == "min_sum":
                new = np.sign(others).prod(axis=0) * np.maximum(rule.scale * abs(others).min(axis=0) - rule.offset, 0)
            else:
                new = list(itertools.accumulate(others, box_plus))[-1]
            totals[check] += new - messages[row]
            messages[row] = new
        words[going] = totals.T[going] < 0
        iterations += going
        going &= code.syndromes(words).any(axis=1)
    return words[:, code.information], iterations


def received(code, frames, sigma):
    generator = np.random.default_rng(0)
    messages = generator.integers(2, size=(frames, code.k), dtype=np.uint8)
    return messages, 2 * (1 - 2.0 * code.encode(messages) + generator.normal(0, sigma, (frames, code.n))) / sigma**2


@pytest.mark.parametrize(("algorithm", "schedule"), RULES)
@pytest.mark.parametrize(
    ("name", "gain", "options"),
    [
        ("ccsds_128_64", 1, {}),
        ("ccsds_128_64", 1, {"scale": 0.9, "offset": 0.3, "clip": 3}),
        ("ccsds_128_64", 12, {"scale": 0.75}),
        ("ccsds_128_64", 300, {"scale": 0.75}),  # far past the range of exp
        ("nr_60_30", 1, {"scale": 0.8}),
    ],
)
def test_every_frame_decodes_as_in_the_textbook(algorithm, schedule, name, gain, options):
    rule = BeliefPropagation(standard_code(name), algorithm, schedule, 5, **options)
    sent, llrs = received(rule.code, 100, 0.75)
    messages, iterations = textbook(rule, gain * llrs)
    decoded = rule.decode(gain * llrs)
    assert 5 < (messages != sent).any(axis=1).sum() < 80
    assert np.array_equal(decoded.messages, messages)
    assert np.array_equal(decoded.iterations, iterations)


@pytest.mark.parametrize("size", [0.3, 3, 9, 25, 60, 1000])
def test_sum_product_is_accurate_for_any_size_of_llr(size):
    """Bit 0 of one check is given just less, and just more, than would cancel its message."""
    others = size * np.random.default_rng(0).uniform(1, 4, (2, 300)) * [[1], [-1]]
    message = box_plus(*others)
    rule = BeliefPropagation(LdpcCode([[0, 1, 2]], 3), "sum_product", iterations=1)
    for error in (-1, 1):
        llrs = np.column_stack([error * 2e-6 * np.maximum(abs(message), 1) - message, *others])
        assert (rule.decode(llrs).messages[:, 0] == (error < 0)).all()


@pytest.mark.parametrize(("algorithm", "schedule"), RULES)
def test_ties_favour_no_codeword(algorithm, schedule):
    rule = BeliefPropagation(standard_code("ccsds_128_64"), algorithm, schedule, 6)
    sent, _ = received(rule.code, 300, 1)
    for_zeros = np.random.default_rng(1).choice([-1.0, 0, 1], (300, 128), p=[0.03, 0.2, 0.77]) * 3
    first, second = rule.decode(for_zeros), rule.decode(for_zeros * (1 - 2.0 * rule.code.encode(sent)) + 0.0)
    assert np.array_equal(first.iterations, second.iterations)
    assert np.array_equal(first.failed_checks, second.failed_checks)
    assert rule.decode(np.zeros((100, 128))).messages.mean() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(("algorithm", "schedule"), RULES)
def test_instruction_sets_and_lanes_agree(algorithm, schedule, monkeypatch):
    rule = BeliefPropagation(standard_code("nr_90_40"), algorithm, schedule, 30, 0.8)
    _, llrs = received(rule.code, 50, 1)
    expected = rule.decode(llrs)
    for isa in available_instruction_sets():
        monkeypatch.setenv("BERFLOW_ISA", isa)
        assert all(map(np.array_equal, expected, (each[::-1] for each in rule.decode(llrs[::-1]))))


@pytest.mark.parametrize(("algorithm", "schedule"), RULES)
def test_certain_bits_overflow_nothing(algorithm, schedule):
    rule = BeliefPropagation(standard_code("ccsds_128_64"), algorithm, schedule, 200)
    sent, llrs = received(rule.code, 20, 0.1)
    llrs *= np.inf
    llrs[:, ::5] = 0
    assert np.array_equal(rule.decode(llrs).messages, sent)


def test_the_nearest_word_fails_the_fewest_checks():
    code = standard_code("ccsds_128_64")
    _, llrs = received(code, 40, 1)
    runs = [BeliefPropagation(code, iterations=most, scale=0.8).decode(llrs) for most in range(1, 9)]
    counts = np.array([run.failed_checks for run in runs])
    assert np.array_equal(code.syndromes(runs[-1].nearest).sum(axis=1), counts[-1])
    assert (np.diff(counts, axis=0) <= 0).all() and counts[-1].any()


def test_a_published_point_of_5g_nr():
    """From Sionna's tutorials. benchmarks/published_codes.py has the others."""
    parameters = {"code": "nr_128_64", "ebn0_db": 3, "algorithm": "sum_product", "schedule": "flooding", "clip": 20}
    assert_frame_error_rate("ldpc_awgn", parameters, 20_000, 2.25e-2, 1127)
