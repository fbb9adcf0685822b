"""A polar code, apart from its decoder."""

import functools

import numpy as np

from berflow.blocks.codes.crc import Crc
from berflow.blocks.codes.tables import sections
from berflow.blocks.codes.xor_network import GateCode, Gates, XorNetwork
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array

NR_MAX_LENGTH = 1024


class PolarCode(GateCode):
    """x = u F⊗m with F = [1 0; 1 1], and no bit reversal.

    The message and then its CRC lie at the most reliable indices, `information`: in u, or in x if it is systematic.
    The rest of u is frozen at 0.
    """

    decoder = "polar_decoder"

    def __init__(self, n: int, k: int, construction: str = "nr", crc: str | None = None, systematic: bool = False):
        if n & (n - 1):
            lower = 1 << (n.bit_length() - 1)
            raise BlockError(f"'n' is {n}, which is no power of two", f"Use {lower} or {2 * lower}.", "n")
        self.n, self.k, self.systematic = n, k, systematic
        self.crc = Crc.named(crc, k) if crc else None
        carried = self.crc.n if self.crc else k
        if carried > n:
            checks = f" and {carried - k} of the CRC" if self.crc else ""
            raise BlockError(
                f"{k} information bits{checks} do not fit in {n} code bits", "Lower 'k', or raise 'n'.", "k"
            )
        self.information = np.sort(reliability_order(n, construction)[-carried:]).astype(np.int32)

    def __repr__(self) -> str:
        return f"polar ({self.n}, {self.k})"

    @functools.cached_property
    def network(self) -> XorNetwork:
        gates = Gates(self.k)
        bits = list(gates.message)
        if self.crc:
            bits += [gates.xor(np.flatnonzero(column).tolist()) for column in self.crc.parity.T]
        word = self._transform(gates, bits)
        if self.systematic:  # Sarkis et al. (2016); it needs an order in which setting a bit of an index never hurts
            word = self._transform(gates, [word[index] for index in self.information])
        return gates.network(word)

    def _transform(self, gates: Gates, bits: list[int]) -> list[int]:
        word = [gates.zero] * self.n
        for index, bit in zip(self.information, bits, strict=True):
            word[index] = bit
        for level in range(self.n.bit_length() - 1):
            half = 1 << level
            word = [node if i & half else gates.xor((node, word[i + half])) for i, node in enumerate(word)]
        return word


def reliability_order(n: int, construction: str) -> Array:
    """The indices of u, from the least reliable to the most."""
    if construction == "polarization_weight":  # He et al. (2017)
        places = np.arange(n.bit_length())
        return np.argsort((np.arange(n)[:, None] >> places & 1) @ 2 ** (places / 4), kind="stable")
    if n > NR_MAX_LENGTH:
        cure = "Shorten the code, or give 'construction: polarization_weight'."
        raise BlockError(f"'n' is {n}, but 5G NR's sequence ends at {NR_MAX_LENGTH}", cure, "n")
    sequence = np.array(sections("nr_polar")["sequence"], int).ravel()
    return sequence[sequence < n]
