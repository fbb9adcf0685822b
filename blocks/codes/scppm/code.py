"""The SCPPM code, apart from its decoder."""

import functools
from fractions import Fraction

import numpy as np

from berflow.blocks.codes.crc import Crc
from berflow.blocks.codes.systematic import polynomial_of
from berflow.blocks.codes.xor_network import GateCode, Gates, XorNetwork

LENGTH = 15120
CRC_EXPONENTS = (32, 29, 18, 14, 3, 0)
TAIL = 2
# Which of the outer code's bits are kept, over two of its steps.
PUNCTURING = {
    Fraction(1, 3): (1, 1, 1, 1, 1, 1),
    Fraction(1, 2): (1, 1, 0, 1, 1, 0),
    Fraction(2, 3): (1, 1, 0, 0, 1, 0),
}


class ScppmCode(GateCode):
    """A CRC, the convolutional code (5, 7, 7) with a tail, puncturing, an interleaver and an accumulator.

    `outer_bits` says which of the outer code's 3 * `steps` bits goes into the accumulator at each place.
    """

    decoder = "scppm_decoder"
    n = LENGTH

    def __init__(self, nominal_rate: Fraction) -> None:
        self.steps = int(LENGTH * nominal_rate)
        self.k = self.steps - TAIL - CRC_EXPONENTS[0]
        self.crc = Crc(polynomial_of(CRC_EXPONENTS), self.k)
        # The CRC's register starts at all ones, which is the same as inverting the first bits of the message.
        self.inverted = CRC_EXPONENTS[0]
        places = np.arange(LENGTH, dtype=np.int64)
        kept = np.flatnonzero(np.resize(PUNCTURING[nominal_rate], 3 * self.steps))
        self.outer_bits = kept[(11 * places + 210 * places**2) % LENGTH]

    def __repr__(self) -> str:
        return f"SCPPM ({self.n}, {self.k})"

    @functools.cached_property
    def network(self) -> XorNetwork:
        gates = Gates(self.k)
        checked = [gates.xor((bit, gates.one)) if bit < self.inverted else bit for bit in gates.message]
        checks = [gates.xor(checked[bit] for bit in np.flatnonzero(column)) for column in self.crc.parity.T]
        u = [*[gates.zero] * TAIL, *gates.message, *checks, *[gates.zero] * TAIL]
        outer = []
        for i in range(self.steps):
            five = gates.xor((u[i + 2], u[i]))
            outer += [five, *[gates.xor((five, u[i + 1]))] * 2]
        sums = [gates.zero]
        for bit in self.outer_bits:
            sums.append(gates.xor((sums[-1], outer[bit])))
        return gates.network(sums[1:])
