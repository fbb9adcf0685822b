"""Belief propagation, apart from its block."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from berflow.blocks.codes.ldpc._belief_propagation import BeliefPropagationKernel
from berflow.blocks.codes.ldpc.code import LdpcCode
from berflow.engine.base.signals import Array
from berflow.engine.kernels.streams import instruction_set


class Decoded(NamedTuple):
    """Each array has a row for each frame."""

    messages: Array  # the k bits that the block gives
    nearest: Array  # of all iterations' decisions on every column, the first that fail the fewest checks; a tie is 1
    failed_checks: Array  # of that word
    iterations: Array


@dataclass(frozen=True)
class BeliefPropagation:
    """The fields are the parameters of the block `ldpc_decoder`."""

    code: LdpcCode
    algorithm: str = "min_sum"
    schedule: str = "layered"
    iterations: int = 20
    scale: float = 1.0
    offset: float = 0.0
    clip: float | None = None

    def kernel(self) -> BeliefPropagationKernel:
        kinds = self.algorithm == "sum_product", self.schedule == "flooding"
        return BeliefPropagationKernel(
            self.code, *kinds, self.iterations, self.scale, self.offset, self.clip or math.inf
        )

    def decode(self, llrs: ArrayLike) -> Decoded:
        """Decodes each row of n LLRs, ln(P(0) / P(1))."""
        rows, code = np.ascontiguousarray(llrs, float), self.code
        if rows.ndim != 2 or rows.shape[1] != code.n:
            raise ValueError(f"frames must be rows of {code.n} LLRs")
        messages, nearest = (np.empty((len(rows), bits), np.uint8) for bits in (code.k, code.columns))
        decoded = Decoded(messages, nearest, np.empty(len(rows), np.int32), np.empty(len(rows), np.int32))
        self.kernel().decode(rows, *decoded, instruction_set())
        return decoded
