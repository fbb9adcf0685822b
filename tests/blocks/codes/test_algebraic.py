import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from berflow import theory
from berflow.blocks.codes.galois import PRIMITIVE, field_for
from berflow.engine.base.errors import BerflowError
from berflow.engine.base.signals import as_symbols
from support.coded_links import binary, coded_link, every_codeword, fed, plan_of
from support.systems import assert_right, measure

CCSDS = {"n": 255, "k": 223, "polynomial": [8, 7, 2, 1, 0], "first_root": 112, "root_step": 11}


def product(a, b, polynomial):
    """In the field, by shifting and adding."""
    total = 0
    for bit in f"{b:b}":
        total = min(total << 1, total << 1 ^ polynomial) ^ (a if bit == "1" else 0)
    return total


def value_at(coefficients, x, polynomial):
    return functools.reduce(lambda total, term: product(total, x, polynomial) ^ int(term), coefficients, 0)


@pytest.mark.parametrize("bits", PRIMITIVE)
def test_each_field_multiplies_as_its_polynomial_says(bits):
    field, polynomial = field_for(1, None, bits), sum(1 << power for power in (bits, *PRIMITIVE[bits], 0))
    pairs = np.vstack([[[0, 0], [0, 1]], np.random.default_rng(bits).integers(0, 1 << bits, (30, 2))])
    assert field.multiply(*pairs.T).tolist() == [product(a, b, polynomial) for a, b in pairs.tolist()]


def test_the_parity_of_a_qr_code():
    message = [32, 91, 11, 120, 209, 114, 220, 77, 67, 64, 236, 17, 236, 17, 236, 17]
    word = fed(coded_link("reed_solomon", n=26, k=16, symbol_bits=8), "b0", binary(message, 8).reshape(1, -1))["out"]
    assert as_symbols(word.reshape(-1, 8)).tolist() == [*message, 196, 35, 39, 119, 235, 215, 231, 226, 93, 23]


@pytest.mark.parametrize(
    ("family", "code", "bits", "polynomial", "exponents"),
    [
        ("reed_solomon", CCSDS, 8, 0x187, range(11 * 112, 11 * 144, 11)),
        ("reed_solomon", {"n": 544, "k": 514}, 10, 0x409, range(30)),
        ("bch", {"n": 127, "k": 64}, 1, 0x89, range(1, 21)),
    ],
)
def test_a_codeword_has_the_generators_roots(family, code, bits, polynomial, exponents):
    message = np.random.default_rng(0).integers(0, 2, (1, code["k"] * bits), np.uint8)
    symbols = as_symbols(fed(coded_link(family, **code), "b0", message)["out"].reshape(-1, bits))
    powers = [1]
    while len(powers) <= exponents[-1]:
        powers.append(product(powers[-1], 2, polynomial))
    assert [value_at(symbols, powers[exponent], polynomial) for exponent in exponents] == [0] * len(exponents)


@pytest.mark.parametrize(
    ("family", "code", "bits", "t"),
    [
        ("reed_solomon", {"n": 7, "k": 3}, 3, 2),
        ("reed_solomon", {"n": 7, "k": 2, "first_root": 5, "root_step": 3}, 3, 2),
        ("reed_solomon", {"n": 6, "k": 2, "symbol_bits": 4, "first_root": 1}, 4, 2),
        ("reed_solomon", {"n": 3, "k": 1}, 2, 1),
        ("bch", {"n": 15, "k": 7}, 1, 2),
        ("bch", {"n": 16, "k": 5}, 1, 3),
        ("bch", {"n": 13, "k": 5, "polynomial": [4, 3, 0]}, 1, 2),
        ("bch", {"n": 16, "k": 6, "polynomial": [5, 2, 0]}, 1, 2),
        ("bch", {"n": 31, "k": 6}, 1, 7),
        ("bch", {"n": 7, "k": 1}, 1, 3),
        ("hamming", {"n": 12, "k": 8}, 1, 1),
        ("hamming", {"n": 8, "k": 4}, 1, 1),
        ("golay", {"n": 23}, 1, 3),
        ("golay", {"n": 24}, 1, 3),
    ],
)
def test_it_gives_the_codeword_within_t_or_else_fails(family, code, bits, t):
    link, rng = coded_link(family, **code), np.random.default_rng(1)
    words = every_codeword(link)
    k, sent = len(words).bit_length() - 1, words[rng.integers(0, len(words), 300)]
    received = sent ^ (rng.random(sent.shape) < (t + 1) / words.shape[1] * rng.uniform(0, 2, (300, 1)))
    distances = (received[:, None] != words).reshape(300, len(words), -1, bits).any(axis=3).sum(axis=2)
    near = distances.min(axis=1) <= t
    outputs = fed(link, "b4", received)
    assert np.array_equal(outputs["failed"][:, 0], ~near)
    assert np.array_equal(outputs["out"], np.where(near[:, None], words[distances.argmin(axis=1)], received)[:, :k])


