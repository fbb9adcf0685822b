"""The finite fields GF(2^m)."""

import functools

import numpy as np

from berflow.blocks.codes.systematic import polynomial_of, read_polynomial
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.model.parameters import parameter

# The exponents between m and 0 of the usual primitive polynomials (Lin and Costello, 2004).
PRIMITIVE = {
    2: (1,),
    3: (1,),
    4: (1,),
    5: (2,),
    6: (1,),
    7: (3,),
    8: (4, 3, 2),
    9: (4,),
    10: (3,),
    11: (2,),
    12: (6, 4, 1),
    13: (4, 3, 1),
    14: (10, 6, 1),
    15: (1,),
    16: (12, 3, 1),
}
MOST_BITS = max(PRIMITIVE)
POLYNOMIAL = parameter(
    None, "the exponents of the field's primitive polynomial, such as [8, 4, 3, 2, 0]", kind="numbers"
)


class GaloisField:
    """An element is a polynomial in α, with the coefficient of α^i in bit i."""

    def __init__(self, polynomial: int) -> None:
        self.bits = polynomial.bit_length() - 1
        self.order = (1 << self.bits) - 1  # of α
        powers = [1]
        for _ in range(self.order - 1):
            doubled = powers[-1] << 1
            powers.append(doubled ^ polynomial if doubled >> self.bits else doubled)
        if len(set(powers)) < self.order:
            usual = [self.bits, *PRIMITIVE[self.bits], 0]
            raise BlockError("'polynomial' is not primitive", f"Leave it out to get {usual}.", "polynomial")
        # Zero has so large a logarithm that any product with it falls among the zeros at the end of `exp`.
        self.exp = np.array(2 * powers + [0] * (2 * self.order + 1), np.uint16)
        self.log = np.full(self.order + 1, 2 * self.order, np.int32)
        self.log[powers] = np.arange(self.order)

    def power(self, exponent: Array | int) -> Array:
        """Of α."""
        return self.exp[exponent % self.order]

    def multiply(self, a: Array | int, b: Array | int) -> Array:
        return self.exp[self.log[a] + self.log[b]]

    def polynomial_with_roots(self, exponents: Array) -> Array:
        """The product of x - α^e, highest power first."""
        product = np.zeros(len(exponents) + 1, np.uint16)
        product[0] = 1
        for degree, root in enumerate(self.power(exponents), 1):
            product[1 : degree + 1] ^= self.multiply(product[:degree], root)
        return product


def usual_polynomial(bits: int) -> int:
    return polynomial_of((bits, *PRIMITIVE[bits], 0))


def field_for(length: int, exponents: tuple[float, ...] | None, bits: int | None = None) -> GaloisField:
    """From a block's parameters: the smallest field that gives a code this long, unless they name another."""
    polynomial = None if exponents is None else read_polynomial(exponents, MOST_BITS)
    if polynomial and bits and polynomial.bit_length() - 1 != bits:
        cause = f"'polynomial' has degree {polynomial.bit_length() - 1}, but a symbol has {bits} bits"
        raise BlockError(cause, "Leave one of the two out.", "polynomial")
    bits = polynomial.bit_length() - 1 if polynomial else bits or length.bit_length()
    if length >> bits or bits > MOST_BITS:
        bits = min(bits, MOST_BITS)
        cause = f"a code over GF(2^{bits}) is at most {2**bits - 1} long, not {length}"
        raise BlockError(cause, "Shorten the code, or use a larger field.", "n")
    return _field(polynomial or usual_polynomial(bits))


_field = functools.lru_cache(maxsize=8)(GaloisField)
