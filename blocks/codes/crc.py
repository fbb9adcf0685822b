"""Cyclic redundancy checks."""

import functools
from dataclasses import dataclass

from berflow.blocks.codes._parity import CorrectingKernel
from berflow.blocks.codes.systematic import (
    SystematicCode,
    SystematicDecoder,
    SystematicEncoder,
    cyclic_parity,
    packed,
    polynomial_of,
    read_polynomial,
)
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.parameters import parameter

# The exponents of each generator. All but the first and last are from 3GPP TS 38.212, section 5.1.
STANDARD_CRCS = {
    "crc8": (8, 2, 1, 0),  # ITU-T I.432
    "crc6": (6, 5, 0),
    "crc11": (11, 10, 9, 5, 0),
    "crc16": (16, 12, 5, 0),
    "crc24a": (24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0),
    "crc24b": (24, 23, 6, 5, 1, 0),
    "crc24c": (24, 23, 21, 20, 17, 15, 13, 12, 8, 4, 2, 1, 0),
    "crc32": (32, 26, 23, 22, 16, 12, 11, 10, 8, 7, 5, 4, 2, 1, 0),  # IEEE 802.3
}
MOST_CHECK_BITS = 64
MOST_MESSAGE_BITS = 1 << 20


@dataclass(frozen=True)
class Crc(SystematicCode):
    """Appends the remainder of m(x) x^r over the generator, highest power first."""

    polynomial: int  # with the coefficient of x^i in bit i
    k: int

    decoder = "crc_decoder"

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", self.k + self.polynomial.bit_length() - 1)

    @classmethod
    def named(cls, name: str, k: int) -> "Crc":
        return cls(polynomial_of(STANDARD_CRCS[name]), k)

    @functools.cached_property
    def parity(self) -> Array:
        return cyclic_parity(self.polynomial, self.k)

    @functools.cached_property
    def syndromes(self) -> Array:
        """What each bit of a word adds to its syndrome, for a CRC of up to 32 bits."""
        return packed(self.parity_checks.T)[:, 0].astype("uint32")


class CrcEncoder(SystematicEncoder):
    """Appends a cyclic redundancy check to each k bits: the remainder of m(x) x^r over the generator.

    The register starts at zero and nothing is inverted, which changes no error rate.
    """

    k: int = parameter(meaning="message bits in a frame", kind="integer", minimum=1, maximum=MOST_MESSAGE_BITS)
    standard: str | None = parameter(None, "a generator by name", choices=tuple(STANDARD_CRCS))
    polynomial: tuple[float, ...] | None = parameter(
        None, "the exponents of any other generator, such as [16, 15, 2, 0]", kind="numbers"
    )

    def make_code(self) -> Crc:
        if self.standard is not None and self.polynomial is None:
            return Crc.named(self.standard, self.k)
        if self.standard is None and self.polynomial is not None:
            return Crc(read_polynomial(self.polynomial, MOST_CHECK_BITS), self.k)
        raise BlockError("it needs one generator", "Give either 'standard', such as crc16, or 'polynomial'.")


class CrcDecoder(SystematicDecoder):
    """Removes the check bits of its crc_encoder, and tells which frames fail the check. It corrects nothing.

    Of an LLR, ln(P(0) / P(1)), it uses only the sign.
    """

    def kernel(self) -> Kernel:
        return CorrectingKernel(self.code, self.input.kind == "real")