def check_corrects(family, code, bits, t, seed):
    link, rng = coded_link(family, **code), np.random.default_rng(seed)
    messages = rng.integers(0, 2, (8, code["k"] * bits), np.uint8)
    words = fed(link, "b0", messages)["out"].reshape(8, -1, bits)
    for word, count in zip(words, [t, t, t, *rng.integers(0, t + 1, 5)], strict=True):
        word[rng.choice(len(word), count, replace=False)] ^= binary(rng.integers(1, 1 << bits, count), bits)
    outputs = fed(link, "b4", words.reshape(8, -1))
    assert np.array_equal(outputs["out"], messages)
    assert not outputs["failed"].any()


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(1, 90), st.integers(2, 37), st.integers(7, 12), st.integers(0, 5000), st.sampled_from([1, 2, 19]))
def test_any_reed_solomon_code_corrects_t_symbols(k, checks, bits, first_root, root_step):
    code = {"n": k + checks, "k": k, "symbol_bits": bits, "first_root": first_root, "root_step": root_step}
    check_corrects("reed_solomon", code, bits, checks // 2, k)


@pytest.mark.parametrize(
    ("family", "code", "bits", "t"),
    [
        ("reed_solomon", CCSDS, 8, 16),
        ("reed_solomon", {"n": 544, "k": 514}, 10, 15),
        ("reed_solomon", {"n": 40, "k": 30, "symbol_bits": 16, "first_root": 60000, "root_step": 65534}, 16, 5),
        ("bch", {"n": 256, "k": 239}, 1, 2),
        ("bch", {"n": 511, "k": 10}, 1, 127),
        ("bch", {"n": 7200, "k": 7032, "polynomial": [14, 5, 3, 1, 0]}, 1, 12),
        ("hamming", {"n": 1024, "k": 1013}, 1, 1),
    ],
)
def test_long_codes_correct_t_symbols(family, code, bits, t):
    check_corrects(family, code, bits, t, 0)


def test_an_llr_of_zero_favours_neither_bit():
    decided = fed(coded_link("bch", soft=True, n=15, k=7), "b4", np.zeros((2000, 15)))["out"]
    assert decided.mean() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("netlist", "ebn0_db", "formula", "size"),
    [("reed_solomon_awgn", 5.6, theory.reed_solomon_ber, (255, 223)), ("bch_awgn", 4.5, theory.bch_ber, (127, 64))],
)
def test_monte_carlo_meets_the_formula(netlist, ebn0_db, formula, size):
    result = measure(netlist, {"ebn0_db": ebn0_db}, method="mc", accuracy=0.06)
    assert_right(result, formula(ebn0_db=ebn0_db, n=size[0], k=size[1]), 0.06)


@pytest.mark.parametrize(
    ("family", "code", "complaint"),
    [
        ("reed_solomon", {"n": 10, "k": 10}, "less than 'n'"),
        ("reed_solomon", {"n": 10, "k": 9}, "from 2 to 1024"),
        ("reed_solomon", {"n": 256, "k": 200, "symbol_bits": 8}, "at most 255 long"),
        ("reed_solomon", {"n": 20, "k": 10, "polynomial": [8, 4, 3, 1, 0]}, "not primitive"),
        ("reed_solomon", {"n": 20, "k": 10, "polynomial": [5, 2, 0], "symbol_bits": 6}, "degree 5"),
        ("reed_solomon", {"n": 3, "k": 1, "polynomial": [1, 0]}, "at most 1 long"),
        ("reed_solomon", {"n": 255, "k": 223, "root_step": 5}, "shares a factor"),
        ("reed_solomon", {"n": 65535, "k": 65000}, "passes the limit"),
        ("bch", {"n": 127, "k": 65}, r"(?s)no BCH\(127, 65\).*64 \(t = 10\)"),
        ("bch", {"n": 40, "k": 30, "polynomial": [5, 2, 0]}, "at most 31 long"),
        ("hamming", {"n": 9, "k": 4}, r"(?s)no Hamming\(9, 4\).*n is 7, or 8"),
    ],
)
def test_a_bad_code_is_refused(family, code, complaint):
    with pytest.raises(BerflowError, match=complaint):
        plan_of(coded_link(family, **code))
