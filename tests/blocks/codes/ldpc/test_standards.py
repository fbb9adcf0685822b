import itertools

import numpy as np
import pytest

from berflow.blocks.codes.ldpc.standards import standard_code, tabled_codes
from berflow.engine.base.errors import BerflowError
from support.systems import experiment

SHORT = [
    name for name in tabled_codes() if name.split("_")[1] in ("128", "256", "512", "576", "1280") or "wifi" in name
]
# The standards' own matrices have cycles of length 4 only in these.
GIRTH_FOUR = {"ccsds_1280_1024", "wimax_576_432", "wifi_648_486", "wifi_1296_864", "wifi_1944_1296"}


@pytest.mark.parametrize("name", [*SHORT, "nr_128_64", "nr_500_400", "nr_900_100", "nr_31_12", "nr_3_1"])
def test_a_code_has_the_size_of_its_name_and_encodes(name):
    code = standard_code(name)
    assert [str(code.n), str(code.k)] == name.split("_")[1:3]
    messages = np.random.default_rng(0).integers(2, size=(8, code.k))
    words = code.words(messages)
    assert np.array_equal(words[:, : code.k], messages)
    assert not code.syndromes(words).any()
    assert np.array_equal(code.encode(messages), words[:, code.sent])


@pytest.mark.parametrize("name", SHORT)
def test_cycles_of_length_four(name):
    pairs = [pair for check in standard_code(name).checks for pair in itertools.combinations(check, 2)]
    assert (len(set(pairs)) < len(pairs)) == (name in GIRTH_FOUR)


@pytest.mark.parametrize(
    ("name", "parity"),
    [
        ("ccsds_128_64", "0e69166bef4c0bc2"),
        ("ccsds_256_128", "73f5e8390220ce51"),
        ("ccsds_512_256", "1d21794a22761fae"),
        ("ccsds_1280_1024", "678ecb51fe821d5c"),
        ("ccsds_1536_1024", "51236781781d416a"),
        ("ccsds_2048_1024", "cfa794f49fa5a0d8"),
        ("ccsds_5120_4096", "473bc533a12c3596"),
    ],
)
def test_the_first_row_of_the_published_generator(name, parity):
    code = standard_code(name)
    word = code.encode(np.eye(1, code.k))[0]
    assert np.packbits(word[code.k : code.k + 64]).tobytes().hex() == parity


@pytest.mark.parametrize(("name", "lifting"), [("nr_128_64", 11), ("nr_1024_512", 64), ("nr_660_528", 24)])
def test_nr_skips_its_first_two_blocks(name, lifting):
    code = standard_code(name)
    assert code.sent.tolist() == list(range(2 * lifting, 2 * lifting + code.n))


def test_nr_repeats_bits_below_its_lowest_rate():
    code = standard_code("nr_400_40")  # blocks of 7, with 30 filler bits
    assert code.columns == 52 * 7 - 30
    assert np.array_equal(code.sent[320:], code.sent[:80])


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("wimax_576_289", "Did you mean 'wimax_576_288'"),
        ("turbo", "Try wimax_576_288"),
        ("nr_100_100", "0 < k < n"),
        ("nr_999999999_100", "0 < k < n"),
        ("nr_20000_9000", "at most 8448 bits"),
        ("nr_20000_4000", "at most 3840 bits"),
    ],
)
def test_a_bad_name(name, complaint):
    with pytest.raises(BerflowError, match=complaint):
        experiment("ldpc_awgn", code=name)
