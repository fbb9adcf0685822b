import itertools

import numpy as np
import pytest

from berflow import theory
from berflow.theory.codes import bch_sizes
from berflow.theory.trellis import trellis_of

HAMMING = [1, 0, 0, 7, 7, 0, 0, 1]
GOLAY = [{0: 1, 8: 759, 12: 2576, 16: 759, 24: 1}.get(weight, 0) for weight in range(25)]


@pytest.mark.parametrize(
    ("function", "arguments", "truth"),
    [
        (theory.viterbi_bound_ber, {"ebn0_db": 5}, 4.427e-7),
        (theory.viterbi_bound_ber, {"ebn0_db": 8.5}, 7.168e-16),
        (theory.viterbi_bound_ber, {"ebn0_db": 7, "rate": 0.75}, 6.857e-9),
        (theory.viterbi_bound_ber, {"ebn0_db": 8, "decisions": "hard"}, 3.995e-8),
        (theory.viterbi_bound_ber, {"ebn0_db": 11, "rate": 0.75, "decisions": "hard"}, 2.718e-13),
        (theory.viterbi_bound_ber, {"ebn0_db": -5}, 0.5),
        (theory.reed_solomon_ber, {"ebn0_db": 8, "n": 255, "k": 223}, 1.236e-18),
        (theory.reed_solomon_ber, {"ebn0_db": 8, "n": 544, "k": 514}, 2.008e-14),
        (theory.bch_ber, {"ebn0_db": 9, "n": 127, "k": 64}, 1.666e-15),
        (theory.bounded_distance_ber, {"n": 544, "t": 15, "symbol_bits": 10, "input_ber": 2.262e-4}, 1e-15),
        (theory.bounded_distance_ber, {"n": 5, "t": 0, "input_ber": 0.01}, 0.01),
        (theory.bounded_distance_word_error_rate, {"n": 3, "t": 1, "input_ber": 1e-10}, 3e-20),
        (theory.union_bound_word_error_rate, {"ebn0_db": 12, "weights": HAMMING}, 5.905e-13),
        (theory.union_bound_ber, {"ebn0_db": 12, "weights": HAMMING}, 5.905e-13 * 3 / 7),
        (theory.union_bound_word_error_rate, {"ebn0_db": 9, "weights": GOLAY}, 5.945e-13),
    ],
)
def test_reference_values(function, arguments, truth):
    assert function(**arguments) == pytest.approx(truth, rel=3e-3, abs=0)


def test_distance_spectra():
    assert trellis_of([171, 133]).wrong_bits(16)[9:].tolist() == [0, 36, 0, 211, 0, 1404, 0, 11633]
    assert 3 * trellis_of([171, 133], 3 / 4).wrong_bits(7)[4:] == pytest.approx([0, 42, 201, 1492])
    assert trellis_of([5, 7]).wrong_bits(25)[5:].tolist() == [(extra + 1) << extra for extra in range(21)]
    assert [trellis_of([171, 133], rate).free_distance for rate in (1 / 2, 2 / 3, 3 / 4, 5 / 6, 7 / 8)] == [
        10,
        6,
        5,
        4,
        3,
    ]


def test_a_code_is_catastrophic_just_if_its_generators_share_a_factor():
    for pair in itertools.combinations(range(1, 20), 2):
        a, b = pair
        while b:
            a, b = (b, a) if a < b else (a ^ b << (a.bit_length() - b.bit_length()), b)
        octal = [int(f"{number:o}") for number in pair]
        if a.bit_count() == 1:
            assert trellis_of(octal).free_distance >= 2
        else:
            with pytest.raises(ValueError, match="catastrophic"):
                trellis_of(octal)


def test_the_sizes_of_bch_codes():
    sizes = {63 - checks: t for checks, t in bch_sizes(6).items()}
    assert sizes == {57: 1, 51: 2, 45: 3, 39: 4, 36: 5, 30: 6, 24: 7, 18: 10, 16: 11, 10: 13, 7: 15, 1: 31}


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (theory.bch_ber, {"n": 127, "k": 65}),
        (theory.reed_solomon_ber, {"n": 255, "k": 255}),
        (theory.reed_solomon_ber, {"n": 255, "k": 223, "symbol_bits": 7}),
        (theory.union_bound_ber, {"weights": [1, 7, 7]}),
        (theory.viterbi_bound_ber, {"decisions": "firm"}),
        (theory.viterbi_bound_ber, {"generators": [np.nan, 5]}),
    ],
)
def test_bad_arguments_are_refused(function, arguments):
    with pytest.raises(ValueError, match=r"must|there is no"):
        function(ebn0_db=5, **arguments)
