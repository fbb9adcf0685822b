"""Reed–Solomon and BCH codes, whose generators have consecutive powers of an element as roots."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

from berflow.blocks.codes._algebraic import BerlekampMasseyKernel
from berflow.blocks.codes.galois import MOST_BITS, POLYNOMIAL, GaloisField, field_for
from berflow.blocks.codes.systematic import (
    SystematicCode,
    SystematicDecoder,
    SystematicEncoder,
    check_lengths,
    cyclic_parity,
    extended,
)
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.parameters import parameter
from berflow.theory.codes import bch_sizes, conjugates

MOST_ROOTS = 1024  # the table of syndromes grows as its square


@dataclass(frozen=True)
class AlgebraicCode(SystematicCode):
    """Its roots are β^first_root and the next powers of β = α^root_step. The highest power of x is sent first."""

    field: GaloisField
    n: int  # in bits, like k
    k: int
    roots: int
    symbol_bits: int = 1
    first_root: int = 1
    root_step: int = 1
    is_extended: bool = False  # by a last bit that makes the weight even

    @property
    def t(self) -> int:
        """Wrong symbols that it corrects."""
        return self.roots // 2

    @property
    def root_exponents(self) -> Array:
        return self.root_step * (self.first_root + np.arange(self.roots)) % self.field.order

    @functools.cached_property
    def syndromes(self) -> Array:
        """[n - k, root]: the value at each root of a word with one parity bit set."""
        power, bit = np.divmod(np.arange(self.n - self.k - self.is_extended)[::-1, None], self.symbol_bits)
        return np.pad(self.field.power(bit + power * self.root_exponents), ((0, int(self.is_extended)), (0, 0)))


class ReedSolomon(AlgebraicCode):
    decoder = "reed_solomon_decoder"

    @functools.cached_property
    def parity(self) -> Array:
        field, bits = self.field, self.symbol_bits
        feedback = field.polynomial_with_roots(self.root_exponents)[1:]
        remainders = np.zeros((self.k // bits, self.roots), np.uint16)
        remainders[0] = feedback
        for last, row in itertools.pairwise(remainders):
            row[:-1] = last[1:]
            row ^= field.multiply(feedback, last[0])
        shifts = np.arange(bits, dtype=np.uint16)[::-1]
        symbols = field.multiply(remainders[::-1, None], 1 << shifts[:, None])
        return (symbols[..., None] >> shifts & 1).astype(np.uint8).reshape(self.k, -1)


class Bch(AlgebraicCode):
    decoder = "bch_decoder"

    @functools.cached_property
    def parity(self) -> Array:
        roots = set().union(*(conjugates(root, self.field.bits) for root in range(1, self.roots + 1)))
        coefficients = self.field.polynomial_with_roots(np.array(sorted(roots)))
        parity = cyclic_parity(int("".join(map(str, coefficients)), 2), self.k)
        return extended(parity) if self.is_extended else parity


@functools.lru_cache(maxsize=8)
def reed_solomon(field: GaloisField, n: int, k: int, first_root: int = 0, root_step: int = 1) -> ReedSolomon:
    """With n and k in symbols."""
    check_lengths(n, k, field.bits)
    if not 2 <= n - k <= MOST_ROOTS:
        raise BlockError(
            f"n - k is {n - k}, but must be from 2 to {MOST_ROOTS}", "It is twice the errors to correct.", "k"
        )
    if math.gcd(root_step, field.order) != 1:
        raise BlockError(f"'root_step' shares a factor with {field.order}", "Choose one that does not.", "root_step")
    first_root, root_step = first_root % field.order, root_step % field.order
    return ReedSolomon(field, n * field.bits, k * field.bits, n - k, field.bits, first_root, root_step)


@functools.lru_cache(maxsize=8)
def bch(field: GaloisField, n: int, k: int, is_extended: bool = False) -> Bch:
    check_lengths(n, k)
    length, sizes = n - is_extended, bch_sizes(field.bits).items()
    corrects = {length - checks: t for checks, t in sizes if checks < length and 2 * t <= MOST_ROOTS}
    if k not in corrects:
        nearest = sorted(sorted(corrects, key=lambda other: abs(other - k))[:3])
        choices = ", ".join(f"{other} (t = {corrects[other]})" for other in nearest)
        limit = f" within the limit of {MOST_ROOTS // 2} errors" if length - k in dict(sizes) else ""
        raise BlockError(
            f"there is no BCH({n}, {k}) code over GF(2^{field.bits}){limit}",
            f"The nearest have k = {choices}." if choices else "Make it longer.",
            "k",
        )
    return Bch(field, n, k, 2 * corrects[k], is_extended=is_extended)


class ReedSolomonEncoder(SystematicEncoder):
    """Appends n - k parity symbols to each k. A symbol is a few bits, the first highest.

    A length below 2^symbol_bits - 1 gives the shortened code. The generator's roots are α^(root_step j), for n - k
    values of j from `first_root` on. The defaults give the codes of IEEE 802.3, such as RS(544, 514), and of DVB.
    """

    n: int = parameter(meaning="symbols in a codeword", kind="integer", minimum=3, maximum=2**MOST_BITS - 1)
    k: int = parameter(meaning="information symbols in it", kind="integer", minimum=1)
    symbol_bits: int | None = parameter(
        None, "bits in a symbol; the fewest that allow n if left out", kind="integer", minimum=2, maximum=MOST_BITS
    )
    polynomial: tuple[float, ...] | None = POLYNOMIAL
    first_root: int = parameter(0, "the first j; 112 for CCSDS", kind="integer", minimum=0)
    root_step: int = parameter(1, "11 for CCSDS", kind="integer", minimum=1)

    def make_code(self) -> ReedSolomon:
        field = field_for(self.n, self.polynomial, self.symbol_bits)
        return reed_solomon(field, self.n, self.k, self.first_root, self.root_step)


class BchEncoder(SystematicEncoder):
    """Appends n - k parity bits to each k, by the narrow-sense binary BCH code of that size.

    A length of 2^m gives the code of length 2^m - 1 with an overall parity bit, unless `polynomial` names a larger
    field. Any other length below 2^m - 1 gives the shortened code.
    """

    n: int = parameter(meaning="bits in a codeword", kind="integer", minimum=3, maximum=2**MOST_BITS)
    k: int = parameter(meaning="information bits in it", kind="integer", minimum=1)
    polynomial: tuple[float, ...] | None = POLYNOMIAL

    def make_code(self) -> Bch:
        field = field_for(self.n - (self.n.bit_count() == 1), self.polynomial)
        return bch(field, self.n, self.k, self.n > field.order)


class AlgebraicDecoder(SystematicDecoder):
    abstract = True

    def prepare(self) -> None:
        super().prepare()
        self.work = 0.3 + 0.1 * len(self.code.packed_parity) + self.code.t / self.code.symbol_bits / 2

    def kernel(self) -> Kernel:
        return BerlekampMasseyKernel(self.code, self.input.kind == "real")


class ReedSolomonDecoder(AlgebraicDecoder):
    """Corrects up to (n - k) / 2 wrong symbols in each word of its reed_solomon_encoder.

    A word that lies that near to no codeword passes unchanged. Of an LLR, ln(P(0) / P(1)), it uses only the sign.
    """


class BchDecoder(AlgebraicDecoder):
    """Corrects up to t wrong bits in each word of its bch_encoder, where 2 t + 1 is the designed distance.

    A word that lies that near to no codeword passes unchanged. Of an LLR, ln(P(0) / P(1)), it uses only the sign.
    """
