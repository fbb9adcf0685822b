import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from berflow.blocks.codes.ldpc import triangulation
from berflow.blocks.codes.ldpc.code import LdpcCode, lift
from berflow.engine.base.errors import BerflowError


def all_words(length):
    return np.array(list(itertools.product((0, 1), repeat=length)), np.uint8)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.sets(st.integers(0, 8), min_size=1), min_size=1, max_size=12))
def test_the_encoder_gives_exactly_the_words_that_pass_the_checks(checks):
    matrix = np.array([[column in check for column in range(9)] for check in checks], int)
    words = all_words(9)
    passing = words[~(words @ matrix.T % 2).any(axis=1)]
    if len(passing) == 1:
        with pytest.raises(BerflowError, match="no information bits"):
            LdpcCode(checks, 9)
        return
    code = LdpcCode(checks, 9)
    messages = all_words(code.k)
    encoded = code.encode(messages)
    assert sorted(encoded.tolist()) == passing.tolist()
    assert np.array_equal(encoded[:, code.information], messages)
    assert np.array_equal(code.syndromes(words), words @ matrix.T % 2)


def random_checks(rows, columns):
    generator = np.random.default_rng(0)
    picks = np.array([generator.choice(rows, 3, replace=False) for _ in range(columns)])
    return [np.flatnonzero((picks == row).any(axis=1)).tolist() for row in range(rows)]


def test_a_random_matrix_with_no_structure():
    code = LdpcCode(random_checks(500, 1000), 1000)
    words = code.encode(np.random.default_rng(1).integers(2, size=(70, code.k)))
    assert 500 <= code.k < 510
    assert words.any() and not code.syndromes(words).any()


def test_redundant_checks_leave_the_message_first():
    checks = [{0, 1, 3, 4}, {0, 2, 3, 5}, {1, 2, 3, 6}]
    code = LdpcCode([*checks, checks[0] ^ checks[1], checks[2]], 7)
    assert code.information.tolist() == [0, 1, 2, 3]


def test_a_dense_system_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(triangulation, "MAX_GAP", 10)
    with pytest.raises(BerflowError, match="past the limit of 10"):
        LdpcCode(random_checks(500, 1000), 1000)


def test_a_lifting_is_claimed_only_where_it_is_a_symmetry():
    checks = lift([(0, 0, 1), (0, 1, 2), (0, 2, 0)], 4)
    assert checks[1] == [2, 7, 9]
    assert LdpcCode(checks, 12, lifting=4).lifting == 4
    assert LdpcCode(checks, 12, range(11), 4).lifting == 1
    assert LdpcCode(checks[:3], 12, lifting=4).lifting == 1
