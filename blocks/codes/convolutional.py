"""Convolutional codes and the Viterbi decoder."""

import functools
import math
from dataclasses import dataclass

from berflow.blocks.codes._convolution import ConvolutionKernel
from berflow.blocks.codes._viterbi import ViterbiKernel
from berflow.blocks.codes.base import BITS_OR_LLRS, DECISIONS, Code, Decoder, Encoder
from berflow.engine.base.errors import BlockError
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.parameters import parameter
from berflow.theory.trellis import Trellis, trellis_of

LONGEST_TRACEBACK = 1 << 14
# Whole numbers are faster. Rounding this finely adds 1/30,000 to the noise's power, and 0.1% to a BER of 1e-15.
STEPS_IN_SIGMA = 50


@dataclass(frozen=True)
class ConvolutionalCode(Code):
    """Its k and n are the steps and the sent bits of one puncturing period."""

    trellis: Trellis

    decoder = "viterbi_decoder"
    is_block_code = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", self.trellis.period)
        object.__setattr__(self, "n", sum(self.trellis.puncture))

    @functools.cached_property
    def depth(self) -> int:
        """Steps over which two paths that stay apart differ by so much that they cause no errors worth counting."""
        return self.trellis.depth_for(2 * self.trellis.free_distance + 4)


class ConvolutionalEncoder(Encoder):
    """Gives one bit for each generator and input bit, on an endless stream, and leaves out those that are punctured.

    A generator is written in octal, and its highest bit taps the newest input. The default is the code of CCSDS and
    DVB-S, with constraint length 7.
    """

    generators: tuple[float, ...] = parameter((171, 133), "in octal, such as [5, 7]", kind="numbers")
    rate: float | None = parameter(None, "2/3, 3/4, 5/6 or 7/8 punctures two generators as DVB-S does")
    puncture: tuple[float, ...] | None = parameter(
        None, "1 for each output that is sent, step after step; rate 3/4 is [1, 1, 0, 1, 1, 0]", kind="numbers"
    )

    def make_code(self) -> ConvolutionalCode:
        try:
            return ConvolutionalCode(trellis_of(self.generators, self.rate, self.puncture))
        except ValueError as error:
            name = str(error).split()[0].rstrip(",")
            cure = "Good generators are [5, 7], [23, 35], [171, 133], [561, 753] and [133, 171, 165]."
            raise BlockError(f"its {error}", cure if name == "generators" else f"Correct '{name}'.", name) from None

    def prepare(self) -> None:
        self.history = self.memory = self.code.trellis.constraint_length - 1

    def kernel(self) -> Kernel:
        return ConvolutionKernel(self.code.trellis)


class ViterbiDecoder(Decoder):
    """Decodes the stream of its convolutional_encoder from LLRs, ln(P(0) / P(1)), of any scale, or from bits.

    It decides each bit `traceback` steps later, from the path that is best then. Ties are decided at random. Where
    the noise on the LLRs can be derived, it rounds them to 1/50 of its standard deviation, for speed.
    """

    inputs = {"in": BITS_OR_LLRS}

    decisions: str = DECISIONS
    traceback: int | None = parameter(
        None,
        "steps, rounded up to whole puncturing periods; if left out, so many that nothing is lost",
        kind="integer",
        minimum=1,
        maximum=LONGEST_TRACEBACK,
    )

    def configure(self) -> None:
        super().configure()
        self.emit(word=1)

    def prepare(self) -> None:
        super().prepare()
        code = self.code
        ahead, behind = (-(-steps // code.k) for steps in (self.traceback or code.depth, code.depth))
        self.steps_ahead = ahead * code.k
        self.latency, self.memory = ahead * code.n, (ahead + behind) * code.n
        variance = self.input.noise.variance()
        self.scale = STEPS_IN_SIGMA / math.sqrt(variance) if variance else 0.0
        self.work = (8 + code.trellis.states / 5) * code.rate

    def kernel(self) -> Kernel:
        is_soft = self.decisions == "soft"
        return ViterbiKernel(self.code.trellis, self.steps_ahead, self.input.kind == "real", is_soft, self.scale)
