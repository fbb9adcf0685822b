import numpy as np
import pytest

from support.coded_links import coded_link, every_codeword, fed
from support.systems import measure


@pytest.mark.parametrize(
    ("family", "code", "weights"),
    [
        ("hamming", {}, {0: 1, 3: 7, 4: 7, 7: 1}),
        ("hamming", {"n": 8}, {0: 1, 4: 14, 8: 1}),
        ("golay", {"n": 23}, {0: 1, 7: 253, 8: 506, 11: 1288, 12: 1288, 15: 506, 16: 253, 23: 1}),
        ("golay", {}, {0: 1, 8: 759, 12: 2576, 16: 759, 24: 1}),
    ],
)
def test_the_weights_are_the_textbooks(family, code, weights):
    found = np.unique(every_codeword(coded_link(family, **code)).sum(axis=1), return_counts=True)
    assert dict(zip(*found, strict=True)) == weights


@pytest.mark.parametrize("step", [0, 1])
@pytest.mark.parametrize(("family", "code"), [("hamming", {}), ("hamming", {"n": 16, "k": 11}), ("golay", {})])
def test_soft_decoding_finds_a_likeliest_word(family, code, step):
    link, rng = coded_link(family, soft=True, **code), np.random.default_rng(0)
    signs = 1.0 - 2 * every_codeword(link)
    llrs = signs[rng.integers(0, len(signs), 400)] + rng.normal(size=(400, signs.shape[1])) * rng.uniform(
        0, 3, (400, 1)
    )
    llrs = llrs.round() if step else llrs
    decided = fed(link, "b4", llrs)["out"]
    scores = llrs @ signs.T
    assert scores[np.arange(400), decided @ (1 << np.arange(decided.shape[1])[::-1])] == pytest.approx(
        scores.max(axis=1)
    )


def test_ties_favour_no_word():
    link = coded_link("hamming", soft=True)
    llrs = np.tile(2.0 - 2 * every_codeword(link)[[0, 15]] - 1, (3000, 1))
    llrs *= np.random.default_rng(0).choice([-1, 0, 1], llrs.shape, p=[0.15, 0.25, 0.6])
    wrong = fed(link, "b4", llrs)["out"] != np.tile([[0], [1]], (3000, 4))
    assert wrong[::2].mean() == pytest.approx(wrong[1::2].mean(), rel=0.1)


def test_hard_decisions_on_llrs_meet_the_exact_rate():
    link = coded_link("hamming", soft=True, ebn0=4, decoder={"decisions": "hard"})
    p = 0.045102  # Q(sqrt(2 * 4/7 * 10^0.4))
    result = measure(link, method="mc", accuracy=0.03)
    assert result.word_error_rate == pytest.approx(1 - (1 - p) ** 7 - 7 * p * (1 - p) ** 6, rel=0.05)
