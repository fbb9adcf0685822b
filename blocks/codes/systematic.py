"""Linear codes whose words are the message and then its parity bits."""

import functools
from collections.abc import Iterable

import numpy as np

from berflow.blocks.codes._parity import SystematicKernel
from berflow.blocks.codes.base import BITS_OR_LLRS, Code, Decoder, Encoder
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.block import Port

MOST_PARITY_ENTRIES = 1 << 27  # the matrix is built with a byte for each


class SystematicCode(Code):
    @functools.cached_property
    def parity(self) -> Array:
        """[k, n - k]: the parity bits that each message bit flips."""
        raise NotImplementedError

    @property
    def generator(self) -> Array:
        return np.hstack([np.eye(self.k, dtype=np.uint8), self.parity])

    @property
    def parity_checks(self) -> Array:
        return np.hstack([self.parity.T, np.eye(self.n - self.k, dtype=np.uint8)])

    @functools.cached_property
    def packed_parity(self) -> Array:
        """[word, k], as the kernels read it."""
        return np.ascontiguousarray(packed(self.parity).T)


class SystematicEncoder(Encoder):
    abstract = True

    def prepare(self) -> None:
        self.work = 0.3 + 0.1 * len(self.code.packed_parity)

    def kernel(self) -> Kernel:
        return SystematicKernel(self.code)


class SystematicDecoder(Decoder):
    abstract = True
    inputs = {"in": BITS_OR_LLRS}
    outputs = {
        "out": Port("bit", "information bits"),
        "failed": Port("bit", "1 for each word that it knows to be wrong"),
    }


def check_lengths(n: int, k: int, symbol_bits: int = 1) -> None:
    if k >= n:
        raise BlockError(f"'k' is {k}, but must be less than 'n', which is {n}", "'n' is the whole codeword.", "k")
    n, k = n * symbol_bits, k * symbol_bits
    if k * (n - k) > MOST_PARITY_ENTRIES:
        raise BlockError(
            f"{k} message bits times {n - k} parity bits passes the limit of {MOST_PARITY_ENTRIES:.3g}",
            "Use a shorter code, or one of higher rate.",
            "k",
        )


def extended(parity: Array) -> Array:
    """With a last bit that makes every codeword's weight even."""
    return np.column_stack([parity, 1 ^ np.bitwise_xor.reduce(parity, axis=1)])


def packed(rows: Array) -> Array:
    """Each row of bits in 64-bit words, first bit lowest."""
    padded = np.pad(rows, ((0, 0), (0, -rows.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u8").astype(np.uint64)


def polynomial_of(exponents: Iterable[int]) -> int:
    """Over GF(2), with the coefficient of x^i in bit i."""
    return sum(1 << exponent for exponent in exponents)


def read_polynomial(exponents: tuple[float, ...], highest: int) -> int:
    """From a block's parameter `polynomial`."""
    whole = all(exponent == int(exponent) and 0 <= exponent <= highest for exponent in exponents)
    if not whole or len(set(exponents)) != len(exponents) or len(exponents) < 2 or 0 not in exponents:
        raise BlockError(
            f"'polynomial' must list different whole exponents from 0 to {highest}, with 0 and at least one more",
            "Write x^8 + x^2 + x + 1 as [8, 2, 1, 0].",
            "polynomial",
        )
    return polynomial_of(map(int, exponents))


def cyclic_parity(polynomial: int, k: int) -> Array:
    """The parity matrix that appends the remainder of m(x) x^r over the polynomial, highest power first."""
    degree = polynomial.bit_length() - 1
    size, remainder, rows = -(-degree // 8), 1 << (degree - 1), []
    for _ in range(k):
        remainder <<= 1
        remainder ^= polynomial if remainder >> degree else 0
        rows.append(remainder.to_bytes(size))
    return np.unpackbits(np.frombuffer(b"".join(rows[::-1]), np.uint8).reshape(k, size), axis=1)[:, -degree:]
