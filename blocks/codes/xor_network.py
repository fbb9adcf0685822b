"""A binary encoder as a network of XOR gates, which one kernel runs on 32 frames at once."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from berflow.blocks.codes._xor_network import XorKernel
from berflow.blocks.codes.base import Code, Encoder
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.kernels.streams import instruction_set

FRAMES_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class XorNetwork:
    """Nodes 0 to k - 1 are the message's bits, and node k is 1. Each later node is a gate: a sum of earlier nodes."""

    k: int
    starts: Array  # where each gate's sources begin, and where the last one's end
    sources: Array
    outputs: Array  # the node of each code bit

    def kernel(self) -> XorKernel:
        return XorKernel(self.k, self.starts, self.sources, self.outputs)

    def encode(self, messages: ArrayLike) -> Array:
        """A row of code bits for each row of k bits."""
        rows = np.ascontiguousarray(messages, np.uint8)
        if rows.ndim != 2 or rows.shape[1] != self.k:
            raise ValueError(f"messages must be rows of {self.k} bits")
        codewords = np.empty((len(rows), len(self.outputs)), np.uint8)
        self.kernel().encode(rows, codewords, instruction_set())
        return codewords


class Gates:
    """Builds an `XorNetwork`."""

    def __init__(self, k: int) -> None:
        self.message = range(k)
        self.one = k
        self._starts = [0]
        self._sources: list[int] = []
        self.zero = self._gate([])

    def xor(self, nodes: Iterable[int]) -> int:
        """The node that holds the sum of these."""
        terms = [node for node in nodes if node != self.zero]
        return self._gate(terms) if len(terms) > 1 else terms[0] if terms else self.zero

    def network(self, outputs: Iterable[int]) -> XorNetwork:
        starts, sources, taps = (np.array(each, np.int32) for each in (self._starts, self._sources, list(outputs)))
        return XorNetwork(len(self.message), starts, sources, taps)

    def _gate(self, sources: list[int]) -> int:
        self._sources += sources
        self._starts.append(len(self._sources))
        return self.one + len(self._starts) - 1


class GateCode(Code):
    """A code whose encoder is such a network."""

    @functools.cached_property
    def network(self) -> XorNetwork:
        raise NotImplementedError

    def encode(self, messages: ArrayLike) -> Array:
        """The n sent bits for each row of k bits."""
        return self.network.encode(messages)


class GateEncoder(Encoder):
    abstract = True

    def prepare(self) -> None:
        self.work = 0.2 + len(self.code.network.sources) / FRAMES_AT_ONCE / self.code.n

    def kernel(self) -> Kernel:
        return self.code.network.kernel()
