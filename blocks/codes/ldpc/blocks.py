"""The LDPC encoder and decoder."""

from pathlib import Path

from berflow.blocks.codes.base import Decoder
from berflow.blocks.codes.ldpc.belief_propagation import BeliefPropagation
from berflow.blocks.codes.ldpc.code import MAX_COLUMNS, LdpcCode
from berflow.blocks.codes.ldpc.files import read_code
from berflow.blocks.codes.ldpc.standards import standard_code
from berflow.blocks.codes.scratch import LANES
from berflow.blocks.codes.xor_network import GateEncoder
from berflow.engine.base.errors import BerflowError, BlockError
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.parameters import parameter

MAX_ITERATIONS = 1000
USUAL_ITERATIONS = 5  # of the layered schedule near a frame error rate of 1e-3; flooding takes twice as many
EDGE_NANOSECONDS = {"min_sum": 0.25, "sum_product": 1.5}  # for one iteration of one frame, measured


class LdpcEncoder(GateEncoder):
    """Encodes each k bits with a low-density parity-check code: a standard's, or the matrix in a file.

    A name is the family, n and k: `wimax_576_288`, `wifi_648_540`, `ccsds_128_64` or `nr_1024_512`. A file holds an
    alist, a base matrix of shifts, or the parity-check matrix itself. The message comes first in the codeword
    wherever the matrix allows that.
    """

    standard: str | None = parameter(None, "the code's name", kind="word")
    file: Path | None = parameter(None, "the parity-check matrix, in or below the netlist's folder", kind="file")
    lifting: int | None = parameter(
        None, "Z, the size of a base matrix's blocks", kind="integer", minimum=1, maximum=MAX_COLUMNS
    )

    def make_code(self) -> LdpcCode:
        if (self.standard is None) == (self.file is None):
            raise BlockError("it needs one code", "Give either 'standard', such as wimax_576_288, or 'file'.")
        if self.file is None and self.lifting is not None:
            raise BlockError("'lifting' has no effect without 'file'", "Leave it out.", "lifting")
        try:
            return read_code(self.file, self.lifting) if self.file else standard_code(str(self.standard))
        except BerflowError as error:
            raise BlockError(error.cause, error.cure, "file" if self.file else "standard") from None


class LdpcDecoder(Decoder):
    """Decodes its ldpc_encoder's code by belief propagation, from LLRs ln(P(0) / P(1)).

    A check sends each of its bits the product of the other messages' signs, with the magnitude
    2 atanh(∏ tanh(|q| / 2)) for sum-product, or max(scale min |q| - offset, 0) for min-sum (Chen et al., 2005).
    Flooding updates all checks at once. The layered schedule takes them in order, each with the news of those before.
    It stops as soon as every check holds.
    """

    algorithm: str = parameter("min_sum", "the rule of a check", choices=("min_sum", "sum_product"))
    schedule: str = parameter("layered", "the order of the checks", choices=("layered", "flooding"))
    iterations: int = parameter(20, "the most that a frame gets", kind="integer", minimum=1, maximum=MAX_ITERATIONS)
    scale: float = parameter(1.0, "on min-sum's messages; sum-product has none", above=0, maximum=1)
    offset: float = parameter(0.0, "taken off min-sum's messages, as an LLR", minimum=0, maximum=1e6)
    clip: float | None = parameter(None, "the largest LLR that goes into a check; no limit if left out", minimum=1e-6)

    chunk_firings = 4 * LANES  # so that a lane which is done has a frame to go on with

    def prepare(self) -> None:
        super().prepare()
        super().prepare()
        code, settings = self.code, (self.iterations, self.scale, self.offset, self.clip)
        self.rule = BeliefPropagation(code, self.algorithm, self.schedule, *settings)
        iterations = min(self.iterations, USUAL_ITERATIONS * (2 if self.schedule == "flooding" else 1))
        self.work = 1 + iterations * EDGE_NANOSECONDS[self.algorithm] * len(code.edges) / code.n

    def kernel(self) -> Kernel:
        return self.rule.kernel()
