"""The polar encoder and decoder."""

import functools

import numpy as np

from berflow.blocks.codes.base import Decoder
from berflow.blocks.codes.crc import STANDARD_CRCS
from berflow.blocks.codes.polar._successive_cancellation import ListKernel
from berflow.blocks.codes.polar.code import PolarCode
from berflow.blocks.codes.scratch import LANES
from berflow.blocks.codes.xor_network import FRAMES_AT_ONCE, GateEncoder
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.parameters import parameter

MAX_LENGTH = 1 << 15
MAX_LIST_SIZE = 2 * LANES
MIXED, FROZEN, FREE = range(3)  # as in successive_cancellation.h

_polar_code = functools.lru_cache(maxsize=8)(PolarCode)  # every point of a sweep asks again


class PolarEncoder(GateEncoder):
    """Encodes each k bits with a polar code: x = u F⊗m, where F = [1 0; 1 1] (Arıkan, 2009).

    The message and its CRC take the most reliable places of u, and the rest is 0. There is no rate matching.
    """

    n: int = parameter(meaning="code bits; a power of two", kind="integer", minimum=2, maximum=MAX_LENGTH)
    k: int = parameter(meaning="information bits, without the CRC", kind="integer", minimum=1, maximum=MAX_LENGTH)
    crc: str | None = parameter(None, "by which a list decoder picks its path", choices=tuple(STANDARD_CRCS))
    construction: str = parameter(
        "nr",
        "the order of reliability: 5G NR's sequence, up to n = 1024, or that of He et al. (2017)",
        choices=("nr", "polarization_weight"),
    )
    systematic: bool = parameter(False, "whether the message stands in x, which lowers the BER", kind="flag")

    def make_code(self) -> PolarCode:
        return _polar_code(self.n, self.k, self.construction, self.crc, self.systematic)


class PolarDecoder(Decoder):
    """Decodes its polar_encoder's code by successive cancellation, from LLRs ln(P(0) / P(1)).

    With a list (Tal and Vardy, 2015) it gives the likeliest path that passes the encoder's CRC, or else the likeliest.
    It uses the min-sum rule, so the scale of the LLRs does not matter.
    """

    list_size: int = parameter(
        1, "paths that it keeps; a power of two", kind="integer", minimum=1, maximum=MAX_LIST_SIZE
    )

    chunk_firings = FRAMES_AT_ONCE

    def prepare(self) -> None:
        super().prepare()
        super().prepare()
        if self.list_size & (self.list_size - 1):
            lower = 1 << (self.list_size.bit_length() - 1)
            cause = f"'list_size' is {self.list_size}, which is no power of two"
            raise BlockError(cause, f"Use {lower} or {2 * lower}.", "list_size")
        self.kinds = _node_kinds(self.code)
        self.syndromes = self.code.crc.syndromes if self.code.crc else np.zeros(self.code.k, np.uint32)
        self.work = 7 * self.list_size  # measured

    def kernel(self) -> Kernel:
        return ListKernel(self.code, self.list_size, self.kinds, self.syndromes)


def _node_kinds(code: PolarCode) -> Array:
    """Of the decoding tree, whose root is node 1 and whose leaves are the bits of u."""
    kinds = np.full(2 * code.n, FROZEN, np.uint8)
    kinds[code.n + code.information] = FREE
    for level in reversed(range(code.n.bit_length() - 1)):
        left, right = kinds[2 << level : 4 << level].reshape(-1, 2).T
        kinds[1 << level : 2 << level] = np.where(left == right, left, MIXED)
    return kinds
