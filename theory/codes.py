"""Error rates after decoding. Eb/N0 is per information bit, and the channel is BPSK in white Gaussian noise."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from berflow.theory.checks import Floats, check_list, check_range, check_whole, from_decibels
from berflow.theory.trellis import Trellis, trellis_of

MOST_SYMBOL_BITS = 16
SUMMED_DISTANCES = 40  # beyond the free distance; further terms matter only where the bound is loose anyway


def bounded_distance_word_error_rate(*, n: float, t: float, input_ber: float, symbol_bits: float = 1) -> float:
    """The chance that more than t of a word's n symbols are wrong, if its bits fail independently."""
    return _binomial_tail(*_checked(n, t, input_ber, symbol_bits))


def bounded_distance_ber(*, n: float, t: float, input_ber: float, symbol_bits: float = 1) -> float:
    """BER after correcting t of n symbols, if other words pass unchanged. Miscorrection adds to it where t is small."""
    n, t, symbol_error_rate = _checked(n, t, input_ber, symbol_bits)
    return input_ber * _binomial_tail(n - 1, t - 1, symbol_error_rate)


def reed_solomon_ber(*, ebn0_db: float, n: float, k: float, symbol_bits: float | None = None) -> float:
    """`bounded_distance_ber` of a Reed–Solomon code with hard decisions, by default over the smallest field."""
    n = check_whole("n", n, 2, 2**MOST_SYMBOL_BITS - 1)
    k = check_whole("k", k, 1, n - 1)
    bits = n.bit_length() if symbol_bits is None else check_whole("symbol_bits", symbol_bits, n.bit_length())
    return bounded_distance_ber(n=n, t=(n - k) // 2, input_ber=_input_ber(ebn0_db, k / n), symbol_bits=bits)


def bch_ber(*, ebn0_db: float, n: float, k: float) -> float:
    """`bounded_distance_ber` of a binary BCH code with hard decisions. It is extended if n is a power of two."""
    n = check_whole("n", n, 3, 2**MOST_SYMBOL_BITS)
    k, length = check_whole("k", k, 1, n - 1), n - (n.bit_count() == 1)
    if (t := bch_sizes(length.bit_length()).get(length - k)) is None:
        raise ValueError(f"there is no BCH({n}, {k}) code")
    return bounded_distance_ber(n=n, t=t, input_ber=_input_ber(ebn0_db, k / n))


def union_bound_word_error_rate(*, ebn0_db: float, weights: Sequence[float]) -> float:
    """For soft maximum-likelihood decoding of a linear code with weights[d] words of each weight from 0 to n."""
    return min(1.0, float(_union_terms(ebn0_db, weights).sum()))


def union_bound_ber(*, ebn0_db: float, weights: Sequence[float]) -> float:
    """The same for the BER, where a wrong word of weight d spoils d/n of the bits, as in a systematic cyclic code."""
    terms = _union_terms(ebn0_db, weights)
    return min(0.5, float(terms @ np.linspace(0, 1, len(terms))))


def viterbi_bound_ber(
    *,
    ebn0_db: float,
    generators: Sequence[float] = (171, 133),
    rate: float | None = None,
    puncture: Sequence[float] | None = None,
    decisions: str = "soft",
) -> float:
    """The union bound for a convolutional code, given as its encoder's block takes it, with unlimited traceback."""
    trellis = trellis_of(generators, rate, puncture)
    wrong_bits, rate = _wrong_bits(trellis), trellis.period / sum(trellis.puncture)
    distances = range(len(wrong_bits))
    if decisions == "soft":
        losses = _soft_losses(ebn0_db, rate, distances)
    elif decisions == "hard":  # with its ties tossed for, an even distance is as good as the odd one below it
        input_ber = _input_ber(ebn0_db, rate)
        losses = np.array([_binomial_tail((d - 1) | 1, (d - 1) // 2, input_ber) if d else 0 for d in distances])
    else:
        raise ValueError(f"decisions must be soft or hard, not {decisions!r}")
    return min(0.5, float(wrong_bits @ losses))


@functools.cache
def bch_sizes(bits: int) -> dict[int, int]:
    """The errors that each narrow-sense BCH code over GF(2^bits) is designed to correct, by its parity bits."""
    order, sizes = 2**bits - 1, {}
    roots: set[int] = set()
    for t in range(1, order // 2 + 1):
        if 2 * t - 1 not in roots:
            roots |= conjugates(2 * t - 1, bits)
        sizes[len(roots)] = t
    return sizes


def conjugates(exponent: int, bits: int) -> set[int]:
    """The exponents of all the roots of α^exponent's minimal polynomial, in GF(2^bits)."""
    return {(exponent << shift) % (2**bits - 1) for shift in range(bits)}


@functools.lru_cache(maxsize=16)
def _wrong_bits(trellis: Trellis) -> Floats:
    return trellis.wrong_bits(trellis.free_distance + SUMMED_DISTANCES)


def _checked(n: float, t: float, input_ber: float, symbol_bits: float) -> tuple[int, int, float]:
    n, bits = check_whole("n", n, 1), check_whole("symbol_bits", symbol_bits, 1)
    symbol_error_rate = -math.expm1(bits * math.log1p(-check_range("input_ber", input_ber, 0, 0.5)))
    return n, check_whole("t", t, 0, n - 1), symbol_error_rate


def _binomial_tail(trials: int, most: int, chance: float) -> float:
    """Of more than `most` successes."""
    from scipy.special import betainc

    return float(betainc(most + 1, trials - most, chance)) if most >= 0 else 1.0


def _input_ber(ebn0_db: float, rate: float) -> float:
    return 0.5 * math.erfc(math.sqrt(rate * from_decibels("ebn0_db", ebn0_db)))


def _soft_losses(ebn0_db: float, rate: float, distances: range) -> Floats:
    """The chance that a word so far away is likelier than the sent one."""
    return np.array([_input_ber(ebn0_db, rate * distance) for distance in distances])


def _union_terms(ebn0_db: float, weights: Sequence[float]) -> Floats:
    counts = np.array(check_list("weights", weights, 0))
    if len(counts) < 2 or counts[0] != 1 or abs((k := math.log2(counts.sum())) - round(k)) > 1e-9:
        raise ValueError("weights must count the words of each weight from 0 to n: first a 1, and 2^k in all")
    return np.append(0, counts[1:] * _soft_losses(ebn0_db, k / (len(counts) - 1), range(1, len(counts))))
