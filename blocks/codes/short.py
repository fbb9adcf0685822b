"""Hamming and Golay codes, which are short enough to decode by table or by maximum likelihood."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from berflow.blocks.codes._short import LikeliestWordKernel, SyndromeTableKernel
from berflow.blocks.codes.base import DECISIONS
from berflow.blocks.codes.galois import usual_polynomial
from berflow.blocks.codes.systematic import (
    SystematicCode,
    SystematicDecoder,
    SystematicEncoder,
    cyclic_parity,
    extended,
    polynomial_of,
)
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.parameters import parameter

GOLAY = polynomial_of((11, 10, 6, 5, 4, 2, 0))
MOST_HAMMING_CHECKS = 10  # the search for the likeliest word visits about 2^checks of them


@dataclass(frozen=True)
class ShortCode(SystematicCode):
    """A cyclic code, which may be shortened, and extended by a bit that makes the weight even."""

    polynomial: int
    n: int
    k: int
    t: int  # wrong bits that it corrects

    @functools.cached_property
    def parity(self) -> Array:
        parity = cyclic_parity(self.polynomial, self.k)
        return parity if self.k + parity.shape[1] == self.n else extended(parity)

    @functools.cached_property
    def coset_leaders(self) -> Array:
        """[syndrome, t]: the places of the errors, filled up with n; or -1 if there are more than t."""
        syndromes = [*map(int, self.packed_parity[0]), *(1 << bit for bit in range(self.n - self.k))]
        leaders = np.full((1 << (self.n - self.k), self.t), -1, np.int32)
        for count in range(self.t + 1):
            for places in itertools.combinations(range(self.n), count):
                syndrome = functools.reduce(int.__xor__, (syndromes[place] for place in places), 0)
                leaders[syndrome] = places + (self.n,) * (self.t - count)
        return leaders


class Hamming(ShortCode):
    decoder = "hamming_decoder"


class Golay(ShortCode):
    decoder = "golay_decoder"


class HammingEncoder(SystematicEncoder):
    """Appends the fewest parity bits that correct one error, as in (7, 4) and (127, 120), or shortened, as in (71, 64).

    One bit more gives the extended code, such as (8, 4) or (72, 64), which also detects two errors.
    """

    n: int = parameter(7, "bits in a codeword", kind="integer", minimum=3)
    k: int = parameter(
        4, "information bits in it", kind="integer", minimum=1, maximum=2**MOST_HAMMING_CHECKS - 1 - MOST_HAMMING_CHECKS
    )

    def make_code(self) -> Hamming:
        checks = next(checks for checks in itertools.count(2) if self.k + checks < 2**checks)
        if self.n - self.k not in (checks, checks + 1):
            cure = f"With k = {self.k}, n is {self.k + checks}, or {self.k + checks + 1} for the extended code."
            raise BlockError(f"there is no Hamming({self.n}, {self.k}) code", cure, "n")
        return Hamming(usual_polynomial(checks), self.n, self.k, 1)


class GolayEncoder(SystematicEncoder):
    """Appends 11 parity bits to each 12, or 12 for the extended code. Both correct three errors."""

    n: int = parameter(24, "bits in a codeword", kind="integer", minimum=23, maximum=24)

    def make_code(self) -> Golay:
        return Golay(GOLAY, self.n, 12, 3)


class ShortDecoder(SystematicDecoder):
    abstract = True

    decisions: str = DECISIONS

    def prepare(self) -> None:
        super().prepare()
        self.is_soft = self.input.kind == "real" and self.decisions == "soft"
        self.work = self.code.n + 2 ** (self.code.n - self.code.k) / 25 if self.is_soft else 5

    def kernel(self) -> Kernel:
        kernel = LikeliestWordKernel if self.is_soft else SyndromeTableKernel
        return kernel(self.code, self.input.kind == "real")


class HammingDecoder(ShortDecoder):
    """From LLRs, ln(P(0) / P(1)), it finds the likeliest word of its hamming_encoder. From bits it corrects one error.

    A word of bits that lies that near to no codeword passes unchanged.
    """


class GolayDecoder(ShortDecoder):
    """From LLRs, ln(P(0) / P(1)), it finds the likeliest word of its golay_encoder. From bits it corrects three errors.

    A word of bits that lies that near to no codeword passes unchanged.
    """
