"""The SCPPM encoder and decoder."""

import functools

import numpy as np

from berflow.blocks.codes.base import Decoder, pop_code
from berflow.blocks.codes.demappers import SlotReader
from berflow.blocks.codes.scppm._turbo import TurboKernel
from berflow.blocks.codes.scppm.code import PUNCTURING, ScppmCode
from berflow.blocks.codes.scratch import LANES
from berflow.blocks.codes.xor_network import GateEncoder
from berflow.blocks.modulation.ppm import bits_in_word
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.parameters import parameter

RATE_TOLERANCE = 1e-3  # so that 0.333 and 0.667 will do
USUAL_ITERATIONS = 10  # where a few frames in 100 fail
STEP_NANOSECONDS, SLOT_NANOSECONDS = 60, 2  # of one iteration, measured

_scppm_code = functools.cache(ScppmCode)


class ScppmEncoder(GateEncoder):
    """Encodes 5006, 7526 or 10046 bits into the 15120 of an SCPPM codeword (CCSDS 142.0-B-1), for a ppm_encoder.

    It adds a 32-bit CRC and a tail, and applies the outer convolutional code, its puncturing, the bit interleaver and
    the accumulator. The standard's randomiser, markers and channel interleaver are left out.
    """

    rate: float = parameter(0.5, "of the outer code: 1/3, 1/2 or 2/3", above=0)

    def make_code(self) -> ScppmCode:
        for rate in PUNCTURING:
            if abs(rate - self.rate) < RATE_TOLERANCE:
                return _scppm_code(rate)
        raise BlockError(f"SCPPM has no rate of {self.rate:g}", "Use 1/3, 1/2 or 2/3.", "rate")


class ScppmDecoder(SlotReader, Decoder):
    """Decodes its scppm_encoder's codewords from one value a PPM slot (Moision and Hamkins, 2005).

    Exact BCJR passes over the accumulator with the PPM, and over the outer code, take turns until the CRC holds.
    The slots hold Poisson counts, or Gaussian noise, as for a ppm_demapper.
    """

    iterations: int = parameter(32, "the most that a frame gets", kind="integer", minimum=1, maximum=1000)

    def configure(self) -> None:
        self.code = pop_code(self, self.pop_format())
        if self.order < 4:
            raise BlockError("SCPPM needs at least 4 slots, but the encoder sends 2-PPM", "Raise the encoder's order.")
        self.consumes, self.produces = self.code.n // bits_in_word(self.order) * self.slots, self.code.k
        self.emit(ones=0.5, independent=True)

    def prepare(self) -> None:
        super().prepare()
        self.places = _places(self.code, bits_in_word(self.order))
        slots = self.code.n // bits_in_word(self.order) * self.slots
        iteration = SLOT_NANOSECONDS + STEP_NANOSECONDS * self.code.steps / slots
        self.work = 2 + min(self.iterations, USUAL_ITERATIONS) * iteration

    def kernel(self) -> Kernel:
        return TurboKernel(self.code, self.order, self.slots, self.weight, self.iterations, self.places)


def _places(code: ScppmCode, bits: int) -> Array:
    """Where turbo.h keeps the odds of each bit of the outer code: [group of symbols, bit of the symbol, lane]."""
    symbol, bit = np.divmod(np.arange(code.n), bits)
    group, lane = np.divmod(symbol, LANES)
    places = np.full(3 * code.steps, (group[-1] + 1) * bits * LANES, np.int32)
    places[code.outer_bits] = (group * bits + bit) * LANES + lane
    return places
